package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/kkt"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// ignored, as a row's ρ, leaves the row out.
	ignored = 1e30
	// barrierShare is the barrier's first share of the merit, and bounds it later.
	barrierShare = 0.01
	// firstFloor starts the Levenberg-Marquardt floor, relative to the columns' own curvature.
	firstFloor = 1e-6
	// metricMemory lets a column's weight fade when the column shrinks.
	metricMemory = 0.5
)

// weighting says in which units the violation is measured.
type weighting int

const (
	userUnits weighting = iota // the violation that a verdict of inconsistency is about
	balanced                   // each row divided by its present gradient
)

// leastViolation minimises the sum of squared violations of the hard rows, whatever
// becomes of the objective. It is the subproblem with weight 0 and λ̂ = 0, so −ρλ is the
// violation that the last step predicted: Gauss-Newton steps where the rows can be met
// turn by themselves into Newton steps where they cannot.
func (s *Solver) leastViolation(units weighting) outcome {
	shift := s.system.Shift
	defer func() { s.weight, s.system.Shift = 1, shift }()
	s.dropObjective(units)
	for idle, resting := 0, 0; ; {
		s.measure()
		v := s.measureViolation()
		switch {
		case v.met:
			return restored
		case v.slope <= s.settings.Tol || idle >= 2*maxIdle && v.overall <= s.settings.AcceptableTol || (idle >= maxIdle || resting >= s.settings.AcceptableIter) && v.slope <= s.settings.AcceptableTol:
			if !s.leaveSaddle() {
				return atRest
			}
			idle, resting = 0, 0
			continue
		case idle >= 3*maxIdle:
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

// dropObjective sets up the subproblem of least violation.
func (s *Solver) dropObjective(units weighting) {
	s.weight, s.floor, s.lastDelta = 0, tune("firstFloor", firstFloor), 0
	s.system.Shift = kkt.Shift{}
	clear(s.estimate)
	clear(s.now.lambda)
	clear(s.metric)
	for i, scale := range s.rowScale {
		if units == balanced {
			scale = max(floats.Norm(s.jacobianRow(i), 2), leastScale*scale)
		}
		s.rho[i] = scale * scale
		if s.omega[i] > 0 {
			s.rho[i] = ignored
		}
	}
	s.resetSlacks(tune("vpush", 1e-2))
	s.mu = max(leastDelta, barrierShare*s.measureViolation().merit/float64(max(1, len(s.bounds))))
	for k, gap := range s.now.gap {
		s.now.z[k] = s.mu / gap
	}
	if s.quasi != nil {
		s.quasi.forget()
		s.quasi.sigma = 0
	}
}

// violation describes the hard rows at the current point, in the subproblem's weights.
type violation struct {
	merit   float64 // Σ excess²/(2ρ)
	slope   float64 // the part of its gradient that no bound explains, relative to the terms in it
	overall float64 // the same, relative to the largest terms in any column
	met     bool    // every row holds to the tolerance
}

func (s *Solver) measureViolation() violation {
	v := violation{met: true}
	push, size := s.varWork, s.force[:s.n]
	clear(push)
	clear(size)
	for i, c := range s.now.c {
		excess := nlp.Excess(c, s.lower[s.n+i], s.upper[s.n+i])
		if s.omega[i] > 0 || excess == 0 {
			continue
		}
		if math.Abs(excess) > s.settings.Tol*min(1, s.rowScale[i])/2+rounding*s.terms[i] {
			v.met = false
		}
		v.merit += excess * excess / (2 * s.rho[i])
		values := s.jacobianRow(i)
		for k, j := range s.jacobian.Row(i) {
			term := values[k] * excess / s.rho[i]
			push[j] += term
			size[j] += math.Abs(term)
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
			v.slope = larger(v.slope, math.Abs(force)*min(1, room)/scale)
		}
	}
	return v
}

// renormalise keeps the barrier small beside the violation, and weights each variable
// by its column, as in Moré, "The Levenberg-Marquardt algorithm: implementation and theory".
func (s *Solver) renormalise(v violation) {
	share := v.merit / float64(max(1, len(s.bounds))) * barrierShare * min(1, v.slope)
	s.mu = clamp(share, tune("vmu", 0.01)*s.mu, s.mu)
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
		s.metric[j] = max(tune("mem", metricMemory)*s.metric[j], c, tune("mfloor", 1e-12)*largest, tune("mrel", 100)*v.merit/max(1, s.now.v[j]*s.now.v[j]))
	}
	s.floor = max(s.floor, tune("lfloor", 1e-18))
}

// resume prepares bold steps from a point that meets the rows.
func (s *Solver) resume() {
	s.mu = max(s.leastMu(), tune("resumeMu", 1e-3))
	s.lastDelta = 0
	push := s.mu
	if s.flat {
		push = 0
	}
	s.centre(push)
	s.estimateMultipliers(trustedLambda)
	s.filter.start(s.infeasibility(s.now))
	if s.quasi != nil {
		s.quasi.forget()
	}
}
