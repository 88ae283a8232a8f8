package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// maxRootSteps is enough for the halving by which Newton's method approaches a trace amount.
	maxRootSteps = 60
	// rootPush is how far a start on a bound is moved inside: a start that is nearly a solution stays one.
	rootPush = 1e-6
)

// isSquare reports whether there are as many hard equations as variables, and no other rows.
func (f *form) isSquare() bool { return f.m == f.n && f.m > 0 && len(f.ranges) == 0 && !f.hasSoftRows }

// squareMode is Newton's method on the equations alone, as a flowsheet wants it. No barrier
// and no multipliers bend its steps, and they do not depend on any units.
type squareMode struct{ *engine }

func (sm squareMode) run() outcome {
	it := sm.it
	clear(it.now.lambda)
	for k, short := 0, 0; ; k++ {
		it.measure()
		if end := sm.stop.verdict(); end != proceed {
			return end
		}
		if k == maxRootSteps || short == window {
			return stuck
		}
		if end := sm.ledger.begin("newton"); end != proceed {
			return end
		}
		if !sm.direction() || !sm.move() {
			return sm.stop.lastResort()
		}
		if short++; it.arrival.StepLength > roughly {
			short = 0
		}
	}
}

// direction solves J·step = −residual. The diagonals are so faint that they matter only where
// J is singular, and then give the shortest step.
func (sm squareMode) direction() bool {
	it, nt := sm.it, sm.newton
	for j, x := range it.now.v[:it.n] {
		nt.top[j] = firstDelta / larger(1, x*x)
		nt.bottom[j] = vanishing * boldRho * clamp(vec.Square(maxAbs(it.jacobianRow(j))), leastGap, 1)
	}
	residual := math.NaN()
	for ok := true; ok; ok = !(residual <= balanced) && nt.system.Stabilise() {
		if residual = math.NaN(); nt.factorRows() {
			residual = nt.towardsRows(&nt.step, it.now, exact)
		}
	}
	nt.step.holdMultipliers()
	nt.delta, nt.current, it.arrival.StepNorm = 0, residual < 1, maxAbs(nt.step.v)
	return nt.current
}

// move takes the longest part of the step that lowers the residuals, or shortens the next step
// (Deuflhard, "Newton methods for nonlinear problems"). A bound stops its own variable only.
func (sm squareMode) move() bool {
	it, nt := sm.it, sm.newton
	d := &nt.corrected
	// Steps are compared in units, and relative to the variables, which shows trace amounts.
	plain, fine := sm.size(&nt.step, 1), sm.size(&nt.step, costNoise)
	for length := 1.0; length >= roughly*shortStep; length /= 2 {
		floats.ScaleTo(d.v, length, nt.step.v)
		d.holdMultipliers()
		if it.clip(d); !it.try(d, 1) {
			continue
		}
		share := 1 - length/4
		gains := it.infeasibility(it.trial) <= share*it.primalSum
		if !gains {
			nt.towardsRows(d, it.trial, tolerable) // the trial point is all that is needed of the step
			gains = sm.size(d, 1) <= share*plain || sm.size(d, costNoise) <= share*fine
		}
		if gains && it.accept(d, length, sm.mu.value) {
			return true
		}
	}
	return false
}

// size returns the length of d relative to the variables, none of which counts as less than least.
func (sm squareMode) size(d *direction, least float64) float64 {
	sum := 0.0
	for j, x := range sm.it.now.v[:sm.it.n] {
		sum += vec.Square(d.v[j] / larger(least, math.Abs(x)))
	}
	return math.Sqrt(sum)
}
