// Package result holds the outcome of one solve, static or control, by name. It
// stores that outcome as JSON and turns a stored one into the start of another solve.
package result

import (
	"time"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/tangent"
	"github.com/malm-solver/malm/internal/system/source"
)

// Result is the outcome of one solve. Objective and multipliers are those of the
// objective as written.
type Result struct {
	Status     nlp.Status
	Message    string   // the figures behind the verdict
	Warnings   []string // what the user should know before trusting the answer; nil if a stored result does not say
	Objective  float64
	Maximize   bool
	Iterations int
	Violation  float64 // Euclidean norm over hard rows
	Residual   float64 // Euclidean norm over soft rows
	Penalty    float64 // what the soft rows add to a minimised objective, or take from a maximised one

	// In a control model, Variables are the static unknowns and Rows the point conditions.
	Names           nlp.Names
	Variables, Rows Values
	Conflicts       []nlp.Conflict // largest first
	Quotes          source.Quotes  // the texts of the rows that are named by their line; not stored

	Errors        *tangent.Errors       // nil unless asked for and found; written, but not read back
	Sensitivities []tangent.Sensitivity // likewise
	Fit           *Fit                  // nil unless the model is one

	Control *Control // nil for a static model
	History History
	Run     Run
}

// Values describes the variables or the rows of a model, in its order. Every slice
// but Value may be nil, where its figures are unknown.
type Values struct {
	Value        []float64
	Lower, Upper []float64
	Multiplier   []float64
	Omega        []float64 // of rows: positive for a soft one
}

// Run records how a result came about.
type Run struct {
	Model   string // the path of the model file
	Version string // of malm
	Options []Option
	Elapsed time.Duration
}

// Option is a setting or a parameter, spelt as on the command line: Name is "--tol"
// or "--set n". A switch has no Value.
type Option struct {
	Name, Value string
}

// Control is the part of a result that only a control model has.
type Control struct {
	TimeName string    // as the model declares it
	Time     []float64 // the times at which every Series is sampled; never decreasing
	Series   []Series  // the states and controls
	Data     []Data
	Active   []control.Arc // of the path constraints, and then of the bounds

	// What only a page shows; not stored.
	Expressions, Limits []Trace
	Tracks              []Track

	Phases        []float64 // the listed times, with both ends; nil if there is only one phase
	Switches      []float64 // the times at which a control jumps, and has a node that moved there
	Mesh          []float64 // the times at which elements meet, with both ends
	MeshResidual  []float64 // each element's share of the residual: the squares add up to its square
	Degree        int
	Transcription string  // what made the trajectory: "penalty", "radau" or "simulation"; "" if a stored result does not say
	Omega         float64 // of the dynamics on the last mesh; 0 for collocation
	CostError     float64 // estimate of the absolute error in the objective; NaN if there is none
	StateError    float64 // estimate of the largest relative error in a state; NaN unless the equations leave no choice

	Refinements []Refinement // every mesh that was solved, the last included
}

// Series is a state or a control over time.
type Series struct {
	Name         string
	State        bool
	Value        []float64
	Costate      []float64 // nil for a control
	Lower, Upper float64
}

// Trace is a named expression or a path constraint over time.
type Trace struct {
	Name         string
	Time, Value  []float64
	Lower, Upper float64
}

// Track is one function of time against another.
type Track struct {
	XName, YName string
	X, Y         []float64
}

// Data is a column of measurements or of given values over time.
type Data struct {
	Name        string // such as "obs.y"
	Series      string // the state or control that the model compares it with, or ""
	Time, Value []float64
}

// Refinement sums up the solve on one mesh.
type Refinement struct {
	Transcription                          string
	Elements, Degree, Iterations, Switches int
	Omega, Objective, Residual, CostError  float64
}

// New returns the result of a static solve. It shares the slices of p and sol. The
// caller adds the message, the conflicts, the history and the run.
func New(p *nlp.Problem, sol *nlp.Solution) *Result {
	r := &Result{
		Status:     sol.Status,
		Objective:  sol.Objective,
		Maximize:   p.Maximize,
		Iterations: sol.Iterations,
		Violation:  sol.Violation,
		Residual:   sol.Residual,
		Names:      p.Names,
		Variables:  Values{Value: sol.X, Lower: p.Lower, Upper: p.Upper, Multiplier: sol.Z},
		Rows:       Values{Value: sol.Rows, Lower: p.RowLower, Upper: p.RowUpper, Multiplier: sol.Lambda, Omega: p.Omega},
	}
	r.Penalty = p.Penalty(sol.Rows)
	return r
}

// Penalised returns the objective with the penalty, which is what the solve optimised.
func (r *Result) Penalised() float64 {
	if r.Maximize {
		return r.Objective - r.Penalty
	}
	return r.Objective + r.Penalty
}

// History is the course of a solve, over all its meshes.
type History []Step

// Step is what History keeps of an iterate.
type Step struct {
	Objective, Infeasibility, Optimality, Mu float64
}

// Record adds an iterate.
func (h *History) Record(it nlp.Iteration) {
	*h = append(*h, Step{it.Objective, it.Infeasibility, it.Optimality, it.Mu})
}
