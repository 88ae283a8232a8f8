package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	meritArmijo = 1e-4
	floorDecay  = 5 // the floor falls by this after each full step
)

// meritSearch takes steps that lower the merit of the subproblem.
type meritSearch struct {
	it     *iterate
	mu     *muRule
	sub    *subproblem
	newton *newton
	gain   float64 // of the last step, beyond rounding
}

// slope returns the derivative of the merit along the step, and a bound on the
// merit's rounding error.
func (ms *meritSearch) slope() (slope, noise float64) {
	it := ms.it
	d, p := &ms.newton.step, it.now
	it.jacobian.Mul(it.rowWork, it.jacValues, d.v)
	slope = it.weight*floats.Dot(it.gradient, d.v[:it.n]) + ms.mu.value*d.barrierSlope
	noise = it.weight*math.Abs(p.f) + ms.mu.value*math.Abs(p.barrier)
	for i, c := range p.c {
		pull := (c - p.v[it.n+i] - ms.sub.rho[i]*ms.sub.estimate[i]) / (it.omega[i] + ms.sub.rho[i])
		slope += pull * (it.rowWork[i] - d.v[it.n+i])
		noise += math.Abs(pull) * (math.Abs(c) + math.Abs(p.v[it.n+i]))
	}
	return slope, 2 * epsilon * noise
}

// descend takes one Newton step on the subproblem that lowers its merit.
func (ms *meritSearch) descend() bool {
	for ms.newton.direction() {
		slope, noise := ms.slope()
		if slope <= noise {
			return ms.backtrack(slope, noise)
		}
		ms.sub.floor = ms.newton.nextDelta(ms.newton.delta) // rounding has spoilt the step
	}
	return false
}

// backtrack backtracks along the step, bent by second-order corrections to follow
// the rows.
func (ms *meritSearch) backtrack(slope, noise float64) bool {
	it := ms.it
	d, start := &ms.newton.step, ms.sub.merit(it.now)
	longest, _ := d.longest(ms.mu.value)
	for length := longest; length > 0 && (length > cancelledShare*longest || !it.isNegligible(d, length)); length /= 2 {
		enough := start + meritArmijo*length*slope + noise
		if !ms.reach(enough, length) {
			continue
		}
		ms.adaptFloor(slope, length/longest)
		ms.gain = start - ms.sub.merit(it.now) - noise
		return true
	}
	return false
}

// adaptFloor follows a step of which the search left the given share. If that is little, the next
// steps are damped so as to be that short from the start, as by a trust region.
func (ms *meritSearch) adaptFloor(slope, share float64) {
	sub, d := ms.sub, ms.newton.step.v
	switch {
	case share == 1:
		sub.floor /= floorDecay
	case share < 1.0/floorDecay && ms.it.weight > 0:
		curvature := -slope / floats.Dot(d, d)
		sub.floor = max(sub.floor, ms.newton.delta, curvature) / share
	}
	if sub.floor < leastDelta {
		sub.floor = 0
	}
}

// reach moves by the given length, if that or a correction of it brings the
// merit down to enough.
func (ms *meritSearch) reach(enough, length float64) bool {
	it := ms.it
	d, before := &ms.newton.step, math.Inf(1)
	for k := 0; length > 0 && it.try(d, length); k++ {
		merit := ms.sub.merit(it.trial)
		if merit <= enough {
			return it.accept(d, length, ms.mu.value)
		}
		if k == maxCorrections || it.m == 0 || !(merit-enough < (before-enough)/2) {
			break
		}
		before = merit
		length, d = ms.newton.correct(d, length), &ms.newton.corrected
	}
	return false
}
