package control

import (
	"cmp"
	"math"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/nlp"
)

// setbacks counts what has gone wrong in a sequence.
type setbacks struct {
	// Meshes in a row.
	failures int // on which the solver failed
	stalls   int // on which the smooth residual did not halve
	idle     int // on which the demand for elements hardly fell
	growths  int // on which an unknown grew manyfold, while the constraints held

	// Meshes in all.
	unsolved     int // on which the solver failed
	runaways     int // that left a sound trajectory for a far worse one
	locks        int // on which the penalty was locked
	toils        int // that took toilsome iterations, though they started from another
	failedChecks int // whose estimate exceeded the accuracy

	leastDemand float64
}

// How many setbacks a sequence bears; and how many, if another attempt is waiting.
const (
	maxFailures, hastyFailures = 3, 1
	maxRunaways, hastyRunaways = 4, 1
	maxStalls, trustingStalls  = 2, 5
	hastyLocks, hastyToils     = 1, 2
	toilsome                   = 60
	maxIdle                    = 4
	maxGrowths                 = 3
	maxFailedChecks            = 4
)

func (sq *sequence) countSetbacks(s, before *stage) {
	inAll := func(counter *int, setback bool) {
		if setback {
			*counter++
		}
	}
	inARow := func(counter *int, setback bool) {
		if *counter++; !setback {
			*counter = 0
		}
	}
	followsOne := before != nil && s.converged()
	inAll(&sq.unsolved, s.wandered())
	inAll(&sq.runaways, sq.ranAway(s))
	inAll(&sq.toils, s.multipliers != nil && s.iterations > toilsome)
	inAll(&sq.locks, s.isLocked())
	inAll(&sq.failedChecks, sq.shortfall(s) > 1 && sq.settings.Elements == 0)
	inARow(&sq.failures, !s.converged())
	inARow(&sq.growths, s.growing && s.Residual <= trajectory.Negligible)
	inARow(&sq.stalls, s.status == nlp.Inconsistent ||
		before != nil && (s.converged() || sq.stalls > 0) && s.Smooth > max(before.Smooth/2*max(1, s.PathOmega/before.sameOmega(s.Sizes)), 2*s.Rough, sq.settings.Accuracy))
	if !s.converged() {
		return
	}
	demand := estimate.SumDemands(sq.demands(s)).Accuracy
	if demand <= 1 {
		sq.polished, sq.enough = sq.polished+1, cmp.Or(sq.enough, s.trajectory.Elements())
	}
	// A cost that still moves shows progress, as when a boundary layer is yet to be resolved.
	const progress, moving = 0.7, 0.01
	inARow(&sq.idle, followsOne && sq.settings.Elements == 0 && demand > 1 && demand/sq.strictness > progress*sq.leastDemand &&
		math.Abs(s.Cost-before.Cost) < moving*s.after.Cost && !(sq.rigid && s.Residual > trajectory.Negligible))
	if sq.idle == 0 {
		sq.leastDemand = demand / sq.strictness
	}
}

// ranAway reports whether a stage is far worse than the last sound one. Where there is no cost,
// nothing tempts a trajectory away.
func (sq *sequence) ranAway(s *stage) bool {
	const worse = 10
	return sq.sound != nil && !sq.rigid && !(s.Residual <= max(worse*sq.sound.Residual, trajectory.Negligible))
}

// hasStalled reports whether the residual has stayed for long enough to be taken seriously. That
// takes longer where it is more likely a thin layer than a conflict.
func (sq *sequence) hasStalled(s *stage) bool {
	switch patient := sq.trusting || sq.rigid; {
	case s.collapsed():
		return false
	case !patient && s.status == nlp.Inconsistent:
		return true
	case sq.rigid && sq.switchable:
		return sq.stalls > 0
	case patient && !sq.Collocated:
		return sq.stalls > trustingStalls
	}
	return sq.stalls > maxStalls
}

// isBroken reports whether the sequence is not worth going on with.
func (sq *sequence) isBroken(s *stage) bool {
	switch {
	case s.undefined() && (s.iterations == 0 || s.Tether > 0), sq.failures > 0 && sq.settings.isSingle():
		return true
	case sq.toBeat > 0 && sq.sound == s && sq.meshes > 1 && s.Penalty > sq.toBeat:
		return true
	case sq.hasty && sq.stalls == 0:
		return sq.failures > hastyFailures && s.Residual > trajectory.Negligible || sq.failures > maxFailures || sq.runaways > hastyRunaways ||
			sq.switchable && sq.sound != nil && sq.isHampered(s)
	}
	return sq.failures > maxFailures || sq.runaways > maxRunaways
}

// isCheating reports whether the penalty of a fit is shrinking a state, and collocation can take over. If a gain
// makes up for that, the residuals shrink with the state, until it can follow the noise in the data for nothing.
func (sq *sequence) isCheating(s *stage) bool {
	const shrunk = 0.1
	if !sq.fit || !sq.switchable {
		return false
	}
	for v, size := range s.after.Variables {
		if !s.trajectory.IsState(v) {
			continue
		}
		if size < shrunk*s.Sizes.Variables[v] && s.multipliers != nil || size <= trajectory.Negligible*s.after.First.Variables[v] && s.converged() {
			return true
		}
	}
	return false
}

// isHampered reports whether the penalty is making heavy weather of what collocation may find easy.
func (sq *sequence) isHampered(s *stage) bool {
	return s.isLocked() && sq.locks > hastyLocks || s.wandered() && s.PathOmega < roundingOmega ||
		sq.toils > hastyToils && s.Locked > sq.tolerance(s) || s.PathOmega == leastOmega && s.Bias > sq.tolerance(s)
}
