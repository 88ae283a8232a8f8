package papers

import (
	"context"

	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Run is the outcome of a method on a problem.
type Run = *solve.Answer

// Compile returns the problem as the methods take it, and its start.
func (p Problem) Compile() (*nlp.Problem, nlp.Point, error) {
	in, err := (*builder.Model)(p.Model).Instance()
	if err != nil {
		return nil, nlp.Point{}, err
	}
	problem, err := solve.Compile(in.Model, nlp.Settings{})
	return problem, nlp.Point{X: in.Start, Lambda: p.Lambda}, err
}

// Solve runs a method on the problem as published. The default method starts cold, as it
// would for a user.
func (p Problem) Solve(ctx context.Context, method string, settings nlp.Settings) (Run, error) {
	problem, start, err := p.Compile()
	if err != nil {
		return nil, err
	}
	solver, err := solve.NewForFunctions(problem, solve.Options{Method: method, Settings: settings})
	if err != nil {
		return nil, err
	}
	if method == solve.Default {
		start.Lambda = nil
	}
	return solver.Solve(ctx, start)
}
