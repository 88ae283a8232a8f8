// Package algebra recognises forms in an expression graph, however they are spelt: sums,
// products, sums of squares, and places where a smaller or a larger value can only help.
package algebra

import (
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// View reads a graph. With only its Graph set, it takes parameters for unknowns.
type View struct {
	*expr.Graph
	// Signed lists the functions of parameters whose present signs the findings rest on.
	Signed []expr.ID

	room   [usualParts]Factor
	values []float64 // of each node that is fixed
	fixed  []bool    // the node depends on no variable
}

// NewView returns a view of m that takes its parameters for constants.
func NewView(m *model.Model) *View {
	v := &View{Graph: m.Graph}
	if v.Has(expr.Param) {
		v.values = make([]float64, v.Len())
		v.EvalAll(v.values, make([]float64, len(m.Lower)), m.Params)
		v.fixed = v.containing(func(id expr.ID) bool { return v.Node(id).Op == expr.Var })
		for id, varies := range v.fixed {
			v.fixed[id] = !varies
		}
	}
	return v
}

// Constant returns the value of a node, and whether it is a constant.
func (v *View) Constant(id expr.ID) (float64, bool) {
	if v.fixed != nil && v.fixed[id] {
		return v.values[id], true
	}
	return v.Value(id)
}

// signOf returns the value of a constant, of which only the sign will be relied on.
func (v *View) signOf(id expr.ID) float64 {
	if v.Node(id).Op != expr.Const {
		v.Signed = append(v.Signed, id)
	}
	value, _ := v.Constant(id)
	return value
}

// containing marks the nodes that pass a test, and all that depend on one.
func (v *View) containing(test func(expr.ID) bool) []bool {
	marks := make([]bool, v.Len())
	for id, n := range v.Nodes() {
		switch {
		case test(expr.ID(id)):
			marks[id] = true
		case n.Op.IsLeaf():
		case n.Op < expr.Sum:
			marks[id] = marks[n.A] || n.Op.IsBinary() && marks[n.B]
		default:
			marks[id] = slices.ContainsFunc(v.Operands(expr.ID(id)), func(a expr.ID) bool { return marks[a] })
		}
	}
	return marks
}

// scaling reports whether a node is an operand times or over a constant.
func (v *View) scaling(id expr.ID) (operand, constant expr.ID, ok bool) {
	n := v.Node(id)
	if n.Op != expr.Mul && n.Op != expr.Div {
		return 0, 0, false
	}
	if _, ok := v.Constant(n.B); ok {
		return n.A, n.B, true
	}
	_, ok = v.Constant(n.A)
	return n.B, n.A, ok && n.Op == expr.Mul
}

// eachSummand reports whether a node adds or subtracts its operands, and if so visits them.
func (v *View) eachSummand(id expr.ID, visit func(operand expr.ID, sign float64)) bool {
	switch n := v.Node(id); n.Op {
	case expr.Sum:
		for _, a := range v.Operands(id) {
			visit(a, 1)
		}
	case expr.Add:
		visit(n.A, 1)
		visit(n.B, 1)
	case expr.Sub:
		visit(n.A, 1)
		visit(n.B, -1)
	case expr.Neg:
		visit(n.A, -1)
	default:
		return false
	}
	return true
}

// IsCorner reports whether a node is abs, min or max.
func IsCorner(g *expr.Graph, id expr.ID) bool {
	op := g.Node(id).Op
	return op == expr.Abs || op == expr.Min || op == expr.Max
}

// IsRoot reports whether a node is the square root of its first operand.
func IsRoot(g *expr.Graph, id expr.ID) bool {
	n := g.Node(id)
	if n.Op != expr.Pow {
		return n.Op == expr.Sqrt
	}
	exponent, _ := g.Value(n.B)
	return exponent == 0.5
}
