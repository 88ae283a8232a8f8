package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// damping, times μ, is the slope of a linear term that keeps the barrier of a lone
	// bound from driving its variable to infinity.
	damping = 1e-5
	// centrality bounds the ratio between μ and the product of a gap and its multiplier.
	centrality = 1e10
	// A step leaves the share μ of each gap, within these limits. One that a bound cuts short leaves
	// blockedReserve of what is cut off too, for a gap crushed early blocks the steps that follow.
	blockedReserve = 0.1
	leastReserve   = 1e-12
	mostReserve    = 0.01
	// leastGap keeps μ/gap² finite at a bound of 0, and a product of gaps within
	// productRange of 1 can take another factor without overflow or underflow.
	leastGap     = 1e-100
	productRange = 1e150
	// A step is negligible if it changes only the lastBits of each variable. One near 0
	// counts as smallVariable, or no step would ever be.
	lastBits      = 10 * epsilon
	smallVariable = 1e-3
)

// primalDual is an iterate or a step.
type primalDual struct {
	v      []float64 // variables, then slacks
	lambda []float64
	z      []float64 // one for each bound; positive in an iterate
}

func newPrimalDual(n, m int) primalDual { return primalDual{v: vector(n + m), lambda: vector(m)} }

func (p *primalDual) set(q *primalDual) {
	copy(p.v, q.v)
	copy(p.lambda, q.lambda)
	copy(p.z, q.z)
}

// direction is a step, with what limits its length.
type direction struct {
	primalDual
	rates
}

// rates describe a Newton step from the current point. Other steps set only falling.
type rates struct {
	closing, falling float64 // the fastest relative decreases of a gap and of its multiplier
	barrierSlope     float64
}

// reach returns the lengths, up to 1, at which a gap and a multiplier would vanish.
func (r rates) reach() (primal, dual float64) { return min(1, 1/r.closing), min(1, 1/r.falling) }

// longest returns the lengths, up to 1, that a step may have under a barrier of μ.
func (r rates) longest(mu float64) (primal, dual float64) {
	length := func(rate float64) float64 {
		return min(1, (1-clamp(max(mu, blockedReserve*(1-1/rate)), leastReserve, mostReserve))/rate)
	}
	return length(r.closing), length(r.falling)
}

// holdMultipliers makes d leave all multipliers as they are.
func (d *direction) holdMultipliers() {
	clear(d.lambda)
	clear(d.z)
	d.falling = 0
}

// point is an iterate with the values that a line search needs.
type point struct {
	primalDual
	f       float64
	c       []float64
	gap     []float64 // to each bound
	barrier float64   // −Σ log gap, with the damping terms
}

func newPoint(n, m int) *point { return &point{primalDual: newPrimalDual(n, m), c: vector(m)} }

// measureGaps sets the gaps and the barrier of p. A variable that rounding has put
// on its bound is moved back inside.
func (it *iterate) measureGaps(p *point) { p.barrier = floats.Sum(it.placing.run(move{to: p})) }

// move is a step to a point from the current one. Without a direction, the point stays where it is.
type move struct {
	to         *point
	d          *direction
	length, mu float64
}

// place moves a part of a point, sets its gaps, and returns its share of the barrier.
func (it *iterate) place(p *part, m move) float64 {
	if m.d != nil {
		floats.AddScaledTo(within(p.Span, m.to.v), within(p.Span, it.now.v), m.length, within(p.Span, m.d.v))
		floats.AddScaledTo(within(p.rows, m.to.lambda), within(p.rows, it.now.lambda), m.length, within(p.rows, m.d.lambda))
	}
	bounds, v := within(p.bounds, it.bounds), m.to.v
	gaps := within(p.bounds, m.to.gap)[:len(bounds)]
	// Logarithms are slow, so take one for as many gaps as a product can hold.
	logs, lone := 0.0, 0.0
	for k := 0; k < len(bounds); {
		product, weight := 1.0, bounds[k].weight
		for ; k < len(bounds) && bounds[k].weight == weight && product >= 1/productRange && product <= productRange; k++ {
			b := &bounds[k]
			gap := b.sign * (v[b.index] - b.value)
			if least := epsilon*math.Abs(b.value) + leastGap; gap < least {
				v[b.index] = b.value + b.sign*least
				gap = b.sign * (v[b.index] - b.value)
			}
			gaps[k], lone, product = gap, lone+float64(b.damping)*weight*gap, product*gap
		}
		logs += weight * math.Log(product)
	}
	return lone - logs
}
