package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// After these many steps without gain, looser tests of rest apply; then the mode gives up.
	longIdle       = 2 * maxIdle
	hopelesslyIdle = 3 * maxIdle
	// maxResting nearly stationary steps are enough for a violation that creeps towards its infimum.
	maxResting = 15
	// ignored, as a row's ρ, leaves the row out.
	ignored = 1e30
	// barrierShare is the barrier's first share of the merit, and bounds it later.
	barrierShare = 0.01
	// firstFloor starts the Levenberg-Marquardt floor, relative to the columns' own curvature.
	firstFloor = 1e-6
	leastFloor = 1e-18
	// metricMemory lets a column's weight fade when the column shrinks.
	metricMemory = 0.5
	// A variable with a faint column would otherwise run wild. Its weight is at least
	// metricRange times the largest, and metricReach times the merit per squared variable.
	metricRange = 1e-12
	metricReach = 100
)

// weighting says in which units the violation is measured.
type weighting int

const (
	userUnits weighting = iota // the violation that a verdict of inconsistency is about
	evenUnits                  // each row divided by its present gradient
)

// leastViolation minimises the sum of squared violations of the hard rows, whatever
// becomes of the objective. It is the subproblem with weight 0 and λ̂ = 0, so −ρλ is the
// violation that the last step predicted: Gauss-Newton steps where the rows can be met
// turn by themselves into Newton steps where they cannot.
func (s *Solver) leastViolation() outcome {
	defer func() { s.weight = 1; s.system.ResetShift() }()
	for idle, resting := 0, 0; ; {
		s.measure()
		v := s.measureViolation()
		switch {
		case v.met:
			return restored
		case s.hasComeToRest(v, idle, resting):
			s.restSlope = v.overall
			if left := s.leaveSaddle(); left == stuck {
				return atRest
			} else if left != proceed {
				return left
			}
			idle, resting = 0, 0
			continue
		case idle >= hopelesslyIdle:
			return stuck
		}
		if end := s.begin("violation"); end != proceed {
			return end
		}
		resting += oneIf(v.slope <= s.settings.AcceptableTol)
		s.renormalise(v)
		if s.descend() && s.meritGain > 0 {
			idle = 0
		} else {
			idle++
			s.mu *= muFactor
			s.floor /= floorDecay
		}
	}
}

// hasComeToRest reports whether the violation is stationary. The test loosens with the
// steps that have gained nothing (idle) and those that were nearly stationary (resting).
func (s *Solver) hasComeToRest(v violation, idle, resting int) bool {
	loose := s.settings.AcceptableTol
	return v.slope <= s.settings.Tol ||
		v.slope <= loose && (idle >= maxIdle || resting >= maxResting) ||
		v.overall <= loose && idle >= longIdle ||
		v.certain <= loose && idle >= hopelesslyIdle
}

// dropObjective sets up the subproblem of least violation. The slacks start the given
// distance inside their bounds, and the barrier with the given share of the merit.
func (s *Solver) dropObjective(units weighting, push, share float64) {
	s.weight, s.floor, s.lastDelta = 0, firstFloor, 0
	s.system.Shift = kkt.Shift{}
	clear(s.estimate)
	clear(s.now.lambda)
	clear(s.metric)
	for i, scale := range s.rowScale {
		if units == evenUnits {
			scale = max(floats.Norm(s.jacobianRow(i), 2), leastScale*scale)
		}
		s.rho[i] = scale * scale
		if s.omega[i] > 0 {
			s.rho[i] = ignored
		}
	}
	s.resetSlacks(push)
	s.mu = max(leastDelta, share*s.measureViolation().merit/float64(max(1, len(s.bounds))))
	for k, gap := range s.now.gap {
		s.now.z[k] = s.mu / gap
	}
	if s.quasi != nil {
		s.quasi.forget()
		s.quasi.sigma = 0 // Gauss-Newton steps
	}
}

// takeViolationForMultipliers sets −ρλ to the present violation, which makes the next step Newton's.
func (s *Solver) takeViolationForMultipliers() {
	for i, c := range s.now.c {
		s.now.lambda[i] = (s.now.v[s.n+i] - c) / s.rho[i]
	}
}

// violation describes the hard rows at the current point, in the subproblem's weights.
type violation struct {
	merit   float64 // Σ excess²/(2ρ)
	slope   float64 // the part of its gradient that no bound explains, relative to the terms in it
	overall float64 // the same, relative to the largest terms in any column
	certain float64 // the part of that which rounding in steep rows cannot explain
	largest float64 // excess, in the user's units
	met     bool    // every row holds to the tolerance
}

func (s *Solver) measureViolation() violation {
	v := violation{met: true}
	push, size, noise := s.varWork, s.force[:s.n], s.rhs[:s.n] // idle between steps
	clear(noise)
	clear(push)
	clear(size)
	for i, c := range s.now.c {
		excess := nlp.Excess(c, s.lower[s.n+i], s.upper[s.n+i])
		if s.omega[i] > 0 || excess == 0 && s.lower[s.n+i] < s.upper[s.n+i] {
			continue
		}
		if math.Abs(excess) > s.settings.Tol*min(1, s.rowScale[i])/2+rounding*s.terms[i] {
			v.met = false
		}
		v.largest = larger(v.largest, math.Abs(excess)/s.rowScale[i])
		v.merit += excess * excess / (2 * s.rho[i])
		values := s.jacobianRow(i)
		for k, j := range s.jacobian.Row(i) {
			term := values[k] * excess / s.rho[i]
			push[j] += term
			size[j] += math.Abs(term)
			noise[j] += math.Abs(values[k]) * epsilon * s.terms[i] / s.rho[i]
		}
	}
	largest := larger(maxAbs(size), math.Sqrt(2*v.merit))
	for j, force := range push {
		room := s.now.v[j] - s.lower[j]
		if force < 0 {
			room = s.upper[j] - s.now.v[j]
		}
		if scale := larger(size[j], math.Sqrt(2*v.merit)*s.varScale[j]); scale > 0 {
			v.overall = larger(v.overall, math.Abs(force)*min(1, room)/largest)
			v.certain = larger(v.certain, (math.Abs(force)-noise[j])*min(1, room)/largest)
			v.slope = larger(v.slope, math.Abs(force)*min(1, room)/scale)
		}
	}
	return v
}

// renormalise keeps the barrier small beside the violation, and weights each variable
// by its column, as in Moré, "The Levenberg-Marquardt algorithm: implementation and theory".
func (s *Solver) renormalise(v violation) {
	share := v.merit / float64(max(1, len(s.bounds))) * barrierShare * min(1, v.slope)
	s.mu = clamp(share, fastestFall*s.mu, s.mu)
	column := s.varWork
	clear(column)
	for i, rho := range s.rho {
		values := s.jacobianRow(i)
		for k, j := range s.jacobian.Row(i) {
			column[j] += values[k] * values[k] / rho
		}
	}
	largest := max(maxAbs(column), v.merit, leastDelta)
	for j, c := range column {
		s.metric[j] = max(metricMemory*s.metric[j], c, metricRange*largest, metricReach*v.merit/max(1, s.now.v[j]*s.now.v[j]))
	}
	s.floor = max(s.floor, leastFloor)
}
