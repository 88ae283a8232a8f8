package kkt

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// instance is a random system together with its dense matrix.
type instance struct {
	n, m                   int
	hessian, jacobian      sparse.Pattern
	hess, jac, top, bottom []float64
	dense                  *mat.SymDense
}

func randomInstance(rng *rand.Rand, n, m int, curvature, bottom float64) instance {
	in := instance{n: n, m: m, dense: mat.NewSymDense(n+m, nil)}
	rows := func(count, first int, width func(i int) int) (p sparse.Pattern, values []float64) {
		p.Start = []int32{0}
		for i := range count {
			if first > 0 && i > 0 && rng.IntN(2) == 0 { // rows with the same columns get condensed
				p.Index = append(p.Index, p.Row(rng.IntN(i))...)
			} else {
				for _, j := range rng.Perm(width(i)) {
					if rng.IntN(3) == 0 {
						p.Index = append(p.Index, int32(j))
					}
				}
			}
			for _, j := range p.Index[len(values):] {
				values = append(values, rng.NormFloat64())
				in.dense.SetSym(first+i, int(j), values[len(values)-1])
			}
			p.Start = append(p.Start, int32(len(p.Index)))
		}
		return p, values
	}
	in.hessian, in.hess = rows(n, 0, func(i int) int { return i + 1 })
	in.jacobian, in.jac = rows(m, n, func(int) int { return n })
	for j := range n {
		in.top = append(in.top, curvature*(1+rng.Float64()))
		in.dense.SetSym(j, j, in.dense.At(j, j)+in.top[j])
	}
	for i := range m {
		in.bottom = append(in.bottom, bottom)
		in.dense.SetSym(n+i, n+i, -bottom)
	}
	return in
}

func (in instance) load(t *testing.T) *System {
	t.Helper()
	s, err := New(in.n, in.hessian, in.jacobian, Options{Omega: in.bottom})
	if err != nil {
		t.Fatal(err)
	}
	s.Load(in.hess, in.jac)
	return s
}

func TestInertiaAndSolutionMatchDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	right, wrong, condensed := 0, 0, 0
	for range 300 {
		in := randomInstance(rng, 1+rng.IntN(15), rng.IntN(20), 3*rng.Float64(), math.Pow(10, -4*rng.Float64()))
		var eigen mat.EigenSym
		if !eigen.Factorize(in.dense, false) {
			t.Fatal("no eigenvalues")
		}
		values, s := eigen.Values(nil), in.load(t)
		want := values[in.m] > 0
		if got := s.Factor(context.Background(), in.top, in.bottom); got != want {
			t.Fatalf("Factor = %v with eigenvalues %v and m = %d", got, values, in.m)
		}
		if !want {
			wrong++
			continue
		}
		right++
		if s.condenser != nil {
			condensed++
		}
		rhs, got := make([]float64, in.n+in.m), make([]float64, in.n+in.m)
		for i := range rhs {
			rhs[i] = rng.NormFloat64()
		}
		s.Solve(got, rhs, Accurate)
		var x mat.VecDense
		if err := x.SolveVec(in.dense, mat.NewVecDense(len(rhs), rhs)); err != nil {
			t.Fatal(err)
		}
		for i, v := range got {
			if !(math.Abs(v-x.AtVec(i)) <= 1e-7*mat.Norm(&x, 2)) {
				t.Fatalf("entry %d is %g, want %g", i, v, x.AtVec(i))
			}
		}
	}
	if min(wrong, condensed, right-condensed) < 20 {
		t.Errorf("%d cases with the right inertia, %d of them condensed, and %d with a wrong one; want many of each", right, condensed, wrong)
	}
}

// Plain refinement would gain a thousandth a step here.
func TestRefinementUndoesAShiftLargerThanAnEigenvalue(t *testing.T) {
	s, err := New(2, sparse.Pattern{}, sparse.Pattern{}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	s.Load(nil, nil)
	if !s.Factor(context.Background(), []float64{1, 1e-12}, nil) {
		t.Fatal("wrong inertia")
	}
	x := make([]float64, 2)
	s.Solve(x, []float64{1, 1}, Accurate)
	if !(math.Abs(x[0]-1) < 1e-8 && math.Abs(x[1]/1e12-1) < 1e-8) {
		t.Errorf("x = %v, want [1 1e12]", x)
	}
}

func TestAnIterationAllocatesNothing(t *testing.T) {
	in := randomInstance(rand.New(rand.NewPCG(3, 4)), 40, 60, 20, 1e-8)
	s, rhs, x := in.load(t), make([]float64, 100), make([]float64, 100)
	rhs[0] = 1
	allocations := testing.AllocsPerRun(10, func() {
		s.Load(in.hess, in.jac)
		if !s.Factor(context.Background(), in.top, in.bottom) {
			t.Fatal("wrong inertia")
		}
		s.Solve(x, rhs, Accurate)
	})
	if allocations != 0 {
		t.Errorf("%v allocations, want 0", allocations)
	}
}

// With no shift to undo, stable factors solve an equation whose slope is far below the usual shift.
func TestStableFactorsNeedNoShift(t *testing.T) {
	const slope = 1e-13
	s, err := New(2, sparse.Pattern{}, sparse.Pattern{Start: []int32{0, 2, 4}, Index: []int32{0, 1, 0, 1}}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if !s.Stabilise() || s.Stabilise() {
		t.Fatal("Stabilise must report the change once")
	}
	s.Load(nil, []float64{1, 1, slope, -slope})
	if !s.Factor(context.Background(), []float64{0, 0}, []float64{0, 0}) {
		t.Fatal("wrong inertia")
	}
	x := make([]float64, 4)
	s.Solve(x, []float64{0, 0, 5, slope}, Accurate)
	if !(math.Abs(x[0]-3) < 1e-9 && math.Abs(x[1]-2) < 1e-9) {
		t.Errorf("x = %v, want [3 2]", x[:2])
	}
}
