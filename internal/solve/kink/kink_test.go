package kink_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/kink"
	"github.com/malm-solver/malm/internal/system/seeded"
)

func near(got []float64, want ...float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*max(1, math.Abs(b)) })
}

func TestWhatIsRewritten(t *testing.T) {
	for text, want := range map[string][]int{ // the number of pieces of each kink
		"minimize 2*abs(x) - min(x, y)/3":       {2, 2},
		"maximize -(abs(x) - min(x, y, 1))":     {3, 2},
		"minimize max(i in 1..5, abs(x - i))":   {2, 5, 2, 2, 2, 2},
		"abs(x) <= y; -2*max(x, y) >= 1":        {2, 2},
		"min(x, y) >= abs(x) omega 1":           {2, 2},
		"let m = max(x, y); max(m, 1) + m <= 3": {2, 2},
		"minimize abs(abs(x) - 1)":              {2},
		"maximize abs(x)":                       nil,
		"minimize min(abs(x), 1)":               nil,
		"minimize y*abs(x) + abs(y)^2":          nil,
		"minimize 0*abs(x) + abs(y)/-1":         nil,
		"abs(x) >= 1; abs(y) = 1":               nil,
		"0 <= max(x, y) <= 1":                   nil,
		"let a = abs(x); minimize a; a >= y":    nil,
		"let unused = abs(x)":                   nil,
	} {
		got := kink.PieceCounts(langtest.Parse(t, "var x, y\n"+text).Static)
		slices.Sort(want)
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}

func TestSolutions(t *testing.T) {
	for _, tc := range []struct {
		text      string
		objective float64
		x, lambda []float64
		onKink    bool
	}{
		// The circle through three points.
		{"minimize max((x-1)^2 + y^2, (x+1)^2 + y^2, x^2 + (y-2)^2)", 1.5625, []float64{0, 0.75}, nil, true},
		// With y - x = b the optimum is (b - 2)², at x = 1.
		{"minimize 3*abs(x-1) + (y-3)^2; y - x = 1", 1, []float64{1, 2}, []float64{-2}, true},
		// The optimum is 2b, at a vertex of the diamond of size b.
		{"maximize x + 2*y; abs(x) + abs(y) <= 3", 6, []float64{0, 3}, []float64{2}, true},
		// The optimum is 2b/3.
		{"maximize min(x, 2*y); x + y <= 3", 2, []float64{2, 1}, []float64{2.0 / 3}, true},
		{"minimize abs(x-3) + x^2 + (y-1)^2", 2.75, []float64{0.5, 1}, nil, false},
		{"minimize (x-1)^2 + (y-1)^2; max(abs(x), abs(y)) <= 5", 0, []float64{1, 1}, []float64{0}, false},
		// (x-3)² + (x-1)²/2 is least at 7/3.
		{"minimize (x-3)^2 + abs(y); abs(x) <= 1 omega 1", 4.0 / 9, []float64{7.0 / 3, 0}, []float64{-4.0 / 3}, true},
	} {
		sol := solvetest.Text(t, "var x, y\n"+tc.text)
		if sol.Status != nlp.Solved || !near([]float64{sol.Objective, sol.Violation}, tc.objective, 0) ||
			!near(sol.X, tc.x...) || !near(sol.Lambda, tc.lambda...) || sol.OnKink != tc.onKink || sol.Iterations > 30 {
			t.Errorf("%s: got %+v", tc.text, sol)
		}
	}
}

func TestRowsAreTheUsersOwn(t *testing.T) {
	if sol := solvetest.Text(t, "var x; minimize (x+1)^2; abs(x) <= 5"); !near(sol.Rows, 1) {
		t.Errorf("abs(-1) is reported as %v", sol.Rows)
	}
}

func TestInconsistent(t *testing.T) {
	for _, tc := range []struct {
		text      string
		violation float64
		x         []float64
	}{
		{"minimize (y-7)^2; abs(x) <= 1; x >= 3", math.Sqrt2, []float64{2, 7}},
		{"minimize x + abs(y-7); abs(x-4) <= -1", 1, []float64{4, 7}},
		{"maximize y; max(x, y) <= 0; x = 2", math.Sqrt2, []float64{1, 1}},
		{"minimize abs(y-7); x = 1; x = 3", math.Sqrt2, []float64{2, 7}},
	} {
		sol := solvetest.Text(t, "var x, y\n"+tc.text)
		if sol.Status != nlp.Inconsistent || !near([]float64{sol.Violation}, tc.violation) || !near(sol.X, tc.x...) {
			t.Errorf("%s: got %+v", tc.text, sol)
		}
	}
}

func TestLongSumInsideAndBeside(t *testing.T) {
	sol := solvetest.Text(t, "var x[1..2000]; minimize sum(i in 1..2000, abs(x[i] - 1)) + (sum(i in 1..2000, x[i]) - 2000)^2 + 5")
	if sol.Status != nlp.Solved || !near(sol.X[:2], 1, 1) || math.Abs(sol.Objective-5) > 1e-5 {
		t.Errorf("got %v at %v, with objective %v", sol.Status, sol.X[:2], sol.Objective)
	}
}

func TestMedian(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		n := 2*rapid.IntRange(0, 6).Draw(r, "half") + 1
		data := rapid.SliceOfN(rapid.IntRange(-50, 50), n, n).Draw(r, "data")
		list := strings.ReplaceAll(fmt.Sprint(data), " ", ",")
		sol := solvetest.Text(t, "param d = "+list+"; var x; minimize sum(i in 1..rows(d), abs(x - d[i]))")
		if slices.Sort(data); sol.Status != nlp.Solved || !near(sol.X, float64(data[n/2])) {
			r.Fatalf("got %v at %v", sol.Status, sol.X)
		}
	})
}

// The least of 3|x − p| + (y − 3)² with y = x + 1 is at x = p, for p near 1.
func TestResolve(t *testing.T) {
	m := langtest.Parse(t, "var x guess 3, y; minimize (y-3)^2; y - x = 1").Static
	g := m.Graph
	distance := g.Unary(expr.Abs, g.Binary(expr.Sub, g.Var(0), m.AddParam(1)))
	m.Objective.Expr = g.Sum(m.Objective.Expr, g.Binary(expr.Mul, g.Const(3), distance))
	s := solvetest.Prepare(t, m)
	sol := solvetest.Run(t, s, nlp.Point{X: m.Start})
	cold := sol.Iterations

	// A new solver has to guess how the pieces share the kink's multiplier.
	fresh := solvetest.Prepare(t, m)
	for solver, most := range map[*solve.Solver]int{s: 2, fresh: cold - 1} {
		if again := solvetest.Run(t, solver, sol.Point); again.Status != nlp.Solved || again.Iterations > most {
			t.Errorf("%v in %d iterations from the solution, want at most %d", again.Status, again.Iterations, most)
		}
	}
	m.Params[0] = 1.1
	if allocs := testing.AllocsPerRun(10, func() { sol, _ = s.Solve(t.Context(), sol.Point) }); allocs > 0 || !near(sol.X, 1.1, 2.1) {
		t.Errorf("after a change of parameter, got %v with %v allocations", sol.X, allocs)
	}
	m.Upper[0] = 0.5
	if sol = solvetest.Run(t, s, sol.Point); !near(sol.X, 0.5, 1.5) || !near(sol.Z, -6, 0) {
		t.Errorf("after a change of bound, got %v with multipliers %v", sol.X, sol.Z)
	}
}

func TestWarmStartOffTheKink(t *testing.T) {
	const text = "var x, y; maximize -2*abs(x-3) - x^2 - (y-9)^2; max(abs(y), x) <= 2"
	s := solvetest.Prepare(t, langtest.Parse(t, text).Static)
	if sol := solvetest.Run(t, s, solvetest.Text(t, text).Point); sol.Iterations > 2 || !near(sol.X, 1, 2) || !near(sol.Lambda, 14) {
		t.Errorf("got %+v", sol)
	}
}
