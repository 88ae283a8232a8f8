package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// In bold mode ρ only keeps the matrix regular. It is so small that ρλ, the violation
// that it permits, is rhoShare of the present residual, or of muShare·μ if that is more.
const (
	rhoShare = 0.01
	muShare  = 1e-3
	leastRho = 1e-24
	boldRho  = 1e-8 // the largest
)

// The signs that bold steps lead nowhere.
const (
	clearlyOff  = 1e-6 // a residual that is not just noise
	unmetShare  = 0.9  // of the residual that is left by a step that achieves nothing
	wildLambda  = 1e10 // multipliers beyond this say that the rows are degenerate here
	shortStep   = 0.01
	maxShortRun = 10 // short steps in a row that barely lower the residual
	maxIdle     = 4  // steps in a row that change nothing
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
	defer func() { bm.mu.adaptive, bm.sub.rowsAtRest = false, false }()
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
		if progress.hasStalled(bm.it, bm.mu.value) {
			return bm.stop.lastResort()
		}
		if end := bm.ledger.begin("bold"); end != proceed {
			return end
		}
		bm.watchdog.follow()
		bm.mu.choose(bm.lastStep())
		bm.trustMultipliers()
		if !bm.newton.direction() || bm.newton.rowsConflict() {
			return bm.stop.lastResort()
		}
		if ray.seesEndlessFall(bm.stop) {
			return unbounded
		}
		if !bm.search.move() && !bm.askForLess() {
			return bm.stop.lastResort()
		}
	}
}

// lastStep returns the step before the one just begun, or nil at the start of a route.
func (bm *boldMode) lastStep() *primalDual {
	if bm.ledger.routeSteps == 1 {
		return nil
	}
	return &bm.newton.step
}

// askForLess follows a failed search. It reports whether the next step can be a humbler
// one: with μ held, or leaving alone residuals that already meet the tolerance.
func (bm *boldMode) askForLess() bool {
	const longEnough = 100 // iterations with the rows met, for rowsAreMet to be most lenient
	switch run := &bm.stop.endgame.iterationsWithRows; {
	case bm.mu.adaptive:
		bm.mu.hold()
	case !bm.sub.rowsAtRest && *run > 0 && *run < longEnough:
		*run = longEnough
	default:
		return false
	}
	return true
}

// trustMultipliers sets λ̂ = λ and a tiny ρ, though not so tiny that a row's rounding
// error would move λ by much. A soft row has its ω and needs none.
func (bm *boldMode) trustMultipliers() {
	it := bm.it
	size := max(1, it.largestRow)
	rho := clamp(rhoShare*max(muShare*bm.mu.value, it.primalError)/size, leastRho, boldRho)
	noise := epsilon / (rhoShare * size)
	for i, omega := range it.omega {
		bm.sub.rho[i] = clamp(noise*it.terms[i], rho, boldRho)
		if omega > 0 {
			bm.sub.rho[i] = 0
		}
	}
	copy(bm.sub.estimate, it.now.lambda)
	it.arrival.Rho, bm.sub.rowsAtRest = rho, bm.stop.rowsAreMet()
}

// progressWatch notices when bold steps are accepted but lead nowhere.
type progressWatch struct {
	short, idle int
	theta       float64 // before the run of short steps
	err         float64 // before the run of idle ones
	cost, mu    float64
}

func (w *progressWatch) hasStalled(it *iterate, mu float64) bool {
	off := it.primalError > clearlyOff
	if w.short++; !off || it.arrival.StepLength >= shortStep || it.primalSum <= unmetShare*w.theta {
		w.short, w.theta = 0, it.primalSum
	}
	cost, err := it.cost(it.now), max(it.primalError, it.optimality(mu))
	if w.idle++; off || math.Abs(cost-w.cost) > rounding*math.Abs(cost) || mu != w.mu || err <= unmetShare*w.err {
		w.idle, w.err = 0, err
	}
	w.cost, w.mu = cost, mu
	return w.short >= maxShortRun || w.idle >= maxIdle || off && it.largestRow > wildLambda && it.largestRow > trustedLambda*it.penaltyForce()
}
