package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/parallel"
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
	userError    float64 // the largest residual in the user's units
	primalSum    float64 // the sum of all residuals
	dualError    float64
	leastProduct float64 // of a gap and its multiplier
	mostProduct  float64
	meanProduct  float64
	largestRow   float64 // multiplier
	dualScale    float64 // at least 1; more if the multipliers are large on average
	largest      float64 // variable
	farthest     float64 // the same in the user's units
	steepest     float64 // the objective's largest derivative

	halves          []rowSums
	measuringRows   *parallel.Loop[none]
	measuringBounds pass[none, boundSums]
}

// rowSums and boundSums are what measure finds in some of the rows, and in a part.
type (
	rowSums   struct{ primalError, userError, primalSum, largestRow, multipliers float64 }
	boundSums struct{ least, most, products, multipliers, dualError, largest, farthest, steepest float64 }
)

func (it *iterate) prepareToMeasure() {
	n, m, halves := it.n, it.m, parallel.Halves(it.jacobian.Start)
	it.misfit = misfit{residual: vector(m), terms: vector(m), lagrangian: vector(n + m), dual: vector(n + m), halves: make([]rowSums, len(halves))}
	it.measuringRows = parallel.NewLoop(it.pool, len(halves), func(k int, _ none) { it.halves[k] = it.measureRows(halves[k], k > 0) })
	it.measuringBounds = newPass(it.form, it.measureBounds)
}

// measure sets the errors of the current point.
func (it *iterate) measure() {
	var rows rowSums
	it.measuringRows.Run(none{})
	for _, h := range it.halves {
		rows.primalError, rows.userError, rows.largestRow = larger(rows.primalError, h.primalError), larger(rows.userError, h.userError), larger(rows.largestRow, h.largestRow)
		rows.primalSum, rows.multipliers = rows.primalSum+h.primalSum, rows.multipliers+h.multipliers
	}
	it.primalError, it.userError, it.primalSum, it.largestRow = rows.primalError, rows.userError, rows.primalSum, rows.largestRow

	all := boundSums{least: math.Inf(1), multipliers: rows.multipliers}
	for _, p := range it.measuringBounds.run(none{}) {
		all = boundSums{
			smaller(all.least, p.least), larger(all.most, p.most), all.products + p.products, all.multipliers + p.multipliers,
			larger(all.dualError, p.dualError), larger(all.largest, p.largest), larger(all.farthest, p.farthest), larger(all.steepest, p.steepest),
		}
	}
	it.leastProduct, it.mostProduct, it.meanProduct = all.least, all.most, all.products/float64(max(1, len(it.bounds)))
	it.dualError, it.largest, it.farthest, it.steepest = all.dualError, all.largest, all.farthest, all.steepest
	it.dualScale = max(1, all.multipliers/float64(max(1, it.m+len(it.bounds)))/usualMultiplier)
	it.flat = it.flat && it.steepest == 0
}

// measureRows sets the residuals of some rows and adds their forces to the Lagrangian's gradient.
// The second half of the rows leaves its forces in dual, for measureBounds to add.
func (it *iterate) measureRows(s parallel.Span, second bool) rowSums {
	n, p, forces := it.n, it.now, it.lagrangian[:it.n]
	if second {
		forces = it.dual[:n]
		clear(forces)
	} else {
		floats.ScaleTo(forces, it.weight, it.gradient)
	}
	lambdas := within(s, p.lambda)
	if len(lambdas) == 0 {
		return rowSums{}
	}
	index, x, slack, sizes := it.jacobian.Index, p.v[:len(forces)], p.v[n+s.Lo:][:len(lambdas)], within(s, it.terms)[:len(lambdas)]
	values, ends, k := it.jacValues[:len(index)], it.jacobian.Start[s.Lo+1:][:len(lambdas)], int(it.jacobian.Start[s.Lo])
	for i, lambda := range lambdas {
		terms := math.Abs(slack[i])
		for end := int(ends[i]); k < end; k++ {
			j, entry := index[k], values[k]
			forces[j] -= entry * lambda
			terms += math.Abs(entry * x[j])
		}
		sizes[i] = terms
	}
	c, omega, scale, residual := within(s, p.c)[:len(lambdas)], within(s, it.omega)[:len(lambdas)], within(s, it.rowScale)[:len(lambdas)], within(s, it.residual)[:len(lambdas)]
	var primalError, userError, primalSum, largestRow, multipliers float64
	for i, lambda := range lambdas {
		residual[i] = c[i] - slack[i] + omega[i]*lambda
		r, size := math.Abs(residual[i]), math.Abs(lambda)
		if r > userError*scale[i] {
			userError = r / scale[i]
		}
		primalError, largestRow = larger(primalError, r-rounding*sizes[i]), larger(largestRow, size)
		primalSum, multipliers = primalSum+r, multipliers+size
	}
	return rowSums{primalError, userError, primalSum, largestRow, multipliers}
}

// measureBounds completes a part of the error in stationarity, and sums up its products gap·z.
func (it *iterate) measureBounds(p *part, _ none) (s boundSums) {
	lagrangian, dual := within(p.Span, it.lagrangian), it.dual
	if p.isVariables() {
		if len(it.halves) > 1 {
			floats.Add(lagrangian, within(p.Span, dual))
		}
		s.largest, s.farthest, s.steepest = it.extremes(p)
	}
	slacks, lambda := it.lagrangian[it.n:], it.now.lambda
	for _, i := range p.ranges {
		slacks[i] = lambda[i]
	}
	copy(dual[p.Lo:], lagrangian)
	bounds := within(p.bounds, it.bounds)
	zs, gap := within(p.bounds, it.now.z)[:len(bounds)], within(p.bounds, it.now.gap)[:len(bounds)]
	least, most, products, multipliers := math.Inf(1), 0.0, 0.0, 0.0
	for k := range bounds {
		b, z := &bounds[k], zs[k]
		dual[b.index] -= b.sign * b.weight * z
		product := z * gap[k]
		beyond := product - z*rounding*math.Abs(b.value)
		least, most, products, multipliers = smaller(least, product), larger(most, beyond), products+larger(beyond, leastGap), multipliers+z
	}
	s.least, s.most, s.products, s.multipliers, s.dualError = least, most, products, multipliers, maxAbs(within(p.Span, dual))
	return s
}

func (it *iterate) extremes(p *part) (largest, farthest, steepest float64) {
	v := within(p.Span, it.now.v)
	unit, gradient := within(p.Span, it.varScale)[:len(v)], within(p.Span, it.gradient)[:len(v)]
	for j, x := range v {
		x = math.Abs(x)
		largest, farthest, steepest = larger(largest, x), larger(farthest, x*unit[j]), larger(steepest, math.Abs(gradient[j]))
	}
	return largest, farthest, steepest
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
	sum, slack, omega, lambda := 0.0, p.v[it.n:][:len(p.c)], it.omega[:len(p.c)], p.lambda[:len(p.c)]
	for i, c := range p.c {
		sum += math.Abs(c - slack[i] + omega[i]*lambda[i])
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
