package kink

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// closeness is the relative distance within which a piece counts as deciding its kink.
const closeness = 1e-6

// smooth is a model with a variable for each kink and a row for each piece, in their
// order and after the model's own.
type smooth struct {
	*ad.Compiled
	model  *model.Model // as the user wrote it
	kinks  []kink
	solver *solve.Solver

	start           nlp.Point
	values, weights []float64 // of each node of the model
	shares          []float64 // the size of each piece's multiplier at the last solution
}

// newSmooth prepares m for solving. It takes its bounds and scales from own.
func newSmooth(m *model.Model, kinks []kink, own *nlp.Problem, settings nlp.Settings) (*smooth, error) {
	rewritten := rewrite(m, kinks)
	c, err := ad.Compile(rewritten, ad.Options{Threads: settings.Threads, NoHessian: !own.HasHessian(), Lift: true})
	if err != nil {
		return nil, err
	}
	n, rows := c.Size()
	s := &smooth{
		Compiled: c, model: m, kinks: kinks,
		start:  nlp.Point{X: make([]float64, len(rewritten.Lower)), Lambda: make([]float64, rows), Z: make([]float64, n)},
		values: make([]float64, m.Graph.Len()), weights: make([]float64, m.Graph.Len()),
		shares: slices.Repeat([]float64{1}, len(rewritten.Rows)-len(m.Rows)),
	}
	c.VarScale, c.RowScale = padded(own.VarScale, len(m.Lower), n), padded(own.RowScale, len(m.Rows), rows)
	c.ObjectiveScale = own.ObjectiveScale
	s.follow(own)
	s.solver, err = solve.New(&c.Problem, solve.Default, settings)
	return s, err
}

// padded returns the first of some scales, then zeros up to a length. Nil stays nil.
func padded(scales []float64, first, length int) []float64 {
	if scales == nil {
		return nil
	}
	return slices.Concat(scales[:first], make([]float64, length-first))
}

func rewrite(m *model.Model, kinks []kink) *model.Model {
	nodes := make([]expr.ID, len(kinks))
	for k := range kinks {
		nodes[k] = kinks[k].node
	}
	r := m.Clone()
	r.Graph, _ = m.Graph.Detach(nodes, len(m.Lower))
	for _, k := range kinks {
		op := m.Graph.Node(k.node).Op
		name := fmt.Sprintf("%v in %s", op, m.Names.Row(k.owner))
		minusKink := []model.Term{{Var: int32(len(r.Lower)), Coef: -1}}
		r.AddVar(name, math.Inf(-1), math.Inf(1), 0)
		lower, upper := math.Inf(-1), 0.0
		if op == expr.Min {
			lower, upper = 0, math.Inf(1)
		}
		for _, p := range k.pieces {
			signed := r.Graph.Binary(expr.Mul, r.Graph.Const(p.sign), p.node)
			r.AddRow(name, model.Function{Expr: signed, Linear: minusKink}, lower, upper, 0)
		}
	}
	return r
}

// follow takes over the numbers that may change between solves.
func (s *smooth) follow(own *nlp.Problem) {
	n, m := len(s.model.Lower), len(s.model.Rows)
	copy(s.Lower, own.Lower[:n])
	copy(s.Upper, own.Upper[:n])
	copy(s.RowLower, own.RowLower[:m])
	copy(s.RowUpper, own.RowUpper[:m])
	copy(s.Omega, own.Omega[:m])
	s.SetParams(s.model.Params)
}

// solve starts from a point that begins with the model's own variables and rows.
func (s *smooth) solve(ctx context.Context, from nlp.Point) (*nlp.Solution, error) {
	n, m := len(s.model.Lower), len(s.model.Rows)
	x := s.start.X
	for j := range n {
		x[j] = min(max(from.X[j], s.Lower[j]), s.Upper[j])
	}
	s.model.Graph.EvalAll(s.values, x, s.model.Params)
	for i, k := range s.kinks {
		if x[n+i] = s.values[k.node]; !vec.IsFinite(x[n+i]) {
			x[n+i] = 0
		}
	}
	copy(x, from.X[:n])
	start := nlp.Point{X: s.Extend(x)}
	if from.Lambda != nil {
		start.Lambda = s.start.Lambda
		copy(start.Lambda, from.Lambda[:m])
		s.spreadMultipliers(start.Lambda)
	}
	if from.Z != nil {
		start.Z = s.start.Z
		copy(start.Z, from.Z[:n])
	}
	sol, err := s.solver.Solve(ctx, start)
	if err == nil && sol.Status.OK() {
		for i := range s.shares {
			s.shares[i] = math.Abs(sol.Lambda[m+i])
		}
	}
	return sol, err
}

// spreadMultipliers completes a warm start. The multipliers of a kink's rows must
// cancel its weight in the Lagrangian, and only the pieces that decide it have any.
func (s *smooth) spreadMultipliers(lambda []float64) {
	m, weights := s.model, s.weights
	clear(weights)
	weights[m.Objective.Expr] = 1
	for i, row := range m.Rows {
		weights[row.Expr] -= lambda[i]
	}
	kinks, shares, lambda := s.kinks, s.shares, lambda[len(m.Rows):]
	for id := expr.ID(len(weights) - 1); len(kinks) > 0; id-- {
		if id != kinks[0].node {
			eachLinear(m.Graph, id, func(a expr.ID, factor float64) { weights[a] += factor * weights[id] })
			continue
		}
		pieces, total := kinks[0].pieces, 0.0
		for i, p := range pieces {
			if lambda[i] = 0; math.Abs(p.sign*s.values[p.node]-s.values[id]) <= closeness*max(1, math.Abs(s.values[id])) {
				lambda[i] = shares[i]
			}
			total += lambda[i]
		}
		for i, p := range pieces {
			if total > 0 {
				lambda[i] *= -weights[id] / total
				weights[p.node] -= p.sign * lambda[i]
			}
		}
		kinks, shares, lambda = kinks[1:], shares[len(pieces):], lambda[len(pieces):]
	}
}

// onKink reports whether two pieces of some kink both bear more than a negligible multiplier.
func (s *smooth) onKink(sol *nlp.Solution, negligible float64) bool {
	lambda := sol.Lambda[len(s.model.Rows):]
	for _, k := range s.kinks {
		bearing := 0
		for _, v := range lambda[:len(k.pieces)] {
			if math.Abs(v) > negligible {
				bearing++
			}
		}
		if lambda = lambda[len(k.pieces):]; bearing > 1 {
			return true
		}
	}
	return false
}
