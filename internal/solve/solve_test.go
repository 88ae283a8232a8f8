package solve

import (
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// hill maximises 10 − x² subject to x = 3. The optimum, 10 − b², falls by 6 for each unit of b.
func hill(t *testing.T) *nlp.Problem {
	t.Helper()
	m := model.New()
	x := m.AddVar("x", math.Inf(-1), math.Inf(1), 0)
	m.Objective.Expr, m.Maximize = m.Graph.Binary(expr.Sub, m.Graph.Const(10), m.Graph.Binary(expr.Mul, x, x)), true
	m.AddRow("level", model.Function{Expr: x}, 3, 3, 0)
	compiled, err := ad.Compile(m, ad.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return &compiled.Problem
}

func TestFiguresAreForTheObjectiveAsWritten(t *testing.T) {
	for _, method := range []string{"", "malm", "alm", "haleqo", "ncl"} {
		var last nlp.Iteration
		s, err := New(hill(t), method, nlp.Settings{OnIteration: func(it nlp.Iteration) bool { last = it; return true }})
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
		if message := Message(got); !strings.HasPrefix(message, "solved in ") || !strings.Contains(message, " iteration") {
			t.Errorf("%q: %s", method, message)
		}
		if got, _ = s.Solve(t.Context(), nlp.Point{X: []float64{3}, Lambda: []float64{-6}}); method == "" && got.Iterations > 0 {
			t.Errorf("%d iterations from the solution", got.Iterations)
		}
	}
}

func TestNonsenseIsRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(p *nlp.Problem, start *nlp.Point){
		"variable x has bounds [2, 1]":       func(p *nlp.Problem, _ *nlp.Point) { p.Lower[0], p.Upper[0] = 2, 1 },
		"constraint level has bounds [NaN":   func(p *nlp.Problem, _ *nlp.Point) { p.RowLower[0] = math.NaN() },
		"constraint level has omega -1":      func(p *nlp.Problem, _ *nlp.Point) { p.Omega[0] = -1 },
		"variable x starts at +Inf":          func(_ *nlp.Problem, s *nlp.Point) { s.X[0] = math.Inf(1) },
		"multiplier of level starts at NaN":  func(_ *nlp.Problem, s *nlp.Point) { s.Lambda = []float64{math.NaN()} },
		"the start has 0 variables, 0 bound": func(_ *nlp.Problem, s *nlp.Point) { s.X = nil },
	} {
		p, start := hill(t), nlp.Point{X: []float64{0}}
		s, err := New(p, "", nlp.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		spoil(p, &start)
		if _, err := s.Solve(t.Context(), start); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	if _, err := New(hill(t), "simplex", nlp.Settings{}); err == nil || !strings.Contains(err.Error(), "haleqo") {
		t.Errorf("got %v; want the list of methods", err)
	}
}
