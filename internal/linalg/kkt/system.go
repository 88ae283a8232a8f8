// Package kkt assembles, factors and solves the Newton system of every method:
//
//	[ H + diag(top)       Jᵀ       ] [ u ]   [ a ]
//	[       J        −diag(bottom) ] [ v ] = [ b ]
//
// The pattern is analysed once. Pivots are taken in a fixed order, so the matrix
// that is factored is shifted slightly away from singularity, and each solution is
// refined against the true one.
package kkt

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/ldl"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// System is one Newton matrix with its factors. After New, only stable factors
// allocate, and a large system the first time that it needs more corrections.
type System struct {
	Shift Shift

	*matrix
	factors   *ldl.LDL
	condenser *condenser // nil if every row goes to the factors
	timing    *stopwatch.Timing
	refiner   refiner

	pivoted  *ldl.Pivoted // nil until first needed
	stable   bool         // pivoted serves in place of factors
	tooLarge bool         // pivoted does not fit in memory
}

// Options adjust New. The zero value will do.
type Options struct {
	Threads int
	Timing  *stopwatch.Timing
	// Omega, if not nil, holds each row's ω. Soft rows may then be condensed, which
	// changes the cost of a solve but not its result.
	Omega []float64
	// Context, if not nil, cuts the analysis short when it ends. New then returns its error.
	Context context.Context
}

// New analyses the system of n variables with the given Hessian (lower triangle)
// and Jacobian. Either may be the zero Pattern.
func New(n int, hessian, jacobian sparse.Pattern, o Options) (*System, error) {
	defer o.Timing.Since(stopwatch.Ordering, o.Timing.Now())
	m := jacobian.Rows()
	entries := n + m + len(hessian.Index) + len(jacobian.Index)
	if entries > math.MaxInt32 {
		return nil, fmt.Errorf("the Newton matrix has %d entries; the limit is %d", entries, math.MaxInt32)
	}
	s := &System{Shift: Shift{defaultShift, defaultShift}, matrix: newMatrix(n, hessian, jacobian, o.Threads), timing: o.Timing}
	factored := s.pattern
	if slices.ContainsFunc(o.Omega, func(omega float64) bool { return omega > 0 }) {
		if s.condenser = newCondenser(n, s.pattern, o.Omega); s.condenser != nil {
			factored = s.condenser.reduced
		}
	}
	symbolic, err := ldl.AnalyseContext(cmp.Or(o.Context, context.Background()), factored, ldl.Options{Threads: o.Threads, Constraints: factored.Rows() - n})
	if err != nil {
		return nil, err
	}
	s.factors, s.tooLarge = ldl.New(symbolic, o.Threads), symbolic.Flops() > mostStableFlops
	s.makeRoom()
	s.refiner.prepare(s.matrix)
	return s, nil
}

// Load sets H and J, each in its pattern's order. A nil hessian stands for H = 0.
func (s *System) Load(hessian, jacobian []float64) {
	defer s.timing.Since(stopwatch.Assembling, s.timing.Now())
	s.load(hessian, jacobian)
}

// Factor factors the loaded matrix with the given diagonals, and reports whether it
// has n positive and m negative eigenvalues. For a positive bottom, that is to say
// that H + diag(top) + Jᵀdiag(bottom)⁻¹J is positive definite. Only then may Solve follow.
// It also reports false if ctx ends.
func (s *System) Factor(ctx context.Context, top, bottom []float64) bool {
	defer s.timing.Since(stopwatch.Factoring, s.timing.Now())
	if s.stable {
		return s.factorStably(ctx, top, bottom)
	}
	return s.factorStatically(ctx, top, bottom)
}

func (s *System) factorStatically(ctx context.Context, top, bottom []float64) bool {
	s.setDiagonal(top, bottom, s.Shift)
	values, rows := s.values, s.m
	if s.condenser != nil {
		values, rows = s.condenser.condense(s.values), len(s.condenser.kept)
	}
	inertia, finished := s.factors.FactorUpTo(ctx, values, rows)
	return finished && inertia.Positive == s.n && inertia.Negative == rows
}

// substitute solves the shifted system; dst may be rhs.
func (s *System) substitute(dst, rhs []float64) {
	if s.stable {
		s.pivoted.Solve(dst, rhs)
		return
	}
	if s.condenser == nil {
		s.factors.Solve(dst, rhs)
		return
	}
	reduced := s.condenser.reduce(s.values, rhs)
	s.factors.Solve(reduced, reduced)
	s.condenser.expand(dst, s.values, rhs, reduced)
}
