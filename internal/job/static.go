package job

import (
	"context"
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/ad"
	"github.com/malm-solver/malm/internal/diagnose"
	"github.com/malm-solver/malm/internal/mpcc"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/result"
	"github.com/malm-solver/malm/internal/solve"
)

var errForeignStart = errors.New("the result to start from has none of this model's variables")

// SolveStatic is Solve for a static model, and also returns what the method reported.
func (j *Job) SolveStatic(ctx context.Context, run Run) (*result.Result, *nlp.Solution, error) {
	rec, settings := j.begin(run)
	p, err := j.compile()
	if err != nil {
		return nil, nil, j.placed(err)
	}
	start, err := j.startingPoint(p, run)
	if err != nil {
		return nil, nil, j.placed(err)
	}
	solved, sol, err := j.runMethod(ctx, p, settings, start)
	if err != nil {
		return nil, nil, j.placed(err)
	}
	r := result.New(solved, sol)
	r.Variables.Lower, r.Variables.Upper = p.Lower, p.Upper
	r.Message, r.Conflicts = solve.Message(sol), diagnose.Conflicts(solved, sol, settings.Tol)
	j.finish(r, rec)
	return r, sol, nil
}

func (j *Job) compile() (*nlp.Problem, error) {
	s := &j.spec.Options.Settings
	defer s.Timing.Since(nlp.Compiling, s.Timing.Now())
	compiled, err := ad.Compile(j.Static, ad.Options{Threads: s.Threads, NoHessian: s.LimitedMemory})
	if err != nil {
		return nil, err
	}
	if j.NL != nil && s.Scaling == nlp.ScaleByUser {
		j.applyScaling(&compiled.Problem)
	}
	return &compiled.Problem, nil
}

func (j *Job) startingPoint(p *nlp.Problem, run Run) (nlp.Point, error) {
	start := nlp.Point{X: j.Static.Start}
	if run.Start != nil {
		var matched int
		if start, matched = run.Start.Start(p, start.X); matched == 0 {
			return start, errForeignStart
		}
	} else if j.NL != nil {
		start.Lambda, start.Z = j.startingMultipliers()
	}
	if run.Guess != nil {
		start = nlp.Point{X: slices.Clone(start.X)}
		run.Guess(start.X, p.Lower, p.Upper)
	}
	return start, nil
}

// runMethod solves p. It also returns the problem that the solution is one of, which
// complementarity makes narrower than p.
func (j *Job) runMethod(ctx context.Context, p *nlp.Problem, s nlp.Settings, start nlp.Point) (*nlp.Problem, *nlp.Solution, error) {
	method := j.spec.Options.Method
	if len(j.Static.Complements) > 0 {
		answer, err := mpcc.Solve(ctx, j.Static, p, method, s, start)
		if err != nil {
			return nil, nil, err
		}
		return answer.Problem, answer.Solution, nil
	}
	solver, err := solve.New(p, method, s)
	if err != nil {
		return nil, nil, err
	}
	sol, err := solver.Solve(ctx, start)
	return p, sol, err
}
