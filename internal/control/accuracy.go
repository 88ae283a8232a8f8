package control

import (
	"cmp"

	"github.com/malm-solver/malm/internal/control/trajectory"
)

// tolerance returns the error in the cost that meets the accuracy. A cost that is small beside
// what the unknowns could make of it is held to a share of that.
func (ef *effort) tolerance(s *stage) float64 {
	const shareOfZero, roundings = 0.1, 100
	accuracy, cost := ef.settings.Accuracy, s.magnitude()
	if _, wild := s.runaway(); wild {
		return max(accuracy*cost, roundings*s.after.Rounding) // which it may only be approaching
	}
	if zero := accuracy * shareOfZero * s.after.Objective; cost <= zero {
		return max(zero, roundings*s.after.Rounding)
	}
	return max(accuracy*max(cost, trajectory.Negligible*s.after.Objective), roundings*s.after.Rounding)
}

// shortfall returns the estimated error over what is allowed. It is NaN without an estimate.
func (ef *effort) shortfall(s *stage) float64 {
	cost, states := (s.costError()-s.excused())/ef.tolerance(s), s.stateError/ef.settings.Accuracy
	switch {
	case !s.rigid:
		return cost
	case s.trajectory.Plan.IsFlat():
		return states
	}
	return max(cost, states)
}

// meetsAccuracy reports whether a stage is a solution. The steps of a simulation answer for its residual.
func (ef *effort) meetsAccuracy(s *stage) bool {
	return s.converged() && !s.growing && ef.shortfall(s) <= 1 && (s.marched || s.Residual <= ef.settings.Accuracy)
}

// settled reports whether the errors that ω, the barrier and the tether cause are below the
// accuracy, or below those that the mesh causes.
func (ef *effort) settled(s *stage) bool {
	tolerance := ef.tolerance(s)
	return s.converged() && s.Barrier <= tolerance/4 && s.creep <= tolerance/2 && s.Restraint-s.excused() <= tolerance/4 &&
		s.Smooth <= max(ef.settings.Accuracy, s.Rough) && s.Bias <= max(tolerance/2, 2*s.Locking())
}

// isFinal reports whether s is all that a fixed mesh can give.
func (ef *effort) isFinal(s *stage) bool {
	if s.trajectory.Elements() < ef.settings.Elements || !s.converged() {
		return false
	}
	return ef.settings.isSingle() || s.tol <= 10*ef.finalTol(s) && ef.settled(s)
}

// finalTol returns the solver's tolerance for a stage that is to meet the accuracy. The
// barrier then costs about that much, relative to the cost.
func (ef *effort) finalTol(s *stage) float64 {
	const hard, least = 1e-9, 1e-12 // below the first, the margin is cut from a hundredfold to tenfold
	allowed := min(ef.settings.Accuracy, ef.tolerance(s)/s.after.Cost)
	tol := max(allowed/100, min(allowed/10, hard), least)
	if len(s.trajectory.Plan.Switches) > 0 {
		tol = sharpTol(tol)
	}
	return cmp.Or(ef.settings.NLP.Tol, tol)
}

// conflictLevel is the relative violation beyond which a constraint counts as missed.
func (ef *effort) conflictLevel() float64 { return 10 * max(ef.settings.Accuracy, defaultAccuracy) }
