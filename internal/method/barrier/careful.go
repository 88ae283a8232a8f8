package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// trustedLambda is the size beyond which multipliers from bold steps are estimated anew.
	trustedLambda = 1e3
	// The first ρ makes the penalty's pull firstPull times that of the objective.
	firstPull       = 100
	leastCarefulRho = 1e-9
	mostCarefulRho  = 1e-2
	// A subproblem ends after maxInnerSteps, or once its errors are roughly of the residual.
	maxInnerSteps = 50
	roughly       = 0.1
	// After a subproblem that halves the residual ρ falls by rhoEase, and otherwise by rhoPush.
	rhoEase = 5
	rhoPush = 10
	// maxStalls subproblems that fail to halve the residual suggest that it cannot vanish.
	maxStalls = 3
	// recovery is the share of the residual at which bold steps resume.
	recovery = 0.1
)

// careful minimises a sequence of augmented Lagrangians, each with its multiplier
// estimate frozen, until the residual has fallen enough for bold steps.
func (s *Solver) careful() outcome {
	entry := s.primalSum
	s.filter.add(entry, s.phi(s.now))
	rho := s.freezeMultipliers()
	previous := s.primalError
	for stalls := 0; stalls < maxStalls; {
		before := rho
		vec.Fill(s.rho, rho)
		end := s.solveSubproblem(rho, entry)
		switch {
		case end != proceed && end != stuck:
			return end
		case s.primalError <= max(previous/2, s.settings.Tol, s.mu) && end != stuck:
			copy(s.estimate, s.now.lambda)
			rho /= rhoEase
			s.lowerMu()
			previous = s.primalError
		case s.outweighsOmega(rho):
			rho /= rhoPush
			continue
		default:
			rho /= rhoPush
			if stalls++; stalls > 1 {
				s.lowerMu()
			}
		}
		rho = max(rho, min(before, leastCarefulRho/s.penaltyForce()))
	}
	return s.lastResort()
}

// outweighsOmega reports whether the largest residual is that of a soft row whose ω is
// still hidden by ρ. Such a residual does vanish, once ρ is small enough.
func (s *Solver) outweighsOmega(rho float64) bool {
	for i, omega := range s.omega {
		if omega > 0 && rho > roughly*omega && math.Abs(s.residual[i]) >= s.primalError {
			return true
		}
	}
	return false
}

// freezeMultipliers sets λ̂ and μ for the first subproblem, and returns its ρ.
func (s *Solver) freezeMultipliers() float64 {
	if s.largestRow > trustedLambda*s.penaltyForce() {
		s.estimateMultipliers(trustedLambda)
		s.measure()
	}
	copy(s.estimate, s.now.lambda)
	if mu := min(1, s.primalError); mu > s.mu {
		s.setMu(mu)
	}
	s.lastDelta = 0
	return clamp(s.primalError/(firstPull*max(1, roughly*s.largestRow)), leastCarefulRho/s.penaltyForce(), mostCarefulRho)
}

// solveSubproblem descends until the subproblem is roughly solved.
func (s *Solver) solveSubproblem(rho, entry float64) outcome {
	for range maxInnerSteps {
		if end := s.begin("careful"); end != proceed {
			return end
		}
		s.progress.Rho = rho
		if !s.descend() {
			return stuck
		}
		s.measure()
		if end := s.verdict(); end != proceed {
			return end
		}
		if s.now.f < -s.hugeObjective {
			return stuck
		}
		if s.primalSum <= recovery*entry && s.filter.admits(s.primalSum, s.phi(s.now)) {
			return restored
		}
		dual, primal := s.subproblemError()
		if dual <= max(centredness*s.mu, roughly*min(1, s.primalError)) && primal <= max(roughly*s.primalError, s.settings.Tol) {
			return proceed
		}
		if s.meritGain <= 0 {
			return stuck
		}
	}
	return proceed
}
