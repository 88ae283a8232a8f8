package barrier

const (
	// valleyPatience bold steps in a row that have not converged suggest a curved valley.
	valleyPatience = 40
	// settlingSteps bring an iterate back to the valley's floor after a leap.
	settlingSteps = 4
	// A leap is this multiple of the way gained since the last one, at most and at least.
	longestLeap  = 4.0
	shortestLeap = 0.1
)

// watchdog speeds up the creep along a narrow curved valley, where Newton steps must
// stay short to stay on the floor. It leaps ahead in the direction of recent progress and
// lets a few steps regain the floor. If that ends lower, the leap is part of the progress
// that the next one repeats, so the pace grows geometrically; if not, it is taken back.
// This is the pattern move of Hooke and Jeeves, "Direct search solution of numerical and
// statistical problems".
type watchdog struct {
	*engine
	takeOff record // the point from which the last leap was made
	leaps
}

// leaps is what a watchdog learns in one run of bold steps.
type leaps struct {
	steps, next          int // bold steps so far, and the count at which to look again
	leapt                bool
	leap                 float64
	theta, cost, barrier float64 // before the leap
}

// follow is called before each bold step, and leaves the current point measured.
func (w *watchdog) follow() {
	if w.steps++; w.steps < valleyPatience || w.steps < w.next || w.it.quasi != nil || w.mu.convex {
		return
	}
	first := w.next == 0
	w.next = w.steps + settlingSteps
	switch {
	case first || w.it.primalSum > w.filter.thetaMin && !w.leapt:
		w.leap = longestLeap / 2
		w.mark()
	case w.regrets():
		w.takeBack()
	default:
		if w.leapt {
			w.leap = min(2*w.leap, longestLeap)
		}
		w.leapAhead()
	}
}

// regrets reports whether the last leap has led to a poorer point than it left.
func (w *watchdog) regrets() bool {
	return w.leapt && !(w.mu.phi(w.it.now) < w.cost+w.mu.value*w.barrier && w.it.primalSum <= userPrimalSlack*max(w.theta, w.settings.Tol))
}

// mark makes the current point the one that progress is measured from.
func (w *watchdog) mark() {
	w.it.save(&w.takeOff)
	w.leapt, w.theta, w.cost, w.barrier = false, w.it.primalSum, w.it.cost(w.it.now), w.it.now.barrier
}

func (w *watchdog) takeBack() {
	w.it.returnTo(&w.takeOff)
	w.filter.clear()
	w.leapt, w.leap = false, max(w.leap/2, shortestLeap)
	w.next += 2 * settlingSteps // plain steps renew the direction
}

func (w *watchdog) leapAhead() {
	d := &w.newton.corrected
	for j, v := range w.takeOff.v {
		d.v[j] = w.it.now.v[j] - v/w.it.unitOf(j)
	}
	d.holdMultipliers()
	w.mark()
	if w.it.fitsBounds(d, w.leap) && w.it.try(d, w.leap) && w.it.accept(d, w.leap, w.mu.value) {
		w.leapt = true
		w.filter.clear()
		w.it.measure()
	}
}
