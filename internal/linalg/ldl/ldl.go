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

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// Inertia counts the pivots by sign. Zero includes pivots that are not finite or
// too small to divide by.
type Inertia struct{ Positive, Negative, Zero int }

// LDL holds one factorisation. It serves one goroutine at a time.
type LDL struct {
	state
	l triangle
}

// triangle is L in one of its storage forms.
type triangle interface {
	factor() // L and inverse, from values
	solve()  // dst, from b
}

// plan is the number of tasks in a pass, and whether they are worth sharing among threads.
type plan struct {
	tasks  int
	shared bool
}

// New returns room for the factors of matrices analysed as s. It will use at most
// the given number of threads; 0 means one for each processor.
func New(s *Symbolic, threads int) *LDL {
	n := len(s.perm)
	f := &LDL{state: state{Symbolic: s, set: kernel.Best(), inverse: make([]float64, n), x: make([]float64, n)}}
	f.pool = parallel.New(threads)
	if s.thin != nil {
		f.l = newFrontal(&f.state)
	} else {
		f.l = newListed(&f.state)
	}
	return f
}

// Factor factors the matrix with the given values, in the order of the analysed
// pattern. The row and column of a zero pivot are left out of what follows it.
func (f *LDL) Factor(values []float64) Inertia {
	inertia, _ := f.FactorUpTo(context.Background(), values, len(f.x))
	return inertia
}

// FactorUpTo is Factor for a caller that has no use for more than maxNegative
// negative pivots. It gives up as soon as there are certain to be more, or ctx ends.
// Then ok is false, the inertia is empty, and f holds no factorisation.
func (f *LDL) FactorUpTo(ctx context.Context, values []float64, maxNegative int) (inertia Inertia, ok bool) {
	f.values, f.maxNegative = values[:f.entries:len(values)], maxNegative
	f.begin(ctx.Done())
	f.l.factor()
	if inertia = f.inertia(len(f.x)); f.abandoned.Load() || inertia.Negative > maxNegative {
		return Inertia{}, false
	}
	return inertia, true
}

// Solve sets dst to A⁻¹b; dst may be b.
func (f *LDL) Solve(dst, b []float64) {
	f.dst, f.b = dst[:len(f.x):len(dst)], b[:len(f.x):len(b)]
	f.abandoned.Store(false)
	f.l.solve()
}
