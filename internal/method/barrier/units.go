package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

// userErrors describes the current point in the user's units.
type userErrors struct {
	violation  float64 // the largest residual of a row, beyond rounding
	dual       float64 // the largest error in stationarity
	complement float64 // the largest product of a multiplier and its gap, the gap counted up to 1
	gap        float64 // what the residuals are worth in objective, relative to it
	bias       float64 // the same for the barrier
	leverage   float64 // the most that a variable could gain by doubling, to first order, relative to the objective
	force      float64 // the size of the terms that cancel in stationarity; at least 1
}

// Forces that cancel each other, and those of the start, leave rounding errors that
// the gradient at the solution does not show. They count at this share, and the
// start's up to a limit, lest a wild start excuse everything.
const (
	cancelledShare = 1e-3
	startForce     = 1e5
)

func (t *termination) measureForUser() userErrors {
	it := t.it
	e := userErrors{force: clamp(cancelledShare*it.startSlope, 1, startForce)}
	pull := t.varWork
	clear(pull)
	for i, lambda := range it.now.lambda {
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			pull[j] += math.Abs(values[k] * lambda)
		}
		beyond := larger(0, math.Abs(it.residual[i])-rounding*it.terms[i])
		e.violation = larger(e.violation, beyond/it.rowScale[i])
		e.gap += lambda * math.Copysign(beyond, it.residual[i])
	}
	for j, g := range it.gradient {
		unit := it.objectiveScale * it.varScale[j]
		e.force = larger(e.force, larger(math.Abs(g), cancelledShare*pull[j])/unit)
		e.dual = larger(e.dual, math.Abs(it.dual[j])/unit)
		e.leverage = larger(e.leverage, math.Abs(it.dual[j]*it.now.v[j]))
	}
	for _, i := range it.ranges {
		e.dual = larger(e.dual, math.Abs(it.dual[it.n+int(i)])*it.rowScale[i]/it.objectiveScale)
	}
	for k, b := range it.bounds {
		gap := it.now.gap[k] - rounding*math.Abs(b.value)
		e.complement = larger(e.complement, it.now.z[k]*min(gap, 1/it.unitOf(int(b.index)))/it.objectiveScale)
	}
	size := it.objectiveSize()
	e.gap, e.bias, e.leverage = math.Abs(e.gap)/size, it.meanProduct*float64(len(it.bounds))/size, e.leverage/size
	return e
}

// unitOf returns one unit of a variable or slack in the user's units.
func (f *form) unitOf(j int) float64 {
	if j < f.n {
		return f.varScale[j]
	}
	return 1 / f.rowScale[j-f.n]
}

func (e userErrors) within(primal, dual float64) bool {
	return e.violation <= primal && max(e.dual, e.complement) <= dual*e.force
}

// meetsCaps applies the user's own limits on unscaled errors.
func (e userErrors) meetsCaps(s *nlp.Settings) bool {
	return e.meetsViolationCap(s) && under(e.dual, s.DualTol) && under(e.complement, s.ComplementTol)
}

func (e userErrors) meetsViolationCap(s *nlp.Settings) bool {
	return under(e.violation, s.ViolationTol)
}

func under(v, limit float64) bool { return limit == 0 || v <= limit }

// objectiveSize returns |f|, or 1 in the user's units if that is more.
func (it *iterate) objectiveSize() float64 { return max(it.objectiveScale, math.Abs(it.now.f)) }
