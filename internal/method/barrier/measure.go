package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// rounding bounds the error of a computed sum, relative to the sizes of its terms.
const rounding = 16 * epsilon

// misfit describes how far the current point is from a solution, in the form's units.
type misfit struct {
	residual   []float64 // c − s + ωλ
	terms      []float64 // |s| + Σ|∂c/∂x·x|: the size of what cancels in each row
	lagrangian []float64 // weight·∇f − Jᵀλ for the variables, λ for the slacks
	dual       []float64 // lagrangian less the bounds' multipliers

	primalError  float64 // the largest residual beyond rounding
	primalSum    float64 // the sum of all residuals
	dualError    float64
	leastProduct float64 // of a gap and its multiplier
	mostProduct  float64
	meanProduct  float64
	largestRow   float64 // multiplier
	dualScale    float64 // at least 1; more if the multipliers are large on average
}

func newMisfit(n, m int) misfit {
	return misfit{residual: vector(m), terms: vector(m), lagrangian: vector(n + m), dual: vector(n + m)}
}

// measure sets the errors of the current point.
func (s *Solver) measure() {
	n, p := s.n, s.now
	floats.ScaleTo(s.lagrangian[:n], s.weight, s.gradient)
	var primalError, primalSum, largestRow, multipliers float64
	for i, lambda := range p.lambda {
		values, terms := s.jacobianRow(i), math.Abs(p.v[n+i])
		for k, j := range s.jacobian.Row(i) {
			s.lagrangian[j] -= values[k] * lambda
			terms += math.Abs(values[k] * p.v[j])
		}
		r := p.c[i] - p.v[n+i] + s.omega[i]*lambda
		s.residual[i], s.terms[i] = r, terms
		primalError = larger(primalError, math.Abs(r)-rounding*terms)
		primalSum += math.Abs(r)
		largestRow = larger(largestRow, math.Abs(lambda))
		multipliers += math.Abs(lambda)
	}
	s.primalError, s.primalSum, s.largestRow = primalError, primalSum, largestRow
	for _, i := range s.ranges {
		s.lagrangian[n+int(i)] = p.lambda[i]
	}

	copy(s.dual, s.lagrangian)
	least, most, sum := math.Inf(1), 0.0, 0.0
	for k, b := range s.bounds {
		z := p.z[k]
		s.dual[b.index] -= b.sign * b.weight * z
		multipliers += z
		product := z * p.gap[k]
		sum += product
		if product < least {
			least = product
		}
		most = larger(most, product-z*rounding*math.Abs(b.value))
	}
	s.leastProduct, s.mostProduct, s.meanProduct = least, most, sum/float64(max(1, len(s.bounds)))
	s.dualError = maxAbs(s.dual)
	s.dualScale = max(1, multipliers/float64(max(1, s.m+len(s.bounds)))/steepest)
	s.flat = s.flat && maxAbs(s.gradient) == 0
}

// optimality returns the error in stationarity and in gap·z = mu.
func (s *Solver) optimality(mu float64) float64 {
	return max(s.dualError, s.mostProduct-mu, mu-s.leastProduct) / s.dualScale
}

// penaltyForce returns the largest multiplier of a soft row, or 1 if that is more. A
// soft row that cannot be met pulls with its miss over ω, and the hard rows must pull
// back: multipliers of that size are no sign of trouble.
func (s *Solver) penaltyForce() float64 {
	force := 1.0
	for i, omega := range s.omega {
		if omega > 0 {
			force = larger(force, math.Abs(s.now.lambda[i]))
		}
	}
	return force
}

// infeasibility returns ‖c − s + ωλ‖₁ at p.
func (s *Solver) infeasibility(p *point) float64 {
	sum := 0.0
	for i, c := range p.c {
		sum += math.Abs(c - p.v[s.n+i] + s.omega[i]*p.lambda[i])
	}
	return sum
}

// cost returns f + Σωλ²/2 at p: the objective with its penalty terms, once the
// residuals vanish.
func (s *Solver) cost(p *point) float64 {
	sum := p.f
	if s.hasSoftRows {
		for i, lambda := range p.lambda {
			sum += s.omega[i] * lambda * lambda / 2
		}
	}
	return sum
}
