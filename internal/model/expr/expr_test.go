package expr

import (
	"math"
	"slices"
	"testing"
)

func TestFolding(t *testing.T) {
	g := NewGraph()
	x, two, one := g.Var(0), g.Const(2), g.Const(1)
	for name, id := range map[string]ID{
		"x+0": g.Binary(Add, x, Zero), "0+x": g.Binary(Add, Zero, x), "1*x": g.Binary(Mul, one, x),
		"x^1": g.Binary(Pow, x, one), "sum of one": g.Sum(x), "if 2": g.If(two, x, one),
	} {
		if id != x {
			t.Errorf("%s is node %d, want x", name, id)
		}
	}
	if v, ok := g.Value(g.Sum(two, g.Unary(Neg, one), g.Binary(Pow, two, two))); !ok || v != 5 {
		t.Errorf("2 − 1 + 2² = %g, %t; want the constant 5", v, ok)
	}
}

func TestFragment(t *testing.T) {
	g := NewGraph()
	g.Unary(Log, g.Var(1)) // not needed by the roots
	product := g.Binary(Mul, g.Var(2), g.Param(1))
	f := g.Extract(g.Sum(product, g.Var(0), g.Var(2)), g.If(g.Var(0), product, g.Const(7)))
	if !slices.Equal(f.Vars(), []int{0, 2}) || !slices.Equal(f.Params(), []int{1}) {
		t.Errorf("depends on variables %v and parameters %v; want [0 2] and [1]", f.Vars(), f.Params())
	}
	values := make([]float64, 2)
	if f.Eval(values, []float64{0, -1, 3}, []float64{0, 5}); !slices.Equal(values, []float64{18, 7}) {
		t.Errorf("values are %v, want [18 7]", values)
	}

	h, roots := NewGraph(), make([]ID, 2)
	f.CopyTo(h, roots, []ID{h.Const(1), Zero, h.Unary(Exp, h.Var(0))}, nil)
	x, params := []float64{math.Ln2}, []float64{0, 5}
	if a, b := h.Eval(roots[0], x, params), h.Eval(roots[1], x, params); math.Abs(a-13) > 1e-14 || math.Abs(b-10) > 1e-14 {
		t.Errorf("the copies give %g and %g, want 13 and 10", a, b)
	}
}

func TestDeepGraphNeedsNoRecursion(t *testing.T) {
	const depth = 200_000
	g := NewGraph()
	x := g.Var(0)
	id := x
	for range depth {
		id = g.Binary(Add, id, x)
	}
	if got := g.Eval(id, []float64{1}, nil); got != depth+1 {
		t.Errorf("got %g, want %d", got, depth+1)
	}
}

func TestDetachLeavesTheOriginal(t *testing.T) {
	g := NewGraph()
	sum := g.Binary(Add, g.Var(0), g.Var(1))
	square := g.Binary(Mul, sum, sum)
	h, moved := g.Detach([]ID{sum}, 2)
	x := []float64{1, 2, 5}
	got := []float64{g.Eval(square, x, nil), h.Eval(square, x, nil), h.Eval(moved[0], x, nil)}
	if !slices.Equal(got, []float64{9, 25, 3}) {
		t.Errorf("got %v, want [9 25 3]", got)
	}
}
