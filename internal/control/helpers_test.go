package control_test

import (
	"cmp"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/nlp"
)

func example(name string) string { return filepath.Join("..", "..", "examples", name+".malm") }

func load(t testing.TB, path string) *problem.Problem {
	t.Helper()
	program, err := lang.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return program.Control
}

func parse(t testing.TB, text string) *problem.Problem {
	t.Helper()
	return langtest.Parse(t, text).Control
}

// solve solves a problem and demands a status.
func solve(t testing.TB, p *problem.Problem, s control.Settings, want nlp.Status) *control.Solution {
	t.Helper()
	s.NLP.MaxIter = cmp.Or(s.NLP.MaxIter, 1000) // so that a regression fails soon
	solution, err := control.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	if solution.Status != want {
		t.Fatalf("got %q, want the status %v", solution.Message, want)
	}
	return solution
}

// optimum returns the optimum that a model's header states, and one unit of its last decimal.
func optimum(t testing.TB, path string) (value, digit float64) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	match := regexp.MustCompile(`# Optimum: (-?\d+(?:\.(\d+))?)`).FindSubmatch(text)
	if match == nil {
		t.Fatalf("%s states no optimum", path)
	}
	if len(match[2]) > 0 {
		digit = math.Pow10(-len(match[2]))
	}
	return number(t, string(match[1])), digit
}

func number(t testing.TB, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// checkCost demands that the cost is accurate and its error estimate honest, given an optimum
// that is itself known to within doubt.
func checkCost(t testing.TB, s *control.Solution, want, doubt, accuracy float64) {
	t.Helper()
	wrong := math.Abs(s.Cost-want) - doubt
	if !(wrong <= accuracy*math.Max(math.Abs(want), 1e-3)) || !(s.CostError >= wrong) {
		t.Errorf("got %q, want the cost %.12g", s.Message, want)
	}
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

// distance returns the L² and the largest difference between two functions on [from, to].
func distance(f, g func(float64) float64, from, to float64) (l2, largest float64) {
	const n = 50_000
	for i := range n {
		time := from + (to-from)*(float64(i)+0.5)/n
		d := f(time) - g(time)
		l2, largest = l2+d*d*(to-from)/n, math.Max(largest, math.Abs(d))
	}
	return math.Sqrt(l2), largest
}

func variable(s *control.Solution, v int) func(float64) float64 {
	return func(time float64) float64 { return s.Value(v, time) }
}
