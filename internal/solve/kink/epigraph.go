package kink

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// closeness is the relative distance within which a piece counts as deciding its kink.
const closeness = 1e-6

// epigraph solves a model by way of one with a variable for each kink and a row for each piece.
type epigraph struct {
	*rewrite.Extension
	kinks  []kink
	noise  float64
	shares []float64 // for each row, the size of its multiplier at the last solution
}

// Step is the rewrite.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	kinks := find(m)
	if len(kinks) == 0 {
		return rest.Prepare(m)
	}
	slices.Reverse(kinks)
	nodes := make([]expr.ID, len(kinks))
	for k := range kinks {
		nodes[k] = kinks[k].node
	}
	e := &epigraph{kinks: kinks, noise: rest.Noise()}
	e.Extension = rewrite.Extend(m, nodes, func(smooth *model.Model, k, variable int, _ expr.ID) {
		g, op := smooth.Graph, m.Graph.Node(nodes[k]).Op
		name := fmt.Sprintf("%v in %s", op, m.Names.Row(kinks[k].owner))
		smooth.NameVar(variable, name)
		lower, upper := math.Inf(-1), 0.0
		if op == expr.Min {
			lower, upper = 0, math.Inf(1)
		}
		for _, p := range kinks[k].pieces {
			smooth.AddRow(name, rewrite.Minus(g.Binary(expr.Mul, g.Const(p.sign), p.node), variable), lower, upper, 0)
		}
	})
	e.Share, e.shares = e.share, slices.Repeat([]float64{1}, len(e.Model.Rows))
	return e, e.Prepare(rest)
}

func (e *epigraph) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := e.Extension.Solve(ctx, start)
	if err != nil || !a.Status.OK() {
		return a, err
	}
	for i, lambda := range e.Inner.Lambda {
		e.shares[i] = math.Abs(lambda)
	}
	a.OnKink = a.OnKink || e.onKink()
	return a, nil
}

// share divides a kink's weight among the pieces that decide it, as the last solution did.
func (e *epigraph) share(k int, weight float64, lambda []float64) bool {
	r, pieces, shares := e.Reading, e.kinks[k].pieces, e.Rows(k, e.shares)
	value, total := r.Values[e.kinks[k].node], 0.0
	for i, p := range pieces {
		if math.Abs(p.sign*r.Values[p.node]-value) <= closeness*max(1, math.Abs(value)) {
			lambda[i] = shares[i]
		}
		total += lambda[i]
	}
	for i, p := range pieces {
		if total > 0 {
			lambda[i] *= -weight / total
			r.Weights[p.node] -= p.sign * lambda[i]
		}
	}
	return true
}

// onKink reports whether two pieces of some kink both bear more than a negligible multiplier.
func (e *epigraph) onKink() bool {
	for k := range e.kinks {
		bearing := 0
		for _, share := range e.Rows(k, e.shares) {
			if share > e.noise {
				bearing++
			}
		}
		if bearing > 1 {
			return true
		}
	}
	return false
}
