package retry_test

import (
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

const sales = "var stock in [0, 20*U] guess U, sold; sold = min(stock, 7*U); maximize 5*sold - 3*stock"

func TestCornersThatAreNotConvex(t *testing.T) {
	solvetest.Check(t, nlp.Solved, []solvetest.Case{
		{Name: "sales", Model: sales, Answer: 14},
		// An order of 7 sells 29 and leaves 6 over the five days; one more sells on two days only.
		{Name: "newsvendor", Answer: 29 - 6.0/5 - 14, Model: `param d = [3, 5, 7, 9, 11]; var q >= 0, s[1..5], left[1..5]
			a[i in 1..5]: s[i] = min(q, d[i]*U); b[i in 1..5]: left[i] = max(q - d[i]*U, 0)
			maximize sum(i in 1..5, 5*s[i] - left[i])/5 - 2*q`},
		{Name: "median", Model: "param d = [1, 2, 7, 9, 20]; var m, e[1..5]; a[i in 1..5]: e[i] = abs(m - d[i]*U); minimize sum(i in 1..5, e[i])", Answer: 26},
		// The slope is 0.3 below the bracket, and −0.2 above it.
		{Name: "tax bracket", Model: "var pay >= 0, tax; tax = 0.1*min(pay, 10*U) + 0.6*max(pay - 10*U, 0); maximize pay - tax - 0.03*pay^2/U", Answer: 6},
		{Name: "saturation", Model: "var u, v; v = max(min(u, U), -U); minimize ((v - 3*U)^2 + 0.1*u^2)/U", Answer: 4.1},
		{Name: "from a plateau", Model: "var x guess 10*U; min(x, 7*U) = 5*U; minimize x", Answer: 5},
		{Name: "from a dead band", Model: "var x, y; y = max(x - U, 0) + min(x + U, 0); y = 2*U; minimize x", Answer: 3},
		{Name: "a way down behind the corner", Model: "var x in [-5*U, 5*U]; maximize max(0, x) - x^2/(4*U)", Answer: 1},
		{Name: "under exp", Model: "var x guess 3*U; minimize U*exp(abs(x/U - 1)) + x/2", Answer: 1.5},
		{Name: "times a variable", Model: "var x guess 3*U, y in [1, 2]; minimize y*abs(x - U) + x/2 + U*y", Answer: 1.5},
		// The store gives 2, 1 and nothing, takes 3, and gives 2: so 1, 3, 2 and 2 are unmet.
		{Name: "battery", Answer: 8, Model: `param surplus = [-3, -4, -2, 5, -4]; var in_[1..5], out[1..5], level[0..5] >= 0; level[0] = 3*U
			charge[t in 1..5]: in_[t] = min(max(surplus[t]*U, 0), 3*U - level[t-1])
			draw[t in 1..5]: out[t] = min(max(-surplus[t]*U, 0), level[t-1], 2*U)
			store[t in 1..5]: level[t] = level[t-1] + in_[t] - out[t]
			minimize sum(t in 1..5, max(-surplus[t]*U, 0) - out[t])`},
	})
}

func TestSolutionOffTheCornersCostsNothingMore(t *testing.T) {
	const text = "var q guess 1, drop, y; drop = q*abs(q); y = max(q, 1); minimize (drop - 9)^2 + (y - 3)^2"
	m := langtest.Parse(t, text).Static
	s, err := solve.New(m, solve.Options{AsWritten: true})
	if err != nil {
		t.Fatal(err)
	}
	written, a := solvetest.Run(t, s, nlp.Point{X: m.Start}), solvetest.Text(t, text)
	if a.Status != nlp.Solved || a.OnKink || a.Iterations != written.Iterations || !slices.Equal(a.X, written.X) || !solvetest.Near(a.X[0], 3, 1) {
		t.Errorf("%s; as written, %s", solve.Message(&a.Solution), solve.Message(&written.Solution))
	}
	s = solvetest.Prepare(t, m)
	if allocations := testing.AllocsPerRun(3, func() { a, _ = s.Solve(t.Context(), a.Point) }); allocations > 0 {
		t.Errorf("a warm solve made %g allocations", allocations)
	}
}

func TestLimitsAndLogCountOverBothAttempts(t *testing.T) {
	m := langtest.Parse(t, "param U = 1; "+sales).Static
	needed := solvetest.Run(t, solvetest.Prepare(t, m), nlp.Point{X: m.Start}).Iterations
	for limit := 1; limit < needed; limit++ {
		for status, stopAt := range map[nlp.Status]int{nlp.Limit: -1, nlp.Interrupted: limit - 1} {
			shown := 0
			s, err := solve.New(m, solve.Options{Settings: nlp.Settings{MaxIter: limit, OnIteration: func(it nlp.Iteration) bool {
				shown++
				return it.Number == shown-1 && len(it.X) == 2 && it.Number != stopAt
			}}})
			if err != nil {
				t.Fatal(err)
			}
			a := solvetest.Run(t, s, nlp.Point{X: m.Start})
			if right := a.Status.OK() && solvetest.Near(a.Objective, 14, 14); a.Status != status && !right || a.Iterations != shown-1 || a.Iterations > limit {
				t.Errorf("limit %d: %s, with %d iterates shown; want %v", limit, solve.Message(&a.Solution), shown, status)
			}
		}
	}
}

// With a demand of d the optimum is 2d.
func TestResolveOnACorner(t *testing.T) {
	m := langtest.Parse(t, "var stock in [0, 20] guess 1, sold; maximize 5*sold - 3*stock; sold = 0").Static
	g := m.Graph
	m.Rows[0].Expr = g.Binary(expr.Sub, m.Rows[0].Expr, g.Binary(expr.Min, g.Var(0), m.AddParam(7)))
	s := solvetest.Prepare(t, m)
	a := solvetest.Run(t, s, nlp.Point{X: m.Start})
	cold := a.Iterations
	for _, demand := range []float64{7, 7.5, 6} {
		m.Params[0] = demand
		if a = solvetest.Run(t, s, a.Point); a.Status != nlp.Solved || !a.OnKink || !solvetest.Near(a.Objective, 2*demand, 14) || a.Iterations > cold/3 {
			t.Errorf("with a demand of %g: %s; from the guess it took %d", demand, solve.Message(&a.Solution), cold)
		}
	}
}
