package cone_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// The first site outweighs the other four together, so the depot is there.
const sites = "param px = [1, 4, 1, -3, 2], py = [0.3, 1, 5, 2, -4], w = [5, 1, 1, 1, 1]; var x, y\n"

var fromFirstSite = math.Hypot(3, 0.7) + 4.7 + math.Hypot(4, 1.7) + math.Hypot(1, 4.3)

// The pull of this cost at the origin is 5, so any greater weight on the norm holds the point there.
const pulled = "var x, y; let cost = ((x - 3*U)^2 + (y - 4*U)^2)/(2*U)\n"

func TestKnownOptima(t *testing.T) {
	solvetest.Check(t, nlp.Solved, []solvetest.Case{
		{Name: "a point in the polar cone", Model: "var a, b, c; minimize ((a + 2*U)^2 + (b - U)^2 + (c - U/2)^2)/U; a >= sqrt(b^2 + c^2)", Answer: 5.25},
		{Name: "a cost that is positive on the cone", Model: "var a guess U, b guess U/2, c guess U/5; minimize 2*a + b + c/2; a >= sqrt(b^2 + c^2)"},
		{Name: "the same by an equation", Model: "var a guess U, b guess U/2, c guess U/5, n; n = sqrt(b^2 + c^2); a >= n; minimize 2*a + b + c/2"},
		{Name: "depot", Model: sites + "minimize sum(i in 1..5, w[i]*sqrt((x - px[i]*U)^2 + (y - py[i]*U)^2))", Answer: fromFirstSite},
		{Name: "depot by equations", Answer: fromFirstSite, Model: sites + `var d[1..5] >= 0; minimize sum(i in 1..5, w[i]*d[i])
			e[i in 1..5]: d[i] = ((x - px[i]*U)*(x - px[i]*U) + (y - py[i]*U)**2)^0.5`},
		{Name: "leaving the apex", Model: pulled + "minimize cost + sqrt(x^2 + y^2)", Answer: 4.5},
		{Name: "staying at the apex", Model: pulled + "minimize cost + sqrt(36*x*x + y*72*y/2)", Answer: 12.5},
		{Name: "maximised", Model: pulled + "maximize -cost - 3*(4*(x^2 + y^2))^0.5", Answer: -12.5},
		{Name: "rounded by a speck", Model: pulled + "minimize cost + 6*sqrt(x^2 + y^2 + 1e-20*U^2)", Answer: 12.5},
		{Name: "times a variable", Model: pulled + "var k in [6, 7]; minimize cost + k*sqrt(x^2 + y^2) + k*U", Answer: 18.5},
		{Name: "a norm of a norm", Model: pulled + "var z; let r = sqrt(x^2 + abs(y)^2); minimize cost + 6*sqrt(r*r + z^2) + z", Answer: 12.5},
		{Name: "in max and abs", Model: "var x, y; minimize max(sqrt((x - U)^2 + y^2) + 10*U, abs(sqrt(x^2 + (y - 2*U)^2)))", Answer: 10},
		{Name: "an exact fit", Model: "var a, b; minimize sqrt(sum(i in 1..500, (a + b*i/100 - U*(2 + 3*i/100))^2)/500)"},
		{Name: "of nonlinear parts", Model: "var x guess -1.2, y guess 1; minimize U*sqrt(100*(y - x^2)^2 + (1 - x)^2)"},
		{Name: "pushed away", Model: "var x in [-U, 3*U], y in [0, 4*U]; maximize sqrt(x^2 + y^2) + x", Answer: 8},
	})
}

// The least of ‖x − c‖²/2 + w‖x‖ is at x = max(0, 1 − w/‖c‖)·c, group by group.
func TestGroupsShrink(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		unit := solvetest.Units[random.IntN(len(solvetest.Units))]
		var declared, cost []string
		var want []float64
		for range 1 + random.IntN(5) {
			c, squares := make([]float64, 2+random.IntN(4)), []string{}
			for i := range c {
				c[i] = random.NormFloat64()
				x := fmt.Sprint("x", len(declared))
				declared = append(declared, fmt.Sprintf("%s guess %v", x, float64(random.IntN(2))*unit))
				cost = append(cost, fmt.Sprintf("(%s - %v)^2/%v", x, c[i]*unit, 2*unit))
				squares = append(squares, strings.ReplaceAll([]string{"X^2", "X*X", "4*X*X/4", "(3*X)^2/9", "abs(X)^2"}[random.IntN(5)], "X", x))
			}
			share := []float64{0.1, 0.5, 0.9, 1.1, 2, 10}[random.IntN(6)]
			cost = append(cost, fmt.Sprintf("%v*sqrt(%s)", share*floats.Norm(c, 2), strings.Join(squares, " + ")))
			floats.Scale(max(0, 1-share)*unit, c)
			want = append(want, c...)
		}
		text := "var " + strings.Join(declared, ", ") + "\nminimize " + strings.Join(cost, " + ")
		if a := solvetest.Text(t, text); a.Status != nlp.Solved || !solvetest.Near(floats.Distance(a.X, want, 2), 0, unit) {
			r.Fatalf("%s\n%s, at %v; want %v", text, solve.Message(&a.Solution), a.X, want)
		}
	})
}

// The least of ‖x − c‖²/2 + w‖x‖ again, with c and w as parameters.
func TestResolve(t *testing.T) {
	m := langtest.Parse(t, "var x, y; minimize (x^2 + y^2)/2").Static
	g := m.Graph
	x, y := g.Var(0), g.Var(1)
	times := func(a, b expr.ID) expr.ID { return g.Binary(expr.Mul, a, b) }
	m.Objective.Expr = g.Sum(m.Objective.Expr, g.Unary(expr.Neg, g.Sum(times(m.AddParam(3), x), times(m.AddParam(4), y))),
		times(m.AddParam(6), g.Unary(expr.Sqrt, g.Sum(times(x, x), times(y, y)))))
	s := solvetest.Prepare(t, m)
	a := solvetest.Run(t, s, nlp.Point{X: m.Start})
	for _, p := range [][]float64{{3, 4, 6}, {3, 4, 1}, {3, 4.1, 1}, {3, 4, 6}, {-30, -40, 6}, {1, 0, 2}, {0, -5, 2}, {3, 4, -1}, {3, 4, 0}, {3, 4, 7}} {
		copy(m.Params, p)
		a = solvetest.Run(t, s, a.Point)
		kept := max(0, 1-p[2]/math.Hypot(p[0], p[1]))
		if a.Status != nlp.Solved || !solvetest.Near(math.Hypot(a.X[0]-kept*p[0], a.X[1]-kept*p[1]), 0, 1) || a.OnKink != (kept == 0) {
			t.Fatalf("with %v: %s, at %v", p, solve.Message(&a.Solution), a.X)
		}
		if allocations := testing.AllocsPerRun(2, func() { a, _ = s.Solve(t.Context(), a.Point) }); allocations > 0 || a.Iterations > 2 {
			t.Errorf("with %v: %d iterations and %g allocations from the solution", p, a.Iterations, allocations)
		}
	}
}

// With a ≥ ‖(b, c)‖ + r the optimum is 2r, at the apex.
func TestMultiplierAtTheApex(t *testing.T) {
	a := solvetest.Text(t, "var a, b, c; minimize 2*a + b + c/2; a - sqrt(b^2 + c^2) >= 1")
	if len(a.X) != 3 || len(a.Lambda) != 1 || !solvetest.Near(a.Lambda[0], 2, 1) || !solvetest.Near(a.Rows[0], 1, 1) || !a.OnKink {
		t.Errorf("got %+v", a.Solution)
	}
}
