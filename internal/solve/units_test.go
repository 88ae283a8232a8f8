package solve_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// convexModel is strictly convex, so it has one solution, and its rows hold at a known point.
type convexModel struct {
	inside, target, guess []float64
	rows                  [][]float64 // the first is an equation, the last bounds a sum of squares
}

func drawConvexModel(t *rapid.T) (c convexModel) {
	n := rapid.IntRange(2, 6).Draw(t, "variables")
	tenths := func(low, high int, label string) (v []float64) {
		for _, k := range rapid.SliceOfN(rapid.IntRange(low, high), n, n).Draw(t, label) {
			v = append(v, float64(k)/10)
		}
		return v
	}
	c.inside, c.target, c.guess = tenths(5, 30, "inside"), tenths(-20, 50, "target"), tenths(0, 40, "guess")
	for range rapid.IntRange(2, 4).Draw(t, "rows") {
		c.rows = append(c.rows, tenths(1, 20, "row"))
	}
	return c
}

// text writes the model with each variable, then each row, then the objective multiplied by its unit.
func (c convexModel) text(units []float64, constant float64) string {
	var b strings.Builder
	var cost []string
	x := func(j int) string { return fmt.Sprintf("(x%d/%v)", j, units[j]) }
	for j, guess := range c.guess {
		fmt.Fprintf(&b, "var x%d >= 0 guess %v\n", j, guess*units[j])
		cost = append(cost, fmt.Sprintf("(%s - (%v))^2 + exp(%s/3)", x(j), c.target[j], x(j)))
	}
	for i, row := range c.rows {
		power, relation, limit := 1.0, "<=", 0.5
		switch i {
		case 0:
			relation, limit = "=", 0
		case len(c.rows) - 1:
			power = 2
		}
		var terms []string
		for j, a := range row {
			terms, limit = append(terms, fmt.Sprintf("%v*%s^%v", a, x(j), power)), limit+a*math.Pow(c.inside[j], power)
		}
		unit := units[len(c.guess)+i]
		fmt.Fprintf(&b, "%v*(%s) %s %v\n", unit, strings.Join(terms, " + "), relation, unit*limit)
	}
	fmt.Fprintf(&b, "minimize %v*(%v + %s)\n", units[len(units)-1], constant, strings.Join(cost, " + "))
	return b.String()
}

func TestTheAnswerDoesNotDependOnUnits(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		c := drawConvexModel(r)
		var answers [2][]float64
		for k := range answers {
			var units []float64
			count := len(c.guess) + len(c.rows) + 1
			for _, exponent := range rapid.SliceOfN(rapid.IntRange(-6*k, 6*k), count, count).Draw(r, "exponents") {
				units = append(units, math.Pow10(exponent))
			}
			text := c.text(units, 1e4*float64(k))
			a := solvetest.Text(t, text)
			if a.Status != nlp.Solved {
				r.Fatalf("%s\n%s", solve.Message(&a.Solution), text)
			}
			for j, x := range a.X {
				answers[k] = append(answers[k], x/units[j])
			}
		}
		for j, x := range answers[0] {
			// On a weakly active bound a barrier leaves the root of the tolerance.
			if !(math.Abs(answers[1][j]-x) <= 1e-6 || x < 1e-3 && answers[1][j] < 1e-3) {
				r.Fatalf("the answers are %v and %v", answers[0], answers[1])
			}
		}
	})
}

func TestLinearProgramsGetAVerdictInAnyUnits(t *testing.T) {
	const rows = "var x >= 0, y >= 0; x - y <= U; x + 2*y >= 4*U\n"
	solvetest.Check(t, nlp.Solved, []solvetest.Case{{Name: "vertex", Model: rows + "minimize x + 3*y", Answer: 5}})
	solvetest.Check(t, nlp.Inconsistent, []solvetest.Case{
		{Name: "apart", Model: "var x, y; x + y <= U; x + y >= 3*U; x - y = 0; minimize x", Answer: math.Sqrt2},
	})
	for _, unit := range solvetest.Units {
		if a := solvetest.Text(t, fmt.Sprintf("param U = %v; %s maximize x + y", unit, rows)); a.Status != nlp.Unbounded {
			t.Errorf("with U = %v: %s", unit, solve.Message(&a.Solution))
		}
	}
}

// The data are exact, and the normal equations of the monomials have a condition above 1e13.
func TestAnIllConditionedFitKeepsItsDigits(t *testing.T) {
	a := solvetest.Text(t, "var c[0..9]\n"+
		"minimize sum(i in 0..30, (sum(k in 0..9, c[k]*(i/30)^k) - sum(k in 0..9, (k + 1)*(i/30)^k))^2)")
	for k, c := range a.X {
		if a.Status != nlp.Solved || !solvetest.Near(c, float64(k+1), 1) {
			t.Fatalf("%s, at %v", solve.Message(&a.Solution), a.X)
		}
	}
}

func TestALooseToleranceDoesNotExcuseAMissedRow(t *testing.T) {
	for _, c := range []struct {
		gap      float64
		settings nlp.Settings
	}{
		{0.18, nlp.Settings{Tol: 1e-3}},
		{2e-7, nlp.Settings{ViolationTol: 1e-8}},
		{2e-7, nlp.Settings{AcceptableViolationTol: 1e-8}},
	} {
		m := langtest.Parse(t, fmt.Sprintf("var x, y; minimize y^2; x + y^2 <= 1; x >= 1 + %v", c.gap)).Static
		s, err := solve.New(m, solve.Options{Settings: c.settings})
		if err != nil {
			t.Fatal(err)
		}
		if a := solvetest.Run(t, s, nlp.Point{X: m.Start}); a.Status.OK() {
			t.Errorf("with %+v: %s", c, solve.Message(&a.Solution))
		}
	}
}
