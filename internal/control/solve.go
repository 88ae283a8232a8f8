package control

import (
	"cmp"
	"context"
	"fmt"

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
func Solve(ctx context.Context, p *Problem, settings Settings) (*Solution, error) {
	sq, q, err := begin(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	pl := q.start.plan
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
		sq = &sequence{effort: sq.effort, scheme: sq.scheme, trusting: true}
		q = sq.restart(pl, nearest)
		q.omega = max(s.omega, q.omega/1000)
		if s, end, err = sq.solve(q); err != nil {
			return nil, err
		}
	}
	return sq.conclude(s, end, settings.Accuracy > 0), nil
}

// isInDoubt reports whether a sequence may have ended because the constraints cannot be met.
func (sq *sequence) isInDoubt(s *stage, end ending) bool {
	return end == stalled || (end == inaccurate || end == broken) && s.residual > sq.conflictLevel() && !s.undefined()
}

// Transcribe returns the finite problem on the fixed mesh, or else on the first, in
// the user's units and with readable names.
func Transcribe(p *Problem, settings Settings) (*model.Model, error) {
	sq, q, err := begin(context.Background(), p, settings)
	if err != nil {
		return nil, err
	}
	if settings.Elements > 0 {
		pl := q.start.plan
		if q.start, err = pl.guess(pl.uniform(settings.Elements), sq.scheme, settings.Start); err != nil {
			return nil, err
		}
	}
	q.omega = sq.settings.Accuracy
	return transcribe(q, sq.scheme, true).Model, nil
}

// begin checks a problem and its settings, and returns the first request.
func begin(ctx context.Context, p *Problem, settings Settings) (*sequence, request, error) {
	settings, err := settings.resolved()
	if err != nil {
		return nil, request{}, err
	}
	pl, err := newPlan(p, settings.Omega)
	if err != nil {
		return nil, request{}, err
	}
	sq := &sequence{effort: &effort{settings: settings}, scheme: newScheme(pl, settings)}
	sq.reset(ctx)
	l := newLayout(pl, sq.scheme, cmp.Or(settings.Elements, max(firstElements, len(pl.breaks))))
	if err = checkSize(l.static(0)+l.staticRow(0), memory.Available); err != nil {
		return nil, request{}, fmt.Errorf("%d elements of degree %d make %d variables and %d rows; %w",
			l.elements, l.degree, l.static(0), l.staticRow(0), err)
	}
	start, err := pl.guess(sq.firstMesh(pl, settings.Start), sq.scheme, settings.Start)
	if err != nil {
		return nil, request{}, err
	}
	q := sq.firstRequest(start)
	if q.saved = settings.Start.covers(p); q.saved && settings.Elements == 0 && settings.Start.hasMesh() {
		q.omega, q.tol = min(q.omega, settings.Accuracy), min(q.tol, settings.Accuracy/100)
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
func (sq *sequence) firstMesh(pl *plan, saved *Samples) []float64 {
	switch n := sq.settings.Elements; {
	case sq.isSingle():
		return pl.uniform(n)
	case n > 0:
		return pl.uniform(nextUniform(max(0, min(firstElements/2, n/2-1)), n))
	case saved.hasMesh():
		return pl.coarsened(saved.Mesh)
	}
	return divide(pl.breaks, firstElements)
}

func (sq *sequence) firstRequest(start *Trajectory) request {
	q := request{start: start, sizes: guessedSizes(start, sq.scheme), omega: firstOmega, tol: firstTol, patience: meshPatience}
	if sq.isSingle() {
		q.tol, q.patience = sq.settings.NLP.WithDefaults().Tol, 0
	}
	return q
}
