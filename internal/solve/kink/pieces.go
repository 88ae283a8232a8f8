package kink

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// touching is the distance from its kink, relative to the kink's size, beyond which a piece's
// multiplier is only the barrier's.
const touching = 1e-3

// piecewise solves a model by way of one with a variable for each kink and a row for each piece.
type piecewise struct {
	*rewrite.Extension
	kinks  []kink
	noise  float64
	shares []float64 // for each row, the size of its multiplier at the last solution
}

// Step is the rewrite.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	if !m.Graph.Has(expr.Abs, expr.Min, expr.Max) {
		return rest.Prepare(m)
	}
	view := algebra.NewView(m)
	var kinks []kink
	var left []expr.ID
	for _, k := range find(m, view) {
		if k.convex || rest.Thorough {
			kinks = append(kinks, k)
		} else {
			left = append(left, k.node)
		}
	}
	if left != nil {
		rest.Leave(func() []expr.ID { return left })
	}
	solver, err := prepare(m, kinks, rest)
	return rewrite.WhileSignsHold(solver, m, view.Signed, func() (rewrite.Solver, error) { return Step(m, rest) }), err
}

func prepare(m *model.Model, kinks []kink, rest rewrite.Path) (rewrite.Solver, error) {
	if len(kinks) == 0 {
		return rest.Prepare(m)
	}
	nodes := make([]expr.ID, len(kinks))
	for k := range kinks {
		nodes[k] = kinks[k].node
	}
	p := &piecewise{kinks: kinks, noise: rest.Noise()}
	p.Extension = rewrite.Extend(m, nodes, func(smooth *model.Model, k, variable int, _ expr.ID) {
		name := fmt.Sprintf("%v in %s", m.Graph.Node(nodes[k]).Op, m.Names.Row(kinks[k].owner))
		smooth.NameVar(variable, name)
		kinks[k].tie(smooth, name, variable)
	})
	p.Place, p.Share, p.shares = p.place, p.share, slices.Repeat([]float64{1}, len(p.Model.Rows))
	return p, p.Prepare(rest)
}

// tie adds a row for each piece: the piece less the kink's variable, which has the sign of −side.
// Unless the kink is convex, the first has a slack to which the second is complementary.
func (k kink) tie(smooth *model.Model, name string, variable int) {
	g, first := smooth.Graph, len(smooth.Rows)
	lower, upper := math.Inf(-1), 0.0
	if k.side < 0 {
		lower, upper = 0, math.Inf(1)
	}
	for _, p := range k.pieces {
		smooth.AddRow(name, rewrite.Minus(g.Binary(expr.Mul, g.Const(p.sign), p.node), variable), lower, upper, 0)
	}
	if k.convex {
		return
	}
	slack := len(smooth.Lower)
	smooth.AddVar("", lower, upper, 0) // it has the sign of the rows
	row := &smooth.Rows[first]
	row.Linear = append(row.Linear, model.Term{Var: int32(slack), Coef: -1})
	smooth.RowLower[first], smooth.RowUpper[first] = 0, 0
	smooth.RowLower[first+1], smooth.RowUpper[first+1] = math.Inf(-1), math.Inf(1)
	smooth.Complements = append(smooth.Complements, model.Complement{Row: first + 1, Var: slack})
}

func (p *piecewise) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := p.Extension.Solve(ctx, start)
	if err != nil || !a.Status.OK() {
		return a, err
	}
	for i, lambda := range p.Inner.Lambda {
		p.shares[i] = math.Abs(lambda)
	}
	for k := range p.kinks {
		a.OnKink = a.OnKink || p.isOn(k)
	}
	return a, nil
}

// place starts the slack of a kink that has one.
func (p *piecewise) place(k int, _ bool, value *float64, slack []float64) {
	if first := p.kinks[k].pieces[0]; len(slack) > 0 {
		slack[0] = first.sign*p.Reading.Values[first.node] - *value
	}
}

// share divides a kink's weight among the pieces that decide it, as the last solution did.
func (p *piecewise) share(k int, weight float64, lambda []float64) bool {
	r, id, shares := p.Reading, p.kinks[k].node, p.Rows(k, p.shares)
	for i, piece := range p.kinks[k].pieces {
		if math.Abs(piece.sign*r.Values[piece.node]-r.Values[id]) <= p.noise*p.Sizes.Nodes[id] {
			lambda[i] = shares[i]
		}
	}
	if total := floats.Sum(lambda); total > 0 {
		floats.Scale(-weight/total, lambda)
	}
	for i, piece := range p.kinks[k].pieces {
		r.Weights[piece.node] -= piece.sign * lambda[i]
	}
	return true
}

// isOn reports whether the solution lies on kink k: two pieces touch it and, if it is convex,
// both bear some of its weight.
func (p *piecewise) isOn(k int) bool {
	kink, shares, bearing := p.kinks[k], p.Rows(k, p.shares), 0
	value, size, total := p.Inner.X[p.Variable(k)], p.Sizes.Nodes[kink.node], floats.Sum(shares)
	for i, piece := range kink.pieces {
		gap := math.Abs(piece.sign*p.Reading.Values[piece.node] - value)
		if kink.convex && gap <= touching*size && shares[i] > p.noise*total || !kink.convex && gap <= p.noise*size {
			bearing++
		}
	}
	return bearing > 1
}
