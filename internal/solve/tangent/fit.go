package tangent

import (
	"errors"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// MostUnknowns is the most that errors are found for. The work grows with its cube, and the correlations with its square.
const MostUnknowns = 1000

// ErrNoFit is the error for a model that has no residuals.
var ErrNoFit = errors.New("standard errors need a fit: soft constraints, or an objective that is a sum of squares, and no other terms in the objective")

// CheckUnknowns says why a fit with so many unknowns can have no standard errors, if so.
func CheckUnknowns(count int) error {
	switch {
	case count == 0:
		return errors.New("standard errors are those of the static unknowns, and the model has none")
	case count > MostUnknowns:
		return fmt.Errorf("standard errors are found for at most %d unknowns, and the model has %d", MostUnknowns, count)
	}
	return nil
}

// Squares returns those that an objective adds up, and whether it is such a sum, its root, or a constant.
func Squares(m *model.Model) ([]algebra.Square, bool) {
	if slices.ContainsFunc(m.Objective.Linear, func(t model.Term) bool { return t.Coef != 0 }) {
		return nil, false
	}
	view, sum := algebra.NewView(m), m.Objective.Expr
	if _, constant := view.Constant(sum); constant {
		return nil, true
	}
	if algebra.IsRoot(m.Graph, sum) && !hasSoftRows(m) {
		sum = m.Graph.Node(sum).A
	}
	_, squares := view.SumOfSquares(sum, m.Sense())
	return squares, squares != nil
}

func hasSoftRows(m *model.Model) bool {
	return slices.ContainsFunc(m.Omega, func(omega float64) bool { return omega > 0 })
}

// CheckFit says why a static model can have no standard errors, if so.
func CheckFit(m *model.Model) error {
	if squares, ok := Squares(m); !ok || squares == nil && !hasSoftRows(m) {
		return ErrNoFit
	}
	return CheckUnknowns(len(m.Lower))
}

// asRows returns a fit with a soft row in place of each square of its objective.
func asRows(at Solved) (Solved, error) {
	if err := at.check(); err != nil {
		return at, err
	}
	squares, ok := Squares(at.Model)
	if !ok {
		return at, ErrNoFit
	}
	m, sol := at.Model.Clone(), *at.Solution
	sol.Lambda, sol.Z = slices.Clone(sol.Lambda), slices.Clone(sol.Z)
	m.Objective = model.Function{}
	var roots []expr.ID
	for _, s := range squares {
		roots = append(roots, s.Root.Build(m.Graph))
		m.AddRow("", model.Function{Expr: roots[len(roots)-1]}, 0, 0, 0.5/s.Weight)
	}
	values := make([]float64, m.Graph.Len())
	m.Graph.EvalAll(values, sol.X, m.Params)
	if root := at.Model.Objective.Expr; algebra.IsRoot(m.Graph, root) && squares != nil {
		for _, multipliers := range [...][]float64{sol.Lambda, sol.Z} {
			for i := range multipliers {
				multipliers[i] *= 2 * values[root] // from the root of the sum to the sum
			}
		}
	}
	for _, root := range roots {
		sol.Lambda = append(sol.Lambda, -m.Sense()*values[root]/m.Omega[len(sol.Lambda)])
	}
	if !vec.AllFinite(sol.Lambda) {
		return at, errUndefined
	}
	at.Model, at.Solution = m, &sol
	return at, nil
}
