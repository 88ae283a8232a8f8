package presolve_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/presolve"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

type method struct{ *solve.Solver }

func (m method) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := m.Solver.Solve(ctx, start.Point)
	if err != nil {
		return nil, err
	}
	return &rewrite.Answer{Solution: a.Solution}, nil
}

// presolved solves a model, and also returns its whole problem and the variables and rows of each that the method got.
func presolved(t *testing.T, text string) (a *rewrite.Answer, whole *nlp.Problem, sizes [][2]int) {
	t.Helper()
	m := langtest.Parse(t, text).Static
	whole, err := solve.Compile(m, nlp.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	a, err = presolve.NewForAnySize(whole, nlp.Settings{}, func(p *nlp.Problem, _ presolve.Attempt) (rewrite.Solver, error) {
		sizes = append(sizes, [2]int{len(p.Lower), len(p.RowLower)})
		s, err := solve.NewForFunctions(p, solve.Options{})
		return method{s}, err
	}).Solve(t.Context(), rewrite.Start{Point: nlp.Point{X: m.Start}})
	if err != nil {
		t.Fatal(err)
	}
	return a, whole, sizes
}

func near(got, want []float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool {
		return math.Abs(a-b) <= 1e-6*max(1e-20, math.Abs(b)) || b == 0 && math.Abs(a) < 1e-7
	})
}

// The multipliers are the derivatives of the optimum by each right side or bound, worked out by hand.
func TestKnownAnswers(t *testing.T) {
	for _, c := range []struct {
		name, model  string
		left         [2]int
		x, lambda, z []float64
	}{
		{"a chain of fixings", "var a, b, c; 2*a = 6; b - a = 1; minimize a*b + (c - b)^2", [2]int{1, 0},
			[]float64{3, 4, 4}, []float64{3.5, 3}, []float64{0, 0, 0}},
		{"the bound of a member", "var a; var b >= 4; b + 2*a = 0; minimize a^2 + a*b + b^2", [2]int{1, 0},
			[]float64{-2, 4}, []float64{0}, []float64{0, 6}},
		{"maximised", "var a; var b <= 2; var y; b - 2*a = 0; y - a^2 = 1; maximize 3*y + 10*a - b^2", [2]int{1, 0},
			[]float64{1, 2, 2}, []float64{-8, 3}, []float64{0, 4, 0}},
		{"a chain of outputs", "var x, y, z; y - exp(x) = 0; 2*z - 4*y + x^2 = 0; minimize (x - 1)^2", [2]int{1, 0},
			[]float64{1, math.E, 2*math.E - 0.5}, []float64{0, 0}, []float64{0, 0, 0}},
		{"copies share", "var a, b; a + b = 2; 3*a + 3*b = 6; -a - b <= 5; minimize a^2 + b^2", [2]int{2, 1},
			[]float64{1, 1}, []float64{1, 1.0 / 3, 0}, []float64{0, 0}},
		{"the tighter copy holds", "var a, b; a + b >= 1; -2*a - 2*b <= -4; minimize a^2 + b^2", [2]int{2, 1},
			[]float64{1, 1}, []float64{0, -1}, []float64{0, 0}},
		{"a fixed variable keeps its price", "var a in [2, 2], b, c; b - a = 1; minimize b^2 + (c - 1)^2", [2]int{1, 0},
			[]float64{2, 3, 1}, []float64{6}, []float64{6, 0, 0}},
	} {
		a, _, sizes := presolved(t, c.model)
		if a.Status != nlp.Solved || !slices.Equal(sizes, [][2]int{c.left}) || !near(a.X, c.x) || !near(a.Lambda, c.lambda) || !near(a.Z, c.z) {
			t.Errorf("%s: %v on %v: x %v, λ %v, z %v; want %v, %v, %v", c.name, a.Status, sizes, a.X, a.Lambda, a.Z, c.x, c.lambda, c.z)
		}
	}
}

func TestATraceKeepsItsDigits(t *testing.T) {
	a, _, _ := presolved(t, "var x >= 0 guess 0.1, y >= 0 guess 0.1, w >= 0 guess 0.1, v; x + y = 1; x = 1e-18*y^2; w = 2*x; v = 3*w")
	if want := []float64{1e-18, 1, 2e-18, 6e-18}; a.Status != nlp.Solved || !near(a.X, want) {
		t.Errorf("%v at %v; want %v", a.Status, a.X, want)
	}
}

// With b eliminated the whole miss of 3 would fall on one row. Least squares shares it among the three.
func TestTheLeastViolationIsThatOfAllRows(t *testing.T) {
	for _, model := range []string{"var a, b; a - b = 0; a = 1; b = 4", "var a, b; a - b = 0; a <= 1 + 0*b; b + 0*a^2 >= 4"} {
		if a, _, _ := presolved(t, model); a.Status != nlp.Inconsistent || !near(a.X, []float64{2, 3}) || !near([]float64{a.Violation}, []float64{math.Sqrt(3)}) {
			t.Errorf("%s: %v at %v, violation %g", model, a.Status, a.X, a.Violation)
		}
	}
}

// randomModel is convex and feasible, with every kind of row that can go.
func randomModel(random *rand.Rand) string {
	n := 8 + random.IntN(10)
	var text strings.Builder
	x, objective := make([]float64, n), make([]string, n)
	coefficient := func() float64 { return math.Ldexp(float64(1-2*random.IntN(2)), random.IntN(5)-2) }
	for j := range x {
		x[j] = coefficient()
		fmt.Fprintf(&text, "var x%d in [%v, %v]\n", j, x[j]-float64(random.IntN(4))/2-0.25, x[j]+random.Float64())
		objective[j] = fmt.Sprintf("(x%d - %v + x%d/8)^2", j, 3*random.NormFloat64(), random.IntN(n))
	}
	for k := range n {
		i, j, a, b := random.IntN(n), random.IntN(n), coefficient(), coefficient()
		switch random.IntN(6) {
		case 0:
			fmt.Fprintf(&text, "%v*x%d = %v\n", a, i, a*x[i])
		case 1, 2:
			fmt.Fprintf(&text, "%v*x%d + %v*x%d = 0\n", a*x[j], i, -a*x[i], j)
		case 3:
			for _, f := range []float64{1, 3, 0.1} {
				fmt.Fprintf(&text, "%v*x%d + %v*x%d >= %v\n", f*a, i, f*b, j, f*(a*x[i]+b*x[j]-0.1*float64(1+random.IntN(2))))
			}
		case 4:
			fmt.Fprintf(&text, "var y%d\n%v*y%d = %v*(exp(x%d) + x%d^2)\n", k, a, k, a, i, j)
			objective = append(objective, fmt.Sprintf("y%d/4", k))
		case 5:
			fmt.Fprintf(&text, "x%d^2 + x%d^2 <= %v\n", i, j, x[i]*x[i]+x[j]*x[j]+0.3)
		}
	}
	return text.String() + [...]string{"minimize (", "maximize -("}[random.IntN(2)] + strings.Join(objective, " + ") + ")"
}

// optimalityError returns the largest error in the conditions of Karush, Kuhn and Tucker.
func optimalityError(p *nlp.Problem, a *rewrite.Answer) (worst float64) {
	sense := 1.0
	if p.Maximize {
		sense = -1
	}
	complement := func(v, lower, upper, multiplier float64) {
		gap := upper - v
		if sense*multiplier > 0 {
			gap = v - lower
		}
		worst = max(worst, math.Abs(nlp.Excess(v, lower, upper)), math.Abs(multiplier)*min(1, gap))
	}
	rows, gradient, jacobian := make([]float64, len(a.Rows)), make([]float64, len(a.X)), make([]float64, len(p.Jacobian.Index))
	worst = math.Abs(sense*p.Values(rows, a.X) - a.Objective)
	p.FirstDerivatives(gradient, jacobian, a.X)
	p.Jacobian.AddMulT(gradient, -sense, jacobian, a.Lambda)
	for j, g := range gradient {
		worst = max(worst, math.Abs(g-sense*a.Z[j]))
		complement(a.X[j], p.Lower[j], p.Upper[j], a.Z[j])
	}
	for i, c := range rows {
		complement(c, p.RowLower[i], p.RowUpper[i], a.Lambda[i])
	}
	return worst
}

func TestAnswersAreOptimalForTheWholeProblem(t *testing.T) {
	const models = 300
	random, smaller := rand.New(rand.NewPCG(7, 8)), 0
	for range models {
		text := randomModel(random)
		a, whole, sizes := presolved(t, text)
		if err := optimalityError(whole, a); a.Status != nlp.Solved || len(sizes) != 1 || !(err <= 1e-5) {
			t.Fatalf("%v on %v, with an error of %g:\n%s", a.Status, sizes, err, text)
		}
		if sizes[0][0] < len(a.X) {
			smaller++
		}
	}
	if smaller < models*3/4 {
		t.Errorf("only %d of %d models were made smaller", smaller, models)
	}
}

// A single solve of a large model is presolved, and its callback still sees every variable.
func TestOnThePath(t *testing.T) {
	const n = 200
	m := langtest.Parse(t, fmt.Sprintf(`var a[1..%[1]d], b[1..%[1]d], y[1..%[1]d]
		link[i in 1..%[1]d]: b[i] = 2*a[i]
		out[i in 1..%[1]d]: y[i] = exp(b[i])
		minimize sum(i in 1..%[1]d, y[i] - 4*a[i])`, n)).Static
	var last []float64
	s, err := solve.New(m, solve.Options{Once: t.Context(), Settings: nlp.Settings{OnIteration: func(it nlp.Iteration) bool {
		if last = slices.Clone(it.X); it.Infeasibility != 0 {
			t.Errorf("iteration %d misses a row by %g, so it has rows", it.Number, it.Infeasibility)
		}
		return true
	}}})
	if err != nil {
		t.Fatal(err)
	}
	a, err := s.Solve(t.Context(), nlp.Point{X: m.Start})
	want := slices.Concat(slices.Repeat([]float64{math.Ln2 / 2}, n), slices.Repeat([]float64{math.Ln2}, n), slices.Repeat([]float64{2}, n))
	if err != nil || a.Status != nlp.Solved || !near(a.X, want) || !near(last, want) {
		t.Errorf("got %v, error %v", a, err)
	}
}
