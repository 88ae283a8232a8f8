// Package singular removes the singularities that lie only in how a function is written:
// quotients that are 0/0 where they have a limit, and roots and absolute values that undo
// a square. The function stays the same wherever it was defined, and nothing is added.
package singular

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Step is the rewrite.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	r := newRules(m.Graph)
	if !r.applyTo(m.Graph) {
		return rest.Prepare(m)
	}
	mended := m.Clone()
	var moved []expr.ID
	mended.Graph, moved = m.Graph.Rebuild(r.apply)
	mended.Objective.Expr, mended.Rows = moved[m.Objective.Expr], slices.Clone(m.Rows)
	for i, row := range m.Rows {
		mended.Rows[i].Expr = moved[row.Expr]
	}
	inner, err := rest.Prepare(mended)
	return &solver{original: m, mended: mended, inner: inner}, err
}

type solver struct {
	original, mended *model.Model
	inner            rewrite.Solver
}

func (s *solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	s.mended.Follow(s.original)
	return s.inner.Solve(ctx, start)
}

// rules mends one node at a time.
type rules struct {
	algebra.View
	roots, quotients bool // are worth looking for
	numbers          map[float64]expr.ID

	// Reading a node should not allocate, for most are not mended.
	room  [16]algebra.Factor
	zeros [2][4]algebra.Factor
	terms [16]algebra.Term
}

func newRules(g *expr.Graph) *rules {
	return &rules{roots: g.Has(expr.Abs, expr.Sqrt), quotients: mayHaveQuotients(g)}
}

// applyTo reports whether any node of g would be mended.
func (r *rules) applyTo(g *expr.Graph) bool {
	if !r.roots && !r.quotients {
		return false
	}
	scratch := g.Clone()
	for id := range expr.ID(g.Len()) {
		if r.apply(scratch, id) != id {
			return true
		}
	}
	return false
}

// apply returns a node of g that is id without its singularity, or else id.
func (r *rules) apply(g *expr.Graph, id expr.ID) expr.ID {
	if r.Graph != g {
		r.Graph, r.numbers = g, map[float64]expr.ID{}
	}
	switch g.Node(id).Op {
	case expr.Abs:
		return r.absOfPositive(id)
	case expr.Sqrt:
		return r.rootOfSquare(id)
	case expr.Pow:
		if algebra.IsRoot(g, id) {
			return r.rootOfSquare(id)
		}
		return r.evenPower(id)
	case expr.Mul, expr.Div:
		if mended := r.evenPower(id); mended != id || !r.quotients {
			return mended
		}
		return r.quotient(id)
	}
	return id
}
