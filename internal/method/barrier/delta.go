package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
)

// The search for δ follows Wächter and Biegler, but for a finer growth, which costs
// little because a factorisation stops at the first sign of a wrong inertia.
const (
	firstDelta   = 1e-4
	leastDelta   = 1e-20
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
	balanced  = 1e-6         // beyond this, the shift of the factors is moved
	usable    = 1e-4         // and beyond this, the matrix is factored again at once
	tolerable = 1e-2         // beyond this, there is no step
	// maxRefactors bounds those further factorisations.
	maxRefactors = 3
)

// direction sets step to the Newton step of the subproblem, with the least δ found
// that makes it a descent direction.
func (s *Solver) direction() bool {
	s.assemble()
	delta := s.floor
	if s.weight > 0 && s.delta > s.floor && s.deltaRun > 1 && s.deltaRun%retryEvery != 0 {
		delta = s.nextDelta(delta)
	}
	for ; !s.stepWith(delta) && !s.stepWithSaferPivots(delta); delta = s.nextDelta(delta) {
		if !(delta <= largestDelta) || s.ctx.Err() != nil {
			return false
		}
	}
	if s.deltaRun++; delta > s.floor {
		s.lastDelta = delta
	} else {
		s.deltaRun = 0
	}
	s.progress.Regularisation, s.progress.StepNorm = delta, maxAbs(s.step.v[:s.n])
	return true
}

func (s *Solver) nextDelta(failed float64) float64 {
	switch {
	case failed > s.floor && failed < deltaReach*s.lastDelta:
		return deltaGrowth * failed
	case failed > s.floor:
		return deltaSearch * failed
	case s.lastDelta == 0:
		return max(firstDelta, deltaGrowth*failed)
	}
	return max(leastDelta, deltaDecay*s.lastDelta, 2*failed)
}

// stepWith computes the step for one δ, and reports whether it will do.
func (s *Solver) stepWith(delta float64) bool {
	for again := 0; s.factor(delta); again++ {
		if s.adaptive {
			s.predict()
		} else {
			s.aimAtMu()
		}
		residual := s.solve(&s.step, s.defect, s.forcing())
		if residual <= balanced || !s.system.Rebalance(s.rhs) || residual <= usable || again == maxRefactors {
			return residual <= tolerable && s.curvesUpwards()
		}
	}
	return false
}

// stepWithSaferPivots doubts the first sign of negative curvature. Rounding after a tiny
// pivot can spoil the inertia of a convex problem, and δ would slow it down for nothing.
func (s *Solver) stepWithSaferPivots(delta float64) bool {
	const safer = 100
	if delta > 0 || s.lastDelta > 0 || s.m == 0 {
		return false
	}
	before := s.system.Shift
	if s.system.Shift = (kkt.Shift{Top: safer * before.Top, Bottom: safer * before.Bottom}); s.stepWith(delta) {
		return true
	}
	s.system.Shift = before
	return false
}

// forcing returns the relative residual that a step asks for. With a barrier no step
// removes all of the error, so none needs to be exact.
func (s *Solver) forcing() float64 {
	if len(s.bounds) > 0 {
		return inexact
	}
	tol, size := s.settings.Tol, userDualSlack*max(s.primalError, s.dualError)
	// A large error in stationarity must not hide a small one in the rows.
	return min(clamp(tol/size, exact, inexact), max(tol, s.primalError)/size)
}

// curvesUpwards reports whether H + Σ + δ + Jᵀ(ω + ρ)⁻¹J is positive along the last
// solution. The inertia says so only up to the shift of the factors.
func (s *Solver) curvesUpwards() bool {
	curvature := floats.Dot(s.solution, s.rhs)
	for i, b := range s.rhs[s.n:] {
		curvature += b * b / s.bottom[i]
	}
	return curvature >= 0
}

// forgetSteps drops what earlier steps have taught about the matrix.
func (s *Solver) forgetSteps() {
	s.weight, s.delta, s.lastDelta, s.deltaRun = 1, 0, 0, 0
	s.system.ResetShift()
	if s.quasi != nil {
		s.quasi.forget()
	}
}
