package barrier

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// finish writes the current point to the result, in the user's units.
func (s *Solver) finish(status nlp.Status) *nlp.Solution {
	s.report()
	r, p := &s.result, s.user
	r.Status, r.Reason, r.Iterations, r.OutOfTime = status, s.remark, s.iterations, s.outOfTime && status == nlp.Limit
	if status == nlp.Failed {
		r.Reason = "no step makes progress; the model may not be smooth here, or may be too badly scaled"
	}
	r.Optimality = s.optimality(0)
	s.toUser(s.now.v)
	copy(r.X, s.userX)
	clear(r.Lambda)
	clear(r.Z)
	for k, i := range s.rows {
		r.Lambda[i] = s.now.lambda[k] * s.rowScale[k] / s.objectiveScale
	}
	if s.n < len(r.X) {
		s.priceFixedVariables()
	}
	for k, b := range s.bounds {
		if j := int(b.index); j < s.n {
			r.Z[s.vars[j]] += b.sign * b.weight * s.now.z[k] / (s.objectiveScale * s.varScale[j])
		}
	}
	r.Objective = p.Values(r.Rows, r.X)
	r.Violation, r.Residual = p.Distances(r.Rows)
	return r
}

// priceFixedVariables gives each fixed variable the multiplier that makes it stationary.
func (s *Solver) priceFixedVariables() {
	r, jacobian := &s.result, s.jacValues[:len(s.user.Jacobian.Index)]
	s.user.FirstDerivatives(r.Z, jacobian, r.X)
	s.user.Jacobian.AddMulT(r.Z, -1, jacobian, r.Lambda)
	for _, j := range s.vars {
		r.Z[j] = 0
	}
	zeroNotFinite(r.Z)
}

// finishUndefined is finish for a solve that found no point to start from.
func (s *Solver) finishUndefined() *nlp.Solution {
	s.bounds = s.bounds[:0]
	clear(s.now.lambda)
	reason := s.whyUndefined()
	r := s.finish(nlp.Failed)
	r.Reason, r.Optimality = reason, math.NaN()
	return r
}

// whyUndefined names a function that cannot be evaluated at the user's start, and moves there.
func (s *Solver) whyUndefined() string {
	for j, x := range s.origin {
		s.now.v[j] = s.inside(j, x, coldPush)
	}
	row, part := nlp.Objective, ""
	if s.evaluate(s.now) {
		s.differentiate(s.now)
		part = "the derivatives of "
		for i := s.m - 1; i >= 0; i-- {
			if !vec.AllFinite(s.jacobianRow(i)) {
				row = int(s.rows[i])
			}
		}
	} else if i := vec.FirstNotFinite(s.now.c); i >= 0 {
		row = int(s.rows[i])
	}
	why := fmt.Sprintf("%s%s cannot be evaluated at the start, and none of %d points round it will do", part, s.user.Names.Row(row), startAttempts)
	if explainer, ok := s.user.Evaluator.(nlp.Explainer); ok {
		if operation := explainer.Explain(row, s.userX); operation != "" {
			why += ": " + operation
		}
	}
	return why
}
