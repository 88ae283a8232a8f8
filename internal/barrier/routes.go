package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// maxRounds bounds how often one route goes round its modes.
	maxRounds = 50
	// A further route may take routeBudget iterations to meet the rows.
	routeBudget = 200
	// Small problems can afford more routes than large ones.
	smallProblem = 2000
	smallRoutes  = 8
	largeRoutes  = 1
)

// run solves the problem from the first iterate.
func (s *Solver) run() (nlp.Status, string) {
	end := s.optimise()
	if end == atRest || end == stuck {
		end = s.tryOtherRoutes(end)
	}
	switch end {
	case solved:
		return nlp.Solved, ""
	case acceptable:
		return nlp.Acceptable, ""
	case unbounded:
		return nlp.Unbounded, ""
	case atRest:
		s.optimiseAmongClosest()
		return nlp.Inconsistent, ""
	}
	s.keepIfBest()
	s.moveTo(&s.best.primalDual)
	s.measure()
	switch end {
	case exhausted:
		return nlp.Limit, ""
	case interrupted:
		return nlp.Interrupted, ""
	}
	return nlp.Failed, "no step makes progress; the model may not be smooth here, or may be too badly scaled"
}

// optimise finds a local minimum, going on from saddle points.
func (s *Solver) optimise() outcome {
	end := s.converge()
	for end == solved || end == acceptable {
		if s.flat || s.delta == 0 && s.iterations > 0 {
			break // the last step has shown the curvature to be positive
		}
		stationary := end
		s.keep(&s.saddle)
		if !s.leaveSaddle() {
			break
		}
		s.filter.start(s.infeasibility(s.now))
		s.nearlyDone = 0
		if end = s.converge(); end == unbounded || end == interrupted {
			break
		}
		if _, objective := s.rank(); end != solved && end != acceptable || objective >= s.saddle.objective {
			s.moveTo(&s.saddle.primalDual)
			s.measure()
			return stationary
		}
	}
	return end
}

// converge goes from each mode to the next more patient one when it is stuck, and
// back to bold steps when the violation has fallen.
func (s *Solver) converge() outcome {
	end := restored
	if s.flat && s.m > s.n && tune("flatdirect", 1) > 0 && len(s.ranges) == 0 {
		end = s.restore(userUnits)
	}
	for round := 0; end == restored; round++ {
		if round == maxRounds {
			return stuck
		}
		if end = s.bold(); end == stuck && !s.flat {
			end = s.careful()
		}
		if end == stuck {
			end = s.restore(userUnits)
		}
	}
	return end
}

// restore minimises the violation and, if it vanishes, prepares bold steps.
func (s *Solver) restore(units weighting) outcome {
	end := s.leastViolation(units)
	if units == balanced && (end == atRest || end == stuck) {
		end = s.leastViolation(userUnits)
	}
	if end == restored {
		s.resume()
	}
	return end
}

// tryOtherRoutes doubts a local minimum of the violation, or a breakdown: it starts
// again with other weights, then from other points. If no route solves the problem it
// returns to the least violation found.
func (s *Solver) tryOtherRoutes(end outcome) outcome {
	routes := largeRoutes
	if s.n+s.m <= smallProblem {
		routes = smallRoutes
	}
	limit := s.budget
	for route := 0; ; route++ {
		if violation, _ := s.rank(); end == atRest && (!s.closest.held || violation < s.closest.violation*(1-1e-6)) {
			s.keep(&s.closest)
			s.closest.set(&s.now.primalDual)
		}
		conclusive := end == atRest && !s.hasCurvedHardRows()
		if route == routes || conclusive || s.iterations >= limit || s.outOfTime || !s.findDefinedPoint(max(0, route-1)*5+2*oneIf(route > 1), coldPush) {
			break
		}
		s.resetSlacks(coldPush)
		s.budget = min(limit, s.iterations+routeBudget)
		end = s.restore(weighting(1 - route%2))
		s.budget = limit
		if end == restored {
			s.closest.held = false
			end = s.optimise()
		}
		if end == solved || end == acceptable || end == unbounded || end == interrupted {
			return end
		}
	}
	if s.closest.held && s.closest.violation <= s.best.violation*(1+1e-6) || s.closest.held && s.best.violation > s.settings.AcceptableTol {
		s.moveTo(&s.closest.primalDual)
		return atRest
	}
	if s.iterations >= limit || s.outOfTime {
		return exhausted
	}
	return stuck
}

// optimiseAmongClosest moves from a point of least violation to the one with the best
// objective: it solves the problem with each hard row shifted by its violation. Those
// rows are degenerate, so the violation is minimised once more to make up the accuracy.
func (s *Solver) optimiseAmongClosest() {
	defer s.dropMultipliers()
	if s.flat {
		return
	}
	limit := s.budget
	s.budget = min(limit, s.iterations+routeBudget)
	for i, c := range s.now.c {
		if j := s.n + i; s.omega[i] == 0 {
			excess := nlp.Excess(c, s.lower[j], s.upper[j])
			if math.Abs(excess) > 0 {
				s.lower[j] += excess
				s.upper[j] += excess
			}
		}
	}
	s.listBounds()
	s.resume()
	end := s.optimise()
	s.loadRows(rowMargin * s.settings.Tol)
	s.resetSlacks(0)
	s.budget = min(limit, s.iterations+routeBudget)
	if end != unbounded && s.leastViolation(userUnits) == atRest {
		violation, objective := s.rank()
		if violation <= s.closest.violation*(1+1e-8) && objective <= s.closest.objective {
			return
		}
	}
	s.moveTo(&s.closest.primalDual)
}
