package barrier

import (
	"github.com/malm-solver/malm/internal/linalg/kkt"
)

// The search for δ follows Wächter and Biegler, but for a finer growth, which costs
// little because a factorisation stops at the first sign of a wrong inertia.
const (
	firstDelta   = 1e-4
	leastDelta   = 1e-20
	faintDelta   = 1e-11 // damps only what rounding in the slope would drive
	noiseDelta   = 1e-6  // up to here rounding in the factors may be what asks for a δ
	largestDelta = 1e40
	deltaDecay   = 1.0 / 3 // from one iteration's δ to the next one's first try
	deltaGrowth  = 4
	deltaSearch  = 100 // the growth while no earlier δ is a guide
	deltaReach   = 1e5 // how far beyond the earlier δ it stays one
	// While step after step needs a δ, only every retryEvery-th tries to do without.
	retryEvery = 3
)

// Relative residuals of the linear system.
const (
	exact     = kkt.Accurate // what a step asks for if it may be the last
	inexact   = 1e-7         // and otherwise
	coarse    = 1e-5         // or up to this in a large problem, while μ is large
	balanced  = 1e-6         // beyond this, the shift of the factors is moved
	usable    = 1e-4         // and beyond this, the matrix is factored again, and then stably
	tolerable = 1e-2         // beyond this, there is no step
)

// direction sets step to the Newton step of the subproblem, with the least δ found
// that makes it a descent direction.
func (nt *newton) direction() bool {
	it := nt.it
	nt.assemble()
	delta := nt.sub.floor
	nt.questionDelta()
	if it.weight > 0 && nt.delta > nt.sub.floor && nt.deltaRun > 1 && nt.deltaRun%retryEvery != 0 {
		delta = nt.nextDelta(delta)
	}
	nt.tight = false
	for ; !nt.stepWith(delta); delta = nt.nextDelta(delta) {
		if !(delta <= largestDelta) || nt.ctx.Err() != nil {
			return false
		}
		nt.tight = delta > 0
	}
	if nt.deltaRun++; delta > nt.sub.floor {
		nt.lastDelta = delta
	} else {
		nt.deltaRun = 0
	}
	nt.current = it.weight > 0
	if delta > nt.sub.floor && len(it.hessValues) > 0 && nt.mu.value > clearlyOff { // later, rounding may be the cause
		nt.mu.convex = false
	}
	it.arrival.Regularisation, it.arrival.StepNorm = delta, maxAbs(nt.step.v[:it.n])
	return true
}

// questionDelta turns to stable factors when steps keep needing a δ of the size of the rounding that
// follows small pivots, which slows the last steps along flat directions to a crawl. If those need
// it too, the curvature is real and the fast factors return.
func (nt *newton) questionDelta() {
	if nt.mu.convex && nt.deltaRun > 0 && nt.doubt == unasked && nt.system.Stabilise() { // nothing else asks for a δ there
		nt.doubt, nt.deltaRun = asking, 0
	}
	if nt.deltaRun < patience || !nt.tight || nt.delta > firstDelta || nt.it.weight == 0 || nt.it.m == 0 || nt.mu.value > clearlyOff {
		return
	}
	switch {
	case nt.doubt == unasked && nt.system.Stabilise():
		nt.doubt, nt.deltaRun = asking, 0
	case nt.doubt == asking:
		nt.doubt = answered
		nt.system.Reset()
	}
}

// question is how far questionDelta has got.
type question int

const (
	unasked question = iota
	asking
	answered
)

func (nt *newton) nextDelta(failed float64) float64 {
	switch {
	case failed > nt.sub.floor && failed < deltaReach*nt.lastDelta:
		return deltaGrowth * failed
	case failed > nt.sub.floor:
		return deltaSearch * failed
	case nt.lastDelta == 0:
		return max(min(firstDelta, max(nt.mu.value, noiseDelta)), deltaGrowth*failed)
	}
	return max(leastDelta, deltaDecay*nt.lastDelta, 2*failed)
}

// stepWith computes the step for one δ, and reports whether it will do.
func (nt *newton) stepWith(delta float64) bool {
	for first := true; nt.factor(delta); first = false {
		if nt.aimedOff = false; nt.mu.adaptive {
			nt.predict()
		}
		tol := nt.forcing()
		residual := nt.solve(&nt.step, nt.defect, tol)
		shifted := !(residual <= max(balanced, tol)) && first && nt.system.Rebalance(nt.rhs)
		if residual <= usable || !shifted && !nt.system.Stabilise() {
			return residual <= tolerable && nt.curvature >= 0 // the inertia says so only up to the shift
		}
	}
	return false
}

// forcing returns the relative residual that a step asks for. With a barrier no step
// removes all of the error, so none needs to be exact.
func (nt *newton) forcing() float64 {
	it := nt.it
	if len(it.bounds) > 0 {
		if it.isSmall() || it.weight == 0 {
			return inexact
		}
		return clamp(vanishing*nt.mu.value, inexact, coarse)
	}
	tol, size := nt.settings.Tol, userDualSlack*max(it.primalError, it.dualError)
	// A large error in stationarity must not hide a small one in the rows.
	return min(clamp(tol/size, exact, inexact), max(tol, it.primalError)/size)
}

// forget drops what earlier steps have taught about the matrix.
func (nt *newton) forget() {
	nt.it.weight, nt.delta, nt.lastDelta, nt.deltaRun = 1, 0, 0, 0
	nt.current, nt.doubt = false, unasked
	nt.system.Reset()
	if nt.it.quasi != nil {
		nt.it.quasi.forget()
	}
}

// isUndamped reports whether δ has shortened the last step no more than it had to.
func (nt *newton) isUndamped() bool { return nt.delta <= faintDelta || nt.tight }

// lessenDelta hastens the decay of a δ that may be hiding a way down.
func (nt *newton) lessenDelta() {
	if !nt.isUndamped() {
		nt.lastDelta, nt.sub.floor = max(faintDelta, nt.lastDelta*roughly/deltaSearch), 0
	}
}
