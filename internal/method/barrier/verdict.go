package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// The scaled tolerance can hide large errors behind a small scale factor or large
// multipliers. So a solution must also pass tests in the user's units, in which the
// tolerance is multiplied by these.
const (
	userPrimalSlack = 10
	userDualSlack   = 100
	gapSlack        = 1000 // for the objective's error, which sums over all rows
	gapGoal         = 10   // the same, while further steps still lower it
)

// What counts as progress in the endgame.
const (
	errorGain     = 0.5  // the share of the error that a step leaves
	gapGain       = 0.8  // the same for the objective's error; degenerate rows converge linearly
	objectiveGain = 1e-3 // the relative fall of the objective
	runGain       = 0.25 // the share of the error that restarts the count of acceptable iterates
	runFall       = 0.01 // the relative fall of the objective that does so
)

// endgame follows the iterates that meet the acceptable tolerance.
type endgame struct {
	count              int // since the last real progress
	first, last        standing
	iterationsWithRows int // in a row, at which the rows were met
}

type standing struct{ err, gap, f float64 }

// note takes in another such iterate, and returns the one before it.
func (g *endgame) note(now standing) (before standing) {
	if g.count == 0 {
		g.last = standing{math.Inf(1), math.Inf(1), math.Inf(1)}
	}
	if g.count == 0 || now.err < runGain*g.first.err || g.first.f-now.f > runFall*math.Abs(now.f) {
		g.count, g.first = 0, now
	}
	g.count++
	before, g.last = g.last, now
	return before
}

// verdict judges the current point as a solution of the whole problem.
func (s *Solver) verdict() outcome {
	tol, loose := s.settings.Tol, s.settings.AcceptableTol
	if s.flat && s.primalError <= tol && vec.IsFinite(s.primalSum) {
		if e := s.measureForUser(); e.violation <= userPrimalSlack*tol && e.meetsViolationCap(&s.settings) {
			s.dropMultipliers()
			return solved
		}
	}
	if s.isUnbounded() {
		return unbounded
	}
	scaled := max(s.primalError, s.optimality(0))
	if !(scaled <= loose) {
		return proceed
	}
	e := s.measureForUser()
	if !s.isAcceptable(e) {
		return proceed
	}
	before := s.endgame.note(standing{scaled, e.gap + e.bias, s.now.f})
	if scaled <= tol && e.within(userPrimalSlack*tol, userDualSlack*tol) && e.gap <= gapSlack*tol &&
		e.meetsCaps(&s.settings) && !s.polishingPays(e, before) {
		return solved
	}
	if !s.nearest.held || s.optimality(0) < s.nearest.optimality {
		s.keep(&s.nearest)
	}
	if s.settings.AcceptableIter > 0 && s.endgame.count >= s.settings.AcceptableIter {
		return s.lastResort()
	}
	return proceed
}

func (s *Solver) isAcceptable(e userErrors) bool {
	loose := s.settings.AcceptableTol
	return e.within(loose, loose) && e.gap <= userDualSlack*loose
}

// polishingPays reports whether a point that meets the tolerance deserves another
// step: an error is still large by some other measure, and the last step lowered it.
func (s *Solver) polishingPays(e userErrors, before standing) bool {
	tol, now := s.settings.Tol, s.endgame.last
	if e.leverage > userDualSlack*tol && before.f-now.f > objectiveGain*math.Abs(now.f) {
		return true // a slope that is slight only because its variable is huge
	}
	rough := max(e.dual, e.complement) > userDualSlack*tol || now.gap > gapGoal*tol
	return rough && s.delta == 0 && (now.err < errorGain*before.err || now.gap < gapGain*before.gap)
}

// lastResort judges a point from which no progress is to be had.
func (s *Solver) lastResort() outcome {
	tol, e := s.settings.Tol, s.measureForUser()
	switch {
	case e.within(tol, tol) && e.gap <= gapSlack*tol && e.meetsCaps(&s.settings):
		return solved
	case s.isAcceptable(e):
		return acceptable
	}
	return stuck
}

// dropMultipliers sets all multipliers to 0, their exact value under a constant objective.
func (s *Solver) dropMultipliers() {
	clear(s.now.lambda)
	clear(s.now.z)
	s.measure()
}
