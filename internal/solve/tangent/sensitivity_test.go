package tangent_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

func read(text string, params map[string]any) (*model.Model, error) {
	s, err := lang.Read(text, params)
	if err != nil {
		return nil, err
	}
	return s.Static, nil
}

func solved(t *testing.T, text string, params map[string]any, tol float64) tangent.Solved {
	t.Helper()
	m, err := read(text, params)
	if err != nil {
		t.Fatal(err)
	}
	s, err := solve.New(m, solve.Options{Settings: nlp.Settings{Tol: tol, Threads: 1}})
	if err != nil {
		t.Fatal(err)
	}
	a, err := s.Solve(t.Context(), nlp.Point{X: m.Start})
	if err != nil || !a.Status.OK() {
		t.Fatalf("%s\nended %v, %v", text, a.Status, err)
	}
	return tangent.Solved{Model: m, Solution: &a.Solution}
}

// byP differentiates the solution of a model with respect to its param p.
func byP(t *testing.T, text string, p float64) tangent.Sensitivity {
	t.Helper()
	at := func(p float64) (*model.Model, error) { return read(text, map[string]any{"p": p}) }
	found, err := tangent.Sensitivities(t.Context(), solved(t, text, map[string]any{"p": p}, 0), []tangent.Param{{Name: "p", Value: p, At: at}})
	if err != nil {
		t.Fatal(err)
	}
	return found[0]
}

func near(got, want, tol float64) bool {
	return math.IsNaN(want) && math.IsNaN(got) || math.Abs(got-want) <= tol*math.Abs(want) || want == 0 && math.Abs(got) <= tol
}

func TestKnownDerivatives(t *testing.T) {
	none := math.NaN()
	for _, tc := range []struct {
		text    string
		p       float64
		want    []float64 // of the objective, then of the variables
		warning string
	}{
		{"var x; minimize exp(x) - p*x", 2, []float64{-math.Ln2, 0.5}, ""},
		{"var x <= p; maximize log(x + 2)", 1, []float64{1.0 / 3, 1}, ""},
		{"var x in [p, p], y; minimize (y - x^2)^2 + x", 3, []float64{1, 1, 6}, ""},
		{"var x, y; maximize x + y; x^2 + y^2 <= p", 2, []float64{0.5, 0.25, 0.25}, ""},
		{"var x >= 0, y >= 0; maximize 2*x + y; x + y <= p; x <= 1", 3, []float64{1, 0, 1}, ""},
		{"var x; minimize x^2/2; x = 1 omega p", 1, []float64{-1.0 / 8, -0.25}, ""}, // x = 1/(1 + p)
		{"var x; minimize 1e-12*(x - p)^2 + 1e-12*x", 5, []float64{1e-12, 1}, ""},
		{"var x guess 1e8, y guess 1e-8; minimize (x/1e8 - p)^2 + (1e8*y - x/1e8)^2 + 1e8*y", 3, []float64{1, 1e8, 1e-8}, ""},
		{"var x, y; minimize x^2 + y^2; x + y = p; 2*x + 2*y = 2*p; x + y >= p", 2, []float64{2, 0.5, 0.5}, ""},
		{"var x >= 0, y; minimize x^2 + (y - p)^2", 1, []float64{0, 0, 1}, ""}, // the weak bound does not move
		{"var x >= 0; minimize (x - p)^2", 1e-2, []float64{0, 1}, ""},
		{"var x >= 0; minimize (x - p)^2", -1e-2, []float64{-2e-2, 0}, ""},

		{"var x >= 0; minimize (x - p)^2", 0, []float64{0, none}, "the bound on x"},
		{"var x, y; minimize (x - p)^2 + y^2; top: x + y <= 1", 1, []float64{0, none, none}, "multiplier of 0: top"},
		{"var x guess 1, y guess 2, z; minimize (x*y - p)^2 + (z - p)^2", 3, []float64{0, none, none, 1}, "x and y"},
		{"var x >= 0, y >= 0; minimize x + y; x + y >= p", 1, []float64{1, none, none}, "not isolated"},
		{"var x in [-1, 1], y; minimize p*x + y^2", 0, []float64{none, none, none}, "jumps"},
		{"var x; maximize x; a: x <= 1; b: x <= p", 1, []float64{none, none}, "a and b"},
		{"var x; minimize x^2; a: x = 1; b: x = p", 1, []float64{none, none}, "a and b"},
		{"var x; minimize (x - abs(p))^2", 0, []float64{none, none}, "corner"},
		{"var x guess 3; minimize abs(x - p)", 1, []float64{none, none}, "corner"},
		{"var x guess 1; minimize x^4 - p*x", 0, []float64{0, none}, "no curvature"},
	} {
		s := byP(t, "param p; "+tc.text, tc.p)
		for k, got := range append([]float64{s.Objective}, s.X...) {
			// A minimum without curvature is found only to the root of the tolerance.
			if tol := map[bool]float64{true: 1e-2, false: 1e-7}[tc.warning == "no curvature"]; !near(got, tc.want[k], tol) {
				t.Errorf("%s, at %g: got %v, %v; want %v", tc.text, tc.p, s.Objective, s.X, tc.want)
				break
			}
		}
		if !strings.Contains(s.Warning, tc.warning) || tc.warning == "" && s.Warning != "" {
			t.Errorf("%s: the warning is %q; want %q", tc.text, s.Warning, tc.warning)
		}
	}
}

// randomModel is strictly convex and feasible. Its equations are repeated, in other units and as a sum.
func randomModel(random *rand.Rand, units float64) (text string, unit []float64) {
	n := 4 + random.IntN(5)
	var b strings.Builder
	number := func() float64 { return math.Round(2000*random.Float64()-1000)/1000 + 0.0005 }
	linear := func() (sum string) {
		for j := range n {
			sum += fmt.Sprintf(" + (%g + %g*p)*x%d", number(), number()/4, j)
		}
		return "(0" + sum + ")"
	}
	b.WriteString("param p\n")
	objective := ""
	for j := range n {
		unit = append(unit, math.Pow(10, math.Round(units*number())))
		fmt.Fprintf(&b, "var y%d in [%g*(-0.5 - %g*p), %[2]g*(0.5 + %[4]g*p)]; let x%[1]d = y%[1]d/%[2]g\n", j, unit[j], number()/4, number()/4)
		objective += fmt.Sprintf(" + (x%d - %g*p)^2 + exp(%g*x%[1]d)", j, 2*number(), number())
	}
	first, second := linear()+fmt.Sprintf(" - %g*p", number()/20), linear()
	fmt.Fprintf(&b, "minimize %g*(%s^2%s)\n", math.Pow(10, math.Round(units*number())), linear(), objective)
	fmt.Fprintf(&b, "%s = 0; %s = 0; 1000*(%[1]s) = 0; %[1]s + %[2]s = 0\n", first, second)
	limit := linear() + " + x0^2"
	fmt.Fprintf(&b, "%s <= 0.2*p; 3*(%[1]s) <= 0.6*p; %s = p omega 2\n", limit, linear())
	return b.String(), unit
}

func TestAgainstSolvingAgain(t *testing.T) {
	const models, step = 60, 1e-3
	random := rand.New(rand.NewPCG(16, 1))
	onBounds, onLimit, straddling := 0, 0, 0
	for k := range models {
		text, unit := randomModel(random, float64(k%2*3))
		var at [3]tangent.Solved
		for i := range at {
			at[i] = solved(t, text, map[string]any{"p": 1 + step*float64(i-1)}, 1e-11)
		}
		bent := false
		for j, u := range unit {
			bent = bent || math.Abs(at[0].X[j]-2*at[1].X[j]+at[2].X[j]) > 50*step*step*u
			if math.Abs(at[1].Z[j]*u) > 1e-3*at[1].Objective {
				onBounds++
			}
		}
		if bent { // the active set changes within the step
			straddling++
			continue
		}
		if math.Abs(at[1].Lambda[4]) > 1e-4*at[1].Objective {
			onLimit++
		}
		s := byP(t, text, 1)
		if want := (at[2].Objective - at[0].Objective) / (2 * step); !(math.Abs(s.Objective-want) <= 1e-4*at[1].Objective) {
			t.Errorf("%s\nthe objective's derivative is %g; want %g; %s", text, s.Objective, want, s.Warning)
		}
		for j, u := range unit {
			if want := (at[2].X[j] - at[0].X[j]) / (2 * step); !(math.Abs(s.X[j]-want) <= 1e-4*u) {
				t.Errorf("model %d: the derivative of y%d is %g; want %g; %s", k, j, s.X[j], want, s.Warning)
			}
		}
	}
	if onBounds < models/2 || onLimit < models/6 || straddling > models/10 {
		t.Errorf("%d active bounds, %d active limits and %d models left out are no fair sample", onBounds, onLimit, straddling)
	}
}

// The square of a sum of this length is lifted.
func TestLongSum(t *testing.T) {
	const n = 1200
	s := byP(t, fmt.Sprintf("param p; var x[1..%d]; minimize sum(i in 1..%[1]d, x[i]^2) + (sum(i in 1..%[1]d, x[i]) - p)^2", n), 2)
	if !near(s.X[7], 1.0/(n+1), 1e-8) || !near(s.Objective, 4.0/(n+1), 1e-8) {
		t.Errorf("got %g and %g; want 1 and 4 over %d; %s", s.X[7], s.Objective, n+1, s.Warning)
	}
}
