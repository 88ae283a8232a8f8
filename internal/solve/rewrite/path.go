// Package rewrite is what the rewrites of a model have in common: their contract with the
// path that package solve lists, and the means to add variables and hide them again.
package rewrite

import (
	"context"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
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
}

// Answer is a solution, with what earlier steps must know of how it was found.
type Answer struct {
	nlp.Solution

	// Narrowed, if not nil, has the bounds of the ordinary problem that this is a solution of,
	// where that is one branch of the model. Added variables and rows may follow the model's.
	Narrowed *nlp.Problem
	// Strained reports that rows which a rewrite added took a share of a least violation.
	Strained bool
}

// CutShort reports whether the solve was ended by a limit or by the user.
func (a *Answer) CutShort() bool { return a.Status == nlp.Limit || a.Status == nlp.Interrupted }

// Path is what remains of the way from a model to an answer.
type Path struct {
	Steps []Step
	End   func(*model.Model, ad.Options) (Solver, error) // compiles a model and gives it to the method

	Compile ad.Options
	Tol     float64 // of the method
}

// Prepare takes m along the path.
func (p Path) Prepare(m *model.Model) (Solver, error) {
	if len(p.Steps) == 0 {
		return p.End(m, p.Compile)
	}
	step := p.Steps[0]
	p.Steps = p.Steps[1:]
	return step(m, p)
}

// Noise returns what a solve may leave in a figure of size 1 that should be 0.
func (p Path) Noise() float64 {
	const margin = 100 // the acceptable tolerance
	return margin * p.Tol
}
