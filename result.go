package malm

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Result is the outcome of a solve. Whatever the status, X lies within its bounds and
// the other fields describe it.
//
// A multiplier is a sensitivity: the rate at which the optimal objective, with the
// penalties of soft constraints, grows with the bound or right-hand side that is active.
type Result struct {
	Status     Status
	Objective  float64 // as written, without Penalty
	Penalty    float64 // what soft constraints add to a minimised objective, or take from a maximised one
	Violation  float64 // the Euclidean norm of the amounts by which hard constraints are missed
	Residual   float64 // the same for soft constraints
	Iterations int     // Newton steps

	X                []float64 // the variables, in the order of their declaration
	Multipliers      []float64 // of the constraints, in the order of their declaration
	BoundMultipliers []float64 // of the variables' bounds

	// Conflicts lists, if the status is Inconsistent, the constraints and bounds at
	// odds, largest first. Constraints that can be met are left out.
	Conflicts []Conflict
	// GloballyInconsistent reports that the status is Inconsistent and the hard constraints
	// are linear, so that no point meets them. Otherwise another guess may do better.
	GloballyInconsistent bool

	verdict nlp.Solution // without its slices
	graph   *expr.Graph  // nil for a Problem
	params  []float64
}

// Message returns a sentence with the verdict and the figures behind it.
func (r *Result) Message() string {
	if r == nil || r.X == nil {
		return "nothing has been solved"
	}
	return solve.Message(&r.verdict)
}

// Value returns the value at the result of any expression of the model that was solved,
// with the parameters as they were then. For any other expression it returns NaN.
func (r *Result) Value(e Expr) float64 {
	ref := expr.Ref(e)
	if r == nil || symbol.Check(r.graph, ref) != nil {
		return math.NaN()
	}
	if value, ok := ref.Constant(); ok {
		return value
	}
	if j, ok := builder.Index(r.graph, ref, expr.Var); ok {
		return element(r.X, j, true)
	}
	f := r.graph.Extract(ref.In(r.graph))
	if !within(f.Vars(), r.X) || !within(f.Params(), r.params) {
		return math.NaN()
	}
	var value [1]float64
	f.Eval(value[:], r.X, r.params)
	return value[0]
}

// within reports whether increasing indices all lie within values.
func within(indices []int, values []float64) bool {
	return len(indices) == 0 || indices[len(indices)-1] < len(values)
}

// element returns values[i], or NaN if i is not known or is out of range.
func element(values []float64, i int, known bool) float64 {
	if !known || i >= len(values) {
		return math.NaN()
	}
	return values[i]
}

// Values returns the [Result.Value] of each expression.
func (r *Result) Values(list []Expr) []float64 {
	values := make([]float64, len(list))
	for i, e := range list {
		values[i] = r.Value(e)
	}
	return values
}

// Multiplier returns the multiplier of a constraint of the model that was solved, and
// NaN for any other. For a.Le(b), a.Ge(b) and a.Eq(b) it is the sensitivity to b.
func (r *Result) Multiplier(c Constraint) float64 {
	if r == nil {
		return math.NaN()
	}
	i, ok := builder.Constraint(c).Row(r.graph)
	return element(r.Multipliers, i, ok)
}

// BoundMultiplier returns the multiplier of the bounds of a variable of the model that
// was solved, and NaN for any other expression.
func (r *Result) BoundMultiplier(variable Expr) float64 {
	if r == nil {
		return math.NaN()
	}
	j, ok := builder.Index(r.graph, expr.Ref(variable), expr.Var)
	return element(r.BoundMultipliers, j, ok)
}

// Clone returns a copy of r that [Solver.Resolve] can overwrite without affecting r.
func (r *Result) Clone() *Result {
	if r == nil {
		return nil
	}
	c := *r
	c.X, c.Multipliers, c.BoundMultipliers = slices.Clone(r.X), slices.Clone(r.Multipliers), slices.Clone(r.BoundMultipliers)
	c.Conflicts, c.params = slices.Clone(r.Conflicts), slices.Clone(r.params)
	return &c
}

// startingPoint returns as much of r as makes a good start.
func (r *Result) startingPoint(guess []float64) nlp.Point {
	switch {
	case r.X == nil || r.Status == Unbounded:
		return nlp.Point{X: guess}
	case r.Status == Failed || r.Status == Inconsistent: // their multipliers diverge
		return nlp.Point{X: r.X}
	}
	return nlp.Point{X: r.X, Lambda: r.Multipliers, Z: r.BoundMultipliers}
}

// store overwrites r with a solution found by s, reusing its memory.
func (r *Result) store(sol *solve.Answer, s *Solver) {
	r.Status, r.Iterations = Status(sol.Status), sol.Iterations
	r.Objective, r.Penalty = sol.Objective, sol.Bounds.Penalty(sol.Rows)
	r.Violation, r.Residual = sol.Violation, sol.Residual
	r.X = append(r.X[:0], sol.X...)
	r.Multipliers = append(r.Multipliers[:0], sol.Lambda...)
	r.BoundMultipliers = append(r.BoundMultipliers[:0], sol.Z...)
	r.Conflicts, r.GloballyInconsistent = nil, sol.Global
	for _, c := range sol.Conflicts {
		r.Conflicts = append(r.Conflicts, Conflict(c))
	}
	r.verdict = sol.Solution
	r.verdict.Point, r.verdict.Rows = nlp.Point{}, nil
	if r.Status == Failed && s.callbacks != nil && s.callbacks.Supplies() {
		r.verdict.Reason += "; CheckDerivatives will show whether a derivative is wrong"
	}
	r.graph, r.params = nil, r.params[:0]
	if s.model != nil {
		r.graph, r.params = s.model.Origin, append(r.params, s.model.Params...)
	}
}
