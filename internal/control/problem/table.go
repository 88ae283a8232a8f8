package problem

import (
	"fmt"
	"sort"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Table is the function that joins the points (X[i], Y[i]) by straight lines, and
// is constant beyond the first and the last. X ascends; a repeated X makes a jump.
type Table struct {
	X, Y []float64
}

// Check reports what keeps t from being a function.
func (t Table) Check() error {
	if len(t.X) == 0 || len(t.X) != len(t.Y) {
		return fmt.Errorf("a table needs as many values as points, and at least one; it has %d and %d", len(t.Y), len(t.X))
	}
	for i, x := range t.X {
		if !vec.IsFinite(x) || !vec.IsFinite(t.Y[i]) {
			return fmt.Errorf("point %d of the table, (%g, %g), is not finite", i+1, x, t.Y[i])
		}
		if i > 0 && x < t.X[i-1] {
			return fmt.Errorf("the points of a table must ascend, but %g follows %g", x, t.X[i-1])
		}
	}
	return nil
}

// At returns the table's value at x; at a jump, the value after it.
func (t Table) At(x float64) float64 {
	i := t.piece(x)
	switch i {
	case 0:
		return t.Y[0]
	case len(t.X):
		return t.Y[i-1]
	}
	return t.Y[i-1] + t.slope(i)*(x-t.X[i-1])
}

// slopeAt returns the table's slope at x; at a corner, the slope after it.
func (t Table) slopeAt(x float64) float64 {
	if i := t.piece(x); i > 0 && i < len(t.X) {
		return t.slope(i)
	}
	return 0
}

// piece returns the number of points at or before x.
func (t Table) piece(x float64) int {
	return sort.Search(len(t.X), func(i int) bool { return t.X[i] > x })
}

// slope returns the slope between points i-1 and i.
func (t Table) slope(i int) float64 {
	if t.X[i] == t.X[i-1] {
		return 0
	}
	return (t.Y[i] - t.Y[i-1]) / (t.X[i] - t.X[i-1])
}

// Expr returns the table's value at x as an expression in g.
func (t Table) Expr(g *expr.Graph, x expr.ID) expr.ID {
	if v, ok := g.Value(x); ok {
		return g.Const(t.At(v))
	}
	return t.pieces(g, x, 0, len(t.X))
}

// pieces bisects for x among the pieces first to last. Piece i ends at X[i].
func (t Table) pieces(g *expr.Graph, x expr.ID, first, last int) expr.ID {
	switch {
	case first < last:
		middle := (first + last) / 2
		before := g.Binary(expr.Less, x, g.Const(t.X[middle]))
		return g.If(before, t.pieces(g, x, first, middle), t.pieces(g, x, middle+1, last))
	case first == 0:
		return g.Const(t.Y[0])
	case first == len(t.X):
		return g.Const(t.Y[first-1])
	}
	offset := g.Binary(expr.Sub, x, g.Const(t.X[first-1]))
	return g.Binary(expr.Add, g.Const(t.Y[first-1]), g.Binary(expr.Mul, g.Const(t.slope(first)), offset))
}
