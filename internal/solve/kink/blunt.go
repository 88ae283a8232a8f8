package kink

import (
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// blunt returns the corners that do no harm, because their one use is in a product that vanishes
// there to more than first order: q·abs(q), abs(q)^1.85, max(0, x)².
func blunt(view *algebra.View, uses []algebra.Use) map[expr.ID]bool {
	found := map[expr.ID]bool{}
	var p algebra.Product
	for id, n := range view.Nodes() {
		if uses[id].Pull == 0 || n.Op != expr.Mul && n.Op != expr.Pow {
			continue
		}
		p = view.Factorise(expr.ID(id), p.Factors)
		for k, f := range p.Factors {
			if inner := view.Node(f.Node); inner.Op == expr.Pow {
				exponent, _ := view.Value(inner.B)
				p.Factors[k] = algebra.Factor{Node: inner.A, Power: f.Power * exponent}
			}
		}
		for _, f := range p.Factors {
			if gap, ok := vanishesWith(view.Graph, f.Node); ok && uses[f.Node].Count == 1 && orderOfZero(view, p, gap) > 1 {
				found[f.Node] = true
			}
		}
	}
	return found
}

// vanishesWith returns a for a node that is abs(a), or min or max of a and 0.
func vanishesWith(g *expr.Graph, id expr.ID) (a expr.ID, ok bool) {
	n := g.Node(id)
	return max(n.A, n.B), algebra.IsCorner(g, id) && min(n.A, n.B) == expr.Zero
}

// orderOfZero returns the power of gap with which a product vanishes.
func orderOfZero(view *algebra.View, p algebra.Product, gap expr.ID) (order float64) {
	for _, f := range p.Factors {
		zero := f.Node
		if a, ok := vanishesWith(view.Graph, zero); ok {
			zero = a
		}
		if _, ok := view.Ratio(zero, gap); ok {
			order += f.Power
		}
	}
	return order
}
