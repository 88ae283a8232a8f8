package barrier

import (
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// A problem of up to smallProblem variables and rows can afford maxDetours further
	// routes, and its direct route is put aside for them after directBudget iterations:
	// nearly all that end at all do so sooner. A large one gets twice as long, and
	// routes after the first only while it has taken fewer than largeBudget iterations in all.
	smallProblem = 2000
	maxDetours   = 8
	largeBudget  = 40
	directBudget = 500
	detourBudget = 150
	// Values that differ by sameValue, relatively, are equal; by clearlyBetter, they are not.
	sameValue     = 1e-6
	clearlyBetter = 1e-3
)

// route is one way to approach the problem. The zero route is the direct one.
type route struct {
	scatter   int  // which point round the user's start to begin at; 0 for the start itself
	rowsFirst bool // minimise the violation before looking at the objective
	steady    bool // keep the user's units for variables and violation, let μ fall in stages, and never lengthen a step
}

// detour returns the k-th route after the direct one: other means from the same start,
// then the same means from other starts.
func detour(k int) route {
	r := route{rowsFirst: k > 0, steady: k%2 == 0}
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
	if end != solved && s.newton.ctx.Err() != nil { // steps have failed for want of their factors, which proves nothing
		end, s.ledger.outOfTime = exhausted, s.ledger.ctx.Err() == nil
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
	limit, small := s.ledger.budget, s.it.isSmall()
	defer func() { s.ledger.budget = limit }()
	s.ledger.budget = min(limit, directBudget*(2-oneIf(small || s.it.user.SquaresAsRows)))
	end := s.optimise()
	if s.it.user.SquaresAsRows { // the objective as it was written is the next thing to try
		return end
	}
	creeping := end == exhausted
	if s.settings.OneRoute {
		if end.isSuccess() && !s.stop.doubtful || end == unbounded || end == interrupted || creeping && (s.ledger.outOfTime || s.ledger.iterations >= limit) {
			return end
		}
		return stuck
	}
	for k := 0; !s.settles(end); k++ {
		if r := &s.runnerUp; r.held && r.doubtful && s.isPoorerBy(gapSlack*s.settings.Tol, r.objective) {
			r.held = false // doubtful and beaten, it is no answer
		}
		affordable := k < maxDetours && (!s.runnerUp.held || !s.runnerUp.doubtful || k < 2) && (small || k == 0 || s.ledger.iterations < largeBudget)
		if !affordable || s.ledger.iterations >= limit || s.ledger.outOfTime {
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
	now := it.rank()
	violation, objective := now.violation, now.objective
	switch end {
	case solved, acceptable:
		// A doubtful success may be a plateau, and a detour's must not be poorer than where an earlier route had got to.
		if !s.stop.doubtful && (s.route == route{} || !s.isPoorer(objective)) {
			return true
		}
		if r := &s.runnerUp; !r.held || objective < r.objective {
			it.keep(&r.record)
			r.verdict, r.doubtful = end, s.stop.doubtful
		}
		s.stop.doubtful = false
		return false
	case atRest:
		if s.ledger.metExactly && !it.hasCurvedHardRows() && !s.stop.restsOnRows() {
			return false // what is left is noise in the data, which later units have magnified
		}
		if s.closest.held && violation < s.closest.violation*(1+clearlyBetter) {
			s.confirmed = violation > s.closest.violation*(1-clearlyBetter)
		}
		if !s.closest.held || violation < s.closest.violation*(1-sameValue) ||
			violation < s.closest.violation*(1+sameValue) && s.restoration.restSlope < s.closest.optimality {
			it.keep(&s.closest)
			s.closest.optimality = s.restoration.restSlope
		}
		// The violation of linear rows is convex, so its minimum is global.
		loose := s.settings.AcceptableTol
		return !it.hasCurvedHardRows() && s.restoration.restSlope <= loose || s.stop.restsOnRows()
	}
	return end == unbounded || end == interrupted
}

// runnerUp is the best success that did not settle the matter.
type runnerUp struct {
	record
	verdict  outcome
	doubtful bool
}

func (s *Solver) settleForRunnerUp() outcome {
	if s.it.returnTo(&s.runnerUp.record); s.runnerUp.doubtful {
		s.remark = "the objective is so flat here that some variables are not determined"
	}
	return s.runnerUp.verdict
}

// isPoorer reports whether some iterate has met the rows with a clearly better objective.
func (s *Solver) isPoorer(objective float64) bool { return s.isPoorerBy(clearlyBetter, objective) }

func (s *Solver) isPoorerBy(share, objective float64) bool {
	return s.ledger.hasMetRows() && objective > s.ledger.best.objective+share*s.it.objectiveSize()/s.it.objectiveScale
}

// hasBeatenClosest reports whether some iterate had clearly less violation than any route's end.
func (s *Solver) hasBeatenClosest() bool {
	return s.closest.held && s.ledger.best.violation < s.closest.violation*(1-clearlyBetter)
}

func (s *Solver) take(r route) {
	s.route, s.mu.staged, s.search.steady, s.filter.ceiling = r, r.steady, r.steady, 0
}

// follow starts afresh by another route.
func (s *Solver) follow(r route) outcome {
	it, chosen := s.it, s.it.chosen
	s.take(r)
	s.ledger.routeSteps, s.mu.depth = 0, 1
	s.newton.forget()
	if chosen {
		if s.scaler.startAfresh(); !r.steady {
			s.scaler.chooseForVariables(nil)
		}
		it.loadVariableBounds()
	}
	defined := it.findDefinedPoint(r.scatter, coldPush)
	if chosen {
		it.loadRows()
		s.scaler.chooseForFunctions()
	}
	if !defined {
		it.returnTo(&s.ledger.best)
		return stuck
	}
	s.startCold(coldPush)
	return s.optimise()
}

// conclude ends a search in which no route has settled the matter. Where one was only
// slow, it goes on from the best point with the iterations that are left.
func (s *Solver) conclude(creeping bool) outcome {
	it := s.it
	if r := &s.runnerUp; r.held && !s.isPoorer(r.objective) {
		return s.settleForRunnerUp()
	}
	if r := &s.stop.nearest; r.held && !s.isPoorer(r.objective) {
		it.returnTo(r)
		return acceptable
	}
	// Once a route has come to rest, rows that are met only beside terms that have run away do not count.
	met := s.ledger.hasMetRows() && (!s.closest.held || s.ledger.best.violation <= s.settings.AcceptableMiss() || s.hasBeatenClosest())
	if it.flat && met {
		it.returnTo(&s.ledger.best)
		it.dropMultipliers()
		return acceptable
	}
	if s.hasBeatenClosest() || creeping && !s.closest.held {
		s.take(route{rowsFirst: !s.ledger.hasMetRows(), steady: s.closest.held})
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
	case s.runnerUp.held && !s.ledger.outOfTime && !s.ledger.stopped:
		return s.settleForRunnerUp()
	// A violation this small is more often a slow approach to a root than a conflict, unless two routes agree on it.
	case s.closest.held && !met && !s.hasBeatenClosest() && (s.confirmed || s.closest.violation > s.settings.AcceptableMiss() || !it.hasCurvedHardRows()):
		it.returnTo(&s.closest)
		return atRest
	case s.ledger.iterations >= s.ledger.budget || s.ledger.outOfTime:
		return exhausted
	}
	return stuck
}
