package singular_test

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/singular"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// Each formula is 0/0 at x = y = 2. Beside it is the same function without cancellation, in d = x − y.
func TestQuotientsAreRightAtAndRoundTheirLimits(t *testing.T) {
	logMean := func(d float64) float64 { return d / math.Log1p(d/2) }
	for formula, exact := range map[string]func(d float64) float64{
		"(x - y)/log(x/y)":                     logMean,
		"3*(y - x)/(log(y) - log(x))/3":        logMean,
		"y/log(y/x)*(4 - 2*x - (4 - 2*y))/4":   logMean,
		"(x - 2)/(log(x) - log(2))":            logMean,
		"(x - y)*log(x/y)^-1":                  logMean,
		"(x - 2)/log(x/2)":                     logMean,
		"(x - y)/log10(x/y)":                   func(d float64) float64 { return logMean(d) * math.Ln10 },
		"log(1 + x - y)/(x - y)":               func(d float64) float64 { return math.Log1p(d) / d },
		"(1 - exp(-5*y*(x - y)))/(x - y)":      func(d float64) float64 { return -math.Expm1(-10*d) / d },
		"(exp(x) - exp(y))/(x - y)":            func(d float64) float64 { return math.Exp(2) * math.Expm1(d) / d },
		"(x - y)/(exp(x - y) - 1)":             func(d float64) float64 { return d / math.Expm1(d) },
		"sin(x - y)^2/(y - x)^2":               func(d float64) float64 { return math.Pow(math.Sin(d)/d, 2) },
		"sinh(x - y)/tan(x - y)":               func(d float64) float64 { return math.Sinh(d) / math.Tan(d) },
		"tanh(x - y)/atan(2*x - 2*y)":          func(d float64) float64 { return math.Tanh(d) / math.Atan(2*d) },
		"atanh(x - y)/log(x/y)":                func(d float64) float64 { return math.Atanh(d) / math.Log1p(d/2) },
		"(x^2 - y*2)/log(x^2/(y*2))/(x + y)*2": func(d float64) float64 { return 2 * d / math.Log1p(d+d*d/4) },
	} {
		m := langtest.Parse(t, "var x, y; minimize "+formula).Static
		g, id, _ := singular.Mend(m.Graph, m.Objective.Expr)
		for _, d := range []float64{0, 0x1p-50, -0x1p-30, 0x1p-10, 0x1p-8, -0x3p-6, 0x1p-4, 0x3p-4, -0.5} {
			want := exact(d)
			if d == 0 {
				want = exact(1e-100)
			}
			if got := g.Eval(id, []float64{2 + d, 2}, nil); !(math.Abs(got/want-1) < 1e-13) {
				t.Errorf("%s at a distance of %g is %.17g; want %.17g", formula, d, got, want)
			}
		}
	}
}

func TestTruePolesStay(t *testing.T) {
	for _, formula := range []string{
		"(x - y)/log(x/(y + 1e-6))", "(x + y)/log(x/y)", "sin(x)/x^2", "(exp(x) + 1)/x", "(exp(x) - 2)/x", "log(x)/x", "sqrt(x + y^2)^2", "abs(x^2 - y^2)",
	} {
		m := langtest.Parse(t, "var x, y; minimize "+formula).Static
		if _, _, mended := singular.Mend(m.Graph, m.Objective.Expr); mended {
			t.Errorf("%s was changed", formula)
		}
	}
}

// Formulas are drawn from the few parts that the rules look for, so that they often apply.
func TestValuesStayWhatTheyWere(t *testing.T) {
	forms := []string{"(A - B)", "(A*B)", "(A/B)", "(A + B)", "(A^2 + 2*B*B)", "(A^2)", "sqrt(A^2)", "sqrt(A^2 + B^2)", "abs(A)", "(-A)",
		"((A - B)/log(A/B))", "((exp(A) - 1)/B)", "(sin(A*B)/A)", "(log(A)/(1 - A))", "(A/tanh(A))"}
	seeded.Check(t, func(r *rapid.T) {
		parts := []string{"x", "y", "3"}
		for range rapid.IntRange(1, 4).Draw(r, "steps") {
			a, b := rapid.SampledFrom(parts).Draw(r, "a"), rapid.SampledFrom(parts[:2]).Draw(r, "b")
			parts = append(parts, strings.NewReplacer("A", "("+a+"*x)", "B", b).Replace(rapid.SampledFrom(forms).Draw(r, "form")))
		}
		formula := parts[len(parts)-1]
		m := langtest.Parse(t, "var x, y; minimize "+formula).Static
		g, id, _ := singular.Mend(m.Graph, m.Objective.Expr)
		for _, x := range [][]float64{{0.71, 1.3}, {-0.83, 0.59}, {1.02, 1.01}, {-1.1, -0.6}} {
			if got, want := g.Eval(id, x, nil), m.Graph.Eval(m.Objective.Expr, x, nil); math.Abs(want) < 1e6 && !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) {
				r.Fatalf("%s at %v is %g, and was %g", formula, x, got, want)
			}
		}
	})
}

func TestSolutionsAtTheSingularPoint(t *testing.T) {
	// With equal capacity rates the effectiveness of a counterflow exchanger is NTU/(1 + NTU).
	const exchanger = `var hot in [290, 360] guess 330, cold in [290, 360] guess 320, Q; minimize Q
		Q = 4180*U*(360 - hot); Q = 4180*U*(cold - 290); let d1 = 360 - cold, d2 = hot - 290; Q = 8000*U*`
	const duty = 70 * 4180 * 8000.0 / (4180 + 8000)
	solvetest.Check(t, nlp.Solved, []solvetest.Case{
		{Name: "balanced exchanger", Model: exchanger + "(d1 - d2)/log(d1/d2)", Answer: duty},
		{Name: "the same multiplied out", Model: exchanger + "(650 - cold - hot)/(log(360 - cold) - log(hot - 290))", Answer: duty},
		{Name: "catalyst pellet", Model: "var p guess 1; maximize U*tanh(p)/p", Answer: 1},
		{Name: "annuity at no interest", Model: "var r guess 0.05; (1 - exp(-10*r))/r = 10; minimize U*(1 + r)", Answer: 1},
		{Name: "root of a square", Model: "var x guess 3*U; minimize sqrt((x - U)^2) + x/2", Answer: 0.5},
		{Name: "square of a distance", Model: "var x, y; let d = sqrt(x^2 + y^2); minimize U + d^2/U", Answer: 1},
	})
}
