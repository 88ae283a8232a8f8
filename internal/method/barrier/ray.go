package barrier

import (
	"math"
)

const (
	// huge is the size that stands for infinity, in variables and objective alike.
	huge = 1e20
	// rayGrowth is the factor between the points tried along a ray.
	rayGrowth = 10
	// A variable with less than rayShare of the step is converging, not running away.
	rayShare = 1e-3
)

// rayWatch counts the feasible steps in a row that met no curvature, or negative curvature.
type rayWatch struct{ run int }

func (w *rayWatch) seesEndlessFall(t *termination) bool {
	it := t.it
	size := max(1, it.largest)
	if w.run++; t.newton.delta == 0 && it.arrival.StepNorm < size || it.costSlope(&t.newton.step) >= 0 || !t.meetsRows(it.now, 1) {
		w.run = 0
	}
	return w.run > patience && t.followRay(size) // a local minimum nearby gets its chance first
}

// followRay extrapolates the step from variables of the given size. If the objective
// falls without slackening all the way to infinity and the rows hold, it moves there.
func (t *termination) followRay(size float64) bool {
	it := t.it
	last, fall := it.now.f, 0.0
	for length := 2.0; length < huge*huge; length *= rayGrowth {
		reach := 0.0
		for j, x := range it.now.v[:it.n] {
			if d := t.newton.step.v[j]; math.Abs(d) > rayShare*it.arrival.StepNorm {
				x += length * d
			}
			if x <= it.lower[j] || x >= it.upper[j] {
				return false
			}
			it.trial.v[j], reach = x, larger(reach, math.Abs(x))
		}
		copy(it.trial.lambda, it.now.lambda)
		it.evaluate(it.trial)
		if !(last-it.trial.f > fall/2) || !t.meetsRows(it.trial, reach/size) {
			return false
		}
		last, fall = it.trial.f, last-it.trial.f
		if t.isFarDown(last) || t.reach(it.trial) > 1 {
			if it.now.f-last < max(objectiveTerm, it.worthOfMisses(it.trial)/roughly) {
				return false // it only creeps towards a limit, or drifts along a face of solutions and off the rows
			}
			copy(it.now.v[:it.n], it.trial.v)
			return true
		}
	}
	return false
}

// worthOfMisses returns how much objective p may have gained by missing its rows.
func (it *iterate) worthOfMisses(p *point) (worth float64) {
	for i, lambda := range it.now.lambda {
		if it.omega[i] == 0 {
			worth += math.Abs(lambda) * it.miss(p, i)
		}
	}
	return worth
}
