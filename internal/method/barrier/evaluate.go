package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// toUser sets userX to the variables in v.
func (f *form) toUser(v []float64) {
	if f.n == len(f.userX) {
		floats.MulTo(f.userX, v[:f.n], f.varScale)
		return
	}
	x, v, scale := f.userX, v[:len(f.vars)], f.varScale[:len(f.vars)]
	for k, j := range f.vars {
		x[j] = v[k] * scale[k]
	}
}

// evaluate sets the objective and the rows of p, and reports whether they are finite.
func (it *iterate) evaluate(p *point) bool {
	defer it.timing.Evaluated(0, it.timing.Now())
	it.toUser(p.v)
	p.f = it.objectiveScale * it.user.Values(it.userRows, it.userX)
	given, c, scale := it.userRows, p.c[:len(it.rows)], it.rowScale[:len(it.rows)]
	for k, i := range it.rows {
		c[k] = scale[k] * given[i]
	}
	return vec.IsFinite(p.f) && (vec.IsFinite(floats.Sum(c)) || vec.AllFinite(c))
}

// differentiate sets the gradient and the Jacobian to those at p, and reports
// whether they are finite.
func (it *iterate) differentiate(p *point) bool {
	defer it.timing.Evaluated(1, it.timing.Now())
	it.toUser(p.v)
	it.user.FirstDerivatives(it.userGradient, it.jacValues[:len(it.user.Jacobian.Index)], it.userX)
	compact(it.jacValues, it.jacKept)
	return vec.IsFinite(floats.Sum(it.scalingSlopes.run(none{})))
}

// scaleSlopes converts a part of the gradient or of the Jacobian to the form's units, and returns its sum.
func (it *iterate) scaleSlopes(p *part, _ none) float64 {
	if p.isVariables() {
		given, vars, factor := it.userGradient, within(p.Span, it.vars), it.objectiveScale
		gradient, scale := within(p.Span, it.gradient)[:len(vars)], within(p.Span, it.varScale)[:len(vars)]
		for k, j := range vars {
			gradient[k] = factor * scale[k] * given[j]
		}
		return floats.Sum(gradient)
	}
	start := it.jacobian.Start[p.rows.Lo : p.rows.Hi+1]
	if it.scaledRows || it.scaledVars {
		scaleEntries(it.jacValues, start, it.jacobian.Index, within(p.rows, it.rowScale), it.varScale)
	}
	return floats.Sum(it.jacValues[start[0]:start[len(start)-1]])
}

// scaleEntries multiplies the rows of a matrix that begin at start by their scales and their columns'.
func scaleEntries(values []float64, start, index []int32, rows, columns []float64) {
	values, ends := values[:len(index)], start[1:][:len(rows)]
	k := int(start[0])
	for i, scale := range rows {
		for end := int(ends[i]); k < end; k++ {
			values[k] *= scale * columns[index[k]]
		}
	}
}

// evaluateHessian sets the Hessian of weight·f − λᵀc at the current point. Entries
// that are not finite, such as that of x^1.5 at 0, become 0: a step can do without them.
func (it *iterate) evaluateHessian(weight float64, lambda []float64) {
	defer it.timing.Evaluated(2, it.timing.Now())
	it.toUser(it.now.v)
	given, lambda, scale := it.userLambda, lambda[:len(it.rows)], it.rowScale[:len(it.rows)]
	for k, i := range it.rows {
		given[i] = scale[k] * lambda[k]
	}
	it.user.SecondDerivatives(it.hessValues[:len(it.user.Hessian.Index)], it.userX, weight*it.objectiveScale, given)
	compact(it.hessValues, it.hessKept)
	it.scalingCurvature.run(none{})
}

func (it *iterate) scaleCurvature(p *part, _ none) none {
	if p.isVariables() && len(it.hessValues) > 0 {
		start := it.hessian.Start[p.Lo : p.Hi+1]
		if it.scaledVars {
			scaleEntries(it.hessValues, start, it.hessian.Index, within(p.Span, it.varScale), it.varScale)
		}
		zeroNotFinite(it.hessValues[start[0]:start[len(start)-1]])
	}
	return none{}
}

// run is a stretch of the user's entries of a matrix that are all kept.
type run struct{ from, to int32 }

// compact moves the kept entries to the front. They lie in values' capacity, in order.
func compact(values []float64, kept []run) {
	all := values[:cap(values)]
	for _, r := range kept {
		values = values[copy(values, all[r.from:r.to]):]
	}
}

func (it *iterate) jacobianRow(i int) []float64 {
	return it.jacValues[it.jacobian.Start[i]:it.jacobian.Start[i+1]]
}
