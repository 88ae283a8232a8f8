package mpcc_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// parse reads a model in which the row "at_x: g = 0" stands for g complementary to x.
func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	m := langtest.Parse(t, text).Static
	for i := range m.Rows {
		if name, ok := strings.CutPrefix(m.Names.Row(i), "at_"); ok {
			m.Rows[i].Expr = m.Graph.Binary(expr.Sub, m.Rows[i].Expr, m.Graph.Const(m.RowLower[i]))
			m.RowLower[i], m.RowUpper[i] = math.Inf(-1), math.Inf(1)
			m.Complements = append(m.Complements, model.Complement{Row: i, Var: slices.Index(m.Names.Vars, name)})
		}
	}
	return m
}

func mustSolve(t rapid.TB, m *model.Model, s nlp.Settings) *solve.Answer {
	t.Helper()
	solver, err := solve.New(m, solve.Options{Settings: s})
	if err != nil {
		t.Fatal(err)
	}
	answer, err := solver.Solve(context.Background(), nlp.Point{X: m.Start})
	if err != nil {
		t.Fatal(err)
	}
	if !answer.Status.OK() {
		return answer
	}
	compiled, err := solve.Compile(m, s)
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]float64, len(m.Rows))
	compiled.Values(rows, answer.X)
	for _, pair := range m.Complements { // by the definition, and not by way of gap
		const tol = 1e-7
		x, g := answer.X[pair.Var], rows[pair.Row]
		if g > tol && x != m.Lower[pair.Var] || g < -tol && x != m.Upper[pair.Var] || math.IsNaN(g) {
			t.Errorf("%v with %s = %g and its row %g", answer.Status, m.Names.Var(pair.Var), x, g)
		}
	}
	return answer
}

// The names are those of the MacMPEC collection and of MCPLIB. Each optimum can be found by
// hand, by minimising over every side of every pair.
func TestKnownSolutions(t *testing.T) {
	const corner = "var x >= 0 guess 1; var y >= 0 guess 1; at_x: y = 0;"
	const four = "var x[1..4] >= 0; let a = x[1]; let b = x[2]; let c = x[3]; let d = x[4];"
	for _, tc := range []struct {
		name, model string
		objective   float64
		x           []float64 // the first variables, where they are unique
	}{
		{"jr1", "var x; var y >= 0; at_y: y - x = 0; minimize (x-1)^2 + y^2", 0.5, []float64{0.5, 0.5}},
		{"jr2", "var x; var y >= 0; at_y: y - x = 0; minimize x^2 + (y-1)^2", 0.5, []float64{0.5, 0.5}},
		{"kth1", corner + "minimize x + y", 0, []float64{0, 0}},
		{"kth2", corner + "minimize x + (y-1)^2", 0, []float64{0, 1}},
		{"kth3", corner + "minimize (x-1)^2/2 + (y-1)^2", 0.5, []float64{0, 1}},
		{"scholtes3, symmetric", corner + "minimize ((x-1)^2 + (y-1)^2)/2", 0.5, nil},
		{"scholtes4, not strongly stationary", corner + "var z; z <= 4*x; z <= 4*y; minimize x + y - z", 0, []float64{0, 0, 0}},
		{"ralph1", "var x >= 0; var y >= 0; at_y: y - x = 0; minimize 2*x - y", 0, []float64{0, 0}},
		{"ralph2", corner + "minimize x^2 + y^2 - 4*x*y", 0, nil},
		{"scale4", corner + "minimize (100*x-1)^2 + (100*y-1)^2", 1, nil},
		{"scale5", corner + "minimize 100*(x-1)^2 + 100*(y-1)^2", 100, nil},
		{"a corner with a way down", corner + "minimize (x-1)^2 + y^3 + y^2", 0, []float64{1, 0}},
		{"maximised", corner + "x <= 2; y <= 3; maximize x + y", 3, []float64{0, 3}},
		{"large numbers", corner + "minimize (x/1e5 - 1)^2 + (y/1e5 - 2)^2", 1, nil},
		{"scholtes1", "var x >= 0 guess 1; var y guess 1; var z >= 0 guess 1; at_x: y - exp(x) - exp(z) = 0; minimize (x+1)^2 + (y-2.5)^2 + (z+1)^2", 2, []float64{0, 2.5, 0}},
		{"scholtes5", "var x >= 0 guess 1; var y >= 0 guess 1; var z >= 0 guess 1; at_x: z = 0; at_y: z = 0; minimize (x-1)^2 + (y-2)^2 + (z+1)^2", 1, []float64{1, 2, 0}},
		{"gauvin", "var x in [0, 15] guess 7.5; var y >= 0; var u >= 0 guess 1; at_y: 4*(x + 2*y - 30) + u = 0; at_u: 20 - x - y = 0; minimize x^2 + (y-10)^2", 20, []float64{2, 14}},
		{"bard1", `var x >= 0; var y >= 0; var a >= 0; var b >= 0; var c >= 0; 2*(y-1) - 1.5*x + a - b/2 + c = 0
			at_a: 3*x - y - 3 = 0; at_b: y/2 - x + 4 = 0; at_c: 7 - x - y = 0; minimize (x-5)^2 + (2*y+1)^2`, 17, []float64{1, 0}},
		{"stackelberg1", "var x in [0, 200]; var y >= 0; at_y: 2*y + x/2 - 100 = 0; minimize x^2/2 + x*y/2 - 95*x", -9800.0 / 3, []float64{280.0 / 3, 80.0 / 3}},
		{"desilva, two-sided", "var x[1..2] in [0, 2]; var y[1..2] in [0.5, 1.5]; at_y[i in 1..2]: y[i] - x[i] = 0; minimize sum(i in 1..2, x[i]^2 - 2*x[i] + y[i]^2)", -1, nil},
		{"upper bound only", "var x; var w <= 1.5; at_w: w - x = 0; minimize (x-3)^2 + (w-2)^2", 0.25, []float64{3, 1.5}},
		{"each side of a box", "var x[1..3] in [-1, 1]; at_x[i in 1..3]: x[i]^3 - 8*(i-2) - 0.125 = 0", 0, []float64{-1, 0.5, 1}},
		{"free and fixed", "var x; var y in [2, 2]; at_x: exp(x) - y = 0; at_y: x - 5 = 0", 0, []float64{math.Ln2, 2}},
		{"josephy", four + `at_x[i in 1..4]: if(i == 1, 3*a^2 + 2*a*b + 2*b^2 + c + 3*d - 6, if(i == 2, 2*a^2 + a + b^2 + 3*c + 2*d - 2,
			if(i == 3, 3*a^2 + a*b + 2*b^2 + 2*c + 3*d - 1, a^2 + 3*b^2 + 2*c + 3*d - 3))) = 0`, 0, []float64{math.Sqrt(6) / 2, 0, 0, 0.5}},
		{"kojshin, two solutions", four + `at_x[i in 1..4]: if(i == 1, 3*a^2 + 2*a*b + 2*b^2 + c + 3*d - 6, if(i == 2, 2*a^2 + a + b^2 + 10*c + 2*d - 2,
			if(i == 3, 3*a^2 + a*b + 2*b^2 + 2*c + 9*d - 9, a^2 + 3*b^2 + 2*c + 3*d - 3))) = 0`, 0, nil},
		{"billups", "var x >= 0 guess 3; at_x: (x-1)^2 - 1.01 = 0", 0, []float64{1 + math.Sqrt(1.01)}},
		{"undefined on the bound", "var p >= 0 guess 1; at_p: p - 8/sqrt(p) = 0", 0, []float64{4}},
		// A string under load 16 meets a floor at depth 1/2 on [1/4, 3/4]; the differences are exact on its parabolas.
		{"obstacle", `param n = 200; var u[1..n-1] >= -0.5
			at_u[i in 1..n-1]: (2*u[i] - if(i > 1, u[max(i-1, 1)], 0) - if(i < n-1, u[min(i+1, n-1)], 0))*n^2 + 16 = 0`, 0, []float64{8*0.245*0.245 - 0.5}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			a := mustSolve(t, parse(t, tc.model), nlp.Settings{})
			if a.Status != nlp.Solved || !(math.Abs(a.Objective-tc.objective) <= 1e-6*max(1, math.Abs(tc.objective))) {
				t.Fatalf("got %v, objective %.10g at %v; want %.10g", a.Status, a.Objective, a.X, tc.objective)
			}
			for j, want := range tc.x {
				if !(math.Abs(a.X[j]-want) <= 1e-5) {
					t.Errorf("variable %d is %.10g; want %.10g", j+1, a.X[j], want)
				}
			}
		})
	}
}

// This is jr1, whose one local solution has the objective 1/2, with y and its row in other units.
func TestMembersInTheirOwnUnits(t *testing.T) {
	for _, a := range []float64{1e-4, 1, 1e6} {
		for _, b := range []float64{1e-4, 1, 1e6} {
			got := mustSolve(t, parse(t, fmt.Sprintf("var y >= 0, x; at_y: %v*(y/%v - x) = 0; minimize (x - 1)^2 + (y/%[2]v)^2", a, b)), nlp.Settings{})
			if got.Status != nlp.Solved || !(math.Abs(got.Objective-0.5) < 1e-6) {
				t.Errorf("in units of %g and %g: %s", a, b, solve.Message(&got.Solution))
			}
		}
	}
}

func TestNoSuccessWithoutASolution(t *testing.T) {
	for text, want := range map[string]nlp.Status{
		"var x >= 0; at_x: -x - 1 = 0":                      nlp.Inconsistent,
		"var x >= 0; var y >= 1; x >= 1; at_x: y = 0":       nlp.Inconsistent,
		"var x >= 0; var y >= 1e-5; x >= 1e-5; at_x: y = 0": nlp.Inconsistent, // its product is only 1e-10
		"var x >= 0; var y; at_x: y = 0; maximize x":        nlp.Unbounded,
	} {
		if a := mustSolve(t, parse(t, text), nlp.Settings{}); a.Status != want {
			t.Errorf("%s: got %v at %v; want %v", text, a.Status, a.X, want)
		}
	}
}

func TestLimitsAndLogCountOverAllSolves(t *testing.T) {
	m := parse(t, "var x >= 0 guess 1; var y >= 0 guess 1; at_x: y = 0; minimize (x-1)^2/2 + (y-1)^2")
	needed := mustSolve(t, m, nlp.Settings{}).Iterations
	for limit := 1; limit < needed; limit++ {
		rows := 0
		a := mustSolve(t, m, nlp.Settings{MaxIter: limit, OnIteration: func(it nlp.Iteration) bool {
			rows++
			return it.Number == rows-1
		}})
		if a.Status != nlp.Limit && a.Status != nlp.Acceptable || a.Iterations != limit || rows != limit+1 || len(a.X) != 2 || len(a.Lambda) != 1 {
			t.Errorf("limit %d: got %v after %d iterations and %d rows, at %v", limit, a.Status, a.Iterations, rows, a.Point)
		}
	}
}

// A strongly monotone problem has one solution, so the one that is planted must be found.
func TestPlantedSolutionIsFound(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 6).Draw(t, "n")
		m := model.New()
		x, g := make([]float64, n), make([]float64, n)
		for j := range n {
			x[j] = float64(rapid.IntRange(-3, 3).Draw(t, "x"))
			room := rapid.SampledFrom([]float64{0, 0, 2, math.Inf(1)})
			below, above := room.Draw(t, "below"), room.Draw(t, "above")
			m.AddVar("", x[j]-below, x[j]+above, 0)
			if push := float64(rapid.IntRange(0, 2).Draw(t, "push")); below == 0 {
				g[j] = push
			} else if above == 0 {
				g[j] = -push
			}
		}
		skew := rapid.SliceOfN(rapid.IntRange(-3, 3), n*n, n*n).Draw(t, "skew")
		for i := range n {
			row, constant := model.Function{}, g[i]
			for j := range n {
				coef := float64(skew[i*n+j] - skew[j*n+i])
				if i == j {
					coef = 1
				}
				row.Linear, constant = append(row.Linear, model.Term{Var: int32(j), Coef: coef}), constant-coef*x[j]
			}
			row.Expr = m.Graph.Const(constant)
			m.Complements = append(m.Complements, model.Complement{Row: m.AddRow("", row, math.Inf(-1), math.Inf(1), 0), Var: i})
		}
		a := mustSolve(t, m, nlp.Settings{})
		for j := range x {
			if !a.Status.OK() || !(math.Abs(a.X[j]-x[j]) <= 1e-6) {
				t.Fatalf("got %v at %v; want %v", a.Status, a.X, x)
			}
		}
	})
}
