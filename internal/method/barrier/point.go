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
func (s *Solver) measureGaps(p *point) {
	// Logarithms are slow, so take one for as many gaps as a product can hold.
	logs, product, lone, weight := 0.0, 1.0, 0.0, 1.0
	for k, b := range s.bounds {
		gap := b.sign * (p.v[b.index] - b.value)
		if least := epsilon*math.Abs(b.value) + leastGap; gap < least {
			p.v[b.index] = b.value + b.sign*least
			gap = b.sign * (p.v[b.index] - b.value)
		}
		p.gap[k] = gap
		if b.lone {
			lone += b.weight * gap
		}
		if b.weight != weight || product < 1/productRange || product > productRange {
			logs, product, weight = logs+weight*math.Log(product), 1, b.weight
		}
		product *= gap
	}
	p.barrier = damping*lone - logs - weight*math.Log(product)
}

// longestSteps returns the largest lengths, up to 1, at which the gaps and their
// multipliers keep the given share of their present values along d.
func (s *Solver) longestSteps(d *primalDual, keep float64) (primal, dual float64) {
	var closing, falling float64 // the fastest relative decreases
	for k, b := range s.bounds {
		if change := -b.sign * d.v[b.index]; change > closing*s.now.gap[k] {
			closing = change / s.now.gap[k]
		}
		if change := -d.z[k]; change > falling*s.now.z[k] {
			falling = change / s.now.z[k]
		}
	}
	return min(1, (1-keep)/closing), min(1, (1-keep)/falling)
}

// fitsBounds reports whether length·d, which may exceed a full step, stays clear of the bounds.
func (s *Solver) fitsBounds(d *primalDual, length float64) bool {
	for k, b := range s.bounds {
		if -b.sign*length*d.v[b.index] > (1-mostReserve)*s.now.gap[k] {
			return false
		}
	}
	return true
}

// reserve is the share of each gap that a step must leave.
func (s *Solver) reserve() float64 { return clamp(s.mu, leastReserve, mostReserve) }

// try sets the trial point to the current one plus length·d, and reports whether the
// model is defined there.
func (s *Solver) try(d *primalDual, length float64) bool {
	s.progress.Trials++
	floats.AddScaledTo(s.trial.v, s.now.v, length, d.v)
	floats.AddScaledTo(s.trial.lambda, s.now.lambda, length, d.lambda)
	s.measureGaps(s.trial)
	return s.evaluate(s.trial)
}

// accept makes the trial point, reached along d, the current one, unless its
// derivatives are not finite.
func (s *Solver) accept(d *primalDual, length float64) bool {
	if s.quasi != nil && s.weight > 0 {
		s.quasi.remember(s)
	}
	if !s.differentiate(s.trial) {
		s.differentiate(s.now)
		return false
	}
	_, dual := s.longestSteps(d, s.reserve())
	for k, z := range s.now.z {
		central := s.mu / s.trial.gap[k]
		s.trial.z[k] = clamp(z+dual*d.z[k], central/centrality, central*centrality)
	}
	s.now, s.trial = s.trial, s.now
	s.progress.StepLength = length
	if s.quasi != nil && s.weight > 0 {
		s.quasi.update(s)
	}
	return true
}

// isNegligible reports whether length·d changes no variable by more than rounding does.
func (s *Solver) isNegligible(d *primalDual, length float64) bool {
	for j, v := range s.now.v {
		if math.Abs(length*d.v[j]) > lastBits*(smallVariable+math.Abs(v)) {
			return false
		}
	}
	return true
}

// barrierSlope returns the derivative of the barrier along d.
func (s *Solver) barrierSlope(d *primalDual) float64 {
	slope := 0.0
	for k, b := range s.bounds {
		opening := b.sign * b.weight * d.v[b.index]
		slope -= opening / s.now.gap[k]
		if b.lone {
			slope += damping * opening
		}
	}
	return slope
}

// refresh recomputes all that depends on the variables of the current point.
func (s *Solver) refresh() bool {
	s.measureGaps(s.now)
	return s.evaluate(s.now) && s.differentiate(s.now)
}
