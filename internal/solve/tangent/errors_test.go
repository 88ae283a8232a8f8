package tangent_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/solve/tangent"
)

func errorsOf(t *testing.T, text string) *tangent.Errors {
	t.Helper()
	e, err := tangent.FindErrors(t.Context(), solved(t, text, nil, 0))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return e
}

func TestKnownErrors(t *testing.T) {
	// The line through these is 1 + 2x. The squared residuals add up to 0.1, and Σx² is 10.
	const data = "param x = [-2, -1, 0, 1, 2], y = [-2.9, -1.2, 1, 3.2, 4.9]\n"
	const squares = "sum(i in 1..5, (a + b*x[i] - y[i])^2)"
	none, s2 := math.NaN(), 0.1/3
	line := []float64{math.Sqrt(s2 / 5), math.Sqrt(s2 / 10)}
	for _, tc := range []struct {
		text         string
		want         []float64
		chi, freedom float64
		says         string // OnBound and Unidentifiable
	}{
		{"var a, b; minimize " + squares, line, 0.1, 3, "[] []"},
		{"var a, b; maximize 7 - " + squares + "/5", line, 0.02, 3, "[] []"},
		{"var a, b <= 10; minimize sqrt(" + squares + ")", line, 0.1, 3, "[] []"},
		{"var a, b; [i in 1..5]: a + b*x[i] = y[i] omega 0.04", []float64{math.Sqrt(0.04 / 5), math.Sqrt(0.04 / 10)}, 2.5, 3, "[] []"},
		{"var a, b <= 1.9; minimize " + squares, []float64{math.Sqrt(0.2 / 4 / 5), none}, 0.2, 4, "[1] []"},
		{"var a, b, c; minimize " + squares + "; c = 1e6*b; 2*c = 2e6*b", append(line[:2:2], 1e6*line[1]), 0.1, 3, "[] []"},
		{"var a, b; minimize " + squares + "; a + b = 3; (a + b)^3 = 27; a + b <= 3", []float64{math.Sqrt(0.1 / 4 / 15), math.Sqrt(0.1 / 4 / 15)}, 0.1, 4, "[] []"},
		{"var a, b; minimize " + squares + "; a = 1", []float64{0, math.Sqrt(0.1 / 4 / 10)}, 0.1, 4, "[] []"},
		{"var a, u guess 1, v guess 3, w; let b = u*v; minimize " + squares, []float64{line[0], none, none, none}, 0.1, 3, "[] [[1 2] [3]]"},
		{"var p, q, u guess 1, v guess 3; let a = p + 1e4*q, b = u/v; minimize " + squares, []float64{none, none, none, none}, 0.1, 3, "[] [[0 1] [2 3]]"},
		{"var a, b; minimize (a - 1)^2 + (a + b)^2", []float64{none, none}, 0, 0, "[] []"},
	} {
		e := errorsOf(t, data+tc.text)
		ok := near(e.ChiSquare, tc.chi, 1e-6) && e.Freedom == tc.freedom && fmt.Sprint(e.OnBound, e.Unidentifiable) == tc.says
		for j, want := range tc.want {
			ok = ok && near(e.Standard[j], want, 1e-6)
		}
		if !ok {
			t.Errorf("%s: got %v, χ² %g, %g degrees, %v %v; want %v, %g, %g, %s",
				tc.text, e.Standard, e.ChiSquare, e.Freedom, e.OnBound, e.Unidentifiable, tc.want, tc.chi, tc.freedom, tc.says)
		}
		if doubtful := strings.Contains(fmt.Sprint(tc.want), "NaN"); doubtful != (e.Warnings != nil) {
			t.Errorf("%s: the warnings are %q", tc.text, e.Warnings)
		}
	}
}

// Student's t for 3 degrees of freedom, and the normal quantile, are from Abramowitz and Stegun.
func TestReach(t *testing.T) {
	estimated, stated := tangent.Errors{Estimated: true, Freedom: 3}, tangent.Errors{Freedom: 3}
	if !near(estimated.Reach(), 3.182, 2e-4) || !near(stated.Reach(), 1.960, 2e-4) {
		t.Errorf("got %g and %g", estimated.Reach(), stated.Reach())
	}
}

func TestNoFit(t *testing.T) {
	for _, text := range []string{"var x; minimize exp(x) - x", "var x; x = 1", "var x; minimize x; x = 1 omega 1"} {
		at := solved(t, text, nil, 0)
		if _, err := tangent.FindErrors(t.Context(), at); !errors.Is(err, tangent.ErrNoFit) || tangent.CheckFit(at.Model) == nil {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// The covariance of a linear fit under independent equations is a block of the inverse of its optimality conditions.
func TestAgainstDenseInverse(t *testing.T) {
	random := rand.New(rand.NewPCG(16, 2))
	for range 30 {
		n := 3 + random.IntN(4)
		equations, points := random.IntN(n-1), n+random.IntN(8)
		k, units := mat.NewDense(n+equations, n+equations, nil), make([]float64, n)
		text := fmt.Sprintf("var x[1..%d]\n", n)
		for j := range units {
			units[j] = math.Pow(10, float64(random.IntN(9)-4))
		}
		row := func() (a []float64, sum string) {
			for j, unit := range units {
				a = append(a, random.NormFloat64())
				sum += fmt.Sprintf(" + (%g)*x[%d]/%g", a[j], j+1, unit)
			}
			return a, "(0" + sum + ")"
		}
		for range points {
			a, sum := row()
			omega := 0.1 + random.Float64()
			text += fmt.Sprintf("%s = %g omega %g\n", sum, random.NormFloat64(), omega)
			for i := range n * n {
				k.Set(i/n, i%n, k.At(i/n, i%n)+a[i/n]*a[i%n]/omega)
			}
		}
		for i := range equations {
			a, sum := row()
			text += fmt.Sprintf("%s = 1; 50*%[1]s = 50\n", sum)
			for j, v := range a {
				k.Set(n+i, j, v)
				k.Set(j, n+i, v)
			}
		}
		if err := k.Inverse(k); err != nil {
			t.Fatal(err)
		}
		e := errorsOf(t, text)
		if want := points - n + equations; e.Freedom != float64(want) {
			t.Errorf("%s\nhas %g degrees of freedom; want %d", text, e.Freedom, want)
		}
		for j, unit := range units {
			correlation := k.At(0, j) / math.Sqrt(k.At(0, 0)*k.At(j, j))
			if want := unit * math.Sqrt(k.At(j, j)); !near(e.Standard[j], want, 1e-7) || !(math.Abs(e.Correlation(0, j)-correlation) < 1e-7) {
				t.Errorf("%s\nx[%d]: got %g and %g; want %g and %g", text, j+1, e.Standard[j], e.Correlation(0, j), want, correlation)
			}
		}
	}
}
