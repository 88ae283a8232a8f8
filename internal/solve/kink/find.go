// Package kink solves models whose optimum may lie on a corner of abs, min or max,
// where Newton's method cannot end.
//
// max(a, b) becomes a variable t with the rows a ≤ t and b ≤ t. Where a smaller max can only
// help, in a minimised objective or in a row with an upper bound alone, that is exact. Elsewhere
// one of the rows must also hold with equality, which is a complementarity condition.
// abs(a) is max(a, −a), and min is the mirror image.
package kink

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// kink is a node that is the largest, or for Min the least, of its pieces.
type kink struct {
	node   expr.ID
	side   float64 // 1 for the largest, −1 for the least
	owner  int     // a row that uses it, or nlp.Objective
	convex bool    // otherwise it has two pieces
	pieces []piece
}

// piece is sign times a node.
type piece struct {
	node expr.ID
	sign float64
}

// find returns the kinks that m uses, operands before their users.
func find(m *model.Model, view *algebra.View) (kinks []kink) {
	g, uses := m.Graph, view.Uses(m, algebra.IsCorner)
	merged, harmless := make([]bool, g.Len()), blunt(view, uses)
	for id := expr.ID(g.Len() - 1); id > 0; id-- {
		n, use := g.Node(id), uses[id]
		if merged[id] || use.Pull == 0 || !algebra.IsCorner(g, id) || harmless[id] {
			continue
		}
		k := kink{node: id, side: 1, owner: int(use.Owner), convex: use.IsConvex(n.Op), pieces: []piece{{n.A, 1}, {n.A, -1}}}
		if n.Op == expr.Min {
			k.side = -1
		}
		if n.Op != expr.Abs {
			k.pieces = k.piecesOf(g, uses, merged)
		}
		if k.convex || len(k.pieces) == 2 {
			kinks = append(kinks, k)
		}
	}
	slices.Reverse(kinks)
	return kinks
}

// piecesOf takes a convex max(max(a, b), c) as one kink of three pieces, and marks the inner
// nodes merged. An infinite piece that never decides is none.
func (k kink) piecesOf(g *expr.Graph, uses []algebra.Use, merged []bool) (pieces []piece) {
	n := g.Node(k.node)
	for todo := []expr.ID{n.A, n.B}; len(todo) > 0; {
		id := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if inner := g.Node(id); k.convex && inner.Op == n.Op && uses[id].Count == 1 {
			merged[id], todo = true, append(todo, inner.A, inner.B)
		} else if v, _ := g.Value(id); !math.IsInf(k.side*v, -1) {
			pieces = append(pieces, piece{id, 1})
		}
	}
	return pieces
}
