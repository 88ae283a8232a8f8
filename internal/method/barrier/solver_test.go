package barrier_test

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/nlp"
)

const rosenbrock = "var x guess -1.2; var y guess 1; minimize 100*(y - x^2)^2 + (1 - x)^2"

// A projection on the unit disc's upper half, with every kind of row and bound.
const projection = `
	var x in [-5, 5]; var y >= 0; var z <= 1; var p in [2, 2]
	minimize (x - 3)^2 + (y - 4)^2 + (z - p)^2
	x^2 + y^2 <= 1; -9 <= x - y <= 9; x + y + z <= inf`

func TestKnownOptima(t *testing.T) {
	for _, tc := range []struct {
		name, text string
		x          []float64
	}{
		{"unconstrained", rosenbrock, []float64{1, 1}},
		{"projection", projection, []float64{0.6, 0.8, 1, 2}},
		{"soft equation", "var x; minimize x^2/2; x = 3 omega 0.5", []float64{2}},                                  // x + (x − 3)/ω = 0
		{"soft inequalities", "var x, y; minimize (x^2 + y^2)/2; x >= 3 omega 2; y <= 1 omega 2", []float64{1, 0}}, // likewise
		{"soft and at odds", "var x; x = 1 omega 1e-9; x = 4 omega 2e-9", []float64{2}},                            // the weighted mean
		{"no interior", "var x, y; minimize (x - 2)^2 + y^2; x + y <= 1; x + y >= 1", []float64{1.5, -0.5}},
		{"faint rows", "var x, y; minimize x^2 + y^2; 1e-10*(x + y) = 2e-10; 1e-10*(x^3 + x) >= 1e-9", []float64{2, 0}},
		{"all fixed", "var x in [1, 1]; minimize x^2; x <= 2", []float64{1}},
		{"flat start", "var x, y, z; minimize -x*y*z; x^2 + y^2 + z^2 <= 3; x + y >= -1; x + z >= -1; y + z >= -1; x >= -0.1; y >= -0.1", []float64{1, 1, 1}},
		{"undefined start", "var x; minimize x - log(x - 3)", []float64{4}},
		{"maximum on a circle", "var x; var y guess 1; minimize y; x^2 + y^2 = 1", []float64{0, -1}},
		{"tiny objective", "var x; minimize 1e-12*(x - 1000)^2", []float64{1000}},
		{"root beyond a hump", "var x guess 1.5; minimize x; x^3 - 3*x + 18 = 0", []float64{-3}},
		{"huge variable", "var a guess 1e9; minimize (a*1e-10 - 1)^4 + (a*1e-10 - 1)^2", []float64{1e10}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			expect(t, solveText(t, tc.text, nlp.Settings{}), nlp.Solved, tc.x, 1e-6)
		})
	}
}

func TestMultipliers(t *testing.T) {
	got := solveText(t, projection, nlp.Settings{})
	near(t, "λ", got.Lambda, []float64{-4, 0, 0}, 1e-6) // 2(x − 3) = 2λx at x = 0.6
	near(t, "z", got.Z, []float64{0, 0, -2, 2}, 1e-6)
}

func TestLeastViolationWithBestObjective(t *testing.T) {
	for _, tc := range []struct {
		name, text string
		x          []float64
	}{
		{"lines", "var x, y; minimize (x^2 + 2*y^2)/2; x + y = 1; x + y = 3", []float64{4.0 / 3, 2.0 / 3}},
		{"rings", "var x guess 2; var y guess 1; minimize -x - y; x^2 + y^2 = 1; x^2 + y^2 = 3", []float64{1, 1}},
		{"vanishing Jacobian", "var x guess 2; var y guess 1; minimize x + (y - 1)^2; x^2 + 1 = 0", []float64{0, 1}},
		{"user's units", "var x; 1000*x = 0; 2000*x = 5000", []float64{2}},
		{"against a bound", "var x <= 1; var y, z; minimize (y - x)^2 + z; x >= 2; z >= y", []float64{1, 0.5, 0.5}},
		{"a steep row", "var x guess 2; 1e8*(x^2 - 1) = 0; x = 5", []float64{1}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			expect(t, solveText(t, tc.text, nlp.Settings{}), nlp.Inconsistent, tc.x, 1e-7)
		})
	}
}

func TestUnboundedIsToldFromAnInfimum(t *testing.T) {
	for text, want := range map[string]bool{
		"var x >= 1; minimize -log(x)":             true,
		"var x, y; minimize -x; y = 2*x":           true,
		"var x; minimize x^3":                      true,
		"var x >= 1; minimize 1/x":                 false,
		"var x; minimize -x; x <= 1e12":            false,
		"var x guess 0.1; minimize -x^2 + x^4/1e6": false,
	} {
		if got := solveText(t, text, nlp.Settings{}); (got.Status == nlp.Unbounded) != want {
			t.Errorf("%s: %v at %v", text, got.Status, got.X)
		}
	}
}

func TestUndefinedModelNamesRowAndOperation(t *testing.T) {
	got := solveText(t, "var x, y; minimize y^2; ok: x = y; never: log(-1 - x^2) = 0", nlp.Settings{})
	if got.Status != nlp.Failed || !strings.Contains(got.Reason, "never") || !strings.Contains(got.Reason, "log(-1") {
		t.Errorf("%v: %s", got.Status, got.Reason)
	}
}

func TestBoundsAreNeverCrossed(t *testing.T) {
	for _, text := range []string{
		projection,
		"var x in [1e9, 1e9 + 1e-3] guess 0; var y in [2e-11, 6e-11]; minimize x - 1e11*y",
		"var x, y in [0, 1]; minimize -x*y; x^2 + y^2 = 9; x = -4",
		"var x in [-1, 1]; var y in [-2, 2]; minimize -x^2 - y^2",
	} {
		m := parse(t, text)
		s := prepare(t, m, nlp.Settings{})
		if got := solveFrom(t, s, nlp.Point{X: m.Start}); got.Status == nlp.Failed || got.Status == nlp.Limit {
			t.Errorf("%s: %v", text, got.Status)
		}
	}
}

func TestLimitedMemory(t *testing.T) {
	settings := nlp.Settings{LimitedMemory: true}
	expect(t, solveText(t, rosenbrock, settings), nlp.Solved, []float64{1, 1}, 1e-6)
	expect(t, solveText(t, projection, settings), nlp.Solved, []float64{0.6, 0.8, 1}, 1e-6)
	expect(t, solveText(t, "var x guess 1; x^2 = 1; x^2 = 7", settings), nlp.Inconsistent, []float64{2}, 1e-6)
	large := "var x[1..5000] guess 1; minimize sum(i in 1..5000, cosh(x[i])); sum(i in 1..5000, x[i]) = 2500"
	expect(t, solveText(t, large, settings), nlp.Solved, []float64{0.5, 0.5}, 1e-6) // by symmetry and convexity
}

func TestStoppingEarlyGivesTheBestPoint(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, tc := range []struct {
		name     string
		settings nlp.Settings
		at5      func() bool
		want     nlp.Status
	}{
		{"iterations", nlp.Settings{MaxIter: 5}, func() bool { return true }, nlp.Limit},
		{"callback", nlp.Settings{}, func() bool { return false }, nlp.Interrupted},
		{"context", nlp.Settings{}, func() bool { cancel(); return true }, nlp.Interrupted},
	} {
		var seen []float64
		tc.settings.OnIteration = func(it nlp.Iteration) bool {
			seen = append(seen, it.Objective)
			return it.Number < 5 || tc.at5()
		}
		m := parse(t, rosenbrock)
		got, err := prepare(t, m, tc.settings).Solve(cancelled, nlp.Point{X: m.Start})
		if err != nil || got.Status != tc.want || got.Iterations != 5 || len(seen) != 6 {
			t.Fatalf("%s: %v, %v after %d iterations and %d calls", tc.name, err, got.Status, got.Iterations, len(seen))
		}
		near(t, "objective", []float64{got.Objective}, []float64{slices.Min(seen)}, 1e-12)
	}
	if got := solveText(t, rosenbrock, nlp.Settings{TimeLimit: time.Nanosecond}); got.Status != nlp.Limit || !got.OutOfTime {
		t.Errorf("with no time: %v, OutOfTime %v", got.Status, got.OutOfTime)
	}
}

func TestNoVerdictFromASolveCutShort(t *testing.T) {
	const saddle, atOdds = "var x, y; minimize x^2 - 3*y^2 + y^4", "var x, y; minimize (y - 1)^4 + x; x = 1; x = 2"
	for limit := nlp.NoIterations; limit < 3; limit += 2 {
		if got := solveText(t, saddle, nlp.Settings{MaxIter: limit}); got.Status != nlp.Limit {
			t.Errorf("from a saddle, with MaxIter %d: %v at %v", limit, got.Status, got.X)
		}
	}
	for at := range solveText(t, atOdds, nlp.Settings{}).Iterations {
		got := solveText(t, atOdds, nlp.Settings{OnIteration: func(it nlp.Iteration) bool { return it.Number != at }})
		if got.Status != nlp.Interrupted {
			t.Errorf("interrupted at iteration %d: %v", at, got.Status)
		}
	}
}

func TestALargeModelLeavesAMaximumOfTheViolation(t *testing.T) {
	got := solveText(t, "var x[1..1500], y[1..1500]; ring[i in 1..1500]: x[i]^2 + y[i]^2 = 1", nlp.Settings{LimitedMemory: true})
	if got.Status != nlp.Solved || !(got.Violation < 1e-6) {
		t.Errorf("%v with violation %g", got.Status, got.Violation)
	}
}

func TestSolvingAgain(t *testing.T) {
	m := parse(t, projection)
	s := prepare(t, m, nlp.Settings{})
	got := solveFrom(t, s, nlp.Point{X: m.Start})
	if got = solveFrom(t, s, got.Point); got.Status != nlp.Solved || got.Iterations > 2 {
		t.Errorf("from the solution: %v after %d iterations", got.Status, got.Iterations)
	}

	radius := 1.0
	allocations := testing.AllocsPerRun(10, func() {
		radius *= 1.01
		m.RowUpper[0] = radius * radius
		got, _ = s.Solve(context.Background(), got.Point)
	})
	expect(t, got, nlp.Solved, []float64{0.6 * radius, 0.8 * radius}, 1e-6)
	if allocations != 0 {
		t.Errorf("%v allocations in a warm solve, want 0", allocations)
	}

	m.Upper[1], m.Lower[3], m.Upper[3] = 0, math.Inf(-1), math.Inf(1) // fix y, free p
	expect(t, solveFrom(t, s, got.Point), nlp.Solved, []float64{radius, 0}, 1e-6)
}

// The slope at the start is 1e10, beside which every slope near the valley meets the tolerance.
func TestLimitedMemoryOutlivesItsFirstScale(t *testing.T) {
	got := solveText(t, "var x guess 0, y guess -1; minimize (0.01*x - 0.03)^2 - x + y + exp(20*(x - y))", nlp.Settings{LimitedMemory: true})
	expect(t, got, nlp.Solved, []float64{3, 3 + math.Log(20)/20}, 1e-3) // where both derivatives vanish
}

// A model of many parts, with fixed variables, bounds and slacks. Each block has x = y = 1/√2 on its circle.
func TestThreadsChangeNoBit(t *testing.T) {
	const text = `param n = 5000; var x[1..n] in [0, 3] guess 0.2; var y[1..n] >= 0 guess 0.4; var w[1..n] in [2, 2]; var s[1..n]
		circle[i in 1..n]: x[i]^2 + y[i]^2 <= w[i]/2
		link[i in 1..n]: s[i] = x[i]*y[i]
		maximize sum(i in 1..n, (1 + i/n)*(x[i] + y[i] + s[i]))`
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	one := solveText(t, text, nlp.Settings{Threads: 1})
	expect(t, one, nlp.Solved, slices.Repeat([]float64{math.Sqrt(0.5)}, 10_000), 1e-6)
	for _, threads := range []int{2, 4} {
		got := solveText(t, text, nlp.Settings{Threads: threads})
		if !slices.Equal(got.X, one.X) || !slices.Equal(got.Lambda, one.Lambda) || !slices.Equal(got.Z, one.Z) {
			t.Errorf("%d threads give another answer than one", threads)
		}
	}
}
