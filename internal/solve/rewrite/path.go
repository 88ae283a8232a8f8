// Package rewrite is what the rewrites of a model have in common: their contract with the
// path that package solve lists, and the means to add variables and hide them again.
package rewrite

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// Step prepares to solve m by way of the rest of the path, to which it hands m itself if
// there is nothing to rewrite, and otherwise one new model or several. It only reads m.
type Step func(m *model.Model, rest Path) (Solver, error)

// Solver solves the model that it was prepared for, with the bounds and parameters that the
// model has at the time. Starts and answers have that model's variables and rows and no others.
// The caller may change the Answer. The next call overwrites it, and may start from it.
type Solver interface {
	Solve(ctx context.Context, start Start) (*Answer, error)
}

// Start says where a solve begins. It draws on the iterations and the time that earlier
// solves for the same answer have left.
type Start struct {
	nlp.Point
	Patience int // if not 0, the iterations after which a run of the method counts as Failed
}

// Clone returns a copy of the point.
func (s Start) Clone() nlp.Point {
	return nlp.Point{X: slices.Clone(s.X), Lambda: slices.Clone(s.Lambda), Z: slices.Clone(s.Z)}
}

// Answer is a solution, with what earlier steps must know of how it was found.
type Answer struct {
	nlp.Solution

	// Narrowed, if not nil, has the bounds of the ordinary problem that this is a solution of,
	// where that is one branch of the model. Added variables and rows may follow the model's.
	Narrowed *nlp.Problem
	// Extended reports that the method saw rows which a rewrite added.
	Extended bool
}

// Clone returns a copy that later solves leave alone.
func (a *Answer) Clone() *Answer {
	c := *a
	c.Point, c.Rows = Start{Point: a.Point}.Clone(), slices.Clone(a.Rows)
	return &c
}

// Settle returns a, which a further solve has not improved on. If that was cut short, so is a.
func (a *Answer) Settle(further *Answer) *Answer {
	if further.CutShort() {
		a.Status, a.OutOfTime = further.Status, further.OutOfTime
	}
	return a
}

// CutShort reports whether the solve was ended by a limit or by the user.
func (a *Answer) CutShort() bool { return a.Status == nlp.Limit || a.Status == nlp.Interrupted }

// Path is what remains of the way from a model to an answer.
type Path struct {
	Steps []Step
	End   func(*model.Model, Path) (Solver, error) // compiles a model and gives it to the method

	Compile  ad.Options
	Settings nlp.Settings // of the method, with their defaults
	Sharpen  float64      // if not 0, a factor on the tolerance at which the method aims; the acceptable one stays

	// Thorough asks for the rewrites that are worth their cost only after a failure.
	// Without it, a step that may leave some nodes for then tells Leave how to list them.
	Thorough bool
	Leave    func(list func() []expr.ID)
	// Watch, if set, sees each iterate after the user, and may end the run as Interrupted.
	Watch func(nlp.Iteration) bool
}

// Prepare takes m along the path.
func (p Path) Prepare(m *model.Model) (Solver, error) {
	if len(p.Steps) == 0 {
		return p.End(m, p)
	}
	step := p.Steps[0]
	p.Steps = p.Steps[1:]
	return step(m, p)
}

// Noise returns what a solve may leave in a figure of size 1 that should be 0.
func (p Path) Noise() float64 {
	const margin = 100 // the acceptable tolerance
	return margin * p.Settings.Tol
}
