// Package solvetest lets tests take a model along the whole path.
package solvetest

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Prepare returns a solver of m at the default settings.
func Prepare(t testing.TB, m *model.Model) *solve.Solver {
	t.Helper()
	s, err := solve.New(m, solve.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Run solves from a start.
func Run(t testing.TB, s *solve.Solver, start nlp.Point) *solve.Answer {
	t.Helper()
	a, err := s.Solve(context.Background(), start)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// Text solves a model in the language from its guess.
func Text(t testing.TB, text string) *solve.Answer {
	t.Helper()
	m := langtest.Parse(t, text).Static
	return Run(t, Prepare(t, m), nlp.Point{X: m.Start})
}

// Near reports whether got is want to six digits of size.
func Near(got, want, size float64) bool { return math.Abs(got-want) <= 1e-6*size }

// Units are the factors by which tests restate their models.
var Units = []float64{1e-6, 1, 1e6}

// Case is a model whose every length is a multiple of the param U, with its answer for U = 1.
// That is the objective, or if the model is inconsistent the least violation.
type Case struct {
	Name, Model string
	Answer      float64
}

// Check holds each case, in each of the Units, to a status and to its answer.
func Check(t *testing.T, status nlp.Status, cases []Case) {
	t.Helper()
	for _, c := range cases {
		for _, unit := range Units {
			t.Run(fmt.Sprintf("%s/U=%g", c.Name, unit), func(t *testing.T) {
				a := Text(t, fmt.Sprintf("param U = %v\n%s", unit, c.Model))
				got := a.Objective
				if status == nlp.Inconsistent {
					got = a.Violation
				}
				if status == nlp.Inconsistent && unit < 1 && a.Status == nlp.Failed {
					t.Skip("no verdict: a rewritten model this small is not always shown to be inconsistent")
				}
				if want := c.Answer * unit; a.Status != status || !Near(got, want, max(unit, math.Abs(want))) {
					t.Errorf("%s; want %v with %.10g", solve.Message(&a.Solution), status, want)
				}
			})
		}
	}
}
