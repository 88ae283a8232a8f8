package barrier

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
)

// The staged fall of μ, with Wächter and Biegler's constants.
const (
	firstMu     = 0.1
	muFactor    = 0.2
	muPower     = 1.5
	centredness = 10 // a barrier problem counts as solved when its error is this times μ
)

// The adaptive choice of μ and its safeguard, after Nocedal, Wächter and Waltz,
// "Adaptive barrier update strategies for nonlinear interior methods".
const (
	errorMemory = 8    // the error must fall below the largest of this many before it
	heldShare   = 0.5  // of the mean product gap·z, at which μ is held when it does not
	fastestFall = 0.01 // of μ in one step, until its square root is less
)

// muRule chooses the barrier parameter. It lets μ adapt from step to step for as long
// as the error keeps falling, and otherwise holds μ until its barrier problem is solved.
type muRule struct {
	it       *iterate
	filter   *filter // whose entries hold for one μ only
	settings *nlp.Settings

	value    float64
	depth    float64              // the share of the usual least μ that some variable needs
	convex   bool                 // the problem is a linear or convex quadratic one, as far as is known
	staged   bool                 // μ never adapts
	adaptive bool                 // each step chooses its own μ
	recent   [errorMemory]float64 // the errors of the last adaptive steps; 0 before the first
}

// least is small enough for the tolerance, and for the barrier's bias in the objective,
// which grows with the number of bounds.
func (mu *muRule) least() float64 {
	if target := mu.target(); target > 0 && mu.it.weight > 0 {
		return target
	}
	it, tol := mu.it, mu.settings.Tol
	least := tol
	if limit := mu.settings.ComplementTol; limit > 0 {
		least = min(least, limit*it.objectiveScale)
	}
	return mu.depth * min(least/(centredness+1), gapGoal/2*tol*it.objectiveSize()/float64(len(it.bounds)))
}

func (mu *muRule) set(value float64) {
	mu.value = larger(mu.least(), value)
	mu.filter.clear()
}

// lower takes μ down one stage, and reports whether there was one.
func (mu *muRule) lower() bool {
	if mu.value <= mu.least() {
		return false
	}
	mu.set(min(muFactor*mu.value, math.Pow(mu.value, muPower)))
	return true
}

// deepen lets a μ that has reached its least value fall further, and reports whether it could.
// A trace amount is about μ itself, so for one μ falls at once, by many orders.
func (mu *muRule) deepen(tracing bool) bool {
	if len(mu.it.bounds) == 0 || mu.value > centredness*mu.least() || mu.depth <= leastGap {
		return false
	}
	mu.depth = max(leastGap, mu.depth*min(fastestFall, mu.depth))
	if tracing {
		mu.depth, mu.staged = mu.depth*costNoise, true
		mu.set(mu.value * costNoise)
	}
	return true
}

// convert follows a change in the objective's scale. It does not undo a deepening.
func (mu *muRule) convert(gain float64) {
	value := gain * mu.value
	if least := mu.least(); value < least && len(mu.it.bounds) > 0 {
		mu.depth *= max(fastestFall, value/least)
	}
	mu.set(value)
}

// isCentred reports whether the barrier problem is solved. However small μ is, the other
// errors need not be far below the tolerance.
func (mu *muRule) isCentred() bool {
	it, near := mu.it, centredness*mu.value
	return max(it.primalError, it.dualError/it.dualScale) <= max(near, mu.settings.Tol*roughly) && max(it.mostProduct-mu.value, mu.value-it.leastProduct) <= near*it.dualScale
}

// hold ends the adaptive choice of μ, and reports whether it was in use.
func (mu *muRule) hold() bool {
	if !mu.adaptive {
		return false
	}
	mu.adaptive = false
	mu.set(heldShare * mu.it.meanProduct)
	return true
}

// choose decides, before a bold step, whether that step will adapt μ, and otherwise lowers
// μ as far as is due. The last step is nil at the start of a route.
func (mu *muRule) choose(last *direction) {
	it := mu.it
	// A long step on curved rows raises their errors for a moment, so those count for little.
	err := vanishing*(it.primalError+it.dualError/it.dualScale) + it.meanProduct
	falling := mu.recent[0] == 0 || err < slices.Max(mu.recent[:])
	switch {
	case len(it.bounds) == 0 || mu.staged || mu.target() > 0:
	case mu.convex && mu.adaptive: // Mehrotra's steps need no safeguard there
		return
	case mu.adaptive && !falling:
		mu.hold()
		return
	case mu.adaptive, last == nil, falling && mu.isCentred():
		mu.adaptive = true
		copy(mu.recent[1:], mu.recent[:])
		mu.recent[0] = err
		return
	}
	// A step that moved nothing has solved its barrier problem as well as it can be.
	moveOn := last != nil && it.isNegligible(last, 1)
	for (moveOn || mu.isCentred()) && mu.lower() {
		moveOn = false
	}
}

// adapt chooses μ by the sum of gap·z that a step towards μ = 0 could reach (Mehrotra, "On the
// implementation of a primal-dual interior point method"). A step with δ > 0 is no guide:
// it is short, which lets μ vanish far from any solution, so μ then waits for the other errors.
func (mu *muRule) adapt(reached, delta float64) {
	it := mu.it
	mean := it.meanProduct
	share := clamp(reached/float64(len(it.bounds))/mean, 0, 1)
	value := mean * max(share*share*share, min(fastestFall, math.Sqrt(mean)))
	if delta > noiseDelta || delta > 0 && mu.convex {
		value = max(value, min(mean, max(it.primalError, it.dualError/it.dualScale)))
	}
	mu.set(value)
}

func (mu *muRule) phi(p *point) float64 { return mu.it.cost(p) + mu.value*p.barrier }
