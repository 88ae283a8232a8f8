package algebra

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Squares reads a node as a sum of squares with weights that are not negative, and returns
// what is squared, the roots of the weights included. It returns nil for any other node.
func (v *View) Squares(id expr.ID) (roots []Product) {
	// Each item is a node that is yet to be read, and the root of its weight.
	type item struct {
		node expr.ID
		root Product
	}
	todo := append(make([]item, 0, usualParts), item{id, Product{Coef: 1}})
	for opened := 0; len(todo) > 0; opened++ {
		it := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		rest, ok := v.takeSquares(&it.root, it.node)
		switch {
		case !ok || opened > v.Len(): // only a sum that is shared over and over has more parts than the graph
			return nil
		case it.root.Coef == 0:
		case rest == expr.Zero:
			roots = append(roots, it.root)
		default:
			adds := true
			if !v.eachSummand(rest, func(a expr.ID, sign float64) { adds, todo = adds && sign > 0, append(todo, item{a, it.root}) }) || !adds {
				return nil
			}
		}
	}
	return roots
}

// takeSquares multiplies root by the roots of the factors of a node that are squares or
// weights. It returns the one factor that is neither, or expr.Zero, and false if there are more.
func (v *View) takeSquares(root *Product, id expr.ID) (rest expr.ID, ok bool) {
	p := v.Factorise(id, v.room[:])
	root.Coef, root.Factors = root.Coef*math.Sqrt(p.Coef), slices.Clip(root.Factors)
	for _, f := range p.Factors {
		_, constant := v.Constant(f.Node)
		switch {
		case math.Mod(f.Power, 2) == 0, constant && v.signOf(f.Node) >= 0:
			root.Factors = append(root.Factors, Factor{f.Node, f.Power / 2})
		case f.Power == 1 && rest == expr.Zero && !constant:
			rest = f.Node
		default:
			return 0, false
		}
	}
	return rest, vec.IsFinite(root.Coef) && len(root.Factors) <= mostParts
}

// IsConstant reports whether a product depends on no variable.
func (v *View) IsConstant(p Product) bool {
	return !slices.ContainsFunc(p.Factors, func(f Factor) bool {
		_, constant := v.Constant(f.Node)
		return !constant
	})
}
