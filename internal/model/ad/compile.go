// Package ad compiles a model's expressions into exact sparse first and second derivatives.
//
// Each function is split into a linear part and a sum of small terms. Terms that differ
// only in their variables and constants have one shape, which is differentiated once into
// straight-line code; that code runs over a block of terms, an instruction at a time.
// A subexpression that is shared, or too large for a term, becomes an intermediate: a
// function of its own, which terms read as they read a variable, and whose derivatives
// are chained in afterwards.
package ad

import (
	"errors"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

const (
	// parallelWork is the number of nodes, or of terms, from which a second thread pays.
	parallelWork = 20_000
	// maxThreads is as many as help: the work is bound by memory, and each needs room of its own.
	maxThreads = 4
	// stopWork is how many nodes are compiled between two calls of Options.Stop: some milliseconds.
	stopWork = 1 << 17
)

// ErrStopped says that Options.Stop has ended the compiling.
var ErrStopped = errors.New("compiling was stopped")

// Options adjust Compile.
type Options struct {
	Threads   int  // the most to use; 0 means one for each processor
	NoHessian bool // leave out second derivatives, for methods that approximate them

	// RefuseDense returns a DenseError where variables for some nodes would avoid a large dense
	// block, as in the square of a long sum.
	RefuseDense bool

	// Stop, if set, is asked now and then in a large model, from any thread. True ends with ErrStopped.
	Stop func() bool
}

// Compiled is a model ready to be solved. It shares the model's bounds and Omega, and does
// not hold on to its graph or functions.
type Compiled struct {
	nlp.Problem
	evaluator *evaluator
}

// Compile differentiates a model, which it only reads. A maximised objective is negated.
func Compile(m *model.Model, o Options) (_ *Compiled, err error) {
	defer memory.Catch(&err, "compiling the derivatives")
	memory.Need(predictBytes(m))
	if o.Stop == nil || m.Graph.Len() < stopWork {
		o.Stop = func() bool { return false }
	}
	p, err := split(m, o)
	if err != nil {
		return nil, err
	}
	if o.RefuseDense {
		if nodes := p.nodesToLift(); len(nodes) > 0 {
			return nil, &DenseError{nodes}
		}
	}
	c := &Compiled{Problem: m.Outline(), evaluator: newEvaluator(m, p)}
	c.Evaluator, c.Jacobian, c.Nonlinear = c.evaluator, p.rows.pattern, make([]bool, len(m.Rows))
	c.VarScale, c.RowScale = padded(m.VarScale, len(m.Lower)), padded(m.RowScale, len(m.Rows))
	c.ObjectiveScale, c.BarrierWeight = m.ObjectiveScale, m.BarrierWeight
	rowDegree := constant
	for i, row := range m.Rows {
		c.Nonlinear[i] = p.facts[row.Expr].degree > affine
		rowDegree = max(rowDegree, p.facts[row.Expr].degree)
	}
	if !o.NoHessian {
		c.Quadratic = rowDegree <= affine && p.facts[m.Objective.Expr].degree <= quadratic
		if c.Hessian, err = c.evaluator.prepareHessian(c.Quadratic, p.budget, p.pool, o.Stop); err != nil {
			return nil, err
		}
	}
	c.SetParams(m.Params)
	return c, nil
}

// padded returns some scales, then zeros up to a length. Nil stays nil.
func padded(scales []float64, length int) []float64 {
	if scales == nil {
		return nil
	}
	return slices.Concat(scales, make([]float64, length-len(scales)))
}

// SetParams gives the parameters new values. It allocates nothing.
func (c *Compiled) SetParams(values []float64) { c.evaluator.setParams(values) }

// parts is a model split into terms.
type parts struct {
	*analysis
	inner, rows, objective *sheet
	pool                   *parallel.Pool
	overgrown              []expr.ID // intermediates that must be lifted before the sheets can be used
}

func split(m *model.Model, o Options) (*parts, error) {
	p := &parts{analysis: analyse(m)}
	if len(p.nodes) >= parallelWork {
		p.pool = parallel.New(min(parallel.Threads(o.Threads), maxThreads))
	}
	if err := p.splitInner(o, math.MaxInt32); err != nil {
		return nil, err
	}
	var err error
	task := func(_, item int) {
		if item == 0 {
			p.rows, err = p.splitRows(m, o)
		} else {
			p.objective = p.splitObjective(m, o)
		}
	}
	if p.hasParams() { // both would add to it
		(*parallel.Pool)(nil).Run(2, task)
	} else {
		p.pool.Run(2, task)
	}
	if err == nil && o.Stop() { // the sheets may be incomplete
		err = ErrStopped
	}
	return p, err
}

// splitInner builds the intermediates. With o.RefuseDense, none keeps a gradient longer than longest.
func (p *parts) splitInner(o Options, longest int32) error {
	s := newSplitter(p.analysis, nil, len(p.cuts), p.estimate(p.cutWidths)+stride, o)
	p.inner, p.overgrown = s.sheet, nil
	for _, id := range p.cuts {
		if s.addIntermediate(id); s.stopped {
			return ErrStopped
		}
		if o.RefuseDense && s.shortenOvergrown(p.facts[id].uses, longest) {
			p.overgrown = append(p.overgrown, id)
		}
		if o.RefuseDense && longest > maxGrown && len(s.linear) > p.allowance() {
			return p.splitInner(o, maxGrown)
		}
		if !p.budget.allows(len(s.linear)) {
			return p.budget.refuse("gradients of the shared subexpressions")
		}
	}
	s.finish()
	return nil
}

func (p *parts) splitRows(m *model.Model, o Options) (*sheet, error) {
	var entries int
	var w widths
	for _, row := range m.Rows {
		entries += len(row.Linear)
		w.add(p.facts[row.Expr])
	}
	for u, id := range p.cuts { // each has been counted as one variable
		entries += int(p.facts[id].uses) * max(0, len(p.inner.pattern.Row(u))-1)
	}
	s := newSplitter(p.analysis, p.inner, len(m.Rows), entries+p.estimate(w), o)
	for _, row := range m.Rows {
		if s.addFunction(row, 1); s.stopped {
			return nil, ErrStopped
		}
		if !p.budget.allows(len(s.linear)) {
			return nil, p.budget.refuse("Jacobian")
		}
	}
	return s.finish(), nil
}

func (p *parts) splitObjective(m *model.Model, o Options) *sheet {
	s := newSplitter(p.analysis, p.inner, 1, p.vars, o)
	s.listAll()
	sign := 1.0
	if m.Maximize {
		sign = -1
	}
	s.addFunction(m.Objective, sign)
	return s.finish()
}
