// Package closest keeps the least violation of an inconsistent model that of its own rows.
//
// To a method all hard rows are alike, so those that later rewrites add give way with the
// rest. Then this step minimises the violation of the model's own rows alone, as soft rows,
// and after that the objective, with those rows moved to where they ended.
package closest

import (
	"context"
	"math"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

const (
	// A violation is minimised relative to its first value. If it falls below collapse times
	// that, what is left is not accurate, and may be none at all.
	collapse = 0.01
	// mostRounds is how often it may do so: enough to come down from any size to rounding.
	mostRounds = 8
	// The violation is minimised to sharper times the tolerance, for the barrier leaves a row that
	// is only just met at the square root of that.
	sharper = 1e-3
)

// Step is the rewrite. It comes before all that add rows.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	inner, err := rest.Prepare(m)
	return &solver{model: m, rest: rest, inner: inner}, err
}

type solver struct {
	model *model.Model
	rest  rewrite.Path
	inner rewrite.Solver
}

func (s *solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := s.inner.Solve(ctx, start)
	for round := 0; err == nil && a.Status == nlp.Inconsistent && a.Extended; round++ {
		before := a.Violation
		if round == mostRounds || !(before > 0 && before <= math.MaxFloat64) {
			a.Status, a.Reason = nlp.Failed, "the rewritten model could not be solved, but nothing shows that the model itself cannot"
			break
		}
		if a, err = s.solveVariant(ctx, sharper, s.loosened(before), nlp.Point{X: a.X}); err != nil || !a.Status.OK() {
			if err == nil && a.Status == nlp.Inconsistent && len(s.model.Complements) == 0 {
				a.Status, a.Reason = nlp.Failed, "the least violation of the constraints was not found"
			}
			break
		}
		if a.Violation > collapse*before {
			return s.bestAmongClosest(ctx, a)
		}
		a, err = s.inner.Solve(ctx, rewrite.Start{Point: nlp.Point{X: a.X}})
	}
	return a, err
}

// loosened returns the model that minimises the violation of the hard rows, relative to a given one.
func (s *solver) loosened(violation float64) *model.Model {
	loose := s.model.Clone()
	loose.Objective, loose.Maximize, loose.ObjectiveScale = model.Function{}, false, 0
	for i, omega := range loose.Omega {
		if loose.Omega[i] = violation * violation; omega > 0 {
			loose.RowLower[i], loose.RowUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	for _, pair := range loose.Complements {
		loose.Omega[pair.Row] = 0
	}
	return loose
}

// bestAmongClosest returns the point with the best objective that misses each row as least does.
func (s *solver) bestAmongClosest(ctx context.Context, least *rewrite.Answer) (*rewrite.Answer, error) {
	moved := s.model.Clone()
	for i, c := range least.Rows {
		if excess := nlp.Excess(c, moved.RowLower[i], moved.RowUpper[i]); moved.Omega[i] == 0 {
			moved.RowLower[i], moved.RowUpper[i] = moved.RowLower[i]+excess, moved.RowUpper[i]+excess
		}
	}
	best, err := s.solveVariant(ctx, 1, moved, nlp.Point{X: least.X})
	switch {
	case err != nil || best.Status == nlp.Interrupted:
		return best, err
	case best.Status == nlp.Unbounded:
		best, least.Reason = least, "among such points the objective improves without bound"
	case !best.Status.OK() || !(best.Violation <= least.Violation*(1+s.rest.Noise())):
		best, least.Reason = least, "the objective may not be the best among the points of least violation"
	default:
		if best, err = s.polish(ctx, best, least); err != nil {
			return nil, err
		}
	}
	best.Status, best.OnKink = nlp.Inconsistent, false
	clear(best.Lambda)
	clear(best.Z)
	return best, nil
}

// polish minimises the violation again from the best point, for the moved rows are degenerate
// and were met only to the square root of the tolerance. It must keep what the objective gained.
func (s *solver) polish(ctx context.Context, best, least *rewrite.Answer) (*rewrite.Answer, error) {
	merit := s.model.Merit(&best.Solution)
	gain := s.model.Merit(&least.Solution) - merit
	if !(gain > 0) {
		return least, nil
	}
	loose := s.loosened(least.Violation)
	start := nlp.Point{X: best.X, Lambda: make([]float64, len(best.Rows))}
	for i, c := range best.Rows {
		if omega := loose.Omega[i]; omega > 0 {
			start.Lambda[i] = -nlp.Excess(c, loose.RowLower[i], loose.RowUpper[i]) / omega
		}
	}
	a, err := s.solveVariant(ctx, sharper, loose, start)
	if err != nil || a.Status.OK() && a.Violation < best.Violation && s.model.Merit(&a.Solution) <= merit+s.rest.Noise()*gain {
		return a, err
	}
	return best, nil
}

// solveVariant solves a variant of the model, and gives the figures of the model itself.
func (s *solver) solveVariant(ctx context.Context, sharpen float64, variant *model.Model, start nlp.Point) (*rewrite.Answer, error) {
	rest := s.rest
	rest.Sharpen = sharpen
	solver, err := rest.Prepare(variant)
	if err != nil {
		return nil, err
	}
	a, err := solver.Solve(ctx, rewrite.Start{Point: start})
	if err == nil {
		rewrite.NewReading(s.model).Describe(&a.Solution)
	}
	return a, err
}
