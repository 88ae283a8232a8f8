package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

// iterate is the current point with its derivatives and errors, and the trial point
// that may replace it. It knows nothing of how steps are found or judged.
type iterate struct {
	*form
	now, trial                      *point
	gradient, jacValues, hessValues []float64    // at now
	misfit                                       // of now
	quasi                           *quasiNewton // stands in for the Hessian, if not nil

	weight        float64       // of the objective: 1, or 0 while only the violation counts
	flat          bool          // the objective has been constant so far
	onlyPenalties bool          // it has been constant but for the penalties of soft rows
	arrival       nlp.Iteration // the step that led here, for the callback
	origin        []float64     // the user's start, in the user's units
	rowWork       []float64
}

func newIterate(f *form, history int) *iterate {
	n, m := f.n, f.m
	it := &iterate{
		form: f, now: newPoint(n, m), trial: newPoint(n, m), misfit: newMisfit(n, m),
		gradient: vector(n), origin: vector(n), rowWork: vector(m), weight: 1,
	}
	// The evaluator writes all entries; those of dropped rows and columns are squeezed out.
	it.jacValues = vector(len(f.user.Jacobian.Index))[:len(f.jacobian.Index)]
	if f.hessian.Start != nil {
		it.hessValues = vector(len(f.user.Hessian.Index))[:len(f.hessian.Index)]
	} else {
		it.quasi = newQuasiNewton(n, m, history)
	}
	return it
}

// longestSteps returns the largest lengths, up to 1, at which the gaps and their
// multipliers keep the given share of their present values along d.
func (it *iterate) longestSteps(d *primalDual, keep float64) (primal, dual float64) {
	var closing, falling float64 // the fastest relative decreases
	for k, b := range it.bounds {
		if change := -b.sign * d.v[b.index]; change > closing*it.now.gap[k] {
			closing = change / it.now.gap[k]
		}
		if change := -d.z[k]; change > falling*it.now.z[k] {
			falling = change / it.now.z[k]
		}
	}
	return min(1, (1-keep)/closing), min(1, (1-keep)/falling)
}

// fitsBounds reports whether length·d, which may exceed a full step, stays clear of the bounds.
func (it *iterate) fitsBounds(d *primalDual, length float64) bool {
	for k, b := range it.bounds {
		if -b.sign*length*d.v[b.index] > (1-mostReserve)*it.now.gap[k] {
			return false
		}
	}
	return true
}

// try sets the trial point to the current one plus length·d, and reports whether the
// model is defined there.
func (it *iterate) try(d *primalDual, length float64) bool {
	it.arrival.Trials++
	floats.AddScaledTo(it.trial.v, it.now.v, length, d.v)
	floats.AddScaledTo(it.trial.lambda, it.now.lambda, length, d.lambda)
	it.measureGaps(it.trial)
	return it.evaluate(it.trial)
}

// accept makes the trial point, reached along d, the current one, unless its
// derivatives are not finite.
func (it *iterate) accept(d *primalDual, length, mu float64) bool {
	if it.quasi != nil && it.weight > 0 {
		it.quasi.remember(it)
	}
	if !it.differentiate(it.trial) {
		it.differentiate(it.now)
		return false
	}
	_, dual := it.longestSteps(d, reserve(mu))
	for k, z := range it.now.z {
		central := mu / it.trial.gap[k]
		it.trial.z[k] = clamp(z+dual*d.z[k], central/centrality, larger(z, central*centrality))
	}
	it.now, it.trial = it.trial, it.now
	it.arrival.StepLength, it.arrival.DualStepLength = length, dual
	if it.quasi != nil && it.weight > 0 {
		it.quasi.update(it)
	}
	return true
}

// retreat makes the trial point the current one again, after they have changed places.
func (it *iterate) retreat() {
	it.now, it.trial = it.trial, it.now
	it.refresh()
	it.measure()
}

// clip shortens each entry of d that would take its variable to a bound.
func (it *iterate) clip(d *primalDual) {
	for k, b := range it.bounds {
		d.v[b.index] = b.sign * max(b.sign*d.v[b.index], (mostReserve-1)*it.now.gap[k])
	}
}

// wasCutBack reports whether the line search left little of the last step.
func (it *iterate) wasCutBack() bool {
	return it.arrival.Trials > patience && it.arrival.StepLength < roughly
}

// ignoresObjective reports whether only the rows count.
func (it *iterate) ignoresObjective() bool { return it.flat || it.weight == 0 }

// isNegligible reports whether length·d changes no variable by more than rounding does.
func (it *iterate) isNegligible(d *primalDual, length float64) bool {
	for j, v := range it.now.v {
		if math.Abs(length*d.v[j]) > lastBits*(smallVariable+math.Abs(v)) {
			return false
		}
	}
	return true
}

// barrierSlope returns the derivative of the barrier along d.
func (it *iterate) barrierSlope(d *primalDual) float64 {
	slope := 0.0
	for k, b := range it.bounds {
		opening := b.sign * b.weight * d.v[b.index]
		slope += (b.damping - 1/it.now.gap[k]) * opening
	}
	return slope
}

// refresh recomputes all that depends on the variables of the current point.
func (it *iterate) refresh() bool {
	it.measureGaps(it.now)
	return it.evaluate(it.now) && it.differentiate(it.now)
}

// costSlope returns the derivative of the cost along d.
func (it *iterate) costSlope(d *primalDual) float64 {
	slope := floats.Dot(it.gradient, d.v[:it.n])
	if it.hasSoftRows {
		for i, lambda := range it.now.lambda {
			slope += it.omega[i] * lambda * d.lambda[i]
		}
	}
	return slope
}
