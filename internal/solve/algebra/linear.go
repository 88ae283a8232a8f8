package algebra

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// rounding is the relative difference between two spellings of one coefficient.
const rounding = 1e-14

// Term is Coef times a node, or Coef alone if the node is expr.Zero.
type Term struct {
	Node expr.ID
	Coef float64
}

// Linear reads a node as a sum of multiples of different expressions, none of them zero.
// It returns nil for a long one. It stores the terms in room.
func (v *View) Linear(id expr.ID, room []Term) []Term {
	terms, todo := room[:0], append(make([]Term, 0, usualParts), Term{id, 1})
	for opened := 0; len(todo) > 0; opened++ {
		if n := v.Node(todo[len(todo)-1].Node); opened+len(todo) > mostParts || n.Op == expr.Sum && n.B-n.A > mostParts {
			return nil
		}
		t := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if v.eachSummand(t.Node, func(a expr.ID, sign float64) { todo = append(todo, Term{a, sign * t.Coef}) }) {
			continue
		}
		if a, factor, ok := v.scaling(t.Node); ok && v.Node(factor).Op == expr.Const {
			todo = append(todo, Term{a, v.Node(t.Node).Op.Apply(t.Coef, v.Node(factor).Value())})
			continue
		}
		if value, ok := v.Value(t.Node); ok {
			t = Term{expr.Zero, t.Coef * value}
		}
		if k := v.index(terms, t.Node); k < 0 {
			terms = append(terms, t)
		} else if terms[k].Coef += t.Coef; math.Abs(terms[k].Coef) <= rounding*math.Abs(t.Coef) {
			terms[k].Coef = 0
		}
	}
	return slices.DeleteFunc(terms, func(t Term) bool { return t.Coef == 0 })
}

func (v *View) index(terms []Term, id expr.ID) int {
	return slices.IndexFunc(terms, func(t Term) bool { return v.Same(t.Node, id) })
}

// Ratio returns a/b, and whether their linear forms show that to be a constant.
func (v *View) Ratio(a, b expr.ID) (ratio float64, ok bool) {
	if v.Same(a, b) {
		return 1, true
	}
	above, below := v.Linear(a, nil), v.Linear(b, nil)
	if len(above) != len(below) {
		return 0, false
	}
	for _, t := range above {
		k := v.index(below, t.Node)
		if k < 0 {
			return 0, false
		}
		if !ok {
			ratio, ok = t.Coef/below[k].Coef, true
		} else if !(math.Abs(t.Coef/below[k].Coef/ratio-1) <= mostParts*rounding) {
			return 0, false
		}
	}
	return ratio, ok
}
