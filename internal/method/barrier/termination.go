package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

// The scaled tolerance can hide large errors behind large multipliers, or units that do not
// fit. So other errors are measured too, for which the tolerance is multiplied by these.
const (
	userPrimalSlack = 10
	userDualSlack   = 100
	gapSlack        = 1000 // for the objective's error, which sums over all rows
	gapGoal         = 10   // the same, while further steps still lower it
)

// termination judges whether the current point ends the solve. Every success passes through it.
type termination struct {
	it       *iterate
	mu       *muRule
	scaler   *scaler
	newton   *newton
	ledger   *ledger
	settings *nlp.Settings

	horizon  horizon
	endgame  endgame
	overtime overtime
	fallback fallback // to return if overtime brings nothing better
	nearest  record   // the most nearly optimal of the acceptable iterates

	doubtful   bool      // the last success left a variable undetermined
	startSlope float64   // the objective's largest derivative at the start, in the user's units
	pull       []float64 // borrowed from the Newton step, for measureErrors alone
}

// reset forgets the way to the current point.
func (t *termination) reset() {
	t.endgame, t.overtime, t.fallback.held, t.doubtful = endgame{}, overtime{}, false, false
}

// near is the distance within which a point counts as found. Where Newton's method converges
// slowly, the tolerance on a slope says no more than this; where it converges fast, polishing goes on.
func (t *termination) near() float64 { return math.Sqrt(t.settings.Tol) }

// verdict judges the current point as a solution of the whole problem.
func (t *termination) verdict() outcome {
	it, tol := t.it, t.settings.Tol
	t.endgame.way += it.arrival.StepNorm * it.arrival.StepLength
	switch {
	case t.isUnbounded():
		return unbounded
	case t.scaler.isOutgrown(), t.hasOnlyRoundingLeft() && t.scaler.isTooStiff():
		return outgrown
	case t.mu.target() > 0:
		return t.verdictAtTarget(proceed)
	case t.overtimeIsUp():
		return t.lastResort()
	case it.primalError <= t.settings.AcceptableTol && it.wasCutBack() && t.hasFaintRows():
		return faded
	case t.hasOnlyRoundingLeft() && t.isExact():
		return t.succeed(solved, errors{})
	case !(it.scaledError() <= t.settings.AcceptableTol), t.isUntried():
		return proceed
	case it.scaledError() <= tol:
		t.newton.meetLinearRows()
	}
	e := t.measureErrors()
	met, nearlyMet := t.meetsTolerance(e), t.isAcceptable(e)
	if met || !nearlyMet || t.endgame.lingers() {
		if t.measureDistance(&e); t.hasFaded(e) {
			return faded
		}
	}
	if !nearlyMet {
		return proceed
	}
	before := t.endgame.note(standing{it.scaledError(), e.gap + e.bias, it.now.f, e.distance})
	switch {
	case met && e.exact && max(e.distance, before.distance) <= vanishing*costNoise && t.grade(e) == solved: // only rounding is left, however large it is in the user's units
		return t.succeed(solved, e)
	case met && t.willDo(e):
		return t.succeed(solved, e)
	case met && (e.distance > t.near() || e.user() > userDualSlack*tol):
		t.playOn(e)
	case met && t.polishingPays(e, before):
		t.propose(solved, e)
	case met:
		return t.succeed(solved, e)
	case t.settings.AcceptableIter > 0 && t.endgame.count >= t.settings.AcceptableIter:
		return t.lastResort()
	case t.endgame.lingers() && (!t.nearest.held || it.optimality(0) < t.nearest.optimality) && t.grade(e) != stuck:
		it.keep(&t.nearest)
	}
	return proceed
}

// hasOnlyRoundingLeft reports whether an undamped step has moved nothing, short of the tolerance.
func (t *termination) hasOnlyRoundingLeft() bool {
	return t.newton.current && t.newton.delta == 0 && t.it.arrival.StepNorm <= vanishing*costNoise && t.it.scaledError() > t.settings.Tol
}

// isExact counts such a step, and reports whether enough of them have shown the point to be
// a solution to its last digits, where rounding in a steep slope hides that.
func (t *termination) isExact() bool {
	if t.endgame.roundings++; t.endgame.roundings < 2*window || max(t.it.primalError, t.it.mostProduct) > t.settings.Tol {
		return false
	}
	e := t.measureErrors()
	t.measureDistance(&e)
	return e.exact && e.distance <= vanishing*costNoise && e.meetsCaps(t.settings)
}

// isUntried reports whether a cold start has a slope left. In given units it may only seem small.
func (t *termination) isUntried() bool {
	return t.ledger.cold && t.ledger.iterations == 0 && !t.it.chosen && !t.it.ignoresObjective() && t.it.dualError > rounding
}

func (t *termination) meetsTolerance(e errors) bool {
	tol := t.settings.Tol
	return t.it.scaledError() <= tol && e.dual <= userDualSlack*tol && e.gap <= gapSlack*tol && e.meetsCaps(t.settings)
}

func (t *termination) isAcceptable(e errors) bool {
	loose := t.settings.AcceptableTol
	if t.it.user.SquaresAsRows && t.blur() > t.near() {
		return false
	}
	if t.it.chosen && !t.it.ignoresObjective() && t.it.dualError > roughly*max(1, t.it.steepest) {
		return false // however large the multipliers, the objective must have had its say
	}
	return t.it.primalError <= t.settings.AcceptableMiss() && e.dual <= loose && e.gap <= userDualSlack*loose && t.nearlyMeetsRows()
}

// nearlyMeetsRows reports whether the hard rows are met well enough for an acceptable answer.
// A linear row that was magnified in vain is judged by the size that it had at the start.
func (t *termination) nearlyMeetsRows() bool {
	it, s := t.it, t.settings
	for k, i := range it.rows {
		if it.omega[k] > 0 {
			continue
		}
		miss, inUserUnits := it.relativeMiss(k), (it.miss(it.now, k)-rounding*it.terms[k])/it.rowScale[k]
		if it.user.IsLinear(int(i)) {
			miss /= max(1, t.scaler.magnification(k))
		}
		if it.missesWholly(k) || !(miss <= s.AcceptableMiss() && under(inUserUnits, s.ViolationTol) && under(inUserUnits, s.AcceptableViolationTol)) {
			return false
		}
	}
	return true
}

// restsOnRows reports whether a least violation is too small to call the rows inconsistent. No step
// will lower it, so it must be small in the user's units too, unless it is within the tolerance.
func (t *termination) restsOnRows() bool {
	now := t.it.rank()
	return t.nearlyMeetsRows() && (now.miss <= t.settings.Tol || now.violation <= t.settings.AcceptableMiss())
}

// hasFaded reports whether the tolerance is met only because a row or the objective has become
// tiny in the present units. An objective that is fainter than the shift of the factors hides the distance too.
func (t *termination) hasFaded(e errors) bool {
	below := 1 / unrelated
	if e.distance > t.near() && t.it.quasi == nil { // a model of the Hessian is lost with its units
		below = stride
	}
	return t.hasFaintRows() || !t.it.ignoresObjective() && t.newton.current && t.scaler.objectiveHasFaded(below)
}

func (t *termination) hasFaintRows() bool {
	goal, insist := gapSlack*t.settings.Tol, math.Inf(1)
	if t.overtime.steps >= window {
		insist = goal
	}
	return t.scaler.findFaintRows(min(goal, vanishing), insist)
}

// willDo reports whether a large problem is solved, though steps that cost much might settle its point further.
func (t *termination) willDo(e errors) bool {
	return !t.it.isSmall() && !e.tracing && e.distance > t.near() && e.distance <= t.near()/roughly && e.user() <= userDualSlack*t.settings.Tol
}

// polishingPays reports whether a point that meets the tolerance deserves another
// step: an error is still large by some other measure, and the last step lowered it.
func (t *termination) polishingPays(e errors, before standing) bool {
	tol, now := t.settings.Tol, t.endgame.last
	rough := max(e.stationarity, e.complement) > userDualSlack*tol || e.violation > userPrimalSlack*tol || now.gap > gapGoal*tol
	// Cost and penalty trade against each other, so each is less exact than their sum. Given units have no distance to show it.
	rough = rough || !t.it.chosen && t.it.mostProduct > (1+roughly)*t.mu.value && maxAbs(t.it.omega) > 0
	return t.newton.delta == 0 && (rough && (now.err < errorGain*before.err || now.gap < unmetShare*before.gap) ||
		now.distance > gapGoal*tol && now.distance < roughly*before.distance)
}

// grade returns the most that may be claimed for an acceptable point that further steps do not
// improve. A convex problem has no plateaus, so there the distance only tells of many solutions.
func (t *termination) grade(e errors) outcome {
	loose := t.settings.AcceptableTol
	switch small := e.user() <= 2*loose; {
	case small && (e.distance <= t.near()/roughly || t.mu.convex), e.exact && e.userRows <= loose:
		return solved
	case small, e.distance <= t.near() && e.user() <= math.Sqrt(loose):
		return acceptable
	}
	return stuck
}

// lastResort judges a point from which no progress is to be had.
func (t *termination) lastResort() outcome {
	if t.mu.target() > 0 {
		return t.verdictAtTarget(stuck)
	}
	if t.fallback.held && !t.hasBeatenFallback() {
		t.it.returnTo(&t.fallback.record)
		t.newton.current = false
		return t.succeed(t.fallback.verdict, t.fallback.errors)
	}
	if t.scaler.isTooStiff() {
		return outgrown
	}
	e := t.measureErrors()
	if !t.isAcceptable(e) {
		return stuck
	}
	if t.measureDistance(&e); t.hasFaded(e) {
		return faded
	}
	switch verdict := t.grade(e); {
	case verdict == stuck:
		return stuck
	case t.it.primalError <= t.settings.Tol && e.dual <= t.settings.Tol && e.gap <= gapSlack*t.settings.Tol && e.meetsCaps(t.settings):
		return t.succeed(verdict, e)
	}
	return t.succeed(acceptable, e)
}

func (t *termination) succeed(verdict outcome, e errors) outcome {
	if t.it.flat {
		t.it.dropMultipliers()
	}
	t.doubtful = verdict == acceptable && e.distance > vanishing && !t.mu.convex
	return verdict
}

// rowsAreMet reports whether the residuals are so small, in themselves and in what they
// are worth in objective, that steps should leave them alone. Where no multipliers exist,
// chasing them further drives λ to infinity and stationarity is never reached.
func (t *termination) rowsAreMet() bool {
	const leniency = 1.1 // by which the goal for the objective's error grows at each step
	tol, run := t.settings.Tol, &t.endgame.iterationsWithRows
	if *run++; t.it.primalError > tol/userPrimalSlack || t.it.m == 0 || t.it.user.SquaresAsRows {
		*run = 0
	}
	if *run < patience {
		return false
	}
	e := t.measureRowErrors()
	goal := min(gapSlack, gapGoal*math.Pow(leniency, float64(*run-patience))) / 2
	return e.userRows <= tol && under(e.violation, t.settings.ViolationTol) && e.gap <= goal*tol
}
