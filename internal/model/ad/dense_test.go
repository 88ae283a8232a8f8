package ad

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// likelihood returns Σ exp(aₖ·x) over samples that each lack some variables, and the aₖ. The
// variables form groups, of which a sample has one.
func likelihood(groups, width, samples int) (*model.Model, [][]float64) {
	m, random := model.New(), rand.New(rand.NewPCG(1, 2))
	g, x := m.Graph, addVars(m, groups*width)
	var terms []expr.ID
	data := make([][]float64, samples)
	for k := range data {
		var sum []expr.ID
		data[k] = make([]float64, len(x))
		for _, place := range random.Perm(width)[random.IntN(3):] {
			j := place*groups + k%groups
			data[k][j] = random.NormFloat64() / float64(width)
			sum = append(sum, g.Binary(expr.Mul, g.Const(data[k][j]), x[j]))
		}
		terms = append(terms, g.Unary(expr.Exp, g.Sum(sum...)))
	}
	m.Objective.Expr = g.Sum(terms...)
	return m, data
}

func TestLikelihoodGoesToTheDenseKernel(t *testing.T) {
	for _, size := range [][3]int{{1, 9, 3000}, {3, 17, 400}, {1, 203, 100}} {
		m, data := likelihood(size[0], size[1], size[2])
		c := mustCompile(t, m, Options{})
		checkPatterns(t, c)
		if chain := c.evaluator.chain; chain.grams == nil || len(chain.grams.all) != size[0] || len(chain.strips) > 0 {
			t.Fatalf("%v: not all samples are in a gram for each group", size)
		}
		weights := make([]float64, len(data))
		for k, a := range data {
			for j, x := range m.Start {
				weights[k] += a[j] * x
			}
			weights[k] = math.Exp(weights[k])
		}
		got := evaluate(c, m.Start, 1)
		for i := range m.Start {
			for j := range i + 1 {
				want := 0.0
				for k, a := range data {
					want += weights[k] * a[i] * a[j]
				}
				if h := entry(c.Hessian, got.hessian, i, j); !near(h, want, 1e-12) {
					t.Fatalf("%v: entry (%d, %d) is %g, want %g", size, i, j, h, want)
				}
			}
		}
		if alone := evaluate(mustCompile(t, m, Options{Threads: 1}), m.Start, 1); !reflect.DeepEqual(got, alone) {
			t.Errorf("%v: one thread gives other numbers", size)
		}
		if n := testing.AllocsPerRun(3, func() { got.fill(c, m.Start, 1, nil) }); n > 0 {
			t.Errorf("%v: an evaluation allocates %g times", size, n)
		}
	}
}

func TestGramsMixWithOtherSecondDerivatives(t *testing.T) {
	m, _ := likelihood(1, 8, 100)
	g := m.Graph
	m.AddRow("", model.Function{Expr: g.Binary(expr.Mul, g.Unary(expr.Log, m.Objective.Expr), addVars(m, 1)[0])}, 0, 0, 0)
	c := mustCompile(t, m, Options{})
	if c.evaluator.chain.grams == nil {
		t.Fatal("there is no gram")
	}
	checkDerivatives(t, m, c)
}

func TestGramIgnoresAnInfiniteSlopeWithoutWeight(t *testing.T) {
	m, _ := likelihood(1, 8, 100)
	want := evaluate(mustCompile(t, m, Options{}), m.Start, 1).hessian
	g, roots := m.Graph, []expr.ID{}
	for j, x := range m.Start {
		roots = append(roots, g.Unary(expr.Sqrt, g.Binary(expr.Sub, g.Var(j), g.Const(x))))
	}
	sum := g.Sum(roots...)
	m.AddRow("", model.Function{Expr: g.Binary(expr.Mul, sum, sum)}, 0, 0, 0)
	got := evaluate(mustCompile(t, m, Options{}), m.Start, 1, 0).hessian
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-13) }) {
		t.Errorf("a row with multiplier 0 changes the Hessian from %v to %v", want, got)
	}
}

func TestDenseQuadraticForms(t *testing.T) {
	const n = 40
	m := model.New()
	g, x := m.Graph, addVars(m, n)
	times := func(a, b expr.ID) expr.ID { return g.Binary(expr.Mul, a, b) }
	form := func(gap int) expr.ID {
		var terms []expr.ID
		for i := range n {
			for j := range n {
				q := g.Const(math.Sin(float64(i*n+j+1)) / n)
				if j != gap+i {
					spellings := []expr.ID{times(times(q, x[i]), x[j]), times(q, times(x[j], x[i])), times(x[i], times(x[j], q))}
					terms = append(terms, spellings[(i+j)%len(spellings)])
				}
			}
		}
		return g.Sum(terms...)
	}
	m.Objective.Expr, m.Maximize = times(g.Const(0.5), form(n)), true
	m.AddRow("", model.Function{Expr: form(5)}, 0, 0, 0)
	m.AddRow("", model.Function{Expr: form(n), Linear: []model.Term{{Var: 20, Coef: 1}}}, 0, 0, 0)
	m.AddRow("", model.Function{Expr: g.Unary(expr.Sin, form(n))}, 0, 0, 0)
	c := mustCompile(t, m, Options{})
	for _, s := range c.evaluator.sheets() {
		if !slices.ContainsFunc(s.blocks, func(b *block) bool { return b.isRun }) {
			t.Error("a sheet has no run")
		}
	}
	checkPatterns(t, c)
	checkDerivatives(t, m, c)
}

// The samples of a mixture have the same variables, in the objective and in rows of their own.
func TestTermsThatShareTheirInputs(t *testing.T) {
	m := model.New()
	g, x := m.Graph, addVars(m, 6)
	level := g.Unary(expr.Sin, g.Sum(x[1:]...))
	var terms []expr.ID
	for _, datum := range ramp(200) {
		sample := func(other expr.ID) expr.ID {
			return g.Binary(expr.Mul, other, g.Unary(expr.Exp, g.Binary(expr.Mul, x[0], g.Binary(expr.Sub, level, g.Const(datum)))))
		}
		terms = append(terms, sample(x[1]))
		m.AddRow("", model.Function{Expr: sample(x[len(terms)%len(x)])}, 0, 0, 0)
	}
	m.Objective.Expr = g.Sum(terms...)
	c := mustCompile(t, m, Options{})
	if c.evaluator.objective.blocks[0].same == 0 || c.evaluator.rows.blocks[0].same == 0 {
		t.Error("no shared input was found")
	}
	checkDerivatives(t, m, c)
}

// Rows with several terms in a few shared variables are cut among threads, and their Hessian is summed in halves.
func TestSharedRows(t *testing.T) {
	const vars, rows = 12, 9000
	m := model.New()
	g, x := m.Graph, addVars(m, vars)
	shared := g.Unary(expr.Sin, g.Sum(x...))
	for i := range rows {
		a, b := x[i%vars], x[(i/vars+i+1)%vars]
		terms := []expr.ID{g.Binary(expr.Mul, g.Unary(expr.Cos, g.Binary(expr.Mul, g.Const(float64(i)/rows), a)), b)}
		for k := range i % 5 {
			terms = append(terms, g.Unary(expr.Sin, g.Binary(expr.Mul, a, x[k])))
		}
		if i%100 == 0 {
			terms = append(terms, g.Binary(expr.Mul, g.Unary(expr.Exp, g.Sum(shared, x[0], x[1], x[2], x[3])), g.Sum(x...)))
		}
		m.AddRow("", model.Function{Expr: g.Sum(terms...)}, 0, 0, 0)
	}
	c, lambda := mustCompile(t, m, Options{Threads: 1}), ramp(rows)
	if c.evaluator.apart == 0 {
		t.Fatal("the Hessian is one sum")
	}
	want := evaluate(c, m.Start, 1, lambda...)
	c.evaluator.parts = append(c.evaluator.parts[:1], c.evaluator.rows.cut(maxThreads)...)
	for name, c := range map[string]*Compiled{"parts": c, "threads": mustCompile(t, m, Options{})} {
		if !reflect.DeepEqual(evaluate(c, m.Start, 1, lambda...), want) {
			t.Errorf("%s change the numbers", name)
		}
	}
	c.evaluator.apart = 0
	if whole := evaluate(c, m.Start, 1, lambda...); !slices.EqualFunc(whole.hessian, want.hessian, func(a, b float64) bool { return near(a, b, 1e-10) }) {
		t.Error("the halves do not add up to the whole")
	}
}
