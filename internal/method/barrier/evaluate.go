package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/stopwatch"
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
func (s *Solver) evaluate(p *point) bool {
	defer s.timing.Since(stopwatch.Evaluating, s.timing.Now())
	s.toUser(p.v)
	p.f = s.objectiveScale * s.user.Values(s.userRows, s.userX)
	poison := 0 * p.f // NaN once anything is not finite
	for k, i := range s.rows {
		p.c[k] = s.rowScale[k] * s.userRows[i]
		poison += 0 * p.c[k]
	}
	return poison == 0
}

// differentiate sets the gradient and the Jacobian to those at p, and reports
// whether they are finite.
func (s *Solver) differentiate(p *point) bool {
	defer s.timing.Since(stopwatch.Evaluating, s.timing.Now())
	s.toUser(p.v)
	s.user.FirstDerivatives(s.userGradient, s.jacValues[:len(s.user.Jacobian.Index)], s.userX)
	for k, j := range s.vars {
		s.gradient[k] = s.objectiveScale * s.varScale[k] * s.userGradient[j]
	}
	compact(s.jacValues, s.jacFrom)
	if s.scaledRows {
		for k, scale := range s.rowScale {
			if scale != 1 {
				floats.Scale(scale, s.jacobianRow(k))
			}
		}
	}
	if s.scaledVars {
		for k, j := range s.jacobian.Index {
			s.jacValues[k] *= s.varScale[j]
		}
	}
	return vec.IsFinite(floats.Sum(s.gradient) + floats.Sum(s.jacValues))
}

// evaluateHessian sets the Hessian of weight·f − λᵀc at the current point. Entries
// that are not finite, such as that of x^1.5 at 0, become 0: a step can do without them.
func (s *Solver) evaluateHessian(weight float64, lambda []float64) {
	defer s.timing.Since(stopwatch.Evaluating, s.timing.Now())
	s.toUser(s.now.v)
	for k, i := range s.rows {
		s.userLambda[i] = s.rowScale[k] * lambda[k]
	}
	s.user.SecondDerivatives(s.hessValues[:len(s.user.Hessian.Index)], s.userX, weight*s.objectiveScale, s.userLambda)
	compact(s.hessValues, s.hessFrom)
	if s.scaledVars {
		for i, scale := range s.varScale {
			for k := s.hessian.Start[i]; k < s.hessian.Start[i+1]; k++ {
				s.hessValues[k] *= scale * s.varScale[s.hessian.Index[k]]
			}
		}
	}
	zeroNotFinite(s.hessValues)
}

// compact moves the kept entries to the front. They lie in values' capacity, in order.
func compact(values []float64, from []int32) {
	all := values[:cap(values)]
	for k, source := range from {
		values[k] = all[source]
	}
}

func (s *Solver) jacobianRow(i int) []float64 {
	return s.jacValues[s.jacobian.Start[i]:s.jacobian.Start[i+1]]
}
