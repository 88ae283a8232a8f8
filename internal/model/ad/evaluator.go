package ad

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// evaluator implements nlp.Evaluator and nlp.Explainer.
type evaluator struct {
	vars                   int
	inner, rows, objective *sheet

	params  []float64
	derived *expr.Graph

	functions []expr.Function

	// point holds the variables, the intermediates and the nodes of derived. It is nil if
	// the variables are all that terms read.
	point          []float64
	innerGradients []float64
	current        freshness

	chain *chain     // nil if no second derivative involves an intermediate
	sums  [2]seconds // the second is for the first apart blocks of the rows
	apart int

	// In a quadratic program the Hessian is sigma times unitHessian, which changes with
	// the parameters only.
	unitHessian []float64
	unitCurrent bool

	pool       *parallel.Pool
	machines   []machine // one for each worker
	parts      []part    // the objective, then the rows
	innerParts []part
	call       call

	evaluateOuter, evaluateInner, sumSeconds func(worker, item int)
}

// freshness says what is known of the intermediates at the variables held in the point.
type freshness int

const (
	stale freshness = iota
	hasValues
	hasGradients
)

// call holds the arguments of an evaluation that threads may share.
type call struct {
	gradients       bool
	point           []float64
	rows, objective []float64
	scalar          [1]float64
}

func newEvaluator(m *model.Model, p *parts) *evaluator {
	e := &evaluator{
		vars: p.vars, inner: p.inner, rows: p.rows, objective: p.objective,
		params:    make([]float64, len(m.Params)),
		functions: m.Graph.Functions(),
		derived:   p.derived, innerGradients: append(p.inner.linear, gradientsTail()...),
	}
	if len(p.inner.blocks) > 0 {
		e.innerGradients = memory.Floats(len(e.innerGradients))
		copy(e.innerGradients[len(p.inner.linear):], gradientsTail())
	}
	if len(p.cuts) > 0 || p.hasParams() {
		e.point = make([]float64, p.vars+len(p.cuts)+p.derived.Len())
	}
	e.share(p.pool)
	return e
}

// share cuts the work into parts, and gives each thread that pays a machine.
func (e *evaluator) share(pool *parallel.Pool) {
	isFlat := len(e.inner.blocks) == 0 // so no intermediate reads another
	rows := e.rows.work()
	if (rows >= parallelWork || isFlat && e.inner.work() >= parallelWork) && !slices.ContainsFunc(e.functions, expr.Function.Serial) {
		e.pool = pool
	}
	e.parts, e.innerParts = append([]part{e.objective.whole()}, e.rows.cut(e.pool.Threads())...), []part{e.inner.whole()}
	if isFlat {
		e.innerParts = e.inner.cut(e.pool.Threads())
	}
	for range e.pool.Threads() {
		e.machines = append(e.machines, newMachine(e.sheets(), e.vars, e.functions))
	}
	e.evaluateOuter, e.evaluateInner, e.sumSeconds = e.evaluatePart, e.evaluateInnerPart, e.sumHalf
}

func (e *evaluator) sheets() [3]*sheet { return [...]*sheet{e.rows, e.objective, e.inner} }

func (e *evaluator) setParams(values []float64) {
	copy(e.params, values)
	if e.point != nil {
		e.derived.EvalAll(e.point[len(e.point)-e.derived.Len():], nil, e.params)
	}
	e.current, e.unitCurrent = stale, false
}

// moveTo returns the point for x, with as much known of the intermediates as is needed.
func (e *evaluator) moveTo(x []float64, need freshness) []float64 {
	if e.point == nil {
		return x
	}
	if !sameBits(x, e.point[:e.vars]) {
		copy(e.point, x)
		e.current = stale
	}
	if e.current < hasValues {
		e.pool.Run(len(e.innerParts), e.evaluateInner)
	}
	if e.current < hasGradients && need == hasGradients && len(e.inner.blocks) > 0 {
		e.innerParts[0].gradients(e.machine(0, e.point), e.innerGradients, e.inner.pattern, e.innerGradients)
	}
	e.current = max(e.current, need)
	return e.point
}

// machine returns that of a worker, set to read a point.
func (e *evaluator) machine(worker int, point []float64) *machine {
	e.machines[worker].point = point
	return &e.machines[worker]
}

func (e *evaluator) evaluateInnerPart(worker, item int) {
	e.innerParts[item].values(e.machine(worker, e.point), e.point[e.vars:])
}

func sameBits(a, b []float64) bool {
	for i, x := range a {
		if math.Float64bits(x) != math.Float64bits(b[i]) {
			return false
		}
	}
	return true
}

// Values stores c(x) and returns f(x).
func (e *evaluator) Values(c, x []float64) float64 {
	e.call = call{point: e.moveTo(x, hasValues), rows: c, objective: e.call.scalar[:]}
	e.pool.Run(len(e.parts), e.evaluateOuter)
	return e.call.scalar[0]
}

// FirstDerivatives stores ∇f(x) and the Jacobian.
func (e *evaluator) FirstDerivatives(gradient, jacobian, x []float64) {
	e.call = call{gradients: true, point: e.moveTo(x, hasGradients), rows: jacobian, objective: gradient}
	e.pool.Run(len(e.parts), e.evaluateOuter)
}

func (e *evaluator) evaluatePart(worker, item int) {
	m, dst := e.machine(worker, e.call.point), e.call.rows
	if item == 0 {
		dst = e.call.objective
	}
	if e.call.gradients {
		e.parts[item].gradients(m, dst, e.inner.pattern, e.innerGradients)
	} else {
		e.parts[item].values(m, dst)
	}
}

// SecondDerivatives stores σ∇²f(x) − Σλᵢ∇²cᵢ(x).
func (e *evaluator) SecondDerivatives(hessian, x []float64, sigma float64, lambda []float64) {
	if e.unitHessian == nil {
		e.lagrangianHessian(hessian, x, sigma, lambda)
		return
	}
	if !e.unitCurrent {
		e.lagrangianHessian(e.unitHessian, x, 1, lambda)
		e.unitCurrent = true
	}
	for k, h := range e.unitHessian {
		hessian[k] = sigma * h
	}
}

func (e *evaluator) lagrangianHessian(hessian, x []float64, sigma float64, lambda []float64) {
	need := hasValues
	if e.chain != nil {
		need = hasGradients
	}
	e.call = call{point: e.moveTo(x, need), rows: lambda, scalar: [1]float64{sigma}}
	total := &e.sums[0]
	total.hessian = hessian
	e.pool.Run(1+min(e.apart, 1), e.sumSeconds)
	if e.apart > 0 {
		floats.Add(hessian, e.sums[1].hessian)
		floats.Add(total.curves, e.sums[1].curves)
		floats.Add(total.adjoints, e.sums[1].adjoints)
	}
	if total.adjoints != nil {
		m := e.machine(0, e.call.point)
		m.seconds = *total
		m.addSecond(e.inner.blocks, 1, total.adjoints[e.vars:])
	}
	if e.chain != nil {
		e.chain.addTo(hessian)
	}
}

// sumHalf forms one of the sums of the terms of the objective and the rows.
func (e *evaluator) sumHalf(worker, half int) {
	m, blocks := e.machine(worker, e.call.point), e.rows.blocks[:e.apart]
	m.seconds = e.sums[half]
	clear(m.hessian)
	clear(m.curves)
	clear(m.adjoints[min(e.vars, len(m.adjoints)):])
	if half == 0 {
		m.addSecond(e.objective.blocks, 1, e.call.scalar[:])
		blocks = e.rows.blocks[e.apart:]
	}
	m.addSecond(blocks, -1, e.call.rows)
}
