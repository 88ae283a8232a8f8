package barrier

import (
	"math"
)

const (
	// damping, times μ, is the slope of a linear term that keeps the barrier of a lone
	// bound from driving its variable to infinity.
	damping = 1e-5
	// centrality bounds the ratio between μ and the product of a gap and its multiplier.
	centrality = 1e10
	// A step leaves the share μ of each gap, within these limits.
	leastReserve = 1e-12
	mostReserve  = 0.01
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
func (it *iterate) measureGaps(p *point) {
	// Logarithms are slow, so take one for as many gaps as a product can hold.
	logs, product, lone, weight := 0.0, 1.0, 0.0, 1.0
	for k, b := range it.bounds {
		gap := b.sign * (p.v[b.index] - b.value)
		if least := epsilon*math.Abs(b.value) + leastGap; gap < least {
			p.v[b.index] = b.value + b.sign*least
			gap = b.sign * (p.v[b.index] - b.value)
		}
		p.gap[k] = gap
		lone += b.damping * b.weight * gap
		if b.weight != weight || product < 1/productRange || product > productRange {
			logs, product, weight = logs+weight*math.Log(product), 1, b.weight
		}
		product *= gap
	}
	p.barrier = lone - logs - weight*math.Log(product)
}

// reserve is the share of each gap that a step must leave.
func reserve(mu float64) float64 { return clamp(mu, leastReserve, mostReserve) }
