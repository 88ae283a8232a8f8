package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	meritArmijo  = 1e-4
	deepCut      = 4  // a step shortened by this factor raises the Levenberg-Marquardt floor
	steepestRise = 30 // though never so far that the next step is shorter by more than this
	floorDecay   = 5  // the floor falls by this after each full step
)

// merit returns the augmented Lagrangian of the subproblem at p, with its barrier:
//
//	weight·f + Σ (c − s − ρλ̂)² / (2(ω + ρ)) + μ·barrier
func (s *Solver) merit(p *point) float64 {
	sum := 0.0
	for i, c := range p.c {
		e := c - p.v[s.n+i] - s.rho[i]*s.estimate[i]
		sum += e * e / (s.omega[i] + s.rho[i])
	}
	return s.weight*p.f + sum/2 + s.mu*p.barrier
}

// meritSlope returns the derivative of the merit along the step, and a bound on the
// merit's rounding error.
func (s *Solver) meritSlope() (slope, noise float64) {
	d, p := &s.step, s.now
	s.jacobian.Mul(s.rowWork, s.jacValues, d.v)
	slope = s.weight*floats.Dot(s.gradient, d.v[:s.n]) + s.mu*s.barrierSlope(d)
	noise = s.weight*math.Abs(p.f) + s.mu*math.Abs(p.barrier)
	for i, c := range p.c {
		pull := (c - p.v[s.n+i] - s.rho[i]*s.estimate[i]) / (s.omega[i] + s.rho[i])
		slope += pull * (s.rowWork[i] - d.v[s.n+i])
		noise += math.Abs(pull) * (math.Abs(c) + math.Abs(p.v[s.n+i]))
	}
	return slope, 2 * epsilon * noise
}

// descend takes one Newton step on the subproblem that lowers its merit.
func (s *Solver) descend() bool {
	for s.direction() {
		slope, noise := s.meritSlope()
		if slope <= noise {
			return s.meritSearch(slope, noise)
		}
		s.floor = s.nextDelta(s.delta) // rounding has spoilt the step
	}
	return false
}

// meritSearch backtracks along the step, bent by second-order corrections to follow
// the rows. A step that had to be cut raises the floor under δ so far that the next
// one will be about as short.
func (s *Solver) meritSearch(slope, noise float64) bool {
	d, start := &s.step, s.merit(s.now)
	longest, _ := s.longestSteps(d, s.reserve())
	for length := longest; length > 0 && (length == longest || !s.isNegligible(d, length)); length /= 2 {
		enough := start + meritArmijo*length*slope + noise
		if !s.reachMerit(enough, length) {
			continue
		}
		if length == longest {
			s.floor /= floorDecay
		} else if length <= longest/deepCut {
			size := 0.0
			for j, v := range d.v {
				size += s.metric[j] * v * v
			}
			if floor := -slope / size * min(longest/length-1, steepestRise); floor < largestDelta {
				s.floor = max(s.delta, floor)
			}
		}
		if s.floor < leastDelta {
			s.floor = 0
		}
		s.meritGain = start - s.merit(s.now) - noise
		return true
	}
	return false
}

// reachMerit moves by the given length, if that or a correction of it brings the
// merit down to enough.
func (s *Solver) reachMerit(enough, length float64) bool {
	d, before := &s.step, math.Inf(1)
	for k := 0; length > 0 && s.try(d, length); k++ {
		merit := s.merit(s.trial)
		if merit <= enough {
			return s.accept(d, length)
		}
		if k == maxCorrections || s.m == 0 || !(merit-enough < (before-enough)/2) {
			break
		}
		before = merit
		length, d = s.correct(d, length), &s.corrected
	}
	return false
}

// subproblemError returns the error of the current point in the subproblem's
// optimality conditions, and in its row equations.
func (s *Solver) subproblemError() (dual, primal float64) {
	for i, r := range s.residual {
		primal = larger(primal, math.Abs(r+s.rho[i]*(s.now.lambda[i]-s.estimate[i])))
	}
	return s.optimality(s.mu), primal
}
