package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/app/papers"

	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Meshes finer than these are left to the command, to keep the tests quick.
const (
	finestSingular = 256
	finestBounded  = 250
)

// each runs a test on the cases of a table that keep accepts.
func each(t *testing.T, table reference, keep func(papers.Case) bool, test func(*testing.T, papers.Case)) {
	t.Helper()
	cases, err := table.cases()
	if err != nil {
		t.Fatal(err)
	}
	kept := 0
	for _, c := range cases {
		if keep(c) {
			kept++
			t.Run(fmt.Sprintf("omega=%s,%s%s", c["omega"], c["eps"], c["N"]), func(t *testing.T) { test(t, c) })
		}
	}
	if kept == 0 {
		t.Fatalf("no case of %s was run", table)
	}
}

func reachable(c papers.Case) bool { return c["malm_reaches_it"] != "no" }

func softUpTo(elements float64) func(papers.Case) bool {
	return func(c papers.Case) bool { return c.Number("omega") > 0 && c.Number("N") <= elements }
}

func circleOf(c papers.Case) papers.Problem { return papers.Circle(c.Number("omega"), c.Number("eps")) }
func wedgeOf(c papers.Case) papers.Problem {
	return papers.CircleInWedge(c.Number("omega"), c.Number("eps"))
}
func singularOf(c papers.Case) papers.Problem {
	return singularControl(c.Number("omega"), int(c.Number("N")))
}
func boundedOf(c papers.Case) papers.Problem {
	return boundedControl(c.Number("omega"), int(c.Number("N")))
}

func attempt(t *testing.T, p papers.Problem, method string, maxSteps int) papers.Run {
	t.Helper()
	r, err := p.Solve(t.Context(), method, nlp.Settings{MaxIter: maxSteps})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func solved(t *testing.T, p papers.Problem, method string) papers.Run {
	t.Helper()
	r := attempt(t, p, method, 1000)
	if r.Status != nlp.Solved {
		t.Fatalf("%s: %v (%s) after %d iterations", method, r.Status, r.Reason, r.Iterations)
	}
	return r
}

func expect(t *testing.T, c papers.Case, column string, got, tol float64) {
	t.Helper()
	if want := c.Number(column); !(math.Abs(got-want) <= tol) {
		t.Errorf("%s = %.11g, want %.11g within %g", column, got, want, tol)
	}
}

// bothForms runs a test for MALM in minimisation form and in root form.
func bothForms(t *testing.T, test func(t *testing.T, method string)) {
	t.Helper()
	for _, method := range []string{classic.MALM, solve.Default} {
		t.Run(method, func(t *testing.T) { test(t, method) })
	}
}

func testCircles(t *testing.T, table reference, problem func(papers.Case) papers.Problem) {
	t.Helper()
	bothForms(t, func(t *testing.T, method string) {
		each(t, table, reachable, func(t *testing.T, c papers.Case) {
			x := solved(t, problem(c), method).X
			expect(t, c, "x1", x[0], 1e-6)
			expect(t, c, "x2", x[1], 1e-6)
		})
	})
}

func TestCircle(t *testing.T)        { testCircles(t, circleSolutions, circleOf) }
func TestCircleInWedge(t *testing.T) { testCircles(t, wedgeSolutions, wedgeOf) }

// Counts depend on rounding, so they may be off by a few steps.
const fewSteps = 3

func TestCircleSteps(t *testing.T) {
	each(t, circleIterations, func(papers.Case) bool { return true }, func(t *testing.T, c papers.Case) {
		if c["malm_steps"] == "nc" {
			if r := attempt(t, circleOf(c), classic.MALM, 1000); r.Status == nlp.Solved {
				t.Errorf("solved in %d steps, want no convergence in 1000", r.Iterations)
			}
			return
		}
		r := solved(t, circleOf(c), classic.MALM)
		expect(t, c, "malm_steps", float64(r.Iterations), fewSteps)
		expect(t, c, "malm_outer", float64(r.Subproblems), 0)
		if c.Number("omega") > 0 {
			expect(t, c, "qpm_steps", float64(solved(t, circleOf(c), classic.QPM).Iterations), fewSteps)
		}
	})
}

// The case for MALM: a stiff penalty on a curved constraint costs it nothing.
func TestMALMBeatsThePenaltyMethod(t *testing.T) {
	p := papers.Circle(1e-6, 0)
	if malm, qpm := solved(t, p, classic.MALM).Iterations, solved(t, p, classic.QPM).Iterations; malm < 12 || malm > 14 || qpm <= 300 {
		t.Errorf("malm took %d steps and qpm %d; want about 13, and over 300", malm, qpm)
	}
}

func TestSingularControl(t *testing.T) {
	bothForms(t, func(t *testing.T, method string) {
		each(t, singularSolutions, softUpTo(finestSingular), func(t *testing.T, c papers.Case) {
			r := solved(t, singularOf(c), method)
			expect(t, c, "f", r.Objective, 1e-7)
			expect(t, c, "r", r.Residual, 1e-7)
			expect(t, c, "dJ", r.Objective-singularCost, 1e-7)
		})
	})
}

func TestSingularControlSteps(t *testing.T) {
	each(t, singularIterations, softUpTo(finestSingular), func(t *testing.T, c papers.Case) {
		r := solved(t, singularOf(c), classic.MALM)
		expect(t, c, "malm_steps_with_definiteness_test", float64(r.Iterations), fewSteps)
		expect(t, c, "malm_outer", float64(r.Subproblems), 0)
	})
}

func TestBoundedControl(t *testing.T) {
	bothForms(t, func(t *testing.T, method string) {
		each(t, boundedSolutions, softUpTo(finestBounded), func(t *testing.T, c papers.Case) {
			r := solved(t, boundedOf(c), method)
			expect(t, c, "f", r.Objective, 1e-6)
			expect(t, c, "r", r.Residual, c.Number("r")/100)
		})
	})
}

// The papers' MALM takes 10 to 28 iterations on the one problem and 39 to 126 on the other.
func TestDefaultMethodIterations(t *testing.T) {
	for _, tc := range []struct {
		table   reference
		problem func(papers.Case) papers.Problem
		most    int
	}{{singularSolutions, singularOf, 6}, {boundedSolutions, boundedOf, 30}} {
		t.Run(string(tc.table), func(t *testing.T) {
			each(t, tc.table, softUpTo(math.Inf(1)), func(t *testing.T, c papers.Case) {
				t.Parallel()
				if got := solved(t, tc.problem(c), solve.Default).Iterations; got > tc.most {
					t.Errorf("%d iterations, want at most %d", got, tc.most)
				}
			})
		})
	}
}
