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

	scalingSlopes    pass[none, float64]
	scalingCurvature pass[none, none]
	placing          pass[move, float64]
	following        pass[move, none]
	ranking          pass[none, rank]
	saving           pass[*record, none]
}

func newIterate(f *form, history int) *iterate {
	n, m := f.n, f.m
	it := &iterate{
		form: f, now: newPoint(n, m), trial: newPoint(n, m),
		gradient: vector(n), origin: vector(n), rowWork: vector(m), weight: 1,
	}
	it.prepareToMeasure()
	it.scalingSlopes, it.scalingCurvature = newPass(f, it.scaleSlopes), newPass(f, it.scaleCurvature)
	it.placing, it.following = newPass(f, it.place), newPass(f, it.followWithMultipliers)
	it.ranking, it.saving = newPass(f, it.rankRows), newPass(f, it.savePart)
	// The evaluator writes all entries; those of dropped rows and columns are squeezed out.
	it.jacValues = vector(len(f.user.Jacobian.Index))[:len(f.jacobian.Index)]
	if f.hessian.Start != nil {
		it.hessValues = vector(len(f.user.Hessian.Index))[:len(f.hessian.Index)]
	} else {
		it.quasi = newQuasiNewton(n, m, history)
	}
	return it
}

// fitsBounds reports whether length·d, which may exceed a full step, stays clear of the bounds.
func (it *iterate) fitsBounds(d *direction, length float64) bool {
	for k, b := range it.bounds {
		if -b.sign*length*d.v[b.index] > (1-mostReserve)*it.now.gap[k] {
			return false
		}
	}
	return true
}

// try sets the trial point to the current one plus length·d, and reports whether the
// model is defined there.
func (it *iterate) try(d *direction, length float64) bool {
	it.arrival.Trials++
	it.trial.barrier = floats.Sum(it.placing.run(move{to: it.trial, d: d, length: length}))
	return it.evaluate(it.trial)
}

// accept makes the trial point, reached along d, the current one, unless its
// derivatives are not finite.
func (it *iterate) accept(d *direction, length, mu float64) bool {
	if it.quasi != nil && it.weight > 0 {
		it.quasi.remember(it)
	}
	if !it.differentiate(it.trial) {
		it.differentiate(it.now)
		return false
	}
	_, dual := d.longest(mu)
	it.following.run(move{it.trial, d, dual, mu})
	it.now, it.trial = it.trial, it.now
	it.arrival.StepLength, it.arrival.DualStepLength = length, dual
	if it.quasi != nil && it.weight > 0 {
		it.quasi.update(it)
	}
	return true
}

// followWithMultipliers moves those of a part's bounds, and keeps them within reach of the central path.
func (it *iterate) followWithMultipliers(p *part, m move) none {
	from := within(p.bounds, it.now.z)
	to, gap, change := within(p.bounds, m.to.z)[:len(from)], within(p.bounds, m.to.gap)[:len(from)], within(p.bounds, m.d.z)[:len(from)]
	least, most := m.mu/centrality, m.mu*centrality
	for k, z := range from {
		moved := z + m.length*change[k]
		if product := moved * gap[k]; product < least || product > most {
			moved = clamp(moved, least/gap[k], larger(z, most/gap[k]))
		}
		to[k] = moved
	}
	return none{}
}

// retreat makes the trial point the current one again, after they have changed places.
func (it *iterate) retreat() {
	it.now, it.trial = it.trial, it.now
	it.refresh()
	it.measure()
}

// clip shortens each entry of d that would take its variable to a bound.
func (it *iterate) clip(d *direction) {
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
func (it *iterate) isNegligible(d *direction, length float64) bool {
	for j, v := range it.now.v {
		if math.Abs(length*d.v[j]) > lastBits*(smallVariable+math.Abs(v)) {
			return false
		}
	}
	return true
}

// refresh recomputes all that depends on the variables of the current point.
func (it *iterate) refresh() bool {
	it.measureGaps(it.now)
	return it.evaluate(it.now) && it.differentiate(it.now)
}

// costSlope returns the derivative of the cost along d.
func (it *iterate) costSlope(d *direction) float64 {
	slope := floats.Dot(it.gradient, d.v[:it.n])
	if it.hasSoftRows {
		for i, lambda := range it.now.lambda {
			slope += it.omega[i] * lambda * d.lambda[i]
		}
	}
	return slope
}
