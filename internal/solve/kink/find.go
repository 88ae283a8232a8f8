// Package kink solves models whose optimum may lie on a corner of abs, min or max,
// where Newton's method cannot end.
//
// Where a smaller max(a, b) can only help, in a minimised objective or in a row with
// an upper bound alone, it becomes a variable t with the rows a ≤ t and b ≤ t. The
// new model is smooth and has the same solutions. abs(a) is max(a, −a), and min is
// the mirror image. Other uses stay as they are.
package kink

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// kink is a node that is the largest, or for Min the least, of its pieces.
type kink struct {
	node   expr.ID
	owner  int // a row that uses it, or nlp.Objective
	pieces []piece
}

// piece is sign times a node.
type piece struct {
	node expr.ID
	sign float64
}

// pull is the set of directions in which the model would like a node to move.
type pull uint8

const (
	down pull = 1 << iota
	up
	both = down | up
)

// times returns the pull on a, given the pull on factor·a.
func (p pull) times(factor float64) pull {
	switch {
	case factor > 0:
		return p
	case factor < 0:
		return (p&down)<<1 | (p&up)>>1
	}
	return both // nothing would hold a variable in its place
}

// fact is what its users say of a node.
type fact struct {
	pull  pull
	uses  uint8 // counted up to 2
	owner int32
}

func isKink(n expr.Node) bool { return n.Op == expr.Abs || n.Op == expr.Max || n.Op == expr.Min }

// canRelax reports whether a node is a kink that the model pulls against its pieces.
func canRelax(n expr.Node, p pull) bool {
	if n.Op == expr.Min {
		return p == up
	}
	return isKink(n) && p == down
}

// find returns the kinks that can become variables, users before their operands.
func find(m *model.Model) (kinks []kink) {
	g := m.Graph
	if !slices.ContainsFunc(g.Nodes(), isKink) {
		return nil
	}
	facts := pulls(m)
	merged := make([]bool, g.Len())
	for id := expr.ID(g.Len() - 1); id > 0; id-- {
		n := g.Node(id)
		if merged[id] || !canRelax(n, facts[id].pull) {
			continue
		}
		k := kink{node: id, owner: int(facts[id].owner), pieces: []piece{{n.A, 1}, {n.A, -1}}}
		if n.Op != expr.Abs {
			k.pieces = piecesOf(g, n, facts, merged)
		}
		kinks = append(kinks, k)
	}
	return kinks
}

// piecesOf takes max(max(a, b), c) as one kink of three pieces, and marks the inner nodes merged.
func piecesOf(g *expr.Graph, n expr.Node, facts []fact, merged []bool) (pieces []piece) {
	for todo := []expr.ID{n.A, n.B}; len(todo) > 0; {
		id := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if inner := g.Node(id); inner.Op == n.Op && facts[id].uses == 1 {
			merged[id], todo = true, append(todo, inner.A, inner.B)
		} else if v, _ := g.Value(id); !math.IsInf(v, 0) || (v < 0) != (n.Op == expr.Max) {
			pieces = append(pieces, piece{id, 1})
		}
	}
	return pieces
}

// pulls passes the wishes of the objective and the rows down the graph.
func pulls(m *model.Model) []fact {
	g := m.Graph
	facts := make([]fact, g.Len())
	use := func(id expr.ID, p pull, owner int32) {
		if p != 0 {
			facts[id] = fact{facts[id].pull | p, min(facts[id].uses+1, 2), owner}
		}
	}
	if m.Maximize {
		use(m.Objective.Expr, up, nlp.Objective)
	} else {
		use(m.Objective.Expr, down, nlp.Objective)
	}
	for i, row := range m.Rows {
		if !math.IsInf(m.RowUpper[i], 1) {
			use(row.Expr, down, int32(i))
		}
		if !math.IsInf(m.RowLower[i], -1) {
			use(row.Expr, up, int32(i))
		}
	}
	for _, pair := range m.Complements {
		use(m.Rows[pair.Row].Expr, both, int32(pair.Row))
	}
	var operands []expr.ID
	for id := expr.ID(g.Len() - 1); id > 0; id-- {
		f, n := facts[id], g.Node(id)
		if f.pull == 0 || eachLinear(g, id, func(a expr.ID, factor float64) { use(a, f.pull.times(factor), f.owner) }) {
			continue
		}
		if n.Op == expr.Abs || !canRelax(n, f.pull) {
			f.pull = both
		}
		operands = g.AppendOperands(operands[:0], id)
		for _, a := range operands {
			use(a, f.pull, f.owner)
		}
	}
	return facts
}

// eachLinear reports whether a node is a sum of its operands with constant factors,
// and if so visits them.
func eachLinear(g *expr.Graph, id expr.ID, visit func(operand expr.ID, factor float64)) bool {
	switch n := g.Node(id); {
	case n.Op == expr.Sum:
		for _, a := range g.Operands(id) {
			visit(a, 1)
		}
	case n.Op == expr.Add:
		visit(n.A, 1)
		visit(n.B, 1)
	case n.Op == expr.Sub:
		visit(n.A, 1)
		visit(n.B, -1)
	case n.Op == expr.Neg:
		visit(n.A, -1)
	case n.Op == expr.Mul && g.Node(n.A).Op == expr.Const:
		visit(n.B, g.Node(n.A).Value())
	case n.Op == expr.Mul && g.Node(n.B).Op == expr.Const:
		visit(n.A, g.Node(n.B).Value())
	case n.Op == expr.Div && g.Node(n.B).Op == expr.Const:
		visit(n.A, 1/g.Node(n.B).Value())
	default:
		return false
	}
	return true
}
