package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// A problem of up to smallProblem variables and rows can afford maxDetours further
	// routes, and its direct route is put aside for them after directBudget iterations:
	// nearly all that end at all do so sooner. A large one gets them on failure only, and
	// after the first only while it has taken fewer than largeBudget iterations in all.
	smallProblem = 2000
	maxDetours   = 8
	largeBudget  = 40
	directBudget = 500
	detourBudget = 150
	// maxAgreeing routes from other starts that end where the one before did make further ones unpromising.
	maxAgreeing = 3
	// Values that differ by sameValue, relatively, are equal; by clearlyBetter, they are not.
	sameValue     = 1e-6
	clearlyBetter = 1e-3
)

// route is one way to approach the problem. The zero route is the direct one.
type route struct {
	scatter   int       // which point round the user's start to begin at; 0 for the start itself
	rowsFirst bool      // minimise the violation before looking at the objective
	units     weighting // of that violation
	steady    bool      // let μ fall in stages, and never lengthen a step
}

// detour returns the k-th route after the direct one: other means from the same start,
// then the same means from other starts.
func detour(k int) route {
	r := route{rowsFirst: k > 0}
	if k%2 == 0 {
		r.units, r.steady = evenUnits, true
	}
	if k > 1 {
		r.scatter = upwardAttempts + k - 2 // earlier points lie close to the start
	}
	return r
}

// run solves the problem from the first iterate, and leaves the answer as the current point.
func (s *Solver) run() nlp.Status {
	end := s.tryRoutes()
	if end == atRest {
		end = s.optimiseAmongClosest()
	}
	switch end {
	case solved:
		return nlp.Solved
	case acceptable:
		return nlp.Acceptable
	case unbounded:
		return nlp.Unbounded
	case atRest:
		return nlp.Inconsistent
	}
	s.ledger.keepIfBest()
	s.it.returnTo(&s.ledger.best)
	switch {
	case s.ledger.stopped || s.ledger.ctx.Err() != nil:
		return nlp.Interrupted
	case end == exhausted:
		return nlp.Limit
	}
	return nlp.Failed
}

// tryRoutes follows the direct route. If that ends at a local minimum of the violation,
// breaks down or creeps, it tries others before giving a verdict.
func (s *Solver) tryRoutes() outcome {
	limit, small := s.ledger.budget, s.it.n+s.it.m <= smallProblem
	defer func() { s.ledger.budget = limit }()
	if small {
		s.ledger.budget = min(limit, directBudget)
	}
	end := s.optimise()
	creeping := end == exhausted
	var agreement agreement
	for k := 0; !s.settles(end); k++ {
		affordable := k < maxDetours && (small || k == 0 || s.ledger.iterations < largeBudget)
		if !affordable || agreement.reached(s, end) || s.ledger.iterations >= limit || s.ledger.outOfTime {
			s.ledger.budget = limit
			return s.conclude(creeping)
		}
		s.ledger.budget = min(limit, s.ledger.iterations+detourBudget)
		end = s.follow(detour(k))
	}
	return end
}

// settles reports whether the outcome of a route makes further ones pointless, and
// keeps the route's end if it has the least violation so far.
func (s *Solver) settles(end outcome) bool {
	it := s.it
	s.ledger.keepIfBest()
	violation, objective := it.rank()
	switch end {
	case solved, acceptable:
		// A detour's local minimum must not be poorer than where an earlier route had got to.
		return s.route == route{} || !s.ledger.hasMetRows() || objective <= s.ledger.best.objective+clearlyBetter*it.objectiveSize()
	case atRest:
		if !s.closest.held || violation < s.closest.violation*(1-sameValue) ||
			violation < s.closest.violation*(1+sameValue) && s.restoration.restSlope < s.closest.optimality {
			it.keep(&s.closest)
			s.closest.optimality = s.restoration.restSlope
		}
		// The violation of linear rows is convex, so its minimum is global.
		loose := s.settings.AcceptableTol
		return !it.hasCurvedHardRows() && s.restoration.restSlope <= loose || s.stop.measureForUser().violation <= loose
	}
	return end == unbounded || end == interrupted
}

// hasBeatenClosest reports whether some iterate had clearly less violation than any route's end.
func (s *Solver) hasBeatenClosest() bool {
	return s.closest.held && s.ledger.best.violation < s.closest.violation*(1-clearlyBetter)
}

// agreement counts the routes from other starts that come to rest where the one before did.
type agreement struct {
	count int
	value float64 // the violation, or the objective where there is none
}

func (a *agreement) reached(s *Solver, end outcome) bool {
	if s.route.scatter > 0 && (end == atRest || end == stuck) {
		value, objective := s.it.rank()
		if value <= s.settings.AcceptableTol {
			value = objective
		}
		a.count += oneIf(math.Abs(value-a.value) <= sameValue*math.Abs(value))
		a.value = value
	}
	return a.count >= maxAgreeing
}

func (s *Solver) take(r route) { s.route, s.mu.staged, s.search.steady = r, r.steady, r.steady }

// follow starts afresh by another route.
func (s *Solver) follow(r route) outcome {
	s.take(r)
	s.stop.endgame, s.ledger.routeSteps = endgame{}, 0
	s.newton.forget()
	if !s.it.findDefinedPoint(r.scatter, coldPush) {
		s.it.returnTo(&s.ledger.best)
		return stuck
	}
	s.startCold(coldPush)
	return s.optimise()
}

// conclude ends a search in which no route has settled the matter. Where one was only
// slow, it goes on from the best point with the iterations that are left.
func (s *Solver) conclude(creeping bool) outcome {
	it := s.it
	if s.stop.nearest.held {
		if it.returnTo(&s.stop.nearest); s.settles(acceptable) {
			return acceptable
		}
	}
	if it.flat && s.ledger.hasMetRows() {
		it.returnTo(&s.ledger.best)
		it.dropMultipliers()
		return acceptable
	}
	if s.hasBeatenClosest() || creeping && !s.closest.held {
		s.take(route{rowsFirst: !s.ledger.hasMetRows()})
		it.returnTo(&s.ledger.best)
		if s.ledger.hasMetRows() {
			s.mu.set(it.meanProduct)
			it.centre(0, s.mu.value)
			s.filter.start(it.infeasibility(it.now))
		}
		if end := s.optimise(); s.settles(end) && end != atRest {
			return end
		}
	}
	switch {
	case s.closest.held && !s.ledger.hasMetRows() && !s.hasBeatenClosest():
		it.returnTo(&s.closest)
		return atRest
	case s.ledger.iterations >= s.ledger.budget || s.ledger.outOfTime:
		return exhausted
	}
	return stuck
}
