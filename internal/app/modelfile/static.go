package modelfile

import (
	"context"
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve"
)

var errForeignStart = errors.New("the result to start from has none of this model's variables")

// SolveStatic is Solve for a static model, and also returns the answer behind the result.
func (j *Job) SolveStatic(ctx context.Context, run Run) (*result.Result, *solve.Answer, error) {
	rec, settings := j.begin(run)
	answer, err := j.answer(ctx, run, settings)
	if err != nil {
		return nil, nil, j.placed(err)
	}
	r := result.New(answer.Bounds, &answer.Solution)
	r.Message, r.Conflicts = solve.Message(&answer.Solution), answer.Conflicts
	j.finish(r, rec)
	j.examineStatic(ctx, r, answer)
	return r, answer, nil
}

func (j *Job) answer(ctx context.Context, run Run, settings nlp.Settings) (*solve.Answer, error) {
	start, err := j.startingPoint(new(j.Static.Outline()), run)
	if err != nil {
		return nil, err
	}
	o := solve.Options{Method: j.spec.Options.Method, Settings: settings, Once: ctx}
	if j.Control == nil { // a transcription has had it applied to its dynamics
		o.Omega = j.spec.Options.Omega
	}
	solver, err := solve.New(j.Static, o)
	if err != nil {
		return nil, err
	}
	answer, err := solver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	return new(*answer), nil // which does not keep the solver's memory alive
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
