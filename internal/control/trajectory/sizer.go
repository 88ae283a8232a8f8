package trajectory

import (
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// sizer estimates the size of the terms that make up an expression. A residual or
// an error is small if it is small beside that size.
type sizer struct {
	graph       *expr.Graph
	params      []float64
	value, size []float64 // of each node
}

// of returns the size of a formula that has just been evaluated on the given symbols.
func (z *sizer) of(f *problem.Formula, symbols, sizes []float64) float64 {
	g := z.graph
	for _, id := range f.Nodes {
		n := g.Node(id)
		value, size := 0.0, 0.0
		switch n.Op {
		case expr.Const:
			value, _ = g.Value(id)
		case expr.Param:
			value = z.params[n.A]
		case expr.Var:
			value, size = symbols[n.A], sizes[n.A]
		case expr.Sum:
			for _, a := range g.Operands(id) {
				value, size = value+z.value[a], max(size, z.size[a])
			}
		case expr.If:
			operands := g.Operands(id)
			branch := operands[1]
			if z.value[operands[0]] == 0 {
				branch = operands[2]
			}
			value, size = z.value[branch], z.size[branch]
		case expr.Call:
			value = g.EvalCall(id, z.value, func(a expr.ID, slope float64) { size = max(size, math.Abs(slope)*z.size[a]) })
		default:
			value, size = n.Op.Apply(z.value[n.A], z.value[n.B]), z.ofOperation(n)
		}
		if !vec.IsFinite(size) {
			size = 0
		}
		z.value[id], z.size[id] = value, max(size, math.Abs(value))
	}
	return z.size[f.Nodes[len(f.Nodes)-1]]
}

// ofOperation returns a size that the result of an operation has even where it vanishes:
// that of its first-order change, were each operand to change by its own size.
func (z *sizer) ofOperation(n expr.Node) float64 {
	a, b := z.size[n.A], z.size[n.B]
	factorA, factorB := max(math.Abs(z.value[n.A]), Negligible*a), max(math.Abs(z.value[n.B]), Negligible*b)
	switch n.Op {
	case expr.Neg, expr.Abs:
		return a
	case expr.Add, expr.Sub, expr.Min, expr.Max:
		return max(a, b)
	case expr.Mul:
		return max(a*factorB, b*factorA)
	case expr.Div:
		return a / factorB
	case expr.Pow:
		return a * math.Pow(factorA, z.value[n.B]-1)
	case expr.Sqrt:
		return math.Sqrt(factorA)
	case expr.Exp:
		return 0
	}
	return min(a, 1) // the other functions have slopes of about 1 at their roots
}
