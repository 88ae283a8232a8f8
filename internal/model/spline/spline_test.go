package spline

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/interp"

	"github.com/malm-solver/malm/internal/model/expr"
)

// table draws uneven points and values.
func table(r *rand.Rand, n int) (xs, ys []float64) {
	x := r.NormFloat64()
	for range n {
		x += 0.1 + r.Float64()
		xs, ys = append(xs, x), append(ys, r.NormFloat64())
	}
	return xs, ys
}

// around draws a number in or near the range of some points.
func around(r *rand.Rand, xs []float64) float64 {
	return xs[0] - 1 + r.Float64()*(xs[len(xs)-1]-xs[0]+2)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func value(f expr.Function, args ...float64) float64 { return expr.Evaluate(f, args, nil, nil) }

func checkNear(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*(1+math.Abs(want))) {
		t.Fatalf("%s is %.15g, want %.15g", what, got, want)
	}
}

// checkConsistent compares derivatives with differences, and the function with its expansion.
func checkConsistent(t *testing.T, f expr.Expander, args ...float64) {
	t.Helper()
	const h, tol = 1e-7, 1e-5
	n := len(args)
	first, second, up, down := make([]float64, n), make([]float64, n*(n+1)/2), make([]float64, n), make([]float64, n)
	at := expr.Evaluate(f, args, first, second)
	g := expr.NewGraph()
	checkNear(t, "the expansion", g.Eval(f.Expand(g, []expr.ID{g.Var(0), g.Var(1)}), args, nil), at, 1e-11)
	for i, a := range args {
		args[i] = a + h
		above := expr.Evaluate(f, args, up, nil)
		args[i] = a - h
		below := expr.Evaluate(f, args, down, nil)
		args[i] = a
		checkNear(t, "a slope", first[i], (above-below)/(2*h), tol)
		for j := range i + 1 {
			checkNear(t, "a curvature", second[i*(i+1)/2+j], (up[j]-down[j])/(2*h), tol)
		}
	}
}

func TestCurvesAgreeWithGonum(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		xs, ys := table(r, 3+r.IntN(20))
		var cubic interp.NaturalCubic
		var linear interp.PiecewiseLinear
		if cubic.Fit(xs, ys) != nil || linear.Fit(xs, ys) != nil {
			t.Fatal("gonum refused the table")
		}
		c, l, x := must(Cubic(xs, ys)), must(Linear(xs, ys)), around(r, xs)
		end := min(max(x, xs[0]), xs[len(xs)-1])
		checkNear(t, "the spline", value(c, x), cubic.Predict(end)+(x-end)*cubic.PredictDerivative(end), 1e-10)
		checkNear(t, "the line", value(l, x), linear.Predict(x), 1e-12)
		checkConsistent(t, c, x)
		checkConsistent(t, l, x)
	}
}

func TestASurfaceIsASplineOfSplines(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 300 {
		xs, _ := table(r, 2+r.IntN(6))
		ys, _ := table(r, 2+r.IntN(6))
		x, y := around(r, xs), around(r, ys)
		var z [][]float64
		var section []float64
		for range xs {
			_, row := table(r, len(ys))
			z, section = append(z, row), append(section, value(must(Cubic(ys, row)), y))
		}
		s := must(NewSurface(xs, ys, z))
		checkNear(t, "the surface", value(s, x, y), value(must(Cubic(xs, section)), x), 1e-10)
		checkNear(t, "a point of the table", value(s, xs[1], ys[0]), z[1][0], 1e-14)
		checkConsistent(t, s, x, y)
	}
}

func TestARepeatedPointIsAStep(t *testing.T) {
	l := must(Linear([]float64{0, 1, 1, 2}, []float64{0, 1, 5, 7}))
	for x, want := range map[float64]float64{-1: 0, 0.5: 0.5, 1: 5, 1.5: 6, 3: 7, math.Inf(1): 7} {
		checkNear(t, "the value", value(l, x), want, 0)
	}
	checkConsistent(t, l, 1.25)
	if v := value(l, math.NaN()); !math.IsNaN(v) {
		t.Errorf("the value at NaN is %g", v)
	}
}

func TestBadTablesAreRefused(t *testing.T) {
	second := func(_ any, err error) error { return err }
	two := []float64{0, 1}
	for want, err := range map[string]error{
		"are none":            second(Linear(nil, nil)),
		"two or more":         second(Cubic(two[:1], two[:1])),
		"1 follows 1":         second(Cubic([]float64{1, 1}, two)),
		"0 follows 1":         second(Linear([]float64{1, 0}, two)),
		"one is +Inf":         second(Cubic([]float64{0, math.Inf(1)}, two)),
		"must be finite, and": second(Cubic(two, []float64{0, math.NaN()})),
		"has 1 for 2":         second(Cubic(two, two[:1])),
		"a row for each":      second(NewSurface(two, two, [][]float64{two})),
		"a column for each":   second(NewSurface(two, two, [][]float64{two, nil})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
