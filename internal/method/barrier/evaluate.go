package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// toUser sets userX to the variables in v.
func (f *form) toUser(v []float64) {
	if f.n == len(f.userX) && !f.scaledVars {
		copy(f.userX, v)
		return
	}
	for k, j := range f.vars {
		f.userX[j] = v[k] * f.varScale[k]
	}
}

// evaluate sets the objective and the rows of p, and reports whether they are finite.
func (it *iterate) evaluate(p *point) bool {
	defer it.timing.Evaluated(0, it.timing.Now())
	it.toUser(p.v)
	p.f = it.objectiveScale * it.user.Values(it.userRows, it.userX)
	poison := 0 * p.f // NaN once anything is not finite
	for k, i := range it.rows {
		p.c[k] = it.rowScale[k] * it.userRows[i]
		poison += 0 * p.c[k]
	}
	return poison == 0
}

// differentiate sets the gradient and the Jacobian to those at p, and reports
// whether they are finite.
func (it *iterate) differentiate(p *point) bool {
	defer it.timing.Evaluated(1, it.timing.Now())
	it.toUser(p.v)
	it.user.FirstDerivatives(it.userGradient, it.jacValues[:len(it.user.Jacobian.Index)], it.userX)
	for k, j := range it.vars {
		it.gradient[k] = it.objectiveScale * it.varScale[k] * it.userGradient[j]
	}
	compact(it.jacValues, it.jacFrom)
	if it.scaledRows {
		for k, scale := range it.rowScale {
			if scale != 1 {
				floats.Scale(scale, it.jacobianRow(k))
			}
		}
	}
	if it.scaledVars {
		for k, j := range it.jacobian.Index {
			it.jacValues[k] *= it.varScale[j]
		}
	}
	return vec.IsFinite(floats.Sum(it.gradient) + floats.Sum(it.jacValues))
}

// evaluateHessian sets the Hessian of weight·f − λᵀc at the current point. Entries
// that are not finite, such as that of x^1.5 at 0, become 0: a step can do without them.
func (it *iterate) evaluateHessian(weight float64, lambda []float64) {
	defer it.timing.Evaluated(2, it.timing.Now())
	it.toUser(it.now.v)
	for k, i := range it.rows {
		it.userLambda[i] = it.rowScale[k] * lambda[k]
	}
	it.user.SecondDerivatives(it.hessValues[:len(it.user.Hessian.Index)], it.userX, weight*it.objectiveScale, it.userLambda)
	compact(it.hessValues, it.hessFrom)
	if it.scaledVars {
		for i, scale := range it.varScale {
			for k := it.hessian.Start[i]; k < it.hessian.Start[i+1]; k++ {
				it.hessValues[k] *= scale * it.varScale[it.hessian.Index[k]]
			}
		}
	}
	zeroNotFinite(it.hessValues)
}

// compact moves the kept entries to the front. They lie in values' capacity, in order.
func compact(values []float64, from []int32) {
	all := values[:cap(values)]
	for k, source := range from {
		values[k] = all[source]
	}
}

func (it *iterate) jacobianRow(i int) []float64 {
	return it.jacValues[it.jacobian.Start[i]:it.jacobian.Start[i+1]]
}
