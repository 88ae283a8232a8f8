package solve

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// hill maximises 10 − x² subject to x = 3. The optimum, 10 − b², falls by 6 for each unit of b.
func hill() *model.Model {
	m := model.New()
	x := m.AddVar("x", math.Inf(-1), math.Inf(1), 0)
	m.Objective.Expr, m.Maximize = m.Graph.Binary(expr.Sub, m.Graph.Const(10), m.Graph.Binary(expr.Mul, x, x)), true
	m.AddRow("level", model.Function{Expr: x}, 3, 3, 0)
	return m
}

func TestFiguresAreForTheObjectiveAsWritten(t *testing.T) {
	for _, method := range []string{"", "malm", "alm", "haleqo", "ncl"} {
		var last nlp.Iteration
		s, err := New(hill(), Options{Method: method, Settings: nlp.Settings{OnIteration: func(it nlp.Iteration) bool { last = it; return true }}})
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.Solve(t.Context(), nlp.Point{X: []float64{0}})
		if err != nil {
			t.Fatal(err)
		}
		if !(math.Abs(got.Objective-1)+math.Abs(last.Objective-1)+math.Abs(got.Lambda[0]+6) < 1e-4) {
			t.Errorf("%q: objective %g, logged as %g, multiplier %g; want 1 and -6", method, got.Objective, last.Objective, got.Lambda[0])
		}
		if message := Message(&got.Solution); !strings.HasPrefix(message, "solved in ") || !strings.Contains(message, " iteration") {
			t.Errorf("%q: %s", method, message)
		}
		if got, _ = s.Solve(t.Context(), nlp.Point{X: []float64{3}, Lambda: []float64{-6}}); method == "" && got.Iterations > 0 {
			t.Errorf("%d iterations from the solution", got.Iterations)
		}
	}
}

func TestNonsenseIsRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(p *model.Model, start *nlp.Point){
		"variable x has bounds [2, 1]":       func(p *model.Model, _ *nlp.Point) { p.Lower[0], p.Upper[0] = 2, 1 },
		"constraint level has bounds [NaN":   func(p *model.Model, _ *nlp.Point) { p.RowLower[0] = math.NaN() },
		"constraint level has omega -1":      func(p *model.Model, _ *nlp.Point) { p.Omega[0] = -1 },
		"variable x starts at +Inf":          func(_ *model.Model, s *nlp.Point) { s.X[0] = math.Inf(1) },
		"multiplier of level starts at NaN":  func(_ *model.Model, s *nlp.Point) { s.Lambda = []float64{math.NaN()} },
		"the start has 0 variables, 0 bound": func(_ *model.Model, s *nlp.Point) { s.X = nil },
	} {
		p, start := hill(), nlp.Point{X: []float64{0}}
		s, err := New(p, Options{})
		if err != nil {
			t.Fatal(err)
		}
		spoil(p, &start)
		if _, err := s.Solve(t.Context(), start); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	if _, err := New(hill(), Options{Method: "simplex"}); err == nil || !strings.Contains(err.Error(), "haleqo") {
		t.Errorf("got %v; want the list of methods", err)
	}
}

// With s = Σx and complementary p, q, the cost is Σ|xᵢ − 1| + (s − 2n)²/n + (p − 2)² + (q − 1)² + |y − p|.
// Then s = 3n/2, where the slopes 1 and 2(s − 2n)/n cancel, and y = p = 2, q = 0.
func TestThreeRewritesAtOnce(t *testing.T) {
	const n = 1200
	m := langtest.Parse(t, `param n = 1200; var p >= 0, q >= 0, y, x[1..n]; pair: q >= 0
		minimize sum(i in 1..n, abs(x[i] - 1)) + (sum(i in 1..n, x[i]) - 2*n)^2/n + (p-2)^2 + (q-1)^2 + abs(y - p)`).Static
	m.RowLower[0], m.Complements = math.Inf(-1), []model.Complement{{Row: 0, Var: 0}}
	s, err := New(m, Options{Settings: nlp.Settings{OnIteration: func(it nlp.Iteration) bool { return len(it.X) == n+3 }}})
	if err != nil {
		t.Fatal(err)
	}
	got, err := s.Solve(t.Context(), nlp.Point{X: m.Start})
	if err != nil {
		t.Fatal(err)
	}
	if want := 0.75*n + 1; got.Status != nlp.Solved || !got.OnKink || !(math.Abs(got.Objective/want-1) < 1e-7) {
		t.Errorf("%s; want objective %g, on a corner", Message(&got.Solution), want)
	}
	if p, q, y := got.X[0], got.X[1], got.X[2]; !(math.Abs(p-2)+math.Abs(q)+math.Abs(y-2) < 1e-6) {
		t.Errorf("p, q, y = %g, %g, %g; want 2, 0, 2", p, q, y)
	}
	if len(got.X) != n+3 || len(got.Z) != n+3 || len(got.Lambda) != 1 || len(got.Rows) != 1 || s.written != nil {
		t.Errorf("the answer has %d variables and %d rows; want the model's own, by way of a rewritten one", len(got.X), len(got.Rows))
	}
}

// The optimum of Σ(xᵢ − 1)² + (Σx)²/n is at x = 1/2.
func TestLiftedModelRestartsAtItsSolution(t *testing.T) {
	m := langtest.Parse(t, "param n = 1200; var x[1..n]; minimize sum(i in 1..n, (x[i] - 1)^2) + sum(i in 1..n, x[i])^2/n; x[1] <= 9").Static
	s, err := New(m, Options{})
	if err != nil {
		t.Fatal(err)
	}
	got, err := s.Solve(t.Context(), nlp.Point{X: m.Start})
	if err != nil {
		t.Fatal(err)
	}
	allocations := testing.AllocsPerRun(3, func() { got, _ = s.Solve(t.Context(), got.Point) })
	if got.Status != nlp.Solved || got.Iterations > 1 || allocations > 0 || !(math.Abs(got.Objective-600) < 1e-6) {
		t.Errorf("%s, with %g allocations; want 600 at once, with none", Message(&got.Solution), allocations)
	}
}

// Whatever a model holds, a success describes that model as it is written.
func TestRandomModelsAreAnsweredAsWritten(t *testing.T) {
	successes := 0
	seeded.Check(t, func(r *rapid.T) {
		m := exprtest.Random(rapid.Uint64().Draw(r, "seed"))
		for j, x := range m.Start {
			m.Lower[j], m.Upper[j] = x-1, x+1
		}
		for i, row := range m.Rows {
			v := exprtest.Value(m, row, m.Start)
			m.RowLower[i], m.RowUpper[i], m.Omega[i] = []float64{v, math.Inf(-1)}[i%2], v, 0
		}
		s, err := New(m, Options{Settings: nlp.Settings{MaxIter: 500}})
		if err != nil {
			r.Fatal(err)
		}
		a, err := s.Solve(t.Context(), nlp.Point{X: m.Start})
		if err != nil || len(a.X) != len(m.Start) || len(a.Lambda) != len(m.Rows) || a.Iterations > 500 {
			r.Fatalf("got %+v, %v", a, err)
		}
		if a.Status != nlp.Solved {
			return
		}
		successes++
		for i, row := range m.Rows {
			if v := exprtest.Value(m, row, a.X); math.Abs(nlp.Excess(v, m.RowLower[i], m.RowUpper[i])) > 1e-5*(1+math.Abs(v)) {
				r.Fatalf("%s, but row %d is %g, outside [%g, %g]", Message(&a.Solution), i, v, m.RowLower[i], m.RowUpper[i])
			}
		}
	})
	if successes == 0 {
		t.Error("no model was solved")
	}
}

// Near 0, the recurrence s ← 1.5·sin(s) + u multiplies each error by 1.5. Steering it to stay there
// is easy with variables for its links, but the inputs found need not do it on their own.
func TestUnstableRecurrenceIsNoFalseSuccess(t *testing.T) {
	const links = 200
	m := model.New()
	g := m.Graph
	state := g.Const(0.1)
	var states, squares []expr.ID
	for k := range links {
		u := m.AddVar("", math.Inf(-1), math.Inf(1), 0)
		state = g.Sum(g.Binary(expr.Mul, g.Const(1.5), g.Unary(expr.Sin, state)), u)
		miss := g.Binary(expr.Sub, state, g.Const(0.1*math.Sin(float64(k))))
		states, squares = append(states, state), append(squares, g.Binary(expr.Mul, miss, miss))
	}
	m.Objective.Expr = g.Sum(squares...)
	lifted := rewrite.Extend(m, states, func(extended *model.Model, _, variable int, meaning expr.ID) {
		extended.AddRow("", rewrite.Minus(meaning, variable), 0, 0, 0)
	})
	s := &Solver{options: Options{Method: Default}}
	if err := lifted.Prepare(rewrite.Path{End: s.compile, Settings: nlp.Settings{}.WithDefaults()}); err != nil {
		t.Fatal(err)
	}
	got, err := lifted.Solve(t.Context(), rewrite.Start{Point: nlp.Point{X: m.Start}})
	if err != nil {
		t.Fatal(err)
	}
	if written := exprtest.Value(m, m.Objective, got.X); !lifted.Inner.Status.OK() || got.Objective != written || got.Status.OK() != (written < 1e-6) {
		t.Errorf("%s; as written the objective is %g, and its least is 0", Message(&got.Solution), written)
	}
}
