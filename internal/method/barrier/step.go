package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
)

// The right side of the Newton system, and the step that its solution stands for. Slacks and
// the multipliers of bounds are eliminated on the way in, and recovered on the way out.

// request is a step to be solved for.
type request struct {
	d      *direction
	defect []float64 // of the rows, to be removed
	target float64   // of each product gap·z; 0 for the predictor
	offset bool      // less the predictor's second-order error
}

// yield is what a part learns of its share of a step.
type yield struct {
	rates
	curvature float64
	products
}

// products is the sum of gap·z after steps of given lengths along the predictor.
type products struct{ now, primal, both float64 }

func (p products) after(primal, dual float64) float64 {
	return p.now + primal*p.primal - dual*(p.now+p.primal) + primal*dual*p.both
}

// predict lets μ adapt to a step towards μ = 0, and aims the real step so as to cancel
// that step's second-order error.
func (nt *newton) predict() {
	r := request{d: &nt.step, defect: nt.defect}
	nt.solveFor(r, kkt.Unchecked)
	y := total(nt.foreseeing.run(r))
	nt.mu.adapt(y.after(y.reach()), nt.delta)
	nt.aimedOff = nt.delta <= noiseDelta
}

// solve sets d to the step that removes the given defect of the rows and brings the
// products gap·z to their targets. It returns the relative residual of the linear system.
func (nt *newton) solve(d *direction, defect []float64, tol float64) float64 {
	r := request{d, defect, nt.mu.value, nt.aimedOff}
	residual := nt.solveFor(r, tol)
	y := total(nt.recovering.run(r))
	d.rates, nt.curvature = y.rates, y.curvature
	return residual
}

func (nt *newton) solveFor(r request, tol float64) float64 {
	nt.posing.run(r)
	if quasi := nt.it.quasi; quasi != nil {
		return quasi.solve(nt.system, nt.solution, nt.rhs)
	}
	return nt.system.Solve(nt.solution, nt.rhs, tol)
}

func total(parts []yield) (y yield) {
	for k := range parts {
		p := &parts[k]
		y.closing, y.falling = larger(y.closing, p.closing), larger(y.falling, p.falling)
		y.barrierSlope, y.curvature = y.barrierSlope+p.barrierSlope, y.curvature+p.curvature
		y.products = products{y.now + p.now, y.primal + p.primal, y.both + p.both}
	}
	return y
}

// pose sets a part of the right side.
func (nt *newton) pose(p *part, r request) none {
	it, mu, force := nt.it, nt.mu.value, nt.force
	if p.isVariables() {
		force = nt.rhs
	}
	floats.ScaleTo(within(p.Span, force), -1, within(p.Span, it.lagrangian))
	bounds := within(p.bounds, it.bounds)
	gap, errors := within(p.bounds, it.now.gap)[:len(bounds)], within(p.bounds, nt.secondOrder)[:len(bounds)]
	for k := range bounds {
		b, target := &bounds[k], r.target
		if r.offset {
			target -= errors[k]
		}
		force[b.index] += b.sign * b.weight * (target/gap[k] - float64(b.damping)*mu)
	}
	if p.isVariables() {
		return none{}
	}
	floats.ScaleTo(within(p.Span, nt.rhs), -1, within(p.rows, r.defect))
	rhs, force, top := nt.rhs[it.n:], force[it.n:], nt.top[it.n:]
	for _, i := range p.ranges {
		rhs[i] += force[i] / top[i]
	}
	return none{}
}

// recoverSlacks sets the slacks of a part of v that can move.
func (nt *newton) recoverSlacks(p *part, v []float64) {
	n := nt.it.n
	v, force, solution, top := v[n:], nt.force[n:], nt.solution[n:], nt.top[n:]
	for _, i := range p.ranges {
		v[i] = (force[i] + solution[i]) / top[i]
	}
}

// foresee finds what the predictor would do to a part of the products gap·z.
func (nt *newton) foresee(p *part, r request) (y yield) {
	it, v := nt.it, nt.solution
	if !p.isVariables() {
		v = r.d.v
		nt.recoverSlacks(p, v)
	}
	bounds := within(p.bounds, it.bounds)
	gap, zs, errors := within(p.bounds, it.now.gap)[:len(bounds)], within(p.bounds, it.now.z)[:len(bounds)], within(p.bounds, nt.secondOrder)[:len(bounds)]
	var least, most, now, primal, both float64 // the first two of the relative growth of a gap
	for k := range bounds {
		opening, z := bounds[k].sign*v[bounds[k].index], zs[k]
		growth := opening / gap[k]
		least, most = smaller(least, growth), larger(most, growth+1)
		errors[k] = -opening * z * (growth + 1)
		now, primal, both = now+gap[k]*z, primal+opening*z, both+errors[k]
	}
	return yield{rates: rates{closing: -least, falling: most}, products: products{now, primal, both}}
}

// recover sets a part of the step.
func (nt *newton) recover(p *part, r request) yield {
	it, d, solution := nt.it, r.d, within(p.Span, nt.solution)
	curvature := floats.Dot(solution, within(p.Span, nt.rhs))
	if p.isVariables() {
		copy(d.v[p.Lo:], solution)
	} else {
		clear(within(p.Span, d.v))
		nt.recoverSlacks(p, d.v)
		lambda, rhs, bottom := within(p.rows, d.lambda)[:len(solution)], within(p.Span, nt.rhs)[:len(solution)], within(p.rows, nt.bottom)[:len(solution)]
		for i, u := range solution {
			lambda[i], curvature = -u, curvature+rhs[i]*rhs[i]/bottom[i]
		}
	}
	bounds, v := within(p.bounds, it.bounds), d.v
	gap, zs := within(p.bounds, it.now.gap)[:len(bounds)], within(p.bounds, it.now.z)[:len(bounds)]
	changes, errors := within(p.bounds, d.z)[:len(bounds)], within(p.bounds, nt.secondOrder)[:len(bounds)]
	var closing, falling, slope float64
	for k := range bounds {
		b, target, z, inverse := &bounds[k], r.target, zs[k], 1/gap[k]
		if r.offset {
			target -= errors[k]
		}
		opening := b.sign * v[b.index]
		change := (target-z*opening)*inverse - z
		if changes[k], closing = change, larger(closing, -opening*inverse); -change > falling*z {
			falling = -change / z
		}
		slope += (float64(b.damping) - inverse) * b.weight * opening
	}
	return yield{rates: rates{closing, falling, slope}, curvature: curvature}
}
