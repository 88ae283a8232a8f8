package papers

import (
	"context"

	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Run is the outcome of a method on a problem.
type Run struct {
	*nlp.Solution
	Subproblems int // 0 for the default method
}

// Compile returns the problem as the methods take it, and its start.
func (p Problem) Compile() (*nlp.Problem, nlp.Point, error) {
	compiled, err := (*builder.Model)(p.Model).Compile(ad.Options{})
	if err != nil {
		return nil, nlp.Point{}, err
	}
	return compiled.Problem, nlp.Point{X: compiled.Start, Lambda: p.Lambda}, nil
}

// Solve runs a method. The default method starts cold, as it would for a user.
func (p Problem) Solve(ctx context.Context, method string, settings nlp.Settings) (Run, error) {
	problem, start, err := p.Compile()
	if err != nil {
		return Run{}, err
	}
	if method == solve.Default {
		solver, err := solve.New(problem, method, settings)
		if err != nil {
			return Run{}, err
		}
		sol, err := solver.Solve(ctx, nlp.Point{X: start.X})
		return Run{Solution: sol}, err
	}
	solver, err := classic.New(problem, method, settings)
	if err != nil {
		return Run{}, err
	}
	sol, err := solver.Solve(ctx, start)
	return Run{sol, solver.Subproblems()}, err
}
