// Package control solves optimal control problems. Solve transcribes a problem on a mesh,
// solves the finite problem, measures the error, and refines the mesh until the accuracy is met.
package control

import (
	"cmp"
	"context"
	"fmt"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The size of a transcription counts its variables and rows together.
const (
	maxSamples     = 50_000_000
	bytesPerSample = 400     // a solve takes more: 580 to 1,050 were measured
	surelyFit      = 100_000 // samples for which the system is not asked
)

// Solve solves a problem. An error means that the problem or the settings are at
// fault; every other outcome is the Status of a Solution.
func Solve(ctx context.Context, p *problem.Problem, settings Settings) (*Solution, error) {
	sq, q, err := begin(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	pl := q.From.Plan
	s, end, err := sq.solve(q)
	if err != nil {
		return nil, err
	}
	if !sq.isInDoubt(s, end) {
		return sq.conclude(s, end, settings.Accuracy > 0), nil
	}
	nearest, found, err := sq.closest(pl, s)
	switch {
	case err != nil:
		return nil, err
	case found == accurate && len(sq.conflicts(pl, nearest)) > 0:
		return sq.inconsistent(pl, nearest), nil
	case found == interrupted || found == exhausted:
		end = found
	case end != inaccurate:
		// The constraints can be met after all. Start again from where they are.
		sq = &sequence{effort: sq.effort, Scheme: sq.Scheme, trusting: true}
		q = sq.restart(pl, nearest)
		q.PathOmega = max(s.PathOmega, q.PathOmega/1000)
		if s, end, err = sq.solve(q); err != nil {
			return nil, err
		}
	}
	return sq.conclude(s, end, settings.Accuracy > 0), nil
}

// isInDoubt reports whether a sequence may have ended because the constraints cannot be met.
func (sq *sequence) isInDoubt(s *stage, end ending) bool {
	return end == stalled || (end == inaccurate || end == broken) && s.Residual > sq.conflictLevel() && !s.undefined()
}

// Transcribe returns the finite problem on the fixed mesh, or else on the first, in
// the user's units and with readable names.
func Transcribe(p *problem.Problem, settings Settings) (*model.Model, error) {
	sq, q, err := begin(context.Background(), p, settings)
	if err != nil {
		return nil, err
	}
	if settings.Elements > 0 {
		pl := q.From.Plan
		if q.From, err = trajectory.Guess(pl, pl.Uniform(settings.Elements), sq.Scheme, settings.Start); err != nil {
			return nil, err
		}
	}
	q.PathOmega = sq.settings.Accuracy
	return transcription.New(q.Spec, sq.Scheme, true).Model, nil
}

// begin checks a problem and its settings, and returns the first request.
func begin(ctx context.Context, p *problem.Problem, settings Settings) (*sequence, request, error) {
	settings, err := settings.resolved()
	if err != nil {
		return nil, request{}, err
	}
	pl, err := problem.NewPlan(p, settings.Omega)
	if err != nil {
		return nil, request{}, err
	}
	sq := &sequence{effort: &effort{settings: settings}, Scheme: settings.scheme(pl)}
	sq.reset(ctx)
	elements := cmp.Or(settings.Elements, max(mesh.FirstElements, len(pl.Breaks)))
	variables, rows := transcription.Size(pl, sq.Scheme, elements)
	if err = checkSize(variables+rows, memory.Available); err != nil {
		return nil, request{}, fmt.Errorf("%d elements of degree %d make %d variables and %d rows; %w",
			elements, sq.Degree, variables, rows, err)
	}
	start, err := trajectory.Guess(pl, sq.firstMesh(pl, settings.Start), sq.Scheme, settings.Start)
	if err != nil {
		return nil, request{}, err
	}
	q := sq.firstRequest(start)
	if q.saved = settings.Start.Covers(p); q.saved && settings.Elements == 0 && settings.Start.HasMesh() {
		q.PathOmega, q.tol = min(q.PathOmega, settings.Accuracy), min(q.tol, settings.Accuracy/100)
	}
	return sq, q, nil
}

// checkSize refuses a number of samples that is beyond the limit, or cannot fit in memory.
func checkSize(samples int, available func() int64) error {
	switch needed := bytesPerSample * float64(samples); {
	case samples > maxSamples:
		return fmt.Errorf("the limit is %d together", maxSamples)
	case samples > surelyFit && needed > float64(available()):
		return fmt.Errorf("they need over %s of memory, and %s is available", memory.Format(needed), memory.Format(float64(available())))
	}
	return nil
}

// firstMesh returns the mesh on which to begin, given a saved start or nil.
func (sq *sequence) firstMesh(pl *problem.Plan, saved *trajectory.Samples) []float64 {
	switch n := sq.settings.Elements; {
	case sq.isSingle():
		return pl.Uniform(n)
	case n > 0:
		return pl.Uniform(nextUniform(max(0, min(mesh.FirstElements/2, n/2-1)), n))
	case saved.HasMesh():
		return mesh.Coarsened(pl.Breaks, saved.Mesh)
	}
	return mesh.Divide(pl.Breaks, mesh.FirstElements)
}

func (sq *sequence) firstRequest(start *trajectory.Trajectory) request {
	q := request{Spec: transcription.Spec{From: start, Sizes: trajectory.GuessedSizes(start, sq.Scheme), PathOmega: firstOmega}, tol: firstTol, patience: meshPatience}
	if sq.isSingle() {
		q.tol, q.patience = sq.settings.NLP.WithDefaults().Tol, 0
	}
	return q
}
