// Package ldl factors sparse symmetric matrices as P A Pᵀ = L D Lᵀ, with L unit
// lower triangular and D diagonal.
//
// The pivot order P depends on the pattern alone, so one analysis serves any number
// of factorisations, and neither they nor the solves allocate. Every order works
// for a quasi-definite matrix; for others the caller checks the inertia and the
// residual. Results are the same to the last bit for any number of threads.
package ldl

import (
	"context"
	"math"
)

// Inertia counts the pivots by sign. Zero includes pivots that are not finite or
// too small to divide by.
type Inertia struct{ Positive, Negative, Zero int }

// LDL holds one factorisation. It serves one goroutine at a time.
type LDL struct {
	sym     *Symbolic
	l       triangle
	inverse []float64 // of each pivot; 0 for one that counts as zero
	work    []float64 // the permuted right-hand side
}

// triangle is L in one of its two storage forms. Its vectors are in pivot order.
type triangle interface {
	// factor computes L and the inverse pivots, and reports whether it got to the end.
	factor(values []float64, stop stopRule) bool
	forward(x []float64)  // x ← D⁻¹L⁻¹x
	backward(x []float64) // x ← L⁻ᵀx
}

// stopRule says when to abandon a factorisation.
type stopRule struct {
	done <-chan struct{}
	// spare is how many negative pivots are accepted beyond Options.Constraints.
	spare int
}

func (s stopRule) cancelled() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

// New returns room for the factors of matrices analysed as s. It will use at most
// the given number of threads; 0 means one for each processor.
func New(s *Symbolic, _ int) *LDL {
	n := len(s.perm)
	f := &LDL{sym: s, inverse: make([]float64, n), work: make([]float64, n)}
	f.l = newScalar(s.scalar, f.inverse)
	return f
}

// Factor factors the matrix with the given values, in the order of the analysed
// pattern. The row and column of a zero pivot are left out of what follows it.
func (f *LDL) Factor(values []float64) Inertia {
	inertia, _ := f.FactorUpTo(context.Background(), values, len(f.inverse))
	return inertia
}

// FactorUpTo is Factor for a caller that has no use for more than maxNegative
// negative pivots. It gives up as soon as there are certain to be more, or ctx ends.
// Then ok is false, the inertia is empty, and f holds no factorisation.
func (f *LDL) FactorUpTo(ctx context.Context, values []float64, maxNegative int) (inertia Inertia, ok bool) {
	if !f.l.factor(values, stopRule{done: ctx.Done(), spare: maxNegative - f.sym.constraints}) {
		return Inertia{}, false
	}
	for _, r := range f.inverse {
		if r == 0 {
			inertia.Zero++
		}
	}
	inertia.Negative = countNegative(f.inverse)
	inertia.Positive = len(f.inverse) - inertia.Negative - inertia.Zero
	if inertia.Negative > maxNegative {
		return Inertia{}, false
	}
	return inertia, true
}

// Solve sets dst to A⁻¹b; dst may be b.
func (f *LDL) Solve(dst, b []float64) {
	f.permute(b)
	f.l.forward(f.work)
	f.l.backward(f.work)
	f.unpermute(dst)
}

// SolveTransposed sets dst to PᵀL⁻ᵀPb; dst may be b. When b is the i-th unit vector,
// dstᵀA dst is the pivot of row i: dst is a direction of negative curvature if that
// pivot is negative, and a null vector of a semidefinite A if it is zero.
func (f *LDL) SolveTransposed(dst, b []float64) {
	f.permute(b)
	f.l.backward(f.work)
	f.unpermute(dst)
}

// Pivots sets dst[i] to the entry of D for row i of A, or 0 if it counts as zero.
func (f *LDL) Pivots(dst []float64) {
	for k, i := range f.sym.perm {
		dst[i] = invert(f.inverse[k])
	}
}

func (f *LDL) permute(b []float64) {
	for k, i := range f.sym.perm {
		f.work[k] = b[i]
	}
}

func (f *LDL) unpermute(dst []float64) {
	for k, i := range f.sym.perm {
		dst[i] = f.work[k]
	}
}

// invert returns 1/d, or 0 for a pivot that counts as zero.
func invert(d float64) float64 {
	if size := math.Abs(d); size >= 0x1p-1022 && size <= math.MaxFloat64 {
		return 1 / d
	}
	return 0
}

func countNegative(x []float64) int {
	count := 0
	for _, v := range x {
		count += int(math.Float64bits(v) >> 63)
	}
	return count
}
