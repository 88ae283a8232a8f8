package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	// After each subproblem ρ falls by rhoPush.
	rhoPush = 10
	// After a step shorter than blockedStep, μ may rise by muGrowth.
	blockedStep = 0.2
	muGrowth    = 3
)

// carefulMode is the augmented Lagrangian method proper, for where bold steps fail.
type carefulMode struct {
	*engine
}

// run minimises a sequence of augmented Lagrangians, each with its multiplier
// estimate frozen, until the residual has fallen enough for bold steps.
func (cm *carefulMode) run() outcome {
	it := cm.it
	cm.sub.floor = 0
	entry := it.primalSum
	cm.filter.stalledAt(entry)
	cm.filter.add(entry, cm.mu.phi(it.now))
	rho := cm.freezeMultipliers()
	previous := it.primalError
	for stalls := 0; stalls < patience; {
		before := rho
		vec.Fill(cm.sub.rho, rho)
		end := cm.solveSubproblem(rho, entry)
		switch {
		case end != proceed && end != stuck:
			return end
		case it.primalError <= max(previous/2, cm.settings.Tol, cm.mu.value) && end != stuck:
			copy(cm.sub.estimate, it.now.lambda)
			rho /= rhoPush
			cm.mu.lower()
			previous = it.primalError
		case cm.outweighsOmega(rho):
			rho /= rhoPush
			continue
		default:
			rho /= rhoPush
			if stalls++; stalls > 1 {
				cm.mu.lower()
			}
		}
		rho = max(rho, min(before, leastCarefulRho/it.penaltyForce()))
	}
	return cm.stop.lastResort()
}

// outweighsOmega reports whether the largest residual is that of a soft row whose ω is
// still hidden by ρ. Such a residual does vanish, once ρ is small enough.
func (cm *carefulMode) outweighsOmega(rho float64) bool {
	for i, omega := range cm.it.omega {
		if omega > 0 && rho > roughly*omega && math.Abs(cm.it.residual[i]) >= cm.it.primalError {
			return true
		}
	}
	return false
}

// freezeMultipliers sets λ̂ and μ for the first subproblem, and returns its ρ.
func (cm *carefulMode) freezeMultipliers() float64 {
	it := cm.it
	if it.largestRow > trustedLambda*it.penaltyForce() {
		cm.newton.estimateMultipliers(trustedLambda)
		it.measure()
	}
	copy(cm.sub.estimate, it.now.lambda)
	if mu := min(1, it.primalError); mu > cm.mu.value {
		cm.mu.set(mu)
	}
	cm.newton.lastDelta = 0
	return clamp(it.primalError/(firstPull*max(1, roughly*it.largestRow)), leastCarefulRho/it.penaltyForce(), mostCarefulRho)
}

// widenBarrier raises μ towards a share of the penalty after a step that a bound has blocked. Beside a
// stiff penalty a faint barrier lets the variables meet their bounds one at a time, a step for each.
func (cm *carefulMode) widenBarrier(rho float64) {
	if it := cm.it; it.arrival.Trials == 1 && it.arrival.StepLength < blockedStep {
		share := roughly * floats.Dot(it.residual, it.residual) / rho / float64(len(it.bounds))
		cm.mu.set(clamp(share, cm.mu.value, muGrowth*cm.mu.value))
	}
}

// solveSubproblem descends until the subproblem is roughly solved.
func (cm *carefulMode) solveSubproblem(rho, entry float64) outcome {
	it := cm.it
	for range maxInnerSteps {
		if end := cm.ledger.begin("careful"); end != proceed {
			return end
		}
		it.arrival.Rho = rho
		if !cm.descent.descend() {
			return stuck
		}
		it.measure()
		cm.widenBarrier(rho)
		if end := cm.stop.verdict(); end != proceed {
			return end
		}
		if cm.stop.isFarDown(it.now.f) {
			return stuck
		}
		if it.primalSum <= roughly*entry && cm.filter.admits(it.primalSum, cm.mu.phi(it.now)) {
			return restored
		}
		dual, primal := cm.sub.errors()
		if dual <= max(centredness*cm.mu.value, roughly*min(1, it.primalError)) && primal <= max(roughly*it.primalError, cm.settings.Tol) {
			return proceed
		}
		if cm.descent.gain <= 0 {
			return stuck
		}
	}
	return proceed
}
