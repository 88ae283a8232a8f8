package barrier

import "gonum.org/v1/gonum/floats"

const (
	// valleyPatience bold steps in a row that have not converged suggest a curved valley.
	valleyPatience = 40
	// settlingSteps bring an iterate back to the valley's floor after a leap.
	settlingSteps = 4
	// A leap is this multiple of the way gained since the last one, at most and at least.
	longestLeap  = 4.0
	shortestLeap = 0.1
	// leapSlack is the factor by which a leap may leave the rows worse met.
	leapSlack = 10
)

// valleyWatch speeds up the creep along a narrow curved valley, where Newton steps must
// stay short to stay on the floor. It leaps ahead in the direction of recent progress and
// lets a few steps regain the floor. If that ends lower, the leap is part of the progress
// that the next one repeats, so the pace grows geometrically; if not, it is taken back.
// This is the pattern move of Hooke and Jeeves, "Direct search solution of numerical and
// statistical problems".
type valleyWatch struct {
	steps, next          int // bold steps so far, and the count at which to look again
	leapt                bool
	leap                 float64
	theta, cost, barrier float64 // before the leap
}

// follow is called before each bold step, and leaves the current point measured.
func (w *valleyWatch) follow(s *Solver) {
	if w.steps++; w.steps < valleyPatience || w.steps < w.next || s.quasi != nil {
		return
	}
	first := w.next == 0
	w.next = w.steps + settlingSteps
	switch {
	case first || s.primalSum > s.filter.thetaMin && !w.leapt:
		w.leap = longestLeap / 2
		w.mark(s)
	case w.regrets(s):
		w.takeBack(s)
	default:
		if w.leapt {
			w.leap = min(2*w.leap, longestLeap)
		}
		w.leapAhead(s)
	}
}

// regrets reports whether the last leap has led to a poorer point than it left.
func (w *valleyWatch) regrets(s *Solver) bool {
	return w.leapt && !(s.phi(s.now) < w.cost+s.mu*w.barrier && s.primalSum <= leapSlack*max(w.theta, s.settings.Tol))
}

// mark makes the current point the one that progress is measured from.
func (w *valleyWatch) mark(s *Solver) {
	s.takeOff.set(&s.now.primalDual)
	w.leapt, w.theta, w.cost, w.barrier = false, s.primalSum, s.cost(s.now), s.now.barrier
}

func (w *valleyWatch) takeBack(s *Solver) {
	s.returnTo(&s.takeOff)
	s.filter.clear()
	w.leapt, w.leap = false, max(w.leap/2, shortestLeap)
	w.next += 2 * settlingSteps // plain steps renew the direction
}

func (w *valleyWatch) leapAhead(s *Solver) {
	d := &s.corrected
	floats.SubTo(d.v, s.now.v, s.takeOff.v)
	clear(d.lambda)
	clear(d.z)
	w.mark(s)
	if s.fitsBounds(d, w.leap) && s.try(d, w.leap) && s.accept(d, w.leap) {
		w.leapt = true
		s.filter.clear()
		s.measure()
	}
}
