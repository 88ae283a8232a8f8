package ad

import (
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
	"github.com/malm-solver/malm/internal/nlp"
)

// notation builds expressions of two variables briefly.
type notation struct {
	*model.Model
	x, y expr.ID
}

func newNotation() notation {
	m := model.New()
	v := addVars(m, 2)
	return notation{m, v[0], v[1]}
}

func (n notation) c(v float64) expr.ID                 { return n.Graph.Const(v) }
func (n notation) op(op expr.Op, a ...expr.ID) expr.ID { return n.Graph.Apply(op, a...) }
func (n notation) pow(a expr.ID, e float64) expr.ID    { return n.op(expr.Pow, a, n.c(e)) }

// shared returns an intermediate with the value of a.
func (n notation) shared(a expr.ID) expr.ID {
	id := n.op(expr.Sum, append(make([]expr.ID, smallSize), a)...)
	n.AddRow("", model.Function{Expr: id}, 0, 0, 0)
	return id
}

func TestSingularPoints(t *testing.T) {
	inf, unchecked := math.Inf(1), math.NaN()
	for _, tc := range []struct {
		name string
		f    func(n notation) expr.ID
		x, y float64
		want [6]float64 // f, by x, by y, by xx, by xy, by yy
	}{
		{"x^1.5 at 0", func(n notation) expr.ID { return n.pow(n.x, 1.5) }, 0, 0, [6]float64{0, 0, 0, inf, 0, 0}},
		{"x^2.3 at 0", func(n notation) expr.ID { return n.pow(n.x, 2.3) }, 0, 0, [6]float64{}},
		{"x^0 at 0", func(n notation) expr.ID { return n.pow(n.x, 0) }, 0, 0, [6]float64{1}},
		{"x^3 below 0", func(n notation) expr.ID { return n.pow(n.x, 3) }, -2, 0, [6]float64{-8, 12, 0, -12, 0, 0}},
		{"x^20 below 0", func(n notation) expr.ID { return n.pow(n.x, 20) }, -1, 0, [6]float64{1, -20, 0, 380, 0, 0}},
		{"x^p at 0, p = 1", func(n notation) expr.ID { return n.op(expr.Pow, n.x, n.AddParam(1)) }, 0, 0, [6]float64{0, 1}},
		{"x^p below 0", func(n notation) expr.ID { return n.op(expr.Pow, n.x, n.AddParam(2)) }, -3, 0, [6]float64{9, -6, 0, 2}},
		{"0^x", func(n notation) expr.ID { return n.op(expr.Pow, expr.Zero, n.x) }, 2, 0, [6]float64{}},
		{"x^y at x = 0", func(n notation) expr.ID { return n.op(expr.Pow, n.x, n.y) }, 0, 3, [6]float64{}},
		{"|x|^2 at 0", func(n notation) expr.ID { return n.pow(n.op(expr.Abs, n.x), 2) }, 0, 0, [6]float64{0, 0, 0, 2}},
		{"sqrt(xy) at x = 0", func(n notation) expr.ID {
			return n.op(expr.Sqrt, n.op(expr.Mul, n.x, n.y))
		}, 0, 2, [6]float64{0, inf, 0, -inf, unchecked, 0}},
		{"sqrt(xy) at x = 0, shared", func(n notation) expr.ID {
			return n.op(expr.Sqrt, n.shared(n.op(expr.Mul, n.x, n.y)))
		}, 0, 2, [6]float64{0, inf, 0, -inf, unchecked, 0}},
		{"(sqrt(x) + y)^2 at x = 0, shared", func(n notation) expr.ID {
			return n.pow(n.shared(n.op(expr.Add, n.op(expr.Sqrt, n.x), n.y)), 2)
		}, 0, 2, [6]float64{4, inf, 4, unchecked, inf, 2}},
		{"if with an undefined branch", func(n notation) expr.ID {
			return n.op(expr.If, n.op(expr.Less, n.x, expr.Zero), n.pow(n.x, 2), n.op(expr.Mul, n.y, n.op(expr.Sqrt, n.x)))
		}, -3, 2, [6]float64{9, -6, 0, 2}},
		{"if with an undefined branch, shared", func(n notation) expr.ID {
			undefined := n.shared(n.op(expr.Mul, n.y, n.op(expr.Sqrt, n.x)))
			return n.op(expr.If, n.op(expr.Less, n.x, expr.Zero), n.pow(n.x, 2), n.op(expr.Exp, undefined))
		}, -3, 2, [6]float64{9, -6, 0, 2}},
	} {
		n := newNotation()
		n.Objective.Expr = tc.f(n)
		c := mustCompile(t, n.Model, Options{})
		o := evaluate(c, []float64{tc.x, tc.y}, 1, make([]float64, len(n.Rows))...)
		second := func(i, j int) float64 { return entry(c.Hessian, o.hessian, i, j) }
		got := [6]float64{o.f, o.gradient[0], o.gradient[1], second(0, 0), second(1, 0), second(1, 1)}
		for k, want := range tc.want {
			if got[k] != want && !math.IsNaN(want) {
				t.Errorf("%s: got %v, want %v", tc.name, got, tc.want)
				break
			}
		}
	}
}

func TestZeroMultiplierSilencesInfiniteCurvature(t *testing.T) {
	n := newNotation()
	n.Objective.Expr = n.op(expr.Sqrt, n.x)
	n.AddRow("", model.Function{Expr: n.op(expr.Log, n.x)}, 0, 0, 0)
	n.AddRow("", model.Function{Expr: n.pow(n.x, 2)}, 0, 0, 0)
	if got := evaluate(mustCompile(t, n.Model, Options{}), []float64{0, 0}, 0, 0, -3).hessian[0]; got != 6 {
		t.Errorf("got %g, want 6", got)
	}
}

func TestExplain(t *testing.T) {
	n := newNotation()
	x := []float64{-2, 0}
	for want, id := range map[string]expr.ID{
		"log(-2) is undefined":                             n.op(expr.Exp, n.op(expr.Log, n.x)),
		"sqrt(-8) is undefined":                            n.op(expr.Exp, n.shared(n.op(expr.Sqrt, n.op(expr.Sum, n.x, n.x, n.x, n.x)))),
		"log(0) is undefined":                              n.op(expr.Log, n.y),
		"-2/0 is undefined":                                n.op(expr.Div, n.x, n.y),
		"(-2)^0.5 is undefined":                            n.pow(n.x, 0.5),
		"exp(1024) overflows":                              n.op(expr.Exp, n.pow(n.x, 10)),
		"sqrt(0) has no finite derivative":                 n.op(expr.Add, n.pow(n.x, 3), n.op(expr.Sqrt, n.y)),
		"0^1.5 has no finite second derivative":            n.pow(n.y, 1.5),
		"a parameter, or a function of parameters, is NaN": n.op(expr.Mul, n.x, n.AddParam(math.NaN())),
		"": n.op(expr.If, n.y, n.op(expr.Log, n.x), n.x),
	} {
		n.Objective.Expr = id
		if got := mustCompile(t, n.Model, Options{}).Evaluator.(nlp.Explainer).Explain(nlp.Objective, x); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRebuiltFunctionsHaveTheSameValues(t *testing.T) {
	for seed := range uint64(200) {
		m := exprtest.Random(seed)
		e := mustCompile(t, m, Options{}).evaluator
		for i, row := range m.Rows {
			g, root := e.rebuild(e.rows, int32(i))
			if got, want := g.Eval(root, m.Start, e.point), exprtest.Value(m, row, m.Start); !near(got, want, 1e-11) {
				t.Fatalf("seed %d, row %d: got %g, want %g", seed, i, got, want)
			}
		}
	}
}
