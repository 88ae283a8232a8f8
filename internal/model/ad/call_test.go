package ad

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
)

// wave is sin(phase + Σ aᵢ/(i+1)), which fails where its first argument is above a limit.
type wave struct {
	phase, limit float64
	serial       bool
}

func (wave) Name() string   { return "wave" }
func (w wave) Serial() bool { return w.serial }

func (w wave) Eval(args, first, second []float64) (float64, error) {
	if args[0] > w.limit {
		return 0, errors.New("too hot")
	}
	angle := w.phase
	for i, a := range args {
		angle += a / float64(i+1)
	}
	for i := range first {
		first[i] = math.Cos(angle) / float64(i+1)
		for j := range min(i+1, len(second)) {
			second[i*(i+1)/2+j] = -math.Sin(angle) / float64((i+1)*(j+1))
		}
	}
	return math.Sin(angle), nil
}

func TestCallsHaveExactDerivatives(t *testing.T) {
	for seed := range uint64(200) {
		m, r := exprtest.Random(seed), rand.New(rand.NewPCG(seed, 1))
		g := m.Graph
		pool := append(addVars(m, 30), m.Objective.Expr, g.Const(2), m.AddParam(0.3))
		for range 6 { // nested, shared, with repeated and constant arguments
			args := make([]expr.ID, [...]int{1, 2, 3, 5, 40, expr.MaxArguments}[r.IntN(4+int(seed%20/19)*2)])
			for k := range args {
				args[k] = pool[len(pool)-1-r.IntN(min(len(pool), 4+len(args)))]
			}
			call := g.Call(wave{phase: r.Float64(), limit: math.Inf(1)}, args...)
			pool = append(pool, g.Binary(expr.Mul, call, pool[r.IntN(len(pool))]))
			if r.IntN(2) == 0 {
				m.AddRow("", model.Function{Expr: call}, 0, 0, 0)
			}
		}
		m.Objective.Expr = pool[len(pool)-1]
		checkDerivatives(t, m, mustCompile(t, m, Options{}))
	}
}

// waves returns a model with a call in each of n rows and in each of n terms of the objective.
func waves(n int, serial bool) *model.Model {
	m := model.New()
	var terms []expr.ID
	for k, x := range addVars(m, n) {
		f := wave{phase: float64(k), limit: 5, serial: serial}
		m.AddRow("", model.Function{Expr: m.Graph.Call(f, x)}, 0, 0, 0)
		terms = append(terms, m.Graph.Call(f, x, x))
	}
	m.Objective.Expr = m.Graph.Sum(terms...)
	return m
}

func TestCallsOfManyFunctionsShareBlocksAndAllocateNothing(t *testing.T) {
	m := waves(130, false)
	c := mustCompile(t, m, Options{})
	checkDerivatives(t, m, c)
	if blocks := len(c.evaluator.rows.blocks); blocks != 2 {
		t.Errorf("130 calls took %d blocks, want 2", blocks)
	}
	out, lambda := newOutputs(c), ramp(len(m.Rows))
	if n := testing.AllocsPerRun(3, func() { out.fill(c, m.Start, 1, lambda) }); n != 0 {
		t.Errorf("an evaluation made %v allocations", n)
	}
}

func TestSerialFunctionsStayOnOneThread(t *testing.T) {
	for _, serial := range []bool{false, true} {
		c := mustCompile(t, waves(parallelWork, serial), Options{Threads: 2})
		if got := c.evaluator.pool == nil; got != serial {
			t.Errorf("serial is %v, but evaluation on one thread is %v", serial, got)
		}
	}
}

func TestFailedCallsAreExplained(t *testing.T) {
	m := model.New()
	g, f, x := m.Graph, wave{limit: 1}, m.AddVar("", 0, 9, 3)
	for _, id := range []expr.ID{
		g.Unary(expr.Exp, g.Call(f, x, g.Const(2))),
		g.Binary(expr.Mul, x, g.Call(f, m.AddParam(3), g.Const(2))),
		g.Binary(expr.Add, x, g.Call(f, g.Const(3), g.Const(2))),
		g.If(g.Binary(expr.Less, x, g.Const(1)), g.Call(f, x), x),
	} {
		m.AddRow("", model.Function{Expr: id}, 0, 0, 0)
	}
	c := mustCompile(t, m, Options{})
	at := evaluate(c, m.Start, 1, 0, 0, 0, 1)
	for i := range 3 {
		if got, want := c.evaluator.Explain(i, m.Start), "wave(3, 2) failed: too hot"; got != want || !math.IsNaN(at.c[i]) {
			t.Errorf("row %d is %g because %q, want NaN because %q", i, at.c[i], got, want)
		}
	}
	if value, slope := at.c[3], entry(c.Jacobian, at.jacobian, 3, 0); value != 3 || slope != 1 || at.hessian[0] != 0 {
		t.Errorf("beside a failed branch, x has value %g, slope %g and curvature %g", value, slope, at.hessian[0])
	}
}

func TestFragmentsKeepTheirCalls(t *testing.T) {
	g, h := expr.NewGraph(), expr.NewGraph()
	g.Call(wave{phase: 9}, g.Var(0))
	root := []expr.ID{g.Call(wave{phase: 1, limit: 5}, g.Var(0), g.Call(wave{phase: 2, limit: 5}, g.Var(0)))}
	g.Extract(root...).CopyTo(h, root, nil, nil)
	if got, want := h.Eval(root[0], []float64{0.5}, nil), math.Sin(1.5+math.Sin(2.5)/2); !near(got, want, 1e-15) {
		t.Errorf("got %g, want %g", got, want)
	}
}
