package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The start for a linear or convex quadratic program whose first step is blocked by a bound. From
// close to the bounds and far from the rows, interior steps stay tiny for a long time. Mehrotra's
// cure ("On the implementation of a primal-dual interior point method") is to meet the rows and
// stationarity by least squares, and to go inside by as much as that breaks the bounds.

// isBlocked reports whether the bounds allow only a small part of the step.
func (nt *newton) isBlocked() bool {
	length, _ := nt.step.reach()
	return length < stride
}

// startFarInside moves to that point, and reports whether it could.
func (e *engine) startFarInside() bool {
	it, nt := e.it, e.newton
	d, p := &nt.corrected, it.trial
	if !nt.factorPlainly() || !(nt.towardsRows(d, it.now, usable) < 1) {
		return false
	}
	floats.AddTo(p.v, it.now.v, d.v)
	broken := nt.secondOrder
	for k, b := range it.bounds {
		broken[k] = min(0, b.sign*(p.v[b.index]-b.value))
	}
	push := typical(broken, len(broken))
	for j, v := range p.v {
		room := min(push, warmBoxShare*(it.upper[j]-it.lower[j]))
		p.v[j] = clamp(v, it.lower[j]+room, it.upper[j]-room)
	}
	if it.now, it.trial = it.trial, it.now; !it.refresh() {
		it.retreat()
		return false
	}
	clear(p.z)
	nt.estimateMultipliers(math.Inf(1))
	it.measure()
	force := typical(it.lagrangian, len(it.bounds))
	for k, b := range it.bounds {
		closeness := push / p.gap[k]
		p.z[k] = max(force*closeness, (force+larger(0, b.sign*it.lagrangian[b.index]))*min(1, closeness/roughly))
	}
	it.measure()
	e.mu.set(it.meanProduct)
	return true
}

// typical returns a size between the largest entry of v and their root mean square over count.
func typical(v []float64, count int) float64 {
	return max(roughly, math.Sqrt(maxAbs(v)*floats.Norm(v, 2)/math.Sqrt(float64(count))))
}
