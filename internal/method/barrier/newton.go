package barrier

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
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
	step, corrected  direction
	delta, lastDelta float64   // of the present factors; the last that was not 0
	deltaRun         int       // steps in a row that needed a δ
	current          bool      // the factors are those of the step that led to the current point
	tight            bool      // a slightly smaller δ has failed
	doubt            question  // whether rounding is what asks for δ
	aimedOff         bool      // the step's targets differ from μ
	top, bottom      []float64 // top is Σ + δ, for variables and slacks
	sigma            []float64 // Σ, the barrier's curvature
	defect           []float64 // the left side of the row equations
	secondOrder      []float64 // the predictor's error in each product gap·z
	force            []float64 // the right side for slacks
	rhs, solution    []float64
	curvature        float64 // of H + Σ + δ + Jᵀ(ω + ρ)⁻¹J along the last solution

	assembling             pass[none, none]
	shifting               pass[float64, none]
	posing                 pass[request, none]
	foreseeing, recovering pass[request, yield]
}

func newNewton(sub *subproblem, settings *nlp.Settings) *newton {
	n, m := sub.it.n, sub.it.m
	nt := &newton{
		it: sub.it, mu: sub.mu, sub: sub, settings: settings,
		step: direction{primalDual: newPrimalDual(n, m)}, corrected: direction{primalDual: newPrimalDual(n, m)},
		top: vector(n + m), sigma: vector(n + m), bottom: vector(m), defect: vector(m),
		force: vector(n + m), rhs: vector(n + m), solution: vector(n + m),
	}
	f := sub.it.form
	nt.assembling, nt.shifting = newPass(f, nt.assemblePart), newPass(f, nt.shift)
	nt.posing, nt.foreseeing, nt.recovering = newPass(f, nt.pose), newPass(f, nt.foresee), newPass(f, nt.recover)
	return nt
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
	nt.assembling.run(none{})
}

func (nt *newton) assemblePart(p *part, _ none) none {
	it, defect := nt.it, within(p.rows, nt.defect)
	if nt.sub.rowsAtRest {
		clear(defect)
	} else {
		residual, rho := within(p.rows, it.residual)[:len(defect)], within(p.rows, nt.sub.rho)[:len(defect)]
		lambda, estimate := within(p.rows, it.now.lambda)[:len(defect)], within(p.rows, nt.sub.estimate)[:len(defect)]
		for i := range defect {
			defect[i] = residual[i] + rho[i]*(lambda[i]-estimate[i])
		}
	}
	sigma, bounds := nt.sigma, within(p.bounds, it.bounds)
	z, gap := within(p.bounds, it.now.z)[:len(bounds)], within(p.bounds, it.now.gap)[:len(bounds)]
	clear(within(p.Span, sigma))
	for k := range bounds {
		sigma[bounds[k].index] += bounds[k].weight * z[k] / gap[k]
	}
	return none{}
}

// factor factors the loaded matrix with the given δ and reports whether its inertia is
// right. Slacks are eliminated into the diagonal of their rows.
func (nt *newton) factor(delta float64) bool {
	it := nt.it
	nt.delta = delta
	nt.shifting.run(delta)
	if it.quasi != nil {
		return it.quasi.factor(nt.ctx, nt.system, nt.top[:it.n], nt.bottom)
	}
	return nt.system.Factor(nt.ctx, nt.top[:it.n], nt.bottom)
}

// shift sets a part of the diagonals for a δ.
func (nt *newton) shift(p *part, delta float64) none {
	floats.AddScaledTo(within(p.Span, nt.top), within(p.Span, nt.sigma), delta, within(p.Span, nt.sub.metric))
	floats.AddTo(within(p.rows, nt.bottom), within(p.rows, nt.it.omega), within(p.rows, nt.sub.rho))
	top, bottom := nt.top[nt.it.n:], nt.bottom
	for _, i := range p.ranges {
		bottom[i] += 1 / top[i]
	}
	return none{}
}

// correct sets corrected to a step that allows for the curvature of the rows, as seen
// at the trial point, which lies at the given length along d. It returns the length at
// which to try it, or 0.
func (nt *newton) correct(d *direction, length float64) float64 {
	it := nt.it
	defect := nt.it.rowWork
	it.jacobian.Mul(defect, it.jacValues, d.v)
	for i, linear := range defect {
		defect[i] = nt.defect[i] + (it.trial.c[i]-it.now.c[i])/length - linear
	}
	if !(nt.solve(&nt.corrected, defect, nt.forcing()) <= usable) {
		return 0
	}
	longest, _ := nt.corrected.longest(nt.mu.value)
	return min(longest, length)
}

// rowsConflict reports whether the step leaves nearly all of the residual.
func (nt *newton) rowsConflict() bool {
	if nt.it.primalError <= max(clearlyOff, vanishing*nt.mu.value) {
		return false
	}
	floats.MulTo(nt.it.rowWork, nt.sub.rho, nt.step.lambda)
	return floats.Dot(nt.it.rowWork, nt.it.rowWork) > unmetShare*unmetShare*floats.Dot(nt.it.residual, nt.it.residual)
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
