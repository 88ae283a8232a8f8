package callback

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// unassigned is the bit pattern of a NaN that no arithmetic produces. It shows which
// constraints a callback skipped, which would otherwise pass for zeros.
const unassigned = 0x7ffd_0000_0000_0001

// evaluator calls a user's functions. They get copies of their inputs, so they cannot
// corrupt a solve; and after a fault or at a limit everything is NaN, so the solve soon ends.
type evaluator struct {
	user  Problem
	names nlp.Names
	sign  float64 // of the objective
	box   *box
	guard Guard
	meter meter

	x, weights                    []float64
	jacobianLayout, hessianLayout *layout
	gradient, jacobian            *differences // nil where the user supplies derivatives
	flat                          []bool       // the variables along which the last differences of the objective were 0
}

// newEvaluator returns the evaluator of user, and stores its patterns in p.
func newEvaluator(user Problem, p *nlp.Problem, guess []float64) (*evaluator, error) {
	n, m := p.Size()
	e := &evaluator{
		user: user, names: p.Names, sign: 1, box: &box{p.Lower, p.Upper, guess},
		x: make([]float64, n), weights: make([]float64, m),
	}
	if user.Maximize {
		e.sign = -1
	}
	var err error
	if e.jacobianLayout, err = newLayout("JacobianPattern", user.JacobianPattern, m, n, false); err != nil {
		return nil, err
	}
	p.Jacobian = e.jacobianLayout.pattern
	if user.Hessian != nil {
		if e.hessianLayout, err = newLayout("HessianPattern", user.HessianPattern, n, n, true); err != nil {
			return nil, err
		}
		p.Hessian = e.hessianLayout.pattern
	}
	if user.Objective != nil && user.Gradient == nil {
		objective := func(dst, x []float64) { dst[0] = e.objective(x) }
		e.flat = make([]bool, n)
		e.gradient = newDifferences(objective, denseLayout(1, n, false).pattern, e.box, e.halted)
	}
	if m > 0 && user.Jacobian == nil {
		e.jacobian = newDifferences(e.constraints, p.Jacobian, e.box, e.halted)
	}
	return e, nil
}

// call runs the user's function f on a copy of x and on dst, which is zeroed first
// and is NaN if f does not return.
func (e *evaluator) call(which function, f func(dst, x []float64), dst, x []float64) {
	clear(dst)
	copy(e.x, x)
	if f != nil && (!e.meter.admit(which) || !e.guard.Call(functionNames[which], func() { f(slices.Clip(dst), e.x) })) {
		vec.Fill(dst, math.NaN())
		e.meter.halt()
	}
}

// halted reports whether no further call will be made.
func (e *evaluator) halted() bool { return e.meter.stop != NotStopped || e.guard.Failed() }

// objective returns the objective as written.
func (e *evaluator) objective(x []float64) float64 {
	if e.user.Objective == nil {
		return 0
	}
	value := math.NaN()
	e.call(objectiveFunction, func(_, x []float64) { value = e.user.Objective(x) }, nil, x)
	return value
}

func (e *evaluator) constraints(c, x []float64) {
	if len(c) == 0 {
		return
	}
	e.call(constraintsFunction, func(dst, x []float64) {
		vec.Fill(dst, math.Float64frombits(unassigned))
		e.user.Constraints(dst, x)
	}, c, x)
	if i := slices.IndexFunc(c, func(v float64) bool { return math.Float64bits(v) == unassigned }); i >= 0 {
		e.guard.err = fmt.Errorf("the Constraints function assigned nothing to dst[%d], the value of %q", i, e.names.Row(i))
	}
}

// Values implements nlp.Evaluator.
func (e *evaluator) Values(c, x []float64) float64 {
	e.constraints(c, x)
	return e.sign * e.objective(x)
}

// FirstDerivatives implements nlp.Evaluator.
func (e *evaluator) FirstDerivatives(gradient, jacobian, x []float64) {
	if e.gradient != nil {
		e.gradient.estimate(gradient, x)
		for j, g := range gradient {
			e.flat[j] = g == 0
		}
	} else {
		e.call(gradientFunction, e.user.Gradient, gradient, x)
	}
	floats.Scale(e.sign, gradient)

	if e.jacobian != nil {
		e.jacobian.estimate(jacobian, x)
	} else {
		e.call(jacobianFunction, e.user.Jacobian, e.jacobianLayout.values, x)
		e.jacobianLayout.compress(jacobian)
	}
}

// SecondDerivatives implements nlp.Evaluator.
func (e *evaluator) SecondDerivatives(hessian, x []float64, sigma float64, lambda []float64) {
	floats.ScaleTo(e.weights, -1, lambda)
	e.call(hessianFunction, func(dst, x []float64) { e.user.Hessian(dst, x, e.sign*sigma, e.weights) }, e.hessianLayout.values, x)
	e.hessianLayout.compress(hessian)
}
