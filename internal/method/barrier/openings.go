package barrier

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
)

// open begins a route with the method made for the problem's shape, if there is one. It returns
// restored if bold steps are to follow.
func (s *Solver) open() outcome {
	it, fresh := s.it, s.ledger.routeSteps == 0
	switch {
	case s.route.rowsFirst, it.flat && it.m > it.n && len(it.ranges) == 0: // the second is a least-squares problem
		return s.restore()
	case fresh && s.route == route{} && (s.ledger.cold || it.flat) && it.isSquare() && s.mu.target() == 0 && s.settings.Scaling != nlp.ScaleNone:
		return s.solveSquare()
	case s.ledger.cold && !s.route.steady && it.chosen && it.onlyPenalties && !it.user.Quadratic && it.m >= it.n && !slices.Contains(it.omega, 0):
		return s.fit()
	}
	return restored
}

// solveSquare tries Newton's method on the equations. If it fails, bold steps begin where they
// would have. If it succeeds and there is an objective, they find the multipliers.
func (s *Solver) solveSquare() outcome {
	it := s.it
	it.save(&s.saddle)
	end := stuck
	if it.findDefinedPoint(0, cmp.Or(s.settings.BoundPush, rootPush)) {
		it.measureGaps(it.now)
		it.weight = 0
		end = s.inFittingUnits(squareMode{s.engine}.run)
		it.weight = 1
	}
	s.stop.nearest.held = s.stop.nearest.held && it.flat
	switch {
	case end.isCutShort(), end.isSuccess() && it.flat:
		return end
	case end.isSuccess():
		s.rescale(faded)
		s.mu.set(0)
		it.centre(0, s.mu.value)
		s.newton.estimateMultipliers(math.Inf(1))
	default:
		s.newton.forget()
		it.returnTo(&s.saddle)
		s.ledger.routeSteps = 0
	}
	s.filter.start(it.infeasibility(it.now))
	return restored
}

// fit minimises the penalties of soft rows by restoration's damped Gauss-Newton steps, which
// find their way from a poor guess far better than Newton's. Bold steps then confirm the answer.
func (s *Solver) fit() outcome {
	s.restoration.dropObjective(softRows, coldPush, barrierShare)
	if end := s.restoration.run(); end.isCutShort() {
		return end
	}
	s.newton.forget()
	s.sub.takeViolationForMultipliers()
	s.rescale(faded)
	s.warmUp(nil, warmPush)
	return restored
}
