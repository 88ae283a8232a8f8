package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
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

// termination judges whether the current point ends the solve.
type termination struct {
	it       *iterate
	newton   *newton
	ledger   *ledger
	settings *nlp.Settings

	endgame       endgame
	nearest       record  // the most nearly optimal of the acceptable iterates
	hugeObjective float64 // an objective below minus this is taken for −∞
	varWork       []float64
}

// verdict judges the current point as a solution of the whole problem.
func (t *termination) verdict() outcome {
	it := t.it
	tol, loose := t.settings.Tol, t.settings.AcceptableTol
	if it.flat && it.primalError <= tol && vec.IsFinite(it.primalSum) {
		if e := t.measureForUser(); e.violation <= userPrimalSlack*tol && e.meetsViolationCap(t.settings) {
			it.dropMultipliers()
			return solved
		}
	}
	if t.isUnbounded() {
		return unbounded
	}
	scaled := max(it.primalError, it.optimality(0))
	if !(scaled <= loose) {
		return proceed
	}
	e := t.measureForUser()
	if !t.isAcceptable(e) {
		return proceed
	}
	before := t.endgame.note(standing{scaled, e.gap + e.bias, it.now.f})
	if scaled <= tol && e.within(userPrimalSlack*tol, userDualSlack*tol) && e.gap <= gapSlack*tol &&
		e.meetsCaps(t.settings) && !t.polishingPays(e, before) {
		return solved
	}
	if !t.nearest.held || it.optimality(0) < t.nearest.optimality {
		it.keep(&t.nearest)
	}
	if t.settings.AcceptableIter > 0 && t.endgame.count >= t.settings.AcceptableIter {
		return t.lastResort()
	}
	return proceed
}

func (t *termination) isAcceptable(e userErrors) bool {
	loose := t.settings.AcceptableTol
	return e.within(loose, loose) && e.gap <= userDualSlack*loose
}

// polishingPays reports whether a point that meets the tolerance deserves another
// step: an error is still large by some other measure, and the last step lowered it.
func (t *termination) polishingPays(e userErrors, before standing) bool {
	tol, now := t.settings.Tol, t.endgame.last
	if e.leverage > userDualSlack*tol && before.f-now.f > objectiveGain*math.Abs(now.f) {
		return true // a slope that is slight only because its variable is huge
	}
	rough := max(e.dual, e.complement) > userDualSlack*tol || now.gap > gapGoal*tol
	return rough && t.newton.delta == 0 && (now.err < errorGain*before.err || now.gap < gapGain*before.gap)
}

// lastResort judges a point from which no progress is to be had.
func (t *termination) lastResort() outcome {
	tol, e := t.settings.Tol, t.measureForUser()
	switch {
	case e.within(tol, tol) && e.gap <= gapSlack*tol && e.meetsCaps(t.settings):
		return solved
	case t.isAcceptable(e):
		return acceptable
	}
	return stuck
}

// rowsAreMet reports whether the residuals are so small, in themselves and in what they
// are worth in objective, that steps should leave them alone. Where no multipliers exist,
// chasing them further drives λ to infinity and stationarity is never reached.
func (t *termination) rowsAreMet() bool {
	const (
		patience = 3   // most solves end sooner than this after meeting the rows
		leniency = 1.1 // by which the goal for the objective's error grows at each step
	)
	tol, run := t.settings.Tol, &t.endgame.iterationsWithRows
	if *run++; t.it.primalError > tol/userPrimalSlack || t.it.m == 0 {
		*run = 0
	}
	if *run < patience {
		return false
	}
	e := t.measureForUser()
	goal := min(gapSlack, gapGoal*math.Pow(leniency, float64(*run-patience))) / 2
	return e.violation <= tol && e.meetsViolationCap(t.settings) && e.gap <= goal*tol
}
