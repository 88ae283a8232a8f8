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
	smallDetours = 8
	largeDetours = 1
	directBudget = 500
	detourBudget = 150
	sameValue    = 1e-6
)

// run solves the problem from the first iterate.
func (s *Solver) run() (nlp.Status, string) {
	end := s.search()
	switch end {
	case solved:
		return nlp.Solved, ""
	case acceptable:
		return nlp.Acceptable, ""
	case unbounded:
		return nlp.Unbounded, ""
	case atRest:
		s.measure()
		if s.flat && s.measureForUser().violation <= s.settings.AcceptableTol {
			s.dropMultipliers()
			return nlp.Acceptable, ""
		}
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
		s.nearlyError = 0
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
	end, reached, fruitless := restored, math.MaxFloat64, 0
	if s.route.meetFirst || s.flat && s.m > s.n && tune("flatdirect", 1) > 0 && len(s.ranges) == 0 {
		end = s.restore(s.route.units)
	}
	for round := 0; end == restored; round++ {
		if round == maxRounds {
			return stuck
		}
		if violation, objective := s.rank(); round > 0 && violation <= s.settings.AcceptableTol {
			if objective >= reached-sameValue*math.Abs(reached) {
				if fruitless++; fruitless == 3 {
					return stuck
				}
			}
			reached = min(reached, objective)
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

// route is one way to approach the problem.
type route struct {
	scatter    int  // which point round the user's start to begin at; 0 for the start itself
	meetFirst  bool // minimise the violation before looking at the objective
	units      weighting
	steadiness bool // let μ fall in stages, and never lengthen a step
}

// detour returns the k-th route after the first: other means from the same start, then
// the same from other starts.
func detour(k int) route {
	r := route{meetFirst: k > 0, units: weighting(1 - k%2), steadiness: k%2 == 0}
	if k > 1 {
		r.scatter = k + int(tune("scat", 1))
	}
	return r
}

// search follows the direct route. If that ends at a local minimum of the violation,
// breaks down or creeps, it tries others before giving a verdict.
func (s *Solver) search() outcome {
	limit, detours := s.budget, largeDetours
	if s.n+s.m <= smallProblem {
		detours = int(tune("detours", smallDetours))
		s.budget = min(limit, int(tune("direct", directBudget)))
	}
	end := s.optimise()
	creeping := end == exhausted
	for k := 0; !s.settles(end); k++ {
		if k == detours || s.agreeing >= int(tune("agree", 3)) || s.iterations >= limit || s.outOfTime {
			s.budget = limit
			return s.conclude(creeping)
		}
		s.budget = min(limit, s.iterations+int(tune("detour", detourBudget)))
		end = s.follow(detour(k))
	}
	s.budget = limit
	return end
}

// settles reports whether the outcome of a route makes further ones pointless, and
// keeps the route's end if it is the least violation so far.
func (s *Solver) settles(end outcome) bool {
	s.keepIfBest()
	violation, objective := s.rank()
	if end == atRest || end == stuck {
		value := violation
		if violation <= s.settings.AcceptableTol {
			value = objective
		}
		if math.Abs(value-s.lastEnd) <= sameValue*math.Abs(value) {
			s.agreeing++
		}
		s.lastEnd = value
	}
	switch end {
	case solved, acceptable:
		// A detour's local minimum must not be poorer than where an earlier route had got to.
		return s.route == route{} || s.best.violation > s.settings.AcceptableTol || objective <= s.best.objective+1e-3*max(s.objectiveScale, math.Abs(objective))
	case atRest:
		if !s.closest.held || violation < s.closest.violation*(1-sameValue) {
			s.keep(&s.closest)
			s.closest.set(&s.now.primalDual)
		}
		return !s.hasCurvedHardRows() || s.measureForUser().violation <= s.settings.AcceptableTol
	}
	return end == unbounded || end == interrupted
}

// follow starts afresh by another route.
func (s *Solver) follow(r route) outcome {
	s.route, s.nearlyError, s.lastDelta = r, 0, 0
	s.system.ResetShift()
	if !s.findDefinedPoint(r.scatter, coldPush) {
		s.moveTo(&s.best.primalDual)
		return stuck
	}
	s.startCold(coldPush)
	return s.optimise()
}

// conclude ends a search in which no route has settled the matter. Where one was only
// slow, it goes on from the best point with the iterations that are left.
func (s *Solver) conclude(creeping bool) outcome {
	met := s.best.violation <= s.settings.AcceptableTol
	end := stuck
	if s.nearest.held && s.moveTo(&s.nearest.primalDual) {
		if s.measure(); s.settles(acceptable) {
			return acceptable
		}
	}
	if creeping && (met || !s.closest.held) || s.closest.held && s.best.violation < s.closest.violation*(1-1e-3) {
		s.route = route{meetFirst: !met}
		s.moveTo(&s.best.primalDual)
		if met {
			s.mu = s.leastMu()
			s.filter.start(s.infeasibility(s.now))
		}
		end = s.optimise()
		s.route = route{}
		if s.settles(end) && end != atRest {
			return end
		}
	}
	if s.closest.held && s.best.violation > s.settings.AcceptableTol {
		s.moveTo(&s.closest.primalDual)
		return atRest
	}
	if s.iterations >= s.budget || s.outOfTime {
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
	s.route = route{}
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
