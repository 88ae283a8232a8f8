package classic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/nlp"
)

// The published schedule of σ, which starts afresh at every step.
const (
	firstSigma  = 1e-10
	sigmaGrowth = 10
)

const (
	// maxFlatSteps is the number of steps in a row, none lowering Ψ by more than its
	// rounding, after which x goes back to the outer loop.
	maxFlatSteps = 20
	// A runaway is runawaySteps steps in a row that do not shrink, each of them
	// longStep times the size of the first x or more. Since σ > 0 bounds the length of
	// a step, a linear Ψ would never get far out.
	runawaySteps = 10
	longStep     = 1e7
)

// trustRegion is the simplified trust-region method: it damps the Newton step on Ψ
// by σ = 1e-10, 1e-9, … until Ψ falls. It takes no inequalities.
type trustRegion struct{ *Solver }

const trustPhase = "trust"

func (t trustRegion) minimise() (ranAway bool, _ error) {
	t.setShift()
	defined := t.refresh()
	if defined {
		t.weigh(t.point)
	}
	if t.subproblems == 1 {
		t.announceHere(nlp.Iteration{Phase: trustPhase})
	}
	if !defined {
		t.failUndefined()
	}
	psi, far := t.psi(t.point), longStep*(1+maxAbs(t.X))
	var flat, long int
	var length float64
	for !(t.stationarity <= t.dualTol) && flat < maxFlatSteps && t.mayStep() && t.loadNewton() && t.step(psi) {
		before, lengthBefore := psi, length
		psi, length = t.psi(t.point), maxAbs(t.newton.step[:len(t.X)])
		flat = streak(flat, before-psi <= roundingOf(psi))
		long = streak(long, length >= max(far, 0.99*lengthBefore))
		if !t.ended && (long >= runawaySteps || psi < min(-farOut, 2*before)) {
			return true, nil
		}
	}
	return false, nil
}

// streak counts how many times in a row a condition has held.
func streak(count int, holds bool) int {
	if holds {
		return count + 1
	}
	return 0
}

func roundingOf(psi float64) float64 { return rounding * max(1, math.Abs(psi)) }

// setShift fits the shift of the factored matrix to μ. A stiff penalty needs a small
// shift at the bottom, and then a larger one on top to keep the rounding down.
func (t trustRegion) setShift() {
	const balanced, stiff = 1e-9, 1e-6
	factor := 1.0
	for _, omega := range t.problem.Omega {
		factor = max(factor, stiff/(omega+t.rho))
	}
	t.newton.system.Shift = kkt.Shift{Top: balanced * factor, Bottom: balanced / factor}
}

// weigh sets λ to λ⁺(x), which makes the force ∇Ψ.
func (t trustRegion) weigh(at *point) {
	for i, estimate := range t.estimate {
		omega := t.problem.Omega[i]
		at.Lambda[i] = estimate - (t.gap(at, i)+omega*estimate)/(omega+t.rho)
	}
	t.measure(at)
}

// step takes the least damped step that lowers Ψ from psi, and reports whether it took one.
func (t trustRegion) step(psi float64) bool {
	w, noisy, trials := t.newton, t.slopeIsNoise(), 0
	for sigma := firstSigma; sigma <= maxSigma && t.inTime(); sigma *= sigmaGrowth {
		if !t.direction(sigma) {
			continue
		}
		if noisy && t.settle() {
			return false
		}
		trials++
		if floats.AddTo(w.trial.X, t.X, w.step[:len(t.X)]); floats.Equal(w.trial.X, t.X) {
			return false
		}
		if t.improves(w.trial, psi) {
			t.acceptTrial(nlp.Iteration{Phase: trustPhase, Regularisation: sigma, StepLength: 1, Trials: trials})
			return true
		}
	}
	return false
}

// improves reports whether a trial point lowers Ψ. Near a minimiser the decrease is
// lost in rounding, and a smaller gradient decides.
func (t trustRegion) improves(trial *point, psi float64) bool {
	if !t.evaluate(trial) {
		return false
	}
	value := t.psi(trial)
	if !(value <= psi+roundingOf(psi)) || !t.differentiate(trial) {
		return false
	}
	t.weigh(trial)
	return value < psi || trial.stationarity < t.stationarity
}

// slopeIsNoise reports whether ∇Ψ is no larger than the rounding of c, which λ⁺
// magnifies by 1/μ, could make it.
func (t trustRegion) slopeIsNoise() bool {
	noise := t.scratch
	clear(noise)
	for i, mu := range t.newton.bottom {
		blur := rounding * t.rowSize(t.point, i) / mu
		columns, values := t.rowOf(t.point, i)
		for k, j := range columns {
			noise[j] += blur * math.Abs(values[k])
		}
	}
	return maxAbs(t.force) <= maxAbs(noise)
}

// settle replaces a noisy λ⁺ by the multipliers that the step predicts, if with those
// x is stationary as it stands, and reports whether it did.
func (t trustRegion) settle() bool {
	saved := t.newton.trial.Lambda
	copy(saved, t.Lambda)
	floats.Sub(t.Lambda, t.newton.step[len(t.X):])
	if t.measure(t.point); t.stationarity <= t.dualTol {
		return true
	}
	copy(t.Lambda, saved)
	t.measure(t.point)
	return false
}
