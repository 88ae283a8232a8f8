package barrier

import "math"

// subproblem defines the equations that a Newton step is taken on:
//
//	weight·∇f − Jᵀλ − z = 0,   gap·z = μ,   c − s + ωλ + ρ(λ − λ̂) = 0.
//
// The modes differ in how they fill it in.
type subproblem struct {
	it *iterate
	mu *muRule

	rho        []float64 // for each row
	estimate   []float64 // λ̂
	floor      float64   // the least δ: a Levenberg-Marquardt term
	metric     []float64 // δ is added to a variable's diagonal times this
	rowsAtRest bool      // steps leave the residuals as they are
}

func newSubproblem(it *iterate, mu *muRule) *subproblem {
	return &subproblem{it: it, mu: mu, rho: vector(it.m), estimate: vector(it.m), metric: vector(it.n + it.m)}
}

// merit returns the augmented Lagrangian of the subproblem at p, with its barrier:
//
//	weight·f + Σ (c − s − ρλ̂)² / (2(ω + ρ)) + μ·barrier
func (sub *subproblem) merit(p *point) float64 {
	sum := 0.0
	for i, c := range p.c {
		e := c - p.v[sub.it.n+i] - sub.rho[i]*sub.estimate[i]
		sum += e * e / (sub.it.omega[i] + sub.rho[i])
	}
	return sub.it.weight*p.f + sum/2 + sub.mu.value*p.barrier
}

// errors returns the error of the current point in the subproblem's
// optimality conditions, and in its row equations.
func (sub *subproblem) errors() (dual, primal float64) {
	for i, r := range sub.it.residual {
		primal = larger(primal, math.Abs(r+sub.rho[i]*(sub.it.now.lambda[i]-sub.estimate[i])))
	}
	return sub.it.optimality(sub.mu.value), primal
}

// takeViolationForMultipliers sets −ρλ to the present violation, which makes the next step Newton's.
func (sub *subproblem) takeViolationForMultipliers() {
	it := sub.it
	for i, c := range it.now.c {
		it.now.lambda[i] = (it.now.v[it.n+i] - c) / (sub.rho[i] + it.omega[i])
	}
}
