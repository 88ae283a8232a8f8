package malm_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
)

func mustSolve(t *testing.T, m *malm.Model, o malm.Options, want malm.Status) *malm.Result {
	t.Helper()
	r, err := m.Solve(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != want {
		t.Fatalf("%s; want %v", r.Message(), want)
	}
	return r
}

func near(t rapid.TB, what string, got, want any, tol float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(tol, tol), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), "malm: ") || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v; want one with %q", err, want)
	}
}

func TestExpressionsHaveTheirValues(t *testing.T) {
	type metres float32
	const a, b = 0.3, 1.7
	m := malm.NewModel()
	x, y := m.Var("x", malm.Bounds(a, a)), m.Param("y", b)
	r := mustSolve(t, m, malm.Options{}, malm.Solved)
	for i, tc := range []struct {
		e    malm.Expr
		want float64
	}{
		{malm.Expr{}, 0}, {malm.Sum(), 0}, {malm.Prod(), 1}, {malm.Const(2).Pow(3).Neg(), -8},
		{x.Add(y), a + b}, {x.Sub(2), a - 2}, {x.Mul(uint8(3)), 3 * a}, {x.Div(metres(4)), a / 4}, {y.Pow(x), math.Pow(b, a)},
		{malm.Sum(malm.Const(1), x, y, x, malm.Const(2)), 3 + 2*a + b}, {malm.Sum(malm.Const(1), malm.Const(2), malm.Const(3)), 6},
		{malm.Prod(x, y, y), a * b * b}, {malm.Dot([]float64{2, 3}, []malm.Expr{x, y}), 2*a + 3*b},
		{malm.Sqrt(x), math.Sqrt(a)}, {malm.Exp(x), math.Exp(a)}, {malm.Log(x), math.Log(a)}, {malm.Log10(x), math.Log10(a)},
		{malm.Sin(x), math.Sin(a)}, {malm.Cos(x), math.Cos(a)}, {malm.Tan(x), math.Tan(a)},
		{malm.Asin(x), math.Asin(a)}, {malm.Acos(x), math.Acos(a)}, {malm.Atan(x), math.Atan(a)}, {malm.Atan2(x, y), math.Atan2(a, b)},
		{malm.Sinh(x), math.Sinh(a)}, {malm.Cosh(x), math.Cosh(a)}, {malm.Tanh(x), math.Tanh(a)},
		{malm.Asinh(x), math.Asinh(a)}, {malm.Acosh(y), math.Acosh(b)}, {malm.Atanh(x), math.Atanh(a)},
		{malm.Abs(x.Sub(y)), b - a}, {malm.Min(1, y), 1}, {malm.Max(x, y), b},
		{malm.If(x.Le(y), 1, malm.Log(x.Neg())), 1}, {malm.If(x.Ge(1), x, y), b}, {malm.If(y.Between(1, 2), x, 5), a}, {malm.If(x.Eq(a), 2, 3), 2},
	} {
		if got := r.Value(tc.e); !(math.Abs(got-tc.want) <= 1e-14) {
			t.Errorf("expression %d is %v; want %v", i, got, tc.want)
		}
	}
}

// With x on its bound 1 and y = b, the optimum of ±((x+1)² + (y−5)²) changes at the rate
// ±4 with that bound and ±2(b−5) with b, however the constraint is written.
func TestMultipliersAreSensitivities(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		m := malm.NewModel()
		x, y, b := m.Var("x", malm.Lower(1)), m.Var("y"), m.Param("b", 2)
		cost := x.Add(1).Pow(2).Add(y.Sub(5).Pow(2))
		if sign > 0 {
			m.Minimize(cost)
		} else {
			m.Maximize(cost.Neg())
		}
		active, slack := m.SubjectTo("active", y.Le(b)), m.SubjectTo("slack", x.Add(y).Between(0, 9))
		var last malm.Iteration
		r := mustSolve(t, m, malm.Options{OnIteration: func(it malm.Iteration) bool { last = it; return true }}, malm.Solved)
		near(t, "objectives and multipliers",
			[]float64{r.Objective, last.Objective, r.BoundMultiplier(x), r.Multiplier(active), r.Multiplier(slack)},
			[]float64{13 * sign, 13 * sign, 4 * sign, -6 * sign, 0}, 1e-6)
	}
}

// Minimising (x² + 2y²)/2 with x + y = 1 and x + y = 3, both soft, gives (4, 2)/(3 + ω).
func TestContradictoryEquations(t *testing.T) {
	m := malm.NewModel()
	x, y := m.Var("x"), m.Var("y")
	m.Minimize(x.Pow(2).Div(2).Add(y.Pow(2)))
	m.SubjectTo("one", x.Add(y).Eq(1))
	m.SubjectTo("three", x.Add(y).Eq(3))
	m.SubjectTo("harmless", x.Le(7))

	near(t, "x with ω = 1", mustSolve(t, m, malm.Options{Omega: 1}, malm.Solved).X, []float64{1, 0.5}, 1e-7)

	r := mustSolve(t, m, malm.Options{}, malm.Inconsistent) // so Omega did not change the model
	near(t, "x", r.X, []float64{4.0 / 3, 2.0 / 3}, 1e-7)
	near(t, "conflicts", r.Conflicts, []malm.Conflict{{Name: "one", Amount: 1}, {Name: "three", Index: 1, Amount: 1}}, 1e-7)
	if !r.GloballyInconsistent {
		t.Error("a conflict of linear constraints is not reported as global")
	}
}

// Huber's loss pulls with a force of at most 1, so the outlier moves the estimate by 1/2.
func TestPiecewiseObjective(t *testing.T) {
	m := malm.NewModel()
	x := m.Var("x", malm.Guess(50))
	var loss malm.Expr
	for _, y := range []float64{3, 3, 100} {
		miss := x.Sub(y)
		loss = loss.Add(malm.If(miss.Between(-1, 1), miss.Pow(2).Div(2), malm.Abs(miss).Sub(0.5)))
	}
	m.Minimize(loss)
	near(t, "x", mustSolve(t, m, malm.Options{}, malm.Solved).X, []float64{3.5}, 1e-7)
}

func TestEveryMethodSolves(t *testing.T) {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Guess(2)), m.Var("y", malm.Guess(1))
	m.Maximize(x.Add(y))
	m.SubjectTo("ring", x.Pow(2).Add(y.Pow(2)).Eq(2))
	for _, o := range []malm.Options{
		{Method: malm.Auto}, {LimitedMemory: true}, {Method: malm.MALM}, {Method: malm.ALM},
		{Method: malm.QPM, Omega: 1e-6}, {Method: malm.HALeqO}, {Method: malm.NCL},
	} {
		near(t, "x by "+string(o.Method), mustSolve(t, m, o, malm.Solved).X, []float64{1, 1}, 1e-5)
	}
}

func TestMistakesInAModelAreErrors(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	foreign := malm.NewModel().Var("x")
	for want, build := range map[string]func(m *malm.Model, x malm.Expr){
		`variable "x": the name is used twice`:     func(m *malm.Model, _ malm.Expr) { m.Var("x") },
		`parameter "x": the name is used twice`:    func(m *malm.Model, _ malm.Expr) { m.Param("x", 1) },
		`variable "v[1]": the name is used twice`:  func(m *malm.Model, _ malm.Expr) { m.Var("v[1]"); m.Vars("v", 2) },
		`variable "y": a bound is NaN`:             func(m *malm.Model, _ malm.Expr) { m.Var("y", malm.Upper(nan)) },
		`bound 2 is above the upper bound 1`:       func(m *malm.Model, _ malm.Expr) { m.Var("y", malm.Bounds(2, 1)) },
		`variable with index 1: the guess is +Inf`: func(m *malm.Model, _ malm.Expr) { m.Var("", malm.Guess(inf)) },
		`there are 2 guesses; want 1, or 3`:        func(m *malm.Model, _ malm.Expr) { m.Vars("v", 3, malm.Guess(1, 2)) },
		`the count is -1`:                          func(m *malm.Model, _ malm.Expr) { m.Vars("v", -1) },
		`the count is 2147483647`:                  func(m *malm.Model, _ malm.Expr) { m.Vars("v", math.MaxInt32) },
		`parameter "p": the value is NaN`:          func(m *malm.Model, _ malm.Expr) { m.Param("p", nan) },
		`the objective: it is set twice`:           func(m *malm.Model, x malm.Expr) { m.Minimize(x); m.Maximize(x) },
		`the objective: it belongs to another`:     func(m *malm.Model, _ malm.Expr) { m.Minimize(foreign) },
		`the objective: a number in it is NaN`:     func(m *malm.Model, x malm.Expr) { m.Minimize(x.Add(malm.Log(malm.Const(-1)))) },
		`the objective: Dot was given slices`:      func(m *malm.Model, x malm.Expr) { m.Minimize(malm.Dot([]float64{1, 2}, []malm.Expr{x})) },
		`"c": it mixes expressions of two models`:  func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", malm.Sin(x.Add(foreign)).Le(1)) },
		`"c": an operand in it is neither`:         func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", x.Le("1")) },
		`"d": an operand in it is neither`:         func(m *malm.Model, x malm.Expr) { m.SubjectTo("d", x.Mul(nil).Le(1)) },
		`the condition of an If`:                   func(m *malm.Model, x malm.Expr) { m.Minimize(malm.If(malm.Relation{}, x, 1)) },
		`"c": a number in it is NaN`:               func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", x.Eq(nan)) },
		`"c": no finite number lies between`:       func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", x.Eq(inf)) },
		`"c": omega is -1`:                         func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", x.Eq(1).Soft(-1)) },
		`"c": the Relation is the zero value`:      func(m *malm.Model, _ malm.Expr) { m.SubjectTo("c", malm.Relation{}) },
		`constraint "c": the name is used twice`:   func(m *malm.Model, x malm.Expr) { m.SubjectTo("c", x.Le(1)); m.SubjectTo("c", x.Ge(0)) },
	} {
		var m malm.Model
		build(&m, m.Var("x", malm.VarOption{}))
		_, err := m.Solve(t.Context(), malm.Options{})
		wantError(t, err, want)
	}
}

func TestEmptyAndNilModelsAreErrors(t *testing.T) {
	_, err := malm.NewModel().Solve(t.Context(), malm.Options{})
	wantError(t, err, "no variables")

	var m *malm.Model
	m.Minimize(m.Var("x").Add(m.Param("p", 1)))
	m.SubjectTo("c", malm.Sum(m.Vars("v", 3)...).Eq(1))
	_, err = m.Solve(t.Context(), malm.Options{})
	wantError(t, err, "the Model is nil")
}

func TestBadOptionsAreErrors(t *testing.T) {
	m := malm.NewModel()
	m.Var("x")
	for want, o := range map[string]malm.Options{
		"Options.Tol is NaN":       {Tol: math.NaN()},
		"Options.MaxIter is -1":    {MaxIter: -1},
		"Options.TimeLimit is -1s": {TimeLimit: -time.Second},
		"Options.Threads is -2":    {Threads: -2},
		"Options.Omega":            {Omega: -1},
		`unknown method "sqp"`:     {Method: "sqp"},
	} {
		_, err := m.Solve(t.Context(), o)
		wantError(t, err, want)
	}
}

func TestResultIsNaNForWhatItDoesNotHold(t *testing.T) {
	m, other := malm.NewModel(), malm.NewModel()
	x, foreign := m.Var("x"), other.Var("x")
	r := mustSolve(t, m, malm.Options{}, malm.Solved)
	late := m.Var("late")
	var none *malm.Result
	for i, v := range []float64{
		r.Value(foreign), r.Value(late), r.Value(x.Add(late)), r.Value(m.Param("p", 1)), r.Value(x.Add("")),
		r.Multiplier(malm.Constraint{}), r.Multiplier(m.SubjectTo("", x.Le(1))), r.Multiplier(other.SubjectTo("", foreign.Le(1))),
		r.BoundMultiplier(x.Neg()), r.BoundMultiplier(late),
		new(malm.Result).Value(x), none.Clone().Value(x), none.Multiplier(malm.Constraint{}), none.BoundMultiplier(x),
	} {
		if !math.IsNaN(v) {
			t.Errorf("case %d gives %v; want NaN", i, v)
		}
	}
}

func TestUnnamedConflictsAreNamedByIndex(t *testing.T) {
	m := malm.NewModel()
	x := m.Var("", malm.Upper(0))
	m.SubjectTo("", x.Eq(1))
	var names []string
	for _, c := range mustSolve(t, m, malm.Options{}, malm.Inconsistent).Conflicts {
		names = append(names, c.Name)
	}
	if slices.Sort(names); !slices.Equal(names, []string{"c[0]", "x[0]"}) {
		t.Errorf("got conflicts %q; want c[0] and x[0]", names)
	}
}

// Two readings with ω = 0.1 are each missed by 1/2, which costs 2·(1/2)²/0.2.
func TestPenaltyIsReported(t *testing.T) {
	m := malm.NewModel()
	x := m.Var("x")
	m.SubjectTo("", x.Eq(1).Soft(0.1))
	m.SubjectTo("", x.Eq(2).Soft(0.1))
	near(t, "penalty", mustSolve(t, m, malm.Options{}, malm.Solved).Penalty, 2.5, 1e-8)
}
