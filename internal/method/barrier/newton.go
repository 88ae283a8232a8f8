package barrier

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// newton finds Newton steps on the subproblem.
type newton struct {
	it       *iterate
	mu       *muRule
	sub      *subproblem
	settings *nlp.Settings
	ctx      context.Context

	system           *kkt.System
	step, corrected  primalDual
	delta, lastDelta float64   // of the present factors; the last that was not 0
	deltaRun         int       // steps in a row that needed a δ
	current          bool      // the factors are those of the step that led to the current point
	tight            bool      // a slightly smaller δ has failed
	doubt            question  // whether rounding is what asks for δ
	aimedOff         bool      // the step's targets differ from μ
	top, bottom      []float64 // top is Σ + δ, for variables and slacks
	sigma            []float64 // Σ, the barrier's curvature
	defect           []float64 // the left side of the row equations
	target           []float64 // for each product gap·z
	force            []float64 // the right side for variables and slacks
	rhs, solution    []float64
	rowWork          []float64
}

func newNewton(sub *subproblem, system *kkt.System, settings *nlp.Settings) *newton {
	n, m := sub.it.n, sub.it.m
	return &newton{
		it: sub.it, mu: sub.mu, sub: sub, settings: settings, rowWork: vector(m),
		system: system, step: newPrimalDual(n, m), corrected: newPrimalDual(n, m),
		top: vector(n + m), sigma: vector(n + m), bottom: vector(m), defect: vector(m),
		force: vector(n + m), rhs: vector(n + m), solution: vector(n + m),
	}
}

// assemble loads the matrix of the current point, and the defect of its rows.
func (nt *newton) assemble() {
	it := nt.it
	if it.quasi == nil {
		it.evaluateHessian(it.weight, it.now.lambda)
	}
	nt.current = false
	nt.system.Load(it.hessValues, it.jacValues)
	defer it.timing.Since(stopwatch.Assembling, it.timing.Now())
	for i, r := range it.residual {
		nt.defect[i] = r + nt.sub.rho[i]*(it.now.lambda[i]-nt.sub.estimate[i])
	}
	if nt.sub.rowsAtRest {
		clear(nt.defect)
	}
	clear(nt.sigma)
	for k, b := range it.bounds {
		nt.sigma[b.index] += b.weight * it.now.z[k] / it.now.gap[k]
	}
}

// factor factors the loaded matrix with the given δ and reports whether its inertia is
// right. Slacks are eliminated into the diagonal of their rows.
func (nt *newton) factor(delta float64) bool {
	it := nt.it
	nt.delta = delta
	floats.AddScaledTo(nt.top, nt.sigma, delta, nt.sub.metric)
	floats.AddTo(nt.bottom, it.omega, nt.sub.rho)
	for _, i := range it.ranges {
		nt.bottom[i] += 1 / nt.top[it.n+int(i)]
	}
	if it.quasi != nil {
		return it.quasi.factor(nt.ctx, nt.system, nt.top[:it.n], nt.bottom)
	}
	return nt.system.Factor(nt.ctx, nt.top[:it.n], nt.bottom)
}

// aimAtMu makes μ the target of every product gap·z.
func (nt *newton) aimAtMu() {
	vec.Fill(nt.target, nt.mu.value)
	nt.aimedOff = false
}

// predict lets μ adapt to a step towards μ = 0, and aims the real step so as to cancel
// that step's second-order error.
func (nt *newton) predict() {
	d := &nt.step
	clear(nt.target)
	nt.solve(d, nt.defect, kkt.Unchecked)
	nt.mu.adapt(d, nt.delta)
	vec.Fill(nt.target, nt.mu.value)
	if nt.aimedOff = nt.delta <= noiseDelta; nt.aimedOff {
		for k, b := range nt.it.bounds {
			nt.target[k] -= b.sign * d.v[b.index] * d.z[k]
		}
	}
}

// solve sets d to the step that removes the given defect of the rows and brings the
// products gap·z to their targets. It returns the relative residual of the linear system.
func (nt *newton) solve(d *primalDual, defect []float64, tol float64) float64 {
	it := nt.it
	n := it.n
	floats.ScaleTo(nt.force, -1, it.lagrangian)
	for k, b := range it.bounds {
		push := nt.target[k]/it.now.gap[k] - b.damping*nt.mu.value
		nt.force[b.index] += b.sign * b.weight * push
	}
	copy(nt.rhs[:n], nt.force)
	floats.ScaleTo(nt.rhs[n:], -1, defect)
	for _, i := range it.ranges {
		nt.rhs[n+int(i)] += nt.force[n+int(i)] / nt.top[n+int(i)]
	}
	var residual float64
	if it.quasi != nil {
		residual = it.quasi.solve(nt.system, nt.solution, nt.rhs)
	} else {
		residual = nt.system.Solve(nt.solution, nt.rhs, tol)
	}
	copy(d.v[:n], nt.solution)
	clear(d.v[n:])
	floats.ScaleTo(d.lambda, -1, nt.solution[n:])
	for _, i := range it.ranges {
		j := n + int(i)
		d.v[j] = (nt.force[j] + nt.solution[j]) / nt.top[j]
	}
	for k, b := range it.bounds {
		z := it.now.z[k]
		d.z[k] = (nt.target[k]-z*b.sign*d.v[b.index])/it.now.gap[k] - z
	}
	return residual
}

// correct sets corrected to a step that allows for the curvature of the rows, as seen
// at the trial point, which lies at the given length along d. It returns the length at
// which to try it, or 0.
func (nt *newton) correct(d *primalDual, length float64) float64 {
	it := nt.it
	defect := nt.rowWork
	it.jacobian.Mul(defect, it.jacValues, d.v)
	for i, linear := range defect {
		defect[i] = nt.defect[i] + (it.trial.c[i]-it.now.c[i])/length - linear
	}
	if !(nt.solve(&nt.corrected, defect, nt.forcing()) <= usable) {
		return 0
	}
	longest, _ := it.longestSteps(&nt.corrected, reserve(nt.mu.value))
	return min(longest, length)
}

// rowsConflict reports whether the step leaves nearly all of the residual.
func (nt *newton) rowsConflict() bool {
	if nt.it.primalError <= max(clearlyOff, vanishing*nt.mu.value) {
		return false
	}
	floats.MulTo(nt.rowWork, nt.sub.rho, nt.step.lambda)
	return floats.Dot(nt.rowWork, nt.rowWork) > unmetShare*unmetShare*floats.Dot(nt.it.residual, nt.it.residual)
}

// nextStep estimates the way from the current point to the solution: the Newton step towards
// μ = 0, with the factors of the last step. With a model of the Hessian, it is that last step.
func (nt *newton) nextStep() []float64 {
	it, n := nt.it, nt.it.n
	if it.quasi != nil && it.weight > 0 {
		return floats.ScaleTo(nt.solution[:n], it.arrival.StepLength*float64(oneIf(!it.flat)), nt.step.v[:n])
	}
	clear(nt.force)
	if !it.ignoresObjective() {
		floats.ScaleTo(nt.force, -1, it.dual)
		for k, b := range it.bounds { // the factors hold an older barrier, which must not send a variable beyond its bound
			nt.force[b.index] -= b.sign * min(b.weight*it.now.z[k], nt.sigma[b.index]*it.now.gap[k])
		}
	}
	copy(nt.rhs[:n], nt.force)
	floats.ScaleTo(nt.rhs[n:], -float64(oneIf(!nt.sub.rowsAtRest)), it.residual)
	for _, i := range it.ranges {
		nt.rhs[n+int(i)] += nt.force[n+int(i)] / nt.top[n+int(i)]
	}
	nt.system.Solve(nt.solution, nt.rhs, tolerable)
	return nt.solution[:n]
}
