package ocp

import (
	"math"
	"slices"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Result is the outcome of a solve. Whatever the status, it holds a trajectory within
// the bounds, but see [Solver.Advance]. The status is [malm.Solved] only if the accuracy is met, [malm.Limit] if it
// could not be, and [malm.Inconsistent] if no trajectory meets the constraints; the
// Result then holds the closest one.
type Result struct {
	Status         malm.Status
	Objective      float64 // as written, without the penalties of soft constraints
	ObjectiveError float64 // an estimate of the error in Objective; NaN if there is none
	Residual       float64 // the norm of the violations of path constraints (L² in time) and of soft ones
	Violation      float64 // the norm of the violations of hard point conditions, or of all Conflicts
	Iterations     int     // Newton steps, on all meshes together

	// StateError estimates the largest error of a state, relative to that state's size. It is
	// NaN unless the equations and the conditions determine the trajectory.
	StateError float64
	// Transcription is the one that made the trajectory.
	Transcription Transcription
	// Warnings lists what the author of the problem has probably forgotten, and unknowns that have run off to where they have no effect.
	Warnings []string

	// Phases holds the times given to [Problem.Phases], as solved; nil if there is only one phase.
	Phases []float64
	// Switches holds the times at which a control jumps, other than those that the problem names. It is
	// nil if there are none, on a fixed mesh, and where they could not be placed without a loss of accuracy.
	Switches []float64
	// Mesh holds the ends of the elements, from the start time to the end time.
	Mesh []float64
	// Conflicts lists, if the status is Inconsistent, the constraints that the closest
	// trajectory misses, largest first.
	Conflicts []malm.Conflict

	problem  *problem.Problem
	solution *control.Solution
}

func newResult(p *problem.Problem, s *control.Solution) Result {
	r := Result{
		Status: malm.Status(s.Status), Objective: s.Cost, ObjectiveError: s.CostError, Residual: s.Residual,
		Violation: s.Violation, Iterations: s.Iterations, Mesh: slices.Clone(s.Mesh), problem: p, solution: s,
		Phases: s.Phases(), Switches: s.Switches(), StateError: s.StateError, Transcription: Transcription(s.Pass.Transcription),
	}
	for _, c := range s.Conflicts {
		r.Conflicts = append(r.Conflicts, malm.Conflict(c))
	}
	return r
}

// Message returns a sentence with the verdict and the figures behind it.
func (r *Result) Message() string {
	if r == nil || r.solution == nil {
		return "nothing has been solved"
	}
	return r.solution.Message
}

// node returns e as a node of the problem that was solved, if it is one.
func (r *Result) node(e malm.Expr) (expr.ID, bool) {
	if r == nil || r.solution == nil || expr.Ref(e).Graph() != r.problem.Graph {
		return expr.Zero, false
	}
	return expr.Ref(e).In(r.problem.Graph), true
}

// At returns the value at a time of any expression of the problem that was solved, and
// NaN for any other. Where it jumps it is the value before the jump, and outside
// the horizon the value at the nearer end.
func (r *Result) At(e malm.Expr, time float64) float64 {
	if ref := expr.Ref(e); ref.Graph() == nil {
		value, _ := ref.Constant()
		return value
	}
	id, ok := r.node(e)
	if !ok {
		return math.NaN()
	}
	return r.solution.Eval(r.problem, id, time)
}

// Value returns the value of an expression that does not vary in time, such as a static
// unknown or an integral. For one that does it returns NaN; use [Result.At].
func (r *Result) Value(e malm.Expr) float64 { return r.At(e, math.NaN()) }

// Costate estimates the rate at which the optimal objective would change if a state
// were moved at a time. It is NaN for anything but a state of the problem that was solved.
func (r *Result) Costate(state malm.Expr, time float64) float64 {
	id, ok := r.node(state)
	if !ok {
		return math.NaN()
	}
	v, ok := r.problem.VariableOf(id)
	if !ok || !r.solution.IsState(v) {
		return math.NaN()
	}
	return r.solution.Costate(v, time)
}

// Multiplier returns the rate at which the optimal objective grows with the active bound
// of a constraint that does not vary in time. It is NaN for any other; see [Result.ActiveArcs].
func (r *Result) Multiplier(c Constraint) float64 {
	if r == nil || r.solution == nil || c.graph != r.problem.Graph || c.row >= len(r.solution.Points) {
		return math.NaN()
	}
	return r.solution.Points[c.row].Multiplier
}

// An ActiveArc is a stretch of time, or a single time, at which a path inequality or a bound is active.
type ActiveArc struct {
	Name     string
	Bound    bool // Name is a state or a control, and not a constraint
	Upper    bool // the limit is the upper one
	Limit    float64
	From, To float64
	// Multiplier is the rate at which the optimal objective grows as the limit is raised on this arc.
	Multiplier float64
}

// ActiveArcs returns those of the hard path inequalities, and then those of the bounds: the list
// "active" of the command's JSON. It returns none unless the problem was solved.
func (r *Result) ActiveArcs() []ActiveArc {
	if r == nil || r.solution == nil {
		return nil
	}
	var arcs []ActiveArc
	for _, a := range r.solution.Arcs() {
		arcs = append(arcs, ActiveArc(a))
	}
	return arcs
}

// pastJump is how far after a jump it is sampled, in the step to the next time.
const pastJump = 1e-6

// Times returns ascending times across the horizon, close enough together for straight
// lines between them to draw the trajectory, jumps included.
func (r *Result) Times() []float64 {
	if r == nil || r.solution == nil {
		return nil
	}
	times := r.solution.Samples().Times
	for i := 1; i+1 < len(times); i++ {
		if times[i] == times[i-1] { // At gives the value before a jump, so the second of the two moves past it
			times[i] += pastJump * (times[i+1] - times[i])
		}
	}
	return times
}
