// Package closest keeps the least violation of an inconsistent model that of its own rows.
//
// To a method all hard rows are alike, so those that later rewrites add give way with the
// rest. When they have, this step minimises the violation of the model's own rows alone, as
// soft rows, and then the objective with those rows moved to where they ended.
package closest

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Step is the rewrite. It comes before all that add rows.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	inner, err := rest.Prepare(m)
	return &solver{model: m, rest: rest, inner: inner}, err
}

type solver struct {
	model *model.Model
	rest  rewrite.Path
	inner rewrite.Solver
}

func (s *solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := s.inner.Solve(ctx, start)
	if err != nil || !a.Strained {
		return a, err
	}
	least, err := s.solveVariant(ctx, s.loosened(), a.X)
	if err != nil || !least.Status.OK() {
		return least, err
	}
	consistent := least.Violation <= s.rest.Noise()
	moved := s.model.Clone()
	for i, c := range least.Rows {
		if excess := nlp.Excess(c, moved.RowLower[i], moved.RowUpper[i]); moved.Omega[i] == 0 && !consistent {
			moved.RowLower[i], moved.RowUpper[i] = moved.RowLower[i]+excess, moved.RowUpper[i]+excess
		}
	}
	best, err := s.solveVariant(ctx, moved, least.X)
	if err != nil || consistent {
		return best, err
	}
	if !best.Status.OK() {
		best, least.Reason = least, "the objective may not be the best among the points of least violation"
	}
	best.Status, best.OnKink = nlp.Inconsistent, false
	return best, nil
}

// loosened returns the model that minimises the violation of the hard rows.
func (s *solver) loosened() *model.Model {
	loose := s.model.Clone()
	loose.Objective, loose.Maximize = model.Function{}, false
	for i, omega := range loose.Omega {
		if loose.Omega[i] = 1; omega > 0 {
			loose.RowLower[i], loose.RowUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	for _, pair := range loose.Complements {
		loose.Omega[pair.Row] = 0
	}
	return loose
}

// solveVariant solves a variant of the model from x, and gives the figures of the model itself.
func (s *solver) solveVariant(ctx context.Context, variant *model.Model, x []float64) (*rewrite.Answer, error) {
	solver, err := s.rest.Prepare(variant)
	if err != nil {
		return nil, err
	}
	a, err := solver.Solve(ctx, rewrite.Start{Point: nlp.Point{X: slices.Clone(x)}})
	if err == nil {
		rewrite.NewReading(s.model).Describe(&a.Solution)
	}
	return a, err
}
