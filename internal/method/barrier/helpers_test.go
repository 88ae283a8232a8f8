package barrier_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/method/barrier"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
)

func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	path := filepath.Join(t.TempDir(), "test.malm")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	program, err := lang.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return program.Static
}

func prepare(t *testing.T, m *model.Model, settings nlp.Settings) *barrier.Solver {
	t.Helper()
	compiled, err := ad.Compile(m, ad.Options{})
	if err != nil {
		t.Fatal(err)
	}
	compiled.Evaluator = watched{compiled.Evaluator, compiled.Evaluator.(nlp.Explainer), t, &compiled.Problem}
	s, err := barrier.New(&compiled.Problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func solveFrom(t *testing.T, s *barrier.Solver, start nlp.Point) *nlp.Solution {
	t.Helper()
	solution, err := s.Solve(t.Context(), start)
	if err != nil {
		t.Fatal(err)
	}
	return solution
}

func solveText(t *testing.T, text string, settings nlp.Settings) *nlp.Solution {
	t.Helper()
	m := parse(t, text)
	return solveFrom(t, prepare(t, m, settings), nlp.Point{X: m.Start})
}

func expect(t *testing.T, got *nlp.Solution, status nlp.Status, x []float64, tol float64) {
	t.Helper()
	if got.Status != status {
		t.Errorf("%v after %d iterations at %v; want %v", got.Status, got.Iterations, got.X, status)
	}
	near(t, "x", got.X[:len(x)], x, tol)
}

func near(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(got[i]-w) <= tol*max(1, math.Abs(w))) {
			t.Errorf("%s = %v; want %v to within %g", what, got, want, tol)
			return
		}
	}
}

// watched fails any test if the model is evaluated outside its bounds.
type watched struct {
	nlp.Evaluator
	nlp.Explainer
	t *testing.T
	p *nlp.Problem
}

func (w watched) Values(c, x []float64) float64 {
	for j, v := range x {
		if !(v >= w.p.Lower[j] && v <= w.p.Upper[j]) {
			w.t.Errorf("variable %d evaluated at %g, outside [%g, %g]", j, v, w.p.Lower[j], w.p.Upper[j])
		}
	}
	return w.Evaluator.Values(c, x)
}
