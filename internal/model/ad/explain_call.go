package ad

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// checkCall says what is wrong with the value of a call (order 0), or with its derivatives of an order.
func (t *trace) checkCall(id expr.ID, order int) string {
	f, operands := t.graph.Function(id), t.graph.Operands(id)
	args, texts := make([]float64, len(operands)), make([]string, len(operands))
	for k, a := range operands {
		args[k], texts[k] = t.values[a], fmt.Sprintf("%.6g", t.values[a])
	}
	var first, second []float64
	if order > 0 {
		first = make([]float64, len(args))
	}
	if order > 1 {
		second = make([]float64, len(args)*(len(args)+1)/2)
	}
	call := f.Name() + "(" + strings.Join(texts, ", ") + ")"
	value, err := f.Eval(args, first, second)
	switch {
	case err != nil:
		return call + " failed: " + err.Error()
	case order == 0 && math.IsNaN(value):
		return call + " is undefined"
	case order == 0 && !vec.IsFinite(value):
		return call + " overflows"
	}
	for i, a := range operands[:len(first)] {
		if t.varies[a] && !vec.IsFinite(first[i]) {
			return call + " has no finite derivative"
		}
		for j, b := range operands[:min(i+1, len(second))] {
			if t.varies[a] && t.varies[b] && !vec.IsFinite(second[i*(i+1)/2+j]) {
				return call + " has no finite second derivative"
			}
		}
	}
	return ""
}

// failedCall says which call, if any, spoils the function of parameters at a place in the point.
func (e *evaluator) failedCall(place int) string {
	first := len(e.point) - e.derived.Len()
	t := trace{graph: e.derived, values: e.point[first:], varies: make([]bool, e.derived.Len())}
	nodes := t.taken(expr.ID(place - first))
	k := slices.IndexFunc(nodes, func(id expr.ID) bool { return !vec.IsFinite(t.values[id]) })
	if k < 0 || t.graph.Node(nodes[k]).Op != expr.Call {
		return ""
	}
	return t.checkCall(nodes[k], 0)
}
