package rewrite

import (
	"cmp"
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// WhileSignsHold guards a solver that a step has prepared on the strength of the present signs
// of some functions of parameters. When one changes, it takes the step again.
func WhileSignsHold(solver Solver, m *model.Model, signed []expr.ID, again func() (Solver, error)) Solver {
	if len(signed) == 0 {
		return solver
	}
	slices.Sort(signed)
	signed = slices.Compact(signed)
	g := &signGuard{solver: solver, model: m, signed: m.Graph.Extract(signed...), again: again}
	g.before, g.now = make([]float64, len(signed)), make([]float64, len(signed))
	g.signed.Eval(g.before, nil, m.Params)
	return g
}

type signGuard struct {
	solver      Solver
	model       *model.Model
	signed      *expr.Fragment
	before, now []float64
	again       func() (Solver, error)
}

func (g *signGuard) Solve(ctx context.Context, start Start) (*Answer, error) {
	g.signed.Eval(g.now, nil, g.model.Params)
	if slices.EqualFunc(g.before, g.now, func(a, b float64) bool { return cmp.Compare(a, 0) == cmp.Compare(b, 0) }) {
		return g.solver.Solve(ctx, start)
	}
	next, err := g.again()
	if err != nil {
		return nil, err
	}
	if guard, ok := next.(*signGuard); ok {
		*g = *guard
	} else {
		g.solver, g.before, g.now = next, g.now, g.before
	}
	return g.solver.Solve(ctx, start)
}
