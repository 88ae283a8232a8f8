package ldl

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/sparse"
)

func TestSolveMatchesDense(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		n := 1 + r.IntN(150)
		m, density := r.IntN(n), r.Float64()*r.Float64()*r.Float64()
		p, dense := sparse.Pattern{Start: []int32{0}}, mat.NewSymDense(n, nil)
		var values []float64
		for i := range n {
			for j := range i + 1 {
				v := r.Float64()
				if i == j {
					v = math.Copysign(float64(n), float64(n-m-i)-0.5)
				} else if r.Float64() > density {
					continue
				}
				p.Index, values = append(p.Index, int32(j)), append(values, v)
				dense.SetSym(i, j, v)
			}
			p.Start = append(p.Start, int32(len(values)))
		}
		s, err := Analyse(p, Options{})
		if err != nil {
			t.Fatal(err)
		}
		f := New(s, 0)
		if got := f.Factor(values); got != (Inertia{n - m, m, 0}) {
			t.Fatalf("inertia %v", got)
		}
		x := make([]float64, n)
		for i := range x {
			x[i] = r.Float64()
		}
		var want mat.VecDense
		if err := want.SolveVec(dense, mat.NewVecDense(n, x)); err != nil {
			t.Fatal(err)
		}
		f.Solve(x, x)
		if !mat.EqualApprox(&want, mat.NewVecDense(n, x), 1e-12) {
			t.Fatal("the solutions differ")
		}
	}
}
