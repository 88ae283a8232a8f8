package ad

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// recurrences give the next link of a chain from the last two and a variable.
var recurrences = []struct {
	name       string
	ownVar     bool // each link has a variable of its own
	everyIsRow bool
	next       func(g *expr.Graph, last, before, x expr.ID) expr.ID
}{
	{"additions", true, false, func(g *expr.Graph, a, _, x expr.ID) expr.ID { return g.Binary(expr.Add, a, g.Binary(expr.Mul, x, x)) }},
	{"nesting", false, false, func(g *expr.Graph, a, _, x expr.ID) expr.ID { return g.Unary(expr.Sin, g.Binary(expr.Add, a, x)) }},
	{"doubling", false, false, func(g *expr.Graph, a, _, _ expr.ID) expr.ID { return g.Binary(expr.Mul, g.Unary(expr.Cos, a), a) }},
	{"fibonacci", false, false, func(g *expr.Graph, a, b, _ expr.ID) expr.ID { return g.Binary(expr.Sub, a, b) }},
	{"rows", false, true, func(g *expr.Graph, a, _, x expr.ID) expr.ID { return g.Binary(expr.Add, a, g.Unary(expr.Sin, x)) }},
	{"shooting", true, false, func(g *expr.Graph, a, b, x expr.ID) expr.ID {
		return g.Sum(g.Unary(expr.Cos, a), g.Unary(expr.Neg, b), x)
	}},
}

func chainModel(kind, links int) *model.Model {
	r, m := recurrences[kind], model.New()
	x := addVars(m, 2)
	last, before := x[0], x[1]
	for k := range links {
		v := x[k%2]
		if r.ownVar {
			v = addVars(m, 1)[0]
		}
		last, before = r.next(m.Graph, last, before, v), last
		if r.everyIsRow {
			m.AddRow("", model.Function{Expr: last}, 0, 0, 0)
		}
	}
	m.Objective.Expr = last
	return m
}

func TestChainsHaveRightDerivatives(t *testing.T) {
	for kind, r := range recurrences {
		t.Run(r.name, func(t *testing.T) {
			m := chainModel(kind, 70)
			checkDerivatives(t, m, mustCompile(t, m, Options{}))
		})
	}
}

// compileLifted compiles m with a variable and an equation for each node that the compiler asks for.
func compileLifted(t testing.TB, m *model.Model) (*Compiled, *model.Model) {
	t.Helper()
	c, err := Compile(m, Options{RefuseDense: true})
	if err == nil {
		return c, m
	}
	dense, ok := errors.AsType[*DenseError](err)
	if !ok {
		t.Fatal(err)
	}
	lifted, meanings := m.Detach(dense.Nodes)
	for k, id := range meanings {
		lifted.AddRow("", model.Function{Expr: lifted.Graph.Binary(expr.Sub, id, dense.Nodes[k])}, 0, 0, 0)
	}
	return mustCompile(t, lifted, Options{}), lifted
}

// Memory stands for time, which a busy machine would blur.
func TestChainsTakeLinearMemory(t *testing.T) {
	allocated := func(m *model.Model) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c, lifted := compileLifted(t, m)
		evaluate(c, lifted.Start, 1, ramp(len(c.RowLower))...)
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for kind, r := range recurrences {
		if small, large := allocated(chainModel(kind, 5_000)), allocated(chainModel(kind, 50_000)); large > 15*small {
			t.Errorf("%s: %.0f bytes, and %.0f at ten times the size", r.name, small, large)
		}
	}
}

func squareOfSum(n int) *model.Model {
	m := model.New()
	sum := m.Graph.Sum(addVars(m, n)...)
	m.Objective.Expr = m.Graph.Binary(expr.Pow, sum, m.Graph.Const(2))
	return m
}

func TestShortSumStaysDense(t *testing.T) {
	m := squareOfSum(maxDense)
	c := mustCompile(t, m, Options{RefuseDense: true})
	if h := evaluate(c, m.Start, 1).hessian; !slices.Equal(h, slices.Repeat([]float64{2}, maxDense*(maxDense+1)/2)) {
		t.Errorf("the Hessian has %d entries; want a full triangle of twos", len(h))
	}
}

func TestLongSumIsLifted(t *testing.T) {
	const n = 100_000
	m := squareOfSum(n)
	if _, err := Compile(m, Options{}); err == nil || !strings.Contains(err.Error(), "Hessian would have more than") {
		t.Errorf("without lifting got %v, want a refusal", err)
	}
	c, lifted := compileLifted(t, m)
	if len(c.Lower) != n+1 || len(c.Hessian.Index) != 1 || len(m.Lower) != n || len(m.Rows) != 0 {
		t.Fatalf("%d auxiliary variables and %d second derivatives; want one of each, and the model unchanged", len(c.Lower)-n, len(c.Hessian.Index))
	}
	sum := math.Sin(n+0.5)/(2*math.Sin(0.5)) - 0.5 // of cos k
	lifted.Start[n] = sum
	if o := evaluate(c, lifted.Start, 1, 1); !near(o.f, sum*sum, 1e-9) || !near(o.c[0], 0, 1e-9) {
		t.Errorf("the objective is %g and the new row %g; want %g and 0", o.f, o.c[0], sum*sum)
	}
}

func TestLongSumTimesVariableIsNotLifted(t *testing.T) {
	m := model.New()
	x := addVars(m, 5*maxDense)
	m.Objective.Expr = m.Graph.Binary(expr.Mul, x[0], m.Graph.Sum(x[1:]...))
	if c := mustCompile(t, m, Options{RefuseDense: true}); len(c.Hessian.Index) != len(x)-1 {
		t.Errorf("%d second derivatives; want %d", len(c.Hessian.Index), len(x)-1)
	}
}

func TestOtherDenseModelsAreLifted(t *testing.T) {
	const n = 5 * maxDense
	product, shared := model.New(), model.New()
	product.Objective.Expr = product.Graph.Const(1)
	for _, x := range addVars(product, n) {
		product.Objective.Expr = product.Graph.Binary(expr.Mul, product.Objective.Expr, x)
	}
	x := addVars(shared, n)
	sum := shared.Graph.Sum(x...)
	for _, xi := range x {
		shared.AddRow("", model.Function{Expr: shared.Graph.Binary(expr.Add, sum, xi)}, 0, 0, 0)
	}
	for name, m := range map[string]*model.Model{"a long product": product, "a long sum in every row": shared} {
		if c, _ := compileLifted(t, m); len(c.Jacobian.Index)+len(c.Hessian.Index) > maxDense*maxDense {
			t.Errorf("%s has %d first and %d second derivatives", name, len(c.Jacobian.Index), len(c.Hessian.Index))
		}
	}
}

func BenchmarkChains(b *testing.B) {
	for kind, r := range recurrences {
		for name, links := range map[string]int{"1e5": 100_000, "1e6": 1_000_000} {
			b.Run(r.name+"/"+name, func(b *testing.B) {
				m := chainModel(kind, links)
				for b.Loop() {
					compileLifted(b, m)
				}
			})
		}
	}
}
