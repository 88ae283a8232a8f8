package kkt

import (
	"context"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Stable factors need no shift, but for rows that depend on each other: their pivots are
// rounding errors of either sign. The shift that hides those starts at rounding's size.
const (
	firstRankShift = 1e-16
	rankShiftStep  = 100
)

// mostStableFlops is the work that stable factors, on one thread, do in a few seconds.
const mostStableFlops = 5e9

// Stabilise makes later factorisations choose their pivots by size, until Reset. That is
// slower, and right however ill-conditioned the matrix is. It reports whether they did not yet.
func (s *System) Stabilise() bool {
	if s.stable || s.tooLarge {
		return false
	}
	if s.pivoted == nil {
		s.pivoted = s.factors.Pivoted(s.pattern, memory.Available()/2)
	}
	s.pivoted.Forget()
	s.stable, s.Shift = true, Shift{Top: leastShift}
	return true
}

// factorStably is Factor with pivots chosen by size.
func (s *System) factorStably(ctx context.Context, top, bottom []float64) bool {
	for {
		s.setDiagonal(top, bottom, s.Shift)
		inertia, finished := s.pivoted.Factor(ctx, s.values)
		if !finished {
			if s.tooLarge = ctx.Err() == nil && vec.AllFinite(s.values); s.tooLarge {
				s.Reset()
				return s.factorStatically(ctx, top, bottom)
			}
			return false
		}
		if inertia.Negative >= s.m || s.Shift.Bottom >= defaultShift {
			return inertia.Positive == s.n && inertia.Negative == s.m
		}
		s.Shift.Bottom = max(firstRankShift, rankShiftStep*s.Shift.Bottom)
	}
}
