package algebra

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// mostParts is how many nodes are opened in reading one product or one linear form. Written
// formulas have far fewer, and without a limit a long recurrence would take quadratic time.
const mostParts = 64

// usualParts is room enough to read most nodes without allocating.
const usualParts = 8

// Factor is a node to a power.
type Factor struct {
	Node  expr.ID
	Power float64
}

// Product is a number times some factors.
type Product struct {
	Coef    float64
	Factors []Factor
}

// Factorise reads a node as a product of whole powers of different expressions. It stores the
// factors in room.
func (v *View) Factorise(id expr.ID, room []Factor) Product {
	p := Product{1, room[:0]}
	todo := append(make([]Factor, 0, usualParts), Factor{id, 1})
	for opened := 0; len(todo) > 0; opened++ {
		f := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		n := v.Node(f.Node)
		_, constant := v.Constant(f.Node)
		switch {
		case n.Op == expr.Const:
			p.Coef *= math.Pow(n.Value(), f.Power)
		case constant || opened >= mostParts:
			p.Factors = append(p.Factors, f)
		case n.Op == expr.Neg:
			p.Coef, todo = p.Coef*math.Pow(-1, f.Power), append(todo, Factor{n.A, f.Power})
		case n.Op == expr.Mul:
			todo = append(todo, Factor{n.A, f.Power}, Factor{n.B, f.Power})
		case n.Op == expr.Div:
			todo = append(todo, Factor{n.A, f.Power}, Factor{n.B, -f.Power})
		case v.wholeExponent(n) != 0:
			todo = append(todo, Factor{n.A, f.Power * v.wholeExponent(n)})
		default:
			p.include(v.Graph, f)
		}
	}
	return p
}

// wholeExponent returns the exponent of a node that is a whole power, and otherwise 0.
func (v *View) wholeExponent(n expr.Node) float64 {
	if n.Op == expr.Pow {
		if exponent, _ := v.Value(n.B); math.Mod(exponent, 1) == 0 {
			return exponent
		}
	}
	return 0
}

func (p *Product) include(g *expr.Graph, f Factor) {
	if k := slices.IndexFunc(p.Factors, func(old Factor) bool { return g.Same(old.Node, f.Node) }); k >= 0 {
		p.Factors[k].Power += f.Power
	} else {
		p.Factors = append(p.Factors, f)
	}
}

// Build adds the product to a graph.
func (p Product) Build(g *expr.Graph) expr.ID {
	const none = -1
	id := expr.ID(none)
	for _, f := range p.Factors {
		op, node := expr.Mul, f.Node
		if f.Power < 0 {
			op = expr.Div
		}
		switch power := math.Abs(f.Power); power {
		case 0:
			continue
		case 1:
		default:
			node = g.Binary(expr.Pow, node, g.Const(power))
		}
		switch {
		case id == none && op == expr.Mul && p.Coef == 1:
			id = node
		case id == none:
			id = g.Binary(op, g.Const(p.Coef), node)
		default:
			id = g.Binary(op, id, node)
		}
	}
	if id == none {
		return g.Const(p.Coef)
	}
	return id
}

// At returns the value of the product, given those of the nodes.
func (p Product) At(values []float64) float64 {
	value := p.Coef
	for _, f := range p.Factors {
		value *= math.Pow(values[f.Node], f.Power)
	}
	return value
}
