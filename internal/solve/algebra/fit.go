package algebra

import (
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Square is Weight times the square of Root.
type Square struct {
	Weight float64
	Root   Product
}

// SumOfSquares reads sign times a node as a number plus squares with positive weights. It
// returns no squares for any other node.
func (v *View) SumOfSquares(id expr.ID, sign float64) (number float64, squares []Square) {
	todo := []Term{{Node: id, Coef: sign}}
	for opened := 0; len(todo) > 0; opened++ {
		t := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if opened > 2*v.Len() { // only a sum that is shared over and over has so many parts
			return 0, nil
		}
		if value, ok := v.Value(t.Node); ok {
			number += t.Coef * value
			continue
		}
		if v.eachSummand(t.Node, func(a expr.ID, sign float64) { todo = append(todo, Term{Node: a, Coef: sign * t.Coef}) }) {
			continue
		}
		if operand, constant, ok := v.scaling(t.Node); ok && v.Node(constant).Op == expr.Const {
			factor := v.Node(constant).Value()
			if v.Node(t.Node).Op == expr.Div {
				factor = 1 / factor
			}
			todo = append(todo, Term{Node: operand, Coef: factor * t.Coef})
			continue
		}
		roots := v.Squares(t.Node)
		if roots == nil || t.Coef < 0 {
			return 0, nil
		}
		for _, root := range roots {
			if weight := t.Coef * root.Coef * root.Coef; weight > 0 {
				squares = append(squares, Square{weight, Product{1, root.Factors}})
			}
		}
	}
	slices.Reverse(squares) // into the order in which they were written
	return number, squares
}
