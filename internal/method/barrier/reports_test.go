package barrier_test

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/nlp"
)

// The models in testdata/reports are of kinds that users report other solvers failing
// on. The table there states each in mathematics, with its exact answers.
func TestModelsThatBreakOtherSolvers(t *testing.T) {
	table, err := os.ReadFile("testdata/reports/expected.csv")
	if err != nil {
		t.Fatal(err)
	}
	cases, err := csv.NewReader(strings.NewReader(string(table))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	statuses := map[string]nlp.Status{"optimal": nlp.Solved, "inconsistent": nlp.Inconsistent, "unbounded": nlp.Unbounded}
	for _, c := range cases[1:] {
		name, status, answers := c[0], statuses[c[3]], strings.Split(c[5], "|")
		t.Run(name, func(t *testing.T) {
			file, err := ampl.Read("testdata/reports/" + name + ".nl")
			if err != nil {
				t.Fatal(err)
			}
			got := solveFrom(t, prepare(t, file.Model, nlp.Settings{}), nlp.Point{X: file.Model.Start})
			if got.Status != status || !slices.ContainsFunc(answers, func(answer string) bool { return matches(t, got.X, answer) }) {
				t.Errorf("%v at %v; want %v at %s", got.Status, got.X, status, c[5])
			}
			if status == nlp.Unbounded && got.Iterations > 20 {
				t.Errorf("%d iterations to see that it is unbounded", got.Iterations)
			}
		})
	}
}

// matches compares relatively, since some answers are tiny; a zero is met to 1e-6 of the largest entry.
func matches(t *testing.T, x []float64, answer string) bool {
	t.Helper()
	for j, field := range strings.Fields(answer) {
		want, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		tol := 1e-4 * math.Abs(want)
		if want == 0 {
			tol = 1e-6 * max(1, floats.Norm(x, math.Inf(1)))
		}
		if !(math.Abs(x[j]-want) <= tol) {
			return false
		}
	}
	return true
}
