package ldl_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/linalg/ldl"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// indefinite returns a random sparse symmetric matrix, most of whose diagonal is zero.
func indefinite(random *rand.Rand, n int) (dense *mat.SymDense, p sparse.Pattern, values []float64) {
	dense, p.Start = mat.NewSymDense(n, nil), []int32{0}
	for i := range n {
		for j := range i + 1 {
			if j < i-1 && random.IntN(n) > 2 {
				continue
			}
			if j < i || i == 0 || random.IntN(3) == 0 {
				dense.SetSym(i, j, random.NormFloat64())
			}
			p.Index, values = append(p.Index, int32(j)), append(values, dense.At(i, j))
		}
		p.Start = append(p.Start, int32(len(p.Index)))
	}
	return dense, p, values
}

func TestPivotedAgreesWithEigenvalues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n := 1 + random.IntN(90)
		if trial%40 == 0 { // for fronts that are updated in blocks
			n += 300
		}
		dense, p, values := indefinite(random, n)
		var eigen mat.EigenSym
		if !eigen.Factorize(dense, false) {
			t.Fatal("no eigenvalues")
		}
		var want ldl.Inertia
		for _, v := range eigen.Values(nil) {
			if v > 0 {
				want.Positive++
			} else {
				want.Negative++
			}
		}
		f := ldl.NewPivoted(p, math.MaxInt32)
		if got, ok := f.Factor(t.Context(), values); !ok || got != want {
			t.Fatalf("order %d: inertia %v, %v; want %v", n, got, ok, want)
		}
		b, x := make([]float64, n), make([]float64, n)
		for i := range b {
			b[i] = random.NormFloat64()
		}
		f.Solve(x, b)
		var image mat.VecDense
		image.MulVec(dense, mat.NewVecDense(n, x))
		if miss := floats.Distance(image.RawVector().Data, b, 2); !(miss <= 1e-9*floats.Norm(x, 2)) {
			t.Fatalf("order %d: the residual is %g", n, miss)
		}
	}
}

func TestPivotedGivesUpCleanly(t *testing.T) {
	_, p, values := indefinite(rand.New(rand.NewPCG(3, 4)), 50)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, ok := ldl.NewPivoted(p, 100).Factor(t.Context(), values); ok {
		t.Error("factored in 100 bytes")
	}
	f := ldl.NewPivoted(p, math.MaxInt32)
	if _, ok := f.Factor(cancelled, values); ok {
		t.Error("factored after cancellation")
	}
	if _, ok := f.Factor(t.Context(), append([]float64{math.NaN()}, values[1:]...)); ok {
		t.Error("factored a NaN")
	}
	if got, ok := f.Factor(t.Context(), make([]float64, len(values))); !ok || got.Zero != 50 {
		t.Errorf("a matrix of zeros has inertia %v, %v", got, ok)
	}
}
