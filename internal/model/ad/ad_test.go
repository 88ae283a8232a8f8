package ad

import (
	"math"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
)

func mustCompile(tb testing.TB, m *model.Model, o Options) *Compiled {
	tb.Helper()
	c, err := Compile(m, o)
	if err != nil {
		tb.Fatal(err)
	}
	return c
}

// outputs is all that an evaluator computes at a point.
type outputs struct {
	f                              float64
	c, gradient, jacobian, hessian []float64
}

// newOutputs fills the outputs with NaN, which an evaluation must overwrite.
func newOutputs(c *Compiled) *outputs {
	n, m := c.Size()
	stale := func(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }
	return &outputs{0, stale(m), stale(n), stale(len(c.Jacobian.Index)), stale(len(c.Hessian.Index))}
}

func (o *outputs) fill(c *Compiled, x []float64, sigma float64, lambda []float64) *outputs {
	c.SecondDerivatives(o.hessian, x, sigma, lambda)
	c.FirstDerivatives(o.gradient, o.jacobian, x)
	o.f = c.Values(o.c, x)
	return o
}

func evaluate(c *Compiled, x []float64, sigma float64, lambda ...float64) *outputs {
	return newOutputs(c).fill(c, x, sigma, lambda)
}

func entry(p sparse.Pattern, values []float64, i, j int) float64 {
	if k := slices.Index(p.Row(i), int32(j)); k >= 0 {
		return values[int(p.Start[i])+k]
	}
	return 0
}

func near(got, want, tol float64) bool { return math.Abs(got-want) <= tol*(1+math.Abs(want)) }

func ramp(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = math.Cos(float64(i + 1))
	}
	return v
}

// addVars adds n free variables with various starting values.
func addVars(m *model.Model, n int) (ids []expr.ID) {
	for _, start := range ramp(n) {
		ids = append(ids, m.AddVar("", math.Inf(-1), math.Inf(1), start))
	}
	return ids
}

// checkDerivatives compares values with the graph's own, and derivatives with central differences.
func checkDerivatives(t *testing.T, m *model.Model, c *Compiled) {
	t.Helper()
	const sigma, h, tol = 0.7, 1e-6, 1e-5
	x, lambda := slices.Clone(m.Start), ramp(len(m.Rows))
	at := evaluate(c, x, sigma, lambda...)
	check := func(what string, i, j int, got, want, tol float64) {
		if !near(got, want, tol) {
			t.Fatalf("%s (%d, %d) is %g, want %g", what, i, j, got, want)
		}
	}
	f := exprtest.Value(m, m.Objective, x)
	if m.Maximize {
		f = -f
	}
	check("objective", 0, 0, at.f, f, 1e-11)
	for i, row := range m.Rows {
		check("row", i, 0, at.c[i], exprtest.Value(m, row, x), 1e-11)
	}
	for j := range x {
		x[j] = m.Start[j] + h
		up := evaluate(c, x, sigma, lambda...)
		x[j] = m.Start[j] - h
		down := evaluate(c, x, sigma, lambda...)
		x[j] = m.Start[j]
		check("gradient", 0, j, at.gradient[j], (up.f-down.f)/(2*h), tol)
		for i := range m.Rows {
			check("Jacobian", i, j, entry(c.Jacobian, at.jacobian, i, j), (up.c[i]-down.c[i])/(2*h), tol)
			if c.IsLinear(i) {
				check("linear row's Jacobian", i, j, entry(c.Jacobian, up.jacobian, i, j), entry(c.Jacobian, at.jacobian, i, j), 0)
			}
		}
		c.Jacobian.AddMulT(up.gradient, -1/sigma, up.jacobian, lambda)
		c.Jacobian.AddMulT(down.gradient, -1/sigma, down.jacobian, lambda)
		for i := range x {
			want := sigma * (up.gradient[i] - down.gradient[i]) / (2 * h)
			check("Hessian", i, j, entry(c.Hessian, at.hessian, max(i, j), min(i, j)), want, tol)
		}
	}
}

func checkPatterns(t *testing.T, c *Compiled) {
	t.Helper()
	for _, p := range []sparse.Pattern{c.Jacobian, c.Hessian} {
		for i := range p.Rows() {
			if row := slices.Sorted(slices.Values(p.Row(i))); len(slices.Compact(row)) != len(p.Row(i)) {
				t.Fatalf("row %d repeats a column: %v", i, p.Row(i))
			}
		}
	}
	for i := range c.Hessian.Rows() {
		if slices.ContainsFunc(c.Hessian.Row(i), func(j int32) bool { return int(j) > i }) {
			t.Fatalf("row %d of the Hessian passes the diagonal: %v", i, c.Hessian.Row(i))
		}
	}
}

func TestRandomGraphs(t *testing.T) {
	var seen [expr.If + 1]bool
	for seed := range uint64(600) {
		m := exprtest.Random(seed)
		for _, id := range m.Graph.Reachable(m.Objective.Expr) {
			seen[m.Graph.Node(id).Op] = true
		}
		c := mustCompile(t, m, Options{})
		checkPatterns(t, c)
		checkDerivatives(t, m, c)
		for k := range m.Params {
			m.Params[k] += 1e-5
		}
		c.SetParams(m.Params)
		checkDerivatives(t, m, c)
	}
	if op := slices.Index(seen[:], false); op >= 0 {
		t.Errorf("no graph has the operation %s", expr.Op(op))
	}
}

// transcription returns nonlinear functions of short linear combinations, at several
// points of each of many elements, as an integral penalty does.
func transcription(elements int) *model.Model {
	const degree, points = 3, 5
	m := model.New()
	g, gain := m.Graph, m.AddParam(0.5)
	states := [2][]expr.ID{addVars(m, elements*degree+1), addVars(m, elements*degree+1)}
	var basis, cost []expr.ID
	for _, b := range ramp(points + degree + 1) {
		basis = append(basis, g.Const(b))
	}
	combine := func(coefs []expr.ID, point int) expr.ID {
		var terms [degree + 1]expr.ID
		for k := range terms {
			terms[k] = g.Binary(expr.Mul, basis[point+k], coefs[k])
		}
		return g.Sum(terms[:]...)
	}
	for e := range elements {
		for q := range points {
			u, v := states[0][e*degree:], states[1][e*degree:]
			x, y := combine(u, q), combine(v, q)
			force := g.Binary(expr.Sub, g.Binary(expr.Mul, g.Binary(expr.Mul, gain, x), y), g.Unary(expr.Sin, x))
			m.AddRow("", model.Function{Expr: g.Binary(expr.Sub, combine(u, q+1), y)}, 0, 0, 1)
			m.AddRow("", model.Function{Expr: g.Binary(expr.Sub, combine(v, q+1), force)}, 0, 0, 1)
			cost = append(cost, g.Binary(expr.Mul, basis[q], g.Unary(expr.Exp, y)))
		}
	}
	m.Objective.Expr = g.Binary(expr.Mul, gain, g.Sum(cost...))
	return m
}

func TestSeveralBlocks(t *testing.T) {
	m := transcription(30)
	c := mustCompile(t, m, Options{})
	checkPatterns(t, c)
	checkDerivatives(t, m, c)
	if c.Nonlinear[0] || !c.Nonlinear[1] {
		t.Errorf("the first rows are marked %v, want [false true]", c.Nonlinear[:2])
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	m := transcription(parallelWork / 4)
	lambda := ramp(len(m.Rows))
	a := evaluate(mustCompile(t, m, Options{Threads: 1}), m.Start, 1, lambda...)
	b := evaluate(mustCompile(t, m, Options{Threads: 2}), m.Start, 1, lambda...)
	if a.f != b.f || !slices.Equal(slices.Concat(a.c, a.gradient, a.jacobian, a.hessian), slices.Concat(b.c, b.gradient, b.jacobian, b.hessian)) {
		t.Error("one thread and two give different results")
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	m := transcription(40)
	c := mustCompile(t, m, Options{})
	out, lambda := newOutputs(c), ramp(len(m.Rows))
	if n := testing.AllocsPerRun(10, func() {
		m.Params[0]++
		c.SetParams(m.Params)
		out.fill(c, m.Start, 1, lambda)
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestConstantHessianFollowsParameters(t *testing.T) {
	m := model.New()
	x := addVars(m, 1)[0]
	m.Objective.Expr = m.Graph.Binary(expr.Mul, m.AddParam(3), m.Graph.Binary(expr.Mul, x, x))
	c := mustCompile(t, m, Options{})
	before := evaluate(c, m.Start, 2).hessian[0]
	c.SetParams([]float64{5})
	if after := evaluate(c, m.Start, 0.5).hessian[0]; before != 12 || after != 5 {
		t.Errorf("σ·(px²)″ is %g and then %g, want 12 and 5", before, after)
	}
}

func TestNoHessian(t *testing.T) {
	m := transcription(2)
	full, c := mustCompile(t, m, Options{}), mustCompile(t, m, Options{NoHessian: true})
	want, got := evaluate(full, m.Start, 1, ramp(len(m.Rows))...), newOutputs(c)
	c.FirstDerivatives(got.gradient, got.jacobian, m.Start)
	if c.HasHessian() || !slices.Equal(got.gradient, want.gradient) || !slices.Equal(got.jacobian, want.jacobian) {
		t.Error("NoHessian must leave out the Hessian and change nothing else")
	}
}

func BenchmarkCompileSmall(b *testing.B) {
	m := transcription(1)
	for b.Loop() {
		mustCompile(b, m, Options{})
	}
}

func BenchmarkCompileTranscription(b *testing.B) {
	m := transcription(100_000 / 6)
	for b.Loop() {
		mustCompile(b, m, Options{})
	}
}

func BenchmarkEvaluateTranscription(b *testing.B) {
	m := transcription(100_000 / 6)
	c := mustCompile(b, m, Options{})
	out, lambda := newOutputs(c), ramp(len(m.Rows))
	for b.Loop() {
		m.Start[0] += 1e-9
		out.fill(c, m.Start, 1, lambda)
	}
}
