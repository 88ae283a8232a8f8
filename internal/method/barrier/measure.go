package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

// rounding bounds the error of a computed sum, relative to the sizes of its terms.
const rounding = 16 * epsilon

// usualMultiplier is the mean size beyond which multipliers excuse errors in stationarity, as in Ipopt.
const usualMultiplier = 100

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
func (it *iterate) measure() {
	n, p := it.n, it.now
	floats.ScaleTo(it.lagrangian[:n], it.weight, it.gradient)
	var primalError, primalSum, largestRow, multipliers float64
	for i, lambda := range p.lambda {
		values, terms := it.jacobianRow(i), math.Abs(p.v[n+i])
		for k, j := range it.jacobian.Row(i) {
			it.lagrangian[j] -= values[k] * lambda
			terms += math.Abs(values[k] * p.v[j])
		}
		r := p.c[i] - p.v[n+i] + it.omega[i]*lambda
		it.residual[i], it.terms[i] = r, terms
		primalError = larger(primalError, math.Abs(r)-rounding*terms)
		primalSum += math.Abs(r)
		largestRow = larger(largestRow, math.Abs(lambda))
		multipliers += math.Abs(lambda)
	}
	it.primalError, it.primalSum, it.largestRow = primalError, primalSum, largestRow
	for _, i := range it.ranges {
		it.lagrangian[n+int(i)] = p.lambda[i]
	}

	copy(it.dual, it.lagrangian)
	least, most, sum := math.Inf(1), 0.0, 0.0
	for k, b := range it.bounds {
		z := p.z[k]
		it.dual[b.index] -= b.sign * b.weight * z
		multipliers += z
		product := z * p.gap[k]
		beyond := product - z*rounding*math.Abs(b.value)
		sum += larger(beyond, leastGap)
		if product < least {
			least = product
		}
		most = larger(most, beyond)
	}
	it.leastProduct, it.mostProduct, it.meanProduct = least, most, sum/float64(max(1, len(it.bounds)))
	it.dualError = maxAbs(it.dual)
	it.dualScale = max(1, multipliers/float64(max(1, it.m+len(it.bounds)))/usualMultiplier)
	it.flat = it.flat && maxAbs(it.gradient) == 0
}

// optimality returns the error in stationarity and in gap·z = mu.
func (it *iterate) optimality(mu float64) float64 {
	return max(it.dualError, it.mostProduct-mu, mu-it.leastProduct) / it.dualScale
}

// penaltyForce returns the largest multiplier of a soft row, or 1 if that is more. A
// soft row that cannot be met pulls with its miss over ω, and the hard rows must pull
// back: multipliers of that size are no sign of trouble.
func (it *iterate) penaltyForce() float64 {
	force := 1.0
	for i, omega := range it.omega {
		if omega > 0 {
			force = larger(force, math.Abs(it.now.lambda[i]))
		}
	}
	return force
}

// infeasibility returns ‖c − s + ωλ‖₁ at p.
func (it *iterate) infeasibility(p *point) float64 {
	sum := 0.0
	for i, c := range p.c {
		sum += math.Abs(c - p.v[it.n+i] + it.omega[i]*p.lambda[i])
	}
	return sum
}

// cost returns f + Σωλ²/2 at p: the objective with its penalty terms, once the
// residuals vanish.
func (it *iterate) cost(p *point) float64 {
	sum := p.f
	if it.hasSoftRows {
		for i, lambda := range p.lambda {
			sum += it.omega[i] * lambda * lambda / 2
		}
	}
	return sum
}

// dropMultipliers sets all multipliers to 0, their exact value under a constant objective.
func (it *iterate) dropMultipliers() {
	clear(it.now.lambda)
	clear(it.now.z)
	it.measure()
}

// miss returns how far row i lies outside its bounds at p.
func (it *iterate) miss(p *point, i int) float64 {
	return math.Abs(nlp.Excess(p.c[i], it.lower[it.n+i], it.upper[it.n+i]))
}

// missesWholly reports whether row i has little to show for a bound that is small but no noise.
func (it *iterate) missesWholly(i int) bool {
	bound := math.Abs(clamp(it.now.c[i], it.lower[it.n+i], it.upper[it.n+i]))
	return it.chosen && bound > costNoise && it.miss(it.now, i) > stride*max(bound, it.terms[i])
}

// relativeMiss returns the miss of row i beyond rounding, in its unit. Terms may have grown so
// huge that their rounding hides the row's bound; then the miss counts against that.
func (it *iterate) relativeMiss(i int) float64 {
	miss := it.miss(it.now, i)
	if bound := math.Abs(clamp(it.now.c[i], it.lower[it.n+i], it.upper[it.n+i])); bound > 0 {
		return max(miss-rounding*it.terms[i], vanishing*miss/larger(bound, it.rowScale[i]))
	}
	return miss - rounding*it.terms[i]
}
