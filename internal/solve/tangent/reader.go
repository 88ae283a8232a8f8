package tangent

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Reader carries errors and sensitivities over to expressions of the unknowns, by the chain rule.
// It gives NaN for any other expression, and the zero Reader for all.
type Reader struct {
	Graph  *expr.Graph
	Values []float64 // of the unknowns
	Params []float64
	Leaves []int // the number of each unknown's expr.Var, in increasing order; nil if that is its own
}

// gradient returns the derivatives of an expression by the unknowns, and then by the parameters.
func (r Reader) gradient(e expr.Ref) ([]float64, bool) {
	n := len(r.Values)
	gradient := make([]float64, n+len(r.Params))
	if r.Graph == nil || e.Graph() != r.Graph {
		return gradient, r.Graph != nil && e.Graph() == nil
	}
	f, g := r.Graph.Extract(e.In(r.Graph)), expr.NewGraph()
	vars, params := []expr.ID{}, []expr.ID{}
	for _, leaf := range f.Vars() {
		j, known := leaf, leaf < n
		if r.Leaves != nil {
			j, known = slices.BinarySearch(r.Leaves, leaf)
		}
		if !known {
			return nil, false
		}
		vars = append(append(vars, make([]expr.ID, leaf-len(vars))...), g.Var(j))
	}
	for _, k := range f.Params() {
		if k >= len(r.Params) {
			return nil, false
		}
		params = append(append(params, make([]expr.ID, k-len(params))...), g.Var(n+k))
	}
	var root [1]expr.ID
	f.CopyTo(g, root[:], vars, params)
	f = g.Extract(root[0])
	f.Eval(make([]float64, 1), slices.Concat(r.Values, r.Params), nil)
	f.AddGradient(gradient, []float64{1})
	return gradient, true
}

// StandardError returns that of an expression.
func (r Reader) StandardError(errs *Errors, e expr.Ref) float64 {
	gradient, ok := r.gradient(e)
	if !ok {
		return math.NaN()
	}
	gradient = gradient[:len(r.Values)]
	if j := slices.Index(gradient, 1); j >= 0 && r.Graph.Node(e.In(r.Graph)).Op == expr.Var {
		return errs.Standard[j]
	}
	return errs.Of(gradient)
}

// Correlation returns that of two expressions.
func (r Reader) Correlation(errs *Errors, a, b expr.Ref) float64 {
	if !(r.StandardError(errs, a) > 0 && r.StandardError(errs, b) > 0) {
		return math.NaN()
	}
	first, _ := r.gradient(a)
	second, _ := r.gradient(b)
	return errs.CorrelationOf(first[:len(r.Values)], second[:len(r.Values)])
}

// Derivative returns that of an expression with respect to the parameter with a number, given the solution's.
func (r Reader) Derivative(s Sensitivity, param int, e expr.Ref) float64 {
	gradient, ok := r.gradient(e)
	if !ok {
		return math.NaN()
	}
	sum := gradient[len(r.Values)+param]
	for j, rate := range s.X {
		if gradient[j] != 0 { // the others need not have derivatives
			sum += gradient[j] * rate
		}
	}
	return sum
}

// Names returns OnBound and Unidentifiable by name.
func (e *Errors) Names(name func(int) string) (onBound []string, unidentifiable [][]string) {
	named := func(unknowns []int) (names []string) {
		for _, j := range unknowns {
			names = append(names, name(j))
		}
		return names
	}
	for _, group := range e.Unidentifiable {
		unidentifiable = append(unidentifiable, named(group))
	}
	return named(e.OnBound), unidentifiable
}
