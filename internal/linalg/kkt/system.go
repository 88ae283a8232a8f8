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

// System is one Newton matrix with its factors. After New, only stable factors allocate.
type System struct {
	Shift Shift

	n, m      int
	pattern   sparse.Pattern // lower triangle; the diagonal entry ends its row
	values    []float64
	hessSlot  []int32   // where each entry of H lies in values
	reach     []float64 // the share of Shift.Top that each variable needs
	hessDiag  []float64 // the diagonal of H
	diagonal  []float64 // the true diagonal; values holds the shifted one
	weight    []float64 // scales a residual so that a huge diagonal entry does not hide the rest
	factors   *ldl.LDL
	condenser *condenser // nil if every row goes to the factors
	timing    *stopwatch.Timing
	refiner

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
	s := &System{Shift: Shift{defaultShift, defaultShift}, n: n, m: m, timing: o.Timing}
	s.layOut(hessian, jacobian, entries)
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
	s.values = make([]float64, len(s.pattern.Index))
	s.hessDiag, s.reach = make([]float64, n), make([]float64, n)
	s.diagonal, s.weight = make([]float64, n+m), make([]float64, n+m)
	s.refiner = newRefiner(n + m)
	return s, nil
}

// layOut builds the pattern: each row of H or of J, then its diagonal entry.
func (s *System) layOut(hessian, jacobian sparse.Pattern, entries int) {
	start, index := make([]int32, 1, s.n+s.m+1), make([]int32, 0, entries)
	s.hessSlot = make([]int32, len(hessian.Index))
	for i := range int32(s.n) {
		diagonal := int32(-1)
		if hessian.Start != nil {
			for k := hessian.Start[i]; k < hessian.Start[i+1]; k++ {
				if hessian.Index[k] == i {
					diagonal = k
					continue
				}
				s.hessSlot[k] = int32(len(index))
				index = append(index, hessian.Index[k])
			}
		}
		if diagonal >= 0 {
			s.hessSlot[diagonal] = int32(len(index))
		}
		index = append(index, i)
		start = append(start, int32(len(index)))
	}
	for i := range s.m {
		index = append(append(index, jacobian.Row(i)...), int32(s.n+i))
		start = append(start, int32(len(index)))
	}
	s.pattern = sparse.Pattern{Start: start, Index: index}
}

// Load sets H and J, each in its pattern's order. A nil hessian stands for H = 0.
func (s *System) Load(hessian, jacobian []float64) {
	defer s.timing.Since(stopwatch.Assembling, s.timing.Now())
	start := s.pattern.Start
	clear(s.values[:start[s.n]])
	for k, v := range hessian {
		s.values[s.hessSlot[k]] = v
	}
	for i := range s.hessDiag {
		s.hessDiag[i] = s.values[start[i+1]-1]
	}
	// A small pivot does harm in proportion to the square of its column of J.
	clear(s.reach)
	for i := s.n; i < s.n+s.m; i++ {
		first, last := start[i], start[i+1]-1
		row := s.values[first:last]
		for k, j := range s.pattern.Index[first:last] {
			row[k] = jacobian[k]
			s.reach[j] += row[k] * row[k]
		}
		jacobian = jacobian[len(row):]
	}
	for j, r := range s.reach {
		if r > 1 {
			s.reach[j] = 1
		}
	}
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
	s.setDiagonal(top, bottom)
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

// setDiagonal sets the true diagonal, the shifted one and the weights. A row is
// measured by what it would leave on the diagonal were its variables eliminated first,
// so that neither its shift nor its residual depends on its scale.
func (s *System) setDiagonal(top, bottom []float64) {
	start := s.pattern.Start
	for j, h := range s.hessDiag {
		d := h + top[j]
		s.diagonal[j], s.values[start[j+1]-1], s.weight[j] = d, d+s.Shift.Top*s.reach[j], 1
		if d == 0 && s.reach[j] == 0 { // a variable that nothing depends on here
			s.values[start[j+1]-1] = s.Shift.Top
		}
		if d = math.Abs(d); d > 1 {
			s.weight[j] = 1 / math.Sqrt(d)
		}
	}
	for r, b := range bottom {
		i, size := s.n+r, 0.0
		first, last := start[i], start[i+1]-1
		row := s.values[first:last]
		for k, j := range s.pattern.Index[first:last] {
			a := row[k] * s.weight[j]
			size += a * a
		}
		if size > 1 {
			size = 1
		}
		s.diagonal[i], s.values[last], s.weight[i] = -b, -b, 1/math.Sqrt(b+size+faintest)
		if least := s.Shift.Bottom * (size + faintest); b < least {
			s.values[last] = -least
		}
	}
}

// faintest is the size given to a row that is all zeros.
const faintest = 1e-30

// multiply sets dst to the true matrix times x.
func (s *System) multiply(dst, x []float64) {
	start, index := s.pattern.Start, s.pattern.Index
	for i, xi := range x {
		columns := index[start[i] : start[i+1]-1]
		values := s.values[start[i]:][:len(columns)]
		sum := s.diagonal[i] * xi
		for k, j := range columns {
			sum += values[k] * x[j]
			dst[j] += values[k] * xi
		}
		dst[i] = sum
	}
}
