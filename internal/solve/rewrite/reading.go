package rewrite

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Reading is a model evaluated at a point, node by node. It needs no compiling, and
// allocates only when it is made.
type Reading struct {
	X       []float64 // the point, within its bounds
	Values  []float64 // of each node
	Weights []float64 // after Weigh, the derivative of the Lagrangian by each node

	model *model.Model
}

// NewReading returns room for readings of m.
func NewReading(m *model.Model) *Reading {
	nodes := m.Graph.Len()
	return &Reading{model: m, X: make([]float64, len(m.Lower)), Values: memory.Floats(nodes), Weights: memory.Floats(nodes)}
}

// At evaluates the model at the nearest point within its bounds to the first entries of x.
func (r *Reading) At(x []float64) {
	m := r.model
	for j := range r.X {
		r.X[j] = min(max(x[j], m.Lower[j]), m.Upper[j])
	}
	m.Graph.EvalAll(r.Values, r.X, m.Params)
}

// Value returns the value of one of the model's functions.
func (r *Reading) Value(f model.Function) float64 {
	sum := r.Values[f.Expr]
	for _, term := range f.Linear {
		sum += term.Coef * r.X[term.Var]
	}
	return sum
}

// Describe gives a solution the objective, the rows and the violation of the model at its X.
func (r *Reading) Describe(sol *nlp.Solution) {
	r.At(sol.X)
	for i, row := range r.model.Rows {
		sol.Rows[i] = r.Value(row)
	}
	sol.Objective = r.Value(r.model.Objective) + 0 // not −0
	outline := r.model.Outline()
	sol.Violation, sol.Residual = outline.Distances(sol.Rows)
}

// Weigh passes the weights in the Lagrangian from the objective and the rows down the
// graph. It shows each node to visit once its weight is known. If visit returns true it has
// passed that weight on itself.
func (r *Reading) Weigh(lambda []float64, visit func(expr.ID) bool) {
	m := r.model
	clear(r.Weights)
	r.Weights[m.Objective.Expr] = 1
	for i, row := range m.Rows {
		r.Weights[row.Expr] -= lambda[i]
	}
	for id := expr.ID(len(r.Weights) - 1); id > 0; id-- {
		if weight := r.Weights[id]; !visit(id) && weight != 0 {
			r.eachSlope(id, func(operand expr.ID, slope float64) { r.Weights[operand] += slope * weight })
		}
	}
}

// eachSlope visits the operands of a node with its derivative by each, where that is finite.
func (r *Reading) eachSlope(id expr.ID, visit func(operand expr.ID, slope float64)) {
	g := r.model.Graph
	switch n := g.Node(id); {
	case n.Op == expr.Sum:
		for _, a := range g.Operands(id) {
			visit(a, 1)
		}
	case n.Op == expr.If:
		if operands := g.Operands(id); r.Values[operands[0]] != 0 {
			visit(operands[1], 1)
		} else {
			visit(operands[2], 1)
		}
	case n.Op == expr.Call:
		g.EvalCall(id, r.Values, func(a expr.ID, slope float64) {
			if vec.IsFinite(slope) {
				visit(a, slope)
			}
		})
	case !n.Op.IsLeaf():
		byA, byB := slopes(n.Op, r.Values[n.A], r.Values[n.B])
		if vec.IsFinite(byA) {
			visit(n.A, byA)
		}
		if n.Op.IsBinary() && vec.IsFinite(byB) {
			visit(n.B, byB)
		}
	}
}

// slopes returns the derivatives of an operation by its operands. They only serve starts and
// sizes, so beyond arithmetic a central difference will do.
func slopes(op expr.Op, a, b float64) (byA, byB float64) {
	switch op {
	case expr.Neg:
		return -1, 0
	case expr.Add:
		return 1, 1
	case expr.Sub:
		return 1, -1
	case expr.Mul:
		return b, a
	case expr.Div:
		return 1 / b, -a / b / b
	}
	const step = 1e-6 // balances truncation against rounding, and stays far from 0
	da, db := step*max(math.Abs(a), step), step*max(math.Abs(b), step)
	if byA = (op.Apply(a+da, b) - op.Apply(a-da, b)) / (2 * da); op.IsBinary() {
		byB = (op.Apply(a, b+db) - op.Apply(a, b-db)) / (2 * db)
	}
	return byA, byB
}
