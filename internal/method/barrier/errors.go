package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Forces that cancel each other, and those of the start, leave rounding errors that
// the gradient at the solution does not show. They count at this share, and the
// start's up to a limit, lest a wild start excuse everything.
const (
	cancelledShare = 1e-3
	startForce     = 1e5
)

// errors describes a nearly optimal point more fully than its misfit does.
type errors struct {
	dual     float64 // in stationarity and complementarity, relative to the forces
	gap      float64 // what the residuals are worth in objective, relative to it
	bias     float64 // the same for the barrier
	distance float64 // the next Newton step, relative to the variables; 0 until it is measured
	exact    bool    // that step would change no variable within the tolerance, whatever its unit
	tracing  bool    // the barrier still displaces a trace amount

	// In the user's units. They only ever ask for more than the model's own sizes do.
	violation    float64 // the largest residual of a row, beyond rounding
	stationarity float64
	complement   float64 // the largest product of a multiplier and its gap, the gap counted up to 1
	force        float64 // the size of the terms that cancel in stationarity; at least 1
	surplus      float64 // what the barrier adds to the objective, relative to that or to 1
	userRows     float64 // violation, among the rows that are not met well beside their terms
}

// user returns the largest error in the user's units, on the scale of the error in stationarity.
func (e errors) user() float64 {
	return max(userDualSlack/userPrimalSlack*e.userRows, max(e.stationarity, e.complement)/e.force, roughly*e.surplus)
}

// meetsCaps applies the user's own limits on unscaled errors.
func (e errors) meetsCaps(s *nlp.Settings) bool {
	return under(e.violation, s.ViolationTol) && under(e.stationarity, s.DualTol) && under(e.complement, s.ComplementTol)
}

func under(v, limit float64) bool { return limit == 0 || v <= limit }

// measureRowErrors finds violation, userRows and gap.
func (t *termination) measureRowErrors() errors {
	it, residual, fine := t.it, t.it.residual, roughly*t.settings.Tol
	lambda, terms, scale := it.now.lambda[:len(residual)], it.terms[:len(residual)], it.rowScale[:len(residual)]
	var violation, userRows, gap float64
	for i, r := range residual {
		beyond := math.Abs(r) - rounding*terms[i]
		if !(beyond > 0) {
			continue
		}
		if violation = larger(violation, beyond/scale[i]); beyond > fine*terms[i] {
			userRows = larger(userRows, beyond/scale[i])
		}
		gap += lambda[i] * math.Copysign(beyond, r)
	}
	if it.ignoresObjective() {
		return errors{violation: violation, userRows: userRows}
	}
	return errors{violation: violation, userRows: userRows, gap: math.Abs(gap) / it.objectiveSize()}
}

// measurePull sets pull to the size of the rows' forces on each variable.
func (t *termination) measurePull() {
	it, pull := t.it, t.pull
	clear(pull)
	index, k := it.jacobian.Index, 0
	values := it.jacValues[:len(index)]
	for i, lambda := range it.now.lambda {
		for end := int(it.jacobian.Start[i+1]); k < end; k++ {
			pull[index[k]] += math.Abs(values[k] * lambda)
		}
	}
}

func (t *termination) measureErrors() errors {
	it, e := t.it, t.measureRowErrors()
	if e.force = clamp(cancelledShare*t.startSlope, 1, startForce); it.ignoresObjective() {
		return e
	}
	t.measurePull()
	share := cancelledShare * float64(oneIf(!it.user.SquaresAsRows))
	for j, g := range it.gradient {
		e.force = larger(e.force, larger(math.Abs(g), share*t.pull[j])/(it.objectiveScale*it.varScale[j]))
	}
	if it.user.SquaresAsRows {
		e.stationarity = t.stationarityOfSquares()
	}
	for j, d := range it.dual {
		if d = math.Abs(d); j >= it.n { // a slack's force is its row's multiplier, which may be of any size
			d -= t.settings.Tol * math.Abs(it.lagrangian[j])
		}
		e.stationarity = larger(e.stationarity, d/(it.objectiveScale*it.unitOf(j)))
	}
	e.dual = it.dualError
	for k, b := range it.bounds {
		gap := it.now.gap[k] - rounding*math.Abs(b.value)
		e.dual = larger(e.dual, it.now.z[k]*min(gap, 1))
		e.complement = larger(e.complement, it.now.z[k]*min(gap, 1/it.unitOf(int(b.index)))/it.objectiveScale)
	}
	if it.chosen {
		e.dual /= max(1, it.steepest, cancelledShare*maxAbs(t.pull))
	} else {
		e.dual = max(e.stationarity, e.complement) / e.force
	}
	size := it.objectiveSize()
	e.bias = it.meanProduct * float64(len(it.bounds)) / size
	e.surplus = e.bias * size / max(it.objectiveScale, math.Abs(it.penalised(it.now)))
	return e
}

// stationarityOfSquares returns the largest slope of the user's sum of squares. It differs from
// the Lagrangian's by what the rows' residuals over ω add to the multipliers.
func (t *termination) stationarityOfSquares() float64 {
	it, slope := t.it, t.newton.force[:t.it.n] // idle between steps
	copy(slope, it.dual)
	it.jacobian.AddMulT(slope, 1, it.jacValues, floats.DivTo(it.rowWork, it.residual, it.omega))
	floats.Div(slope, it.varScale)
	return maxAbs(slope) / it.objectiveScale
}

// scaledError returns the largest error in the optimality conditions, in the form's units.
func (it *iterate) scaledError() float64 {
	switch {
	case !vec.IsFinite(it.primalSum):
		return math.Inf(1)
	case it.ignoresObjective():
		return it.primalError
	}
	return max(it.primalError, it.optimality(0))
}

// measureDistance finds the largest entry of the next Newton step, relative to its variable. Unlike
// a residual it is large in a narrow valley and on a plateau, and no unit can hide it.
func (t *termination) measureDistance(e *errors) {
	it, nt := t.it, t.newton
	switch {
	case !it.chosen, !nt.current && (it.ignoresObjective() || t.ledger.iterations == 0):
		return
	case !nt.current:
		e.distance = math.Inf(1)
		return
	}
	d := nt.nextStep()
	e.exact = nt.delta == 0 && it.quasi == nil && !it.ignoresObjective() && t.blur() <= costNoise
	for j, x := range it.now.v[:it.n] {
		size := larger(roughly, math.Abs(x))
		if gap := min(x-it.lower[j], it.upper[j]-x); t.isTrace(j, gap) {
			size = gap
			e.tracing = e.tracing || math.Abs(d[j]) > t.near()*gap
		}
		e.distance = larger(e.distance, math.Abs(d[j])/size)
		e.exact = e.exact && math.Abs(d[j]) <= t.settings.Tol*math.Abs(x)
	}
	if !it.ignoresObjective() && !nt.isUndamped() {
		e.distance *= nt.delta / faintDelta
	}
}

// isTrace reports whether the slope in a variable still changes within its gap, however close
// its bound is, as that of x·log x does. The gap is then the amount to be found.
func (t *termination) isTrace(j int, gap float64) bool {
	if gap > vanishing || gap*costNoise < leastGap {
		return false
	}
	curvature := t.it.curvature(j)
	return curvature > 1/vanishing && curvature*gap > roughly*vanishing
}

// blur returns the largest rounding error of a row relative to its size at the start; for soft
// rows, the root of what that error is worth in objective. Terms that have run away and cancel
// each other make it large, and the point meaningless.
func (t *termination) blur() float64 {
	it, largest := t.it, 0.0
	for i, terms := range it.terms {
		size := t.scaler.magnification(i)
		if omega := it.omega[i]; omega > 0 {
			size = math.Sqrt(omega * it.objectiveScale * t.horizon.unit)
		}
		largest = larger(largest, rounding*terms/size)
	}
	return largest
}
