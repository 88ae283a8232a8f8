package barrier

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// finish writes the current point to the result, in the user's units.
func (s *Solver) finish(status nlp.Status) *nlp.Solution {
	it := s.it
	it.arrival.Restoring = it.arrival.Restoring || status == nlp.Inconsistent
	s.ledger.report()
	r, p := &s.result, it.user
	r.Status, r.Reason, r.Iterations, r.OutOfTime = status, s.remark, s.ledger.iterations, s.ledger.outOfTime && status == nlp.Limit
	if status == nlp.Failed {
		r.Reason = "no step makes progress; the model may not be smooth here, or may be too badly scaled"
	}
	r.Optimality, r.ObjectiveScale = it.optimality(s.mu.target()), it.objectiveScale
	r.Scaled, r.Unscaled = it.summary()
	it.toUser(it.now.v)
	copy(r.X, it.userX)
	it.Multipliers(r.Lambda, r.Z)
	if it.n < len(r.X) {
		s.priceFixedVariables()
		it.addBoundMultipliers(r.Z)
	}
	r.Objective = p.Values(r.Rows, r.X)
	r.Violation, r.Residual = p.Distances(r.Rows)
	return r
}

// priceFixedVariables gives each fixed variable the multiplier that makes it stationary.
func (s *Solver) priceFixedVariables() {
	it := s.it
	r, jacobian := &s.result, it.jacValues[:len(it.user.Jacobian.Index)]
	it.user.FirstDerivatives(r.Z, jacobian, r.X)
	it.user.Jacobian.AddMulT(r.Z, -1, jacobian, r.Lambda)
	for _, j := range it.vars {
		r.Z[j] = 0
	}
	zeroNotFinite(r.Z)
}

// finishUndefined is finish for a solve that found no point to start from.
func (s *Solver) finishUndefined() *nlp.Solution {
	it := s.it
	it.bounds, it.ranges = it.bounds[:0], it.ranges[:0]
	it.shareOutBounds()
	clear(it.now.lambda)
	reason := it.whyUndefined()
	r := s.finish(nlp.Failed)
	r.Reason, r.Optimality = reason, math.NaN()
	return r
}

// whyUndefined names a function that cannot be evaluated at the user's start, and moves there.
func (it *iterate) whyUndefined() string {
	for j, x := range it.origin {
		it.now.v[j] = it.inside(j, x/it.varScale[j], coldPush)
	}
	row, part := nlp.Objective, ""
	if it.evaluate(it.now) {
		it.differentiate(it.now)
		part = "the derivatives of "
		for i := it.m - 1; i >= 0; i-- {
			if !vec.AllFinite(it.jacobianRow(i)) {
				row = int(it.rows[i])
			}
		}
	} else if i := vec.FirstNotFinite(it.now.c); i >= 0 {
		row = int(it.rows[i])
	}
	name := it.user.Names.Row(row)
	if it.user.SquaresAsRows {
		name = it.user.Names.Row(nlp.Objective)
	}
	why := fmt.Sprintf("%s%s cannot be evaluated at the start, and none of %d points round it will do", part, name, startAttempts)
	if explainer, ok := it.user.Evaluator.(nlp.Explainer); ok {
		if operation := explainer.Explain(row, it.userX); operation != "" {
			why += ": " + operation
		}
	}
	return why
}
