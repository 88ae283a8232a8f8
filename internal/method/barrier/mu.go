package barrier

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// The staged fall of μ, with Wächter and Biegler's constants.
const (
	firstMu     = 0.1
	muFactor    = 0.2
	muPower     = 1.5
	centredness = 10 // a barrier problem counts as solved when its error is this times μ
)

// The adaptive choice of μ and its safeguard, after Nocedal, Wächter and Waltz,
// "Adaptive barrier update strategies for nonlinear interior methods".
const (
	errorMemory = 4      // the error must fall below the largest of this many before it
	errorFall   = 0.9999 // by this factor
	heldShare   = 0.8    // of the mean product gap·z, at which μ is held when it does not
	fastestFall = 0.01   // of μ in one step, until its square root is less
)

// leastMu is small enough for the tolerance in the form's units and the user's, and
// for the barrier's bias in the objective, which grows with the number of bounds.
func (s *Solver) leastMu() float64 {
	tol := s.settings.Tol
	least := tol * min(1, userDualSlack*s.objectiveScale)
	if limit := s.settings.ComplementTol; limit > 0 {
		least = min(least, limit*s.objectiveScale)
	}
	return min(least/(centredness+1), gapGoal/2*tol*s.objectiveSize()/float64(len(s.bounds)))
}

func (s *Solver) setMu(mu float64) {
	s.mu = larger(s.leastMu(), mu)
	s.filter.clear() // its entries are about another barrier problem
}

// lowerMu takes μ down one stage, and reports whether there was one.
func (s *Solver) lowerMu() bool {
	if s.mu <= s.leastMu() {
		return false
	}
	s.setMu(min(muFactor*s.mu, math.Pow(s.mu, muPower)))
	return true
}

func (s *Solver) isCentred() bool {
	return max(s.primalError, s.optimality(s.mu)) <= centredness*s.mu
}

// holdMu ends the adaptive choice of μ.
func (s *Solver) holdMu() {
	s.adaptive = false
	s.setMu(heldShare * s.meanProduct)
}

// muControl lets μ adapt from step to step for as long as the error keeps falling.
// Otherwise it holds μ until its barrier problem is solved.
type muControl struct {
	recent [errorMemory]float64 // the errors of the last adaptive steps; 0 before the first
}

func (c *muControl) choose(s *Solver) {
	err := s.primalError + s.dualError/s.dualScale + s.meanProduct
	falling := c.recent[0] == 0 || err < errorFall*slices.Max(c.recent[:])
	switch {
	case len(s.bounds) == 0 || s.route.steady:
	case s.adaptive && !falling:
		s.holdMu()
		return
	case s.adaptive, s.routeSteps == 1, falling && s.isCentred():
		s.adaptive = true
		copy(c.recent[1:], c.recent[:])
		c.recent[0] = err
		return
	}
	// A step that moved nothing has solved its barrier problem as well as it can be.
	moveOn := s.routeSteps > 1 && s.isNegligible(&s.step, 1)
	for (moveOn || s.isCentred()) && s.lowerMu() {
		moveOn = false
	}
}

// predict chooses μ by how far a step towards μ = 0 could go, and aims the real step so
// as to cancel that step's second-order error (Mehrotra, "On the implementation of a
// primal-dual interior point method"). A step with δ > 0 is no guide: it is short, which
// lets μ vanish far from any solution, so μ then waits for the other errors.
func (s *Solver) predict() {
	d := &s.step
	clear(s.target)
	s.solve(d, s.defect, kkt.Unchecked)
	primal, dual := s.longestSteps(d, 0)
	reached := 0.0
	for k, b := range s.bounds {
		reached += (s.now.gap[k] + primal*b.sign*d.v[b.index]) * (s.now.z[k] + dual*d.z[k])
	}
	mean := s.meanProduct
	share := clamp(reached/float64(len(s.bounds))/mean, 0, 1)
	mu := mean * max(share*share*share, min(fastestFall, math.Sqrt(mean)))
	if s.delta > 0 {
		mu = max(mu, min(mean, max(s.primalError, s.dualError/s.dualScale)))
	}
	s.setMu(mu)
	vec.Fill(s.target, s.mu)
	if s.aimedOff = s.delta == 0; s.aimedOff {
		for k, b := range s.bounds {
			s.target[k] -= b.sign * d.v[b.index] * d.z[k]
		}
	}
}
