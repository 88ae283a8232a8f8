package classic

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
)

// OuterIteration solves the one subproblem with the given ρ, from start and with its
// multipliers as λ̂, and returns the next iterate.
func (s *Solver) OuterIteration(ctx context.Context, start nlp.Point, rho float64) (nlp.Point, error) {
	if err := s.begin(ctx, start); err != nil {
		return nlp.Point{}, err
	}
	inner, err := s.innerMethod()
	if err != nil {
		return nlp.Point{}, err
	}
	s.rho = rho
	s.dropAnchor()
	_, err = inner.minimise()
	return nlp.Point{X: slices.Clone(s.X), Lambda: slices.Clone(s.Lambda)}, err
}
