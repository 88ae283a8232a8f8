package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// In bold mode ρ only keeps the matrix regular. It damps a step along the singular values of J
// that are below its root. plainRho serves where steps along those are not wanted.
const (
	boldRho  = 1e-16
	plainRho = 1e-8
)

// A residual far below μ that still matters after longChase steps is held back by ρ itself. ρ then
// follows the residual, down to chasedShare of what μ would allow.
const (
	longChase   = 10
	chasedShare = 1e-4
)

// The signs that bold steps lead nowhere.
const (
	clearlyOff  = 1e-6 // a residual that is not just noise
	unmetShare  = 0.9  // of the residual that is left by a step that achieves nothing
	shortStep   = 0.01
	maxShortRun = 10 // short steps in a row that barely lower the residual
)

// boldMode takes Newton steps on the optimality conditions, with the multiplier estimate
// moved at every step, for as long as a filter accepts them.
type boldMode struct {
	*engine
	watchdog watchdog
}

func (bm *boldMode) run() outcome {
	bm.sub.floor = 0
	vec.Fill(bm.sub.metric, 1)
	defer func() { bm.sub.rowsAtRest = false }()
	bm.watchdog.leaps = leaps{}
	for {
		end := bm.steps()
		if end == unbounded || end.isCutShort() || !bm.watchdog.regrets() {
			return end
		}
		bm.watchdog.takeBack() // such as from a plateau, where every test of optimality passes
	}
}

// steps is the main loop: Wächter and Biegler's, on the matrix of the modified augmented Lagrangian.
func (bm *boldMode) steps() outcome {
	var (
		progress progressWatch
		ray      rayWatch
	)
	clear(bm.mu.recent[:])
	for {
		bm.it.measure()
		if end := bm.stop.verdict(); end != proceed {
			return end
		}
		if progress.hasStalled(bm.it, bm.mu) {
			return bm.stop.lastResort()
		}
		if end := bm.ledger.begin("bold"); end != proceed {
			return end
		}
		bm.watchdog.follow()
		bm.mu.choose(bm.lastStep())
		bm.trustMultipliers()
		if !bm.newton.direction() {
			return bm.stop.lastResort()
		}
		if bm.betterStartIsDue() && bm.startFarInside() {
			return outgrown
		}
		if bm.newton.rowsConflict() {
			return bm.stop.lastResort()
		}
		if ray.seesEndlessFall(bm.stop) {
			return unbounded
		}
		if moved := bm.search.move(); !bm.temper(moved) {
			return bm.stop.lastResort()
		}
	}
}

// betterStartIsDue reports whether the first step of a convex problem from a cold start is blocked.
func (bm *boldMode) betterStartIsDue() bool {
	return bm.mu.convex && bm.ledger.cold && bm.ledger.routeSteps == 1 && bm.newton.isBlocked()
}

// lastStep returns the step before the one just begun, or nil at the start of a route.
func (bm *boldMode) lastStep() *direction {
	if bm.ledger.routeSteps == 1 {
		return nil
	}
	return &bm.newton.step
}

// temper follows a line search. A step that was refused or cut very short has run along some
// direction that the matrix hardly determines, so the next ones are damped, by δ and by ρ.
// It reports false if there is no humbler step to try.
func (bm *boldMode) temper(moved bool) bool {
	sub, arrival := bm.sub, &bm.it.arrival
	switch {
	case !moved && bm.mu.hold():
	case !moved && sub.floor >= 1:
		return false
	case !moved, bm.it.wasCutBack() && arrival.StepLength < shortStep:
		sub.floor = max(firstDelta, deltaSearch*bm.newton.delta)
	case sub.floor > plainRho:
		sub.floor *= roughly
	default:
		sub.floor = 0
	}
	return true
}

// trustMultipliers sets λ̂ = λ, and a ρ so small that ρλ, the violation that it permits, is
// far below the present residual. A soft row has its ω and needs none.
func (bm *boldMode) trustMultipliers() {
	it := bm.it
	most := boldRho
	if bm.sub.floor > 0 || bm.settings.DependentRows {
		most = plainRho
	}
	bm.sub.rowsAtRest = bm.stop.rowsAreMet()
	residual := max(bm.mu.value, it.primalError, leastGap)
	if bm.stop.endgame.iterationsWithRows > longChase && !bm.sub.rowsAtRest {
		residual = max(it.primalError, chasedShare*residual)
	}
	rho := min(most, vanishing*residual/max(1, it.largestRow))
	rhos := bm.sub.rho[:len(it.omega)]
	for i, omega := range it.omega {
		if rhos[i] = rho; omega > 0 {
			rhos[i] = 0
		}
	}
	copy(bm.sub.estimate, it.now.lambda)
	it.arrival.Rho = rho
}

// progressWatch notices when bold steps are accepted but lead nowhere.
type progressWatch struct {
	short, idle int
	theta       float64 // before the run of short steps
	err         float64 // before the run of idle ones
	cost, mu    float64
}

// cameByShortStep reports whether the last step was a bad sign. A unit or more from the rows a longer
// one is too, if it was cut back or if each step is costly.
func (it *iterate) cameByShortStep() bool {
	length := it.arrival.StepLength
	return length < shortStep || it.primalSum > 1 && (it.wasCutBack() || !it.isSmall() && length < roughly)
}

func (w *progressWatch) hasStalled(it *iterate, rule *muRule) bool {
	mu := rule.value
	off := it.primalError > clearlyOff
	if w.short++; !off || !it.cameByShortStep() || it.primalSum <= unmetShare*w.theta {
		w.short, w.theta = 0, it.primalSum
	}
	cost, err := it.cost(it.now), max(it.primalError, it.optimality(mu))
	if w.idle++; off || math.Abs(cost-w.cost) > rounding*math.Abs(cost) || mu != w.mu || err <= unmetShare*w.err {
		w.idle, w.err = 0, err
	}
	w.cost, w.mu = cost, mu
	allowed := maxShortRun
	if rule.convex { // short steps are usual there, and lead on
		allowed *= patience
	}
	return w.short >= allowed || w.idle > patience
}
