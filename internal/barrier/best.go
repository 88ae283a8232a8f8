package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

// record is an iterate kept for later, with what it is ranked by.
type record struct {
	primalDual
	held      bool
	violation float64 // Euclidean, in the user's units
	objective float64 // with its penalty terms
	dualError float64
}

// rank returns the figures of the current point.
func (s *Solver) rank() (violation, objective float64) {
	objective = s.now.f
	for i, c := range s.now.c {
		excess := nlp.Excess(c, s.lower[s.n+i], s.upper[s.n+i])
		if s.omega[i] > 0 {
			objective += excess * excess / (2 * s.omega[i])
		} else {
			excess /= s.rowScale[i]
			violation += excess * excess
		}
	}
	return math.Sqrt(violation), objective
}

func (s *Solver) keep(r *record) {
	r.set(&s.now.primalDual)
	r.held, r.dualError = true, s.optimality(0)
	r.violation, r.objective = s.rank()
	if s.weight == 0 { // these multipliers say nothing about the objective
		clear(r.lambda)
		clear(r.z)
	}
}

// keepIfBest remembers the current point if it is the best to return, should the solve
// be cut short: the one of least objective among those that meet the rows, or else the
// one that comes closest to meeting them.
func (s *Solver) keepIfBest() {
	violation, objective := s.rank()
	met := userPrimalSlack * s.settings.Tol
	if !s.best.held || max(violation, met) < s.best.violation || violation <= met && objective <= s.best.objective {
		s.keep(&s.best)
	}
}

// finish writes the current point to the result, in the user's units.
func (s *Solver) finish(status nlp.Status, reason string) *nlp.Solution {
	r, p := &s.result, s.user
	r.Status, r.Reason, r.Iterations, r.OutOfTime = status, reason, s.iterations, s.outOfTime && status == nlp.Limit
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
	if !isFinite(floats.Sum(r.Z)) {
		for j, z := range r.Z {
			if !isFinite(z) {
				r.Z[j] = 0
			}
		}
	}
}
