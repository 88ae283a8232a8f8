package barrier

import "math"

const (
	// errorGain is the share of an error that a step leaves if it is making progress.
	errorGain = 0.5
	// patience is more steps than most solves take from an acceptable point to their end.
	patience = 3
	// Overtime is judged every window steps, and is up after patience windows without progress.
	window = 5
)

// endgame follows the iterates that meet the acceptable tolerance.
type endgame struct {
	count              int     // since the last real progress
	way                float64 // that the variables have gone since then
	first, last        standing
	roundings          int // steps that moved nothing, short of the tolerance
	iterationsWithRows int // in a row, at which the rows were met
}

type standing struct{ err, gap, f, distance float64 }

// note takes in another such iterate, and returns the one before it.
func (g *endgame) note(now standing) (before standing) {
	if inf := math.Inf(1); g.count == 0 {
		g.last = standing{inf, inf, inf, inf}
	}
	if g.count == 0 || now.err < errorGain*errorGain*g.first.err || g.way > roughly && g.first.f-now.f > costNoise*math.Abs(now.f) {
		g.count, g.first, g.way = 0, now, 0
	}
	g.count++
	before, g.last = g.last, now
	return before
}

func (g *endgame) lingers() bool { return g.count >= patience }

// overtime follows a solve that has met the tolerance on its residuals, and goes on because the
// point has not settled: in a narrow valley, on a plateau, or on the way to an infimum at infinity.
type overtime struct {
	steps, idle, deepened  int
	objective, fall        float64 // at the end of the last window, and during it
	distance, lastDistance float64 // the least so far, and at the end of the last window
}

// fallback is a point that met the tolerance, with what may be claimed for it.
type fallback struct {
	record
	verdict outcome
	errors  errors
}

// playOn clears the way for steps from a point that has not settled.
func (t *termination) playOn(e errors) {
	o := &t.overtime
	if verdict := t.grade(e); verdict != stuck {
		t.propose(verdict, e)
	}
	t.startOvertime(e)
	o.distance, t.endgame.count = min(o.distance, e.distance), 1
	t.newton.lessenDelta()
	// On a face of solutions no μ brings the distance down, and a tiny one only spoils the steps.
	displaced := e.distance > t.near() && t.newton.isUndamped() && (!t.mu.convex || o.deepened < 2)
	if t.it.ignoresObjective() || !displaced && max(e.complement/e.force, roughly*e.surplus) <= userDualSlack*t.settings.Tol {
		return
	}
	if t.mu.deepen(e.tracing) {
		if o.deepened++; e.tracing {
			o.idle = -patience
		}
	}
}

func (t *termination) startOvertime(e errors) {
	if t.overtime.steps == 0 {
		t.overtime = overtime{steps: 1, objective: t.it.rank().objective, distance: e.distance, lastDistance: e.distance}
	}
}

// propose makes the current point the fallback, if it is a better one.
func (t *termination) propose(verdict outcome, e errors) {
	t.startOvertime(e)
	f := &t.fallback
	if !f.held || t.hasBeatenFallback() ||
		e.user() < max(userDualSlack*t.settings.Tol, f.errors.user()) && (verdict == solved || f.verdict != solved) {
		t.it.keep(&f.record)
		f.verdict, f.errors = verdict, e
	}
}

func (t *termination) hasBeatenFallback() bool {
	it, now := t.it, t.it.rank()
	return now.miss <= t.settings.AcceptableMiss() && now.objective < t.fallback.objective-gapSlack*t.settings.Tol*it.objectiveSize()/it.objectiveScale
}

// overtimeIsUp counts a step, and reports whether it is time for the last resort. There is
// progress while the distance shrinks, or the objective's fall does not die away.
func (t *termination) overtimeIsUp() bool {
	o := &t.overtime
	if o.steps == 0 {
		return false
	}
	if o.steps++; o.steps%window != 0 {
		return false
	}
	objective := t.it.rank().objective
	fall := o.objective - objective
	falling := fall > gapSlack*rounding*math.Abs(objective) && fall > stride*o.fall && !t.mu.convex
	if o.idle++; falling || o.distance < errorGain*errorGain*o.lastDistance && o.lastDistance > t.near() {
		o.idle = min(o.idle, 0)
	}
	o.objective, o.fall, o.lastDistance = min(o.objective, objective), max(0, fall), o.distance
	switch {
	case o.idle < patience:
		return false
	case t.fallback.held && !t.hasBeatenFallback():
		return true
	}
	*o, t.fallback.held = overtime{}, false
	return t.it.scaledError() <= t.settings.AcceptableTol
}
