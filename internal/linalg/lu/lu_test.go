package lu_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/lu"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// Each matrix is a dominant permutation plus a few other entries, with rows of any scale, so the
// diagonal is mostly empty and pivoting is a must.
func TestSolvesRandomSystems(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		n := 1 + random.IntN(60)
		p, values, x := sparse.Pattern{Start: []int32{0}}, []float64(nil), make([]float64, n)
		for i, large := range random.Perm(n) {
			scale := math.Pow(10, 20*random.Float64()-10)
			p.Index, values, x[i] = append(p.Index, int32(large)), append(values, 5*scale), random.NormFloat64()
			for _, j := range random.Perm(n)[:min(n, 4)] {
				if j != large {
					p.Index, values = append(p.Index, int32(j)), append(values, scale*(2*random.Float64()-1))
				}
			}
			p.Start = append(p.Start, int32(len(p.Index)))
		}
		factors, b := lu.New(p), make([]float64, n)
		if factors.Factor(make([]float64, len(values))) {
			t.Fatal("factored a matrix of zeros")
		}
		p.Mul(b, values, x)
		if !factors.Factor(values) {
			t.Fatal("refused a regular matrix")
		}
		if factors.Solve(b, b); !floats.EqualApprox(b, x, 1e-10) {
			t.Fatalf("got %v, want %v", b, x)
		}
	}
}

func TestRefusesSingularAndUndefinedMatrices(t *testing.T) {
	factors := lu.New(sparse.Pattern{Start: []int32{0, 2, 4}, Index: []int32{0, 1, 0, 1}})
	for _, values := range [][]float64{{1, 2, 2, 4}, {1, math.NaN(), 0, 1}, {1, 0, math.Inf(1), 1}} {
		if factors.Factor(values) {
			t.Errorf("factored %v", values)
		}
	}
}
