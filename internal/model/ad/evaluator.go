package ad

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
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

	adjoints []float64 // the multiplier of each intermediate, at its place in the point
	chain    *chain    // nil if no second derivative involves an intermediate

	// In a quadratic program the Hessian is sigma times unitHessian, which changes with
	// the parameters only.
	unitHessian []float64
	unitCurrent bool

	pool *parallel.Pool
	call call
	task func(worker, item int)
}

// freshness says what is known of the intermediates at the variables held in the point.
type freshness int

const (
	stale freshness = iota
	hasValues
	hasGradients
)

// call holds the arguments of an evaluation whose rows and objective may go to two threads.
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
		e.innerGradients = append(make([]float64, len(p.inner.linear), len(e.innerGradients)), gradientsTail()...)
	}
	if len(p.cuts) > 0 || p.hasParams() {
		e.point = make([]float64, p.vars+len(p.cuts)+p.derived.Len())
	}
	for _, s := range e.sheets() {
		s.prepare(p.vars, e.functions)
	}
	if min(e.rows.work(), e.objective.work()) >= parallelWork && !slices.ContainsFunc(e.functions, expr.Function.Serial) {
		e.pool = p.pool
	}
	e.task = e.evaluateSheet
	return e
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
		e.inner.values(e.point[e.vars:], e.point)
	}
	if e.current < hasGradients && need == hasGradients && len(e.inner.blocks) > 0 {
		e.inner.gradients(e.innerGradients, e.point, e.inner.pattern, e.innerGradients)
	}
	e.current = max(e.current, need)
	return e.point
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
	e.pool.Run(2, e.task)
	return e.call.scalar[0]
}

// FirstDerivatives stores ∇f(x) and the Jacobian.
func (e *evaluator) FirstDerivatives(gradient, jacobian, x []float64) {
	e.call = call{gradients: true, point: e.moveTo(x, hasGradients), rows: jacobian, objective: gradient}
	e.pool.Run(2, e.task)
}

func (e *evaluator) evaluateSheet(_, item int) {
	s, dst := e.rows, e.call.rows
	if item == 1 {
		s, dst = e.objective, e.call.objective
	}
	if e.call.gradients {
		s.gradients(dst, e.call.point, e.inner.pattern, e.innerGradients)
	} else {
		s.values(dst, e.call.point)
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
		clear(e.chain.curves)
	}
	point := e.moveTo(x, need)
	clear(hessian)
	e.call.scalar[0] = sigma
	if e.adjoints != nil {
		clear(e.adjoints[e.vars:])
	}
	e.objective.addSecond(hessian, point, 1, e.call.scalar[:])
	e.rows.addSecond(hessian, point, -1, lambda)
	if e.adjoints != nil {
		e.inner.addSecond(hessian, point, 1, e.adjoints[e.vars:])
	}
	if e.chain != nil {
		e.chain.addTo(hessian)
	}
}
