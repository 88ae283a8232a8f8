package ad

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// Explain names the first operation of a function whose value, or else whose first or
// second derivatives, are not finite at x. Branches not taken are passed over.
func (e *evaluator) Explain(row int, x []float64) string {
	s := e.rows
	if row == nlp.Objective {
		s, row = e.objective, 0
	}
	g, root := e.rebuild(s, int32(row))
	t := trace{graph: g, values: make([]float64, g.Len()), varies: make([]bool, g.Len()), evaluator: e}
	g.EvalAll(t.values, x, e.point)
	nodes := t.taken(root)
	checks := []func(expr.ID) string{t.checkValue, t.checkSlope, t.checkCurvature}
	if vec.IsFinite(t.values[root]) { // any infinity on the way was harmless, as in exp(−1/0)
		checks = checks[1:]
	}
	for _, check := range checks {
		for _, id := range nodes {
			if fault := check(id); fault != "" {
				return fault
			}
		}
	}
	return ""
}

// trace is one function evaluated node by node.
type trace struct {
	graph  *expr.Graph
	values []float64
	varies []bool
	code   code

	evaluator *evaluator // whose point holds the graph's parameters
}

// taken returns the nodes that the root's value depends on, operands first.
func (t *trace) taken(root expr.ID) (nodes []expr.ID) {
	needed := make([]bool, t.graph.Len())
	needed[root] = true
	for id := root; id > 0; id-- {
		if !needed[id] {
			continue
		}
		nodes = append(nodes, id)
		for _, operand := range t.operands(id) {
			needed[operand] = true
		}
	}
	slices.Reverse(nodes)
	for _, id := range nodes {
		t.varies[id] = t.graph.Node(id).Op == expr.Var ||
			slices.ContainsFunc(t.operands(id), func(a expr.ID) bool { return t.varies[a] })
	}
	return nodes
}

// operands leaves out the branch not taken.
func (t *trace) operands(id expr.ID) []expr.ID {
	operands := t.graph.AppendOperands(nil, id)
	if t.graph.Node(id).Op == expr.If {
		if t.values[operands[0]] == 0 {
			operands[1] = operands[2]
		}
		return operands[:2]
	}
	return operands
}

func (t *trace) checkValue(id expr.ID) string {
	n, v := t.graph.Node(id), t.values[id]
	switch {
	case vec.IsFinite(v):
		return ""
	case n.Op == expr.Call:
		return t.checkCall(id, 0)
	case n.Op == expr.Param:
		return cmp.Or(t.evaluator.failedCall(int(n.A)), fmt.Sprintf("a parameter, or a function of parameters, is %g", v))
	case n.Op.IsLeaf():
		return fmt.Sprintf("a %s is %g", n.Op, v)
	case !n.Op.IsUnary() && !n.Op.IsBinary():
		return "a sum overflows"
	case math.IsNaN(v) || t.values[n.A] == 0 || n.Op == expr.Atanh || n.Op == expr.Div && t.values[n.B] == 0:
		return t.write(n) + " is undefined"
	}
	return t.write(n) + " overflows"
}

func (t *trace) checkSlope(id expr.ID) string {
	if t.graph.Node(id).Op == expr.Call {
		return t.checkCall(id, 1)
	}
	if n, p := t.partials(id); t.faulty(p.a, n.A, n.A) || t.faulty(p.b, n.B, n.B) {
		return t.write(n) + " has no finite derivative"
	}
	return ""
}

func (t *trace) checkCurvature(id expr.ID) string {
	if t.graph.Node(id).Op == expr.Call {
		return t.checkCall(id, 2)
	}
	if n, p := t.partials(id); t.faulty(p.aa, n.A, n.A) || t.faulty(p.ab, n.A, n.B) || t.faulty(p.bb, n.B, n.B) {
		return t.write(n) + " has no finite second derivative"
	}
	return ""
}

// partials applies the rules of differentiation to literals, which folds them to numbers.
func (t *trace) partials(id expr.ID) (expr.Node, partials) {
	n, c := t.graph.Node(id), &t.code
	c.reset()
	switch {
	case n.Op.IsUnary():
		return n, c.unaryRule(n.Op, c.literal(t.values[n.A]), c.literal(t.values[id]))
	case n.Op.IsBinary():
		return n, c.binaryRule(n.Op, c.literal(t.values[n.A]), c.literal(t.values[n.B]), c.literal(t.values[id]))
	}
	return n, partials{}
}

// faulty reports whether a derivative by two operands matters and is not finite.
func (t *trace) faulty(derivative value, a, b expr.ID) bool {
	v, _ := t.code.number(derivative)
	return !vec.IsFinite(v) && t.varies[a] && t.varies[b]
}

// write returns a unary or binary operation with the values of its operands.
func (t *trace) write(n expr.Node) string {
	a, b := t.values[n.A], t.values[n.B]
	switch {
	case n.Op.IsUnary():
		return fmt.Sprintf("%s(%.6g)", n.Op, a)
	case n.Op > expr.Pow:
		return fmt.Sprintf("%s(%.6g, %.6g)", n.Op, a, b)
	case n.Op == expr.Pow && a < 0:
		return fmt.Sprintf("(%.6g)^%.6g", a, b)
	}
	return fmt.Sprintf("%.6g%s%.6g", a, n.Op, b)
}
