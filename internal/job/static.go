package job

import (
	"context"
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/result"
)

// SolveStatic is Solve for a static model, and also returns what the method reported.
func (j *Job) SolveStatic(ctx context.Context, run Run) (*result.Result, *nlp.Solution, error) {
	return nil, nil, errors.ErrUnsupported
}

func (j *Job) solveControl(ctx context.Context, run Run) (*result.Result, error) {
	return nil, errors.ErrUnsupported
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

func (j *Job) guess() nlp.Point {
	start := nlp.Point{X: slices.Clone(j.Static.Start)}
	if j.NL != nil {
		start.Lambda, start.Z = j.startingMultipliers()
	}
	return start
}
