package spline

import "github.com/malm-solver/malm/internal/model/expr"

// nodesPerPiece bounds what a polynomial and its share of the search add to a graph.
const nodesPerPiece = 16

// ExpandedSize returns about how many nodes Expand adds.
func (c *Curve) ExpandedSize() int { return nodesPerPiece * (len(c.points) + 1) }

// Expand writes the function out as a tree of conditions, with a polynomial for each piece.
func (c *Curve) Expand(g *expr.Graph, operands []expr.ID) expr.ID {
	return c.pieces(g, operands[0], 0, len(c.points), func(b *basis, order int) expr.ID { return g.Const(c.derivative(b, order)) })
}

// ExpandedSize returns about how many nodes Expand adds.
func (s *Surface) ExpandedSize() int {
	return 4 * nodesPerPiece * (len(s.x.points) + 1) * (len(s.y.points) + 1)
}

// Expand writes the function out as a spline in x whose coefficients are splines in y.
func (s *Surface) Expand(g *expr.Graph, operands []expr.ID) expr.ID {
	return s.x.pieces(g, operands[0], 0, len(s.x.points), func(u *basis, inX int) expr.ID {
		return s.y.pieces(g, operands[1], 0, len(s.y.points), func(v *basis, inY int) expr.ID { return g.Const(s.derivative(u, v, inX, inY)) })
	})
}

// pieces bisects for x among the pieces first to last, and gives each its Taylor polynomial.
func (a axis) pieces(g *expr.Graph, x expr.ID, first, last int, derivative func(b *basis, order int) expr.ID) expr.ID {
	if first < last {
		middle := (first + last) / 2
		before := g.Binary(expr.Less, x, g.Const(a.points[middle]))
		return g.If(before, a.pieces(g, x, first, middle, derivative), a.pieces(g, x, middle+1, last, derivative))
	}
	if first > 0 && first < len(a.points) && a.points[first] == a.points[first-1] {
		return expr.Zero // a step has no width
	}
	b := a.basis(first, a.origin(first))
	sum, offset := expr.Zero, g.Binary(expr.Sub, x, g.Const(a.origin(first)))
	for order := len(b.weights) - 1; order >= 0; order-- {
		if sum != expr.Zero {
			sum = g.Binary(expr.Mul, g.Binary(expr.Div, sum, g.Const(float64(order+1))), offset)
		}
		if b.weights[order] != [2]knot{} {
			sum = g.Binary(expr.Add, sum, derivative(&b, order))
		}
	}
	return sum
}
