package clib

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// A program's gradient often comes from forward differences, as with SciPy. It then vanishes a
// little way from the objective's minimum, and a line search on that objective stops short of
// the tolerance. So the last steps may be taken on the objective that the gradient implies.

// polishSteps is enough for a quasi-Newton method to learn a few dozen directions anew.
const polishSteps = 50

// polish returns an answer that meets the tolerance in place of one that nearly does, if it
// finds one, and else the answer itself. Either way it counts the steps.
func (r *run) polish(first *solve.Answer, o solve.Options) *solve.Answer {
	limits := o.Settings.WithDefaults()
	stalled := first.Status == nlp.Acceptable || codeOf(&first.Solution, &r.options) == stepTooSmall
	content := o.Settings.AcceptableTol != 0 || o.Settings.AcceptableIter > 0 // the program has said what will do
	if !stalled || content && first.Status.OK() || first.Iterations >= limits.MaxIter || r.instance.Estimates() {
		return first
	}
	p, before, observe := *r.instance.Problem, first.Iterations, o.Settings.OnIteration
	p.Evaluator = newImplied(&p, first.X)
	o.Settings = o.Settings.Within(min(polishSteps, limits.MaxIter-before), r.deadline)
	o.Settings.OnIteration = func(it nlp.Iteration) bool {
		if it.Number == 0 {
			return true
		}
		it.Number, it.Objective = it.Number+before, it.Objective+first.Objective
		return observe(it)
	}
	solver, err := solve.NewForFunctions(&p, o)
	if err != nil {
		return first
	}
	second, err := solver.Solve(context.Background(), first.Point)
	if err != nil {
		return first
	}
	first.Iterations += second.Iterations
	if second.Status != nlp.Solved {
		return first
	}
	value := r.instance.Problem.Values(second.Rows, second.X)
	if p.Maximize {
		value = -value
	}
	if !(math.Abs(value-first.Objective) <= limits.AcceptableTol*max(1, math.Abs(value))) {
		return first
	}
	second.Objective, second.Iterations = value, first.Iterations
	return second
}

// implied replaces the objective by the integral of its gradient from an anchor, by the
// trapezoidal rule. That is exact for a quadratic, and the anchor is next to the solution.
type implied struct {
	nlp.Evaluator
	anchor, slope      []float64
	gradient, jacobian []float64
}

func newImplied(p *nlp.Problem, anchor []float64) *implied {
	e := &implied{
		Evaluator: p.Evaluator, anchor: slices.Clone(anchor), slope: make([]float64, len(anchor)),
		gradient: make([]float64, len(anchor)), jacobian: make([]float64, len(p.Jacobian.Index)),
	}
	e.FirstDerivatives(e.slope, e.jacobian, anchor)
	return e
}

func (e *implied) Values(c, x []float64) float64 {
	sum := 0 * e.Evaluator.Values(c, x) // undefined where the objective is
	e.FirstDerivatives(e.gradient, e.jacobian, x)
	for j, g := range e.gradient {
		sum += (e.slope[j] + g) / 2 * (x[j] - e.anchor[j])
	}
	return sum
}
