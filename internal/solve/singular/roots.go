package singular

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// absOfPositive drops abs from what cannot be negative.
func (r *rules) absOfPositive(id expr.ID) expr.ID {
	if a := r.Node(id).A; algebra.IsRoot(r.Graph, a) || r.Node(a).Op == expr.Abs || r.Squares(a) != nil {
		return a
	}
	return id
}

// rootOfSquare turns sqrt(u²) into abs(u).
func (r *rules) rootOfSquare(id expr.ID) expr.ID {
	a := r.Node(id).A
	if op := r.Node(a).Op; op != expr.Add && op != expr.Sum {
		if roots := r.Squares(a); len(roots) == 1 {
			return r.Unary(expr.Abs, roots[0].Build(r.Graph))
		}
	}
	return id
}

// evenPower turns abs(u)² into u², and the square of a norm into its sum of squares.
func (r *rules) evenPower(id expr.ID) expr.ID {
	n := r.Node(id)
	isRough := func(a expr.ID) bool { return r.Node(a).Op == expr.Abs || algebra.IsRoot(r.Graph, a) }
	if !r.roots || !isRough(n.A) && !isRough(n.B) {
		return id
	}
	p, mended := r.Factorise(id, r.room[:]), false
	for k, f := range p.Factors {
		switch inner := r.Node(f.Node); {
		case math.Mod(f.Power, 2) != 0:
		case inner.Op == expr.Abs:
			p.Factors[k].Node, mended = inner.A, true
		case algebra.IsRoot(r.Graph, f.Node) && r.Squares(inner.A) != nil:
			p.Factors[k], mended = algebra.Factor{Node: inner.A, Power: f.Power / 2}, true
		}
	}
	if !mended {
		return id
	}
	return p.Build(r.Graph)
}
