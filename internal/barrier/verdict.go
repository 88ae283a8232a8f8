package barrier

import (
	"math"
	"time"

	"github.com/malm-solver/malm/internal/nlp"
)

// outcome is why a mode ended.
type outcome int

const (
	proceed     outcome = iota // it has not
	solved                     // the tolerance is met
	acceptable                 // only the acceptable tolerance can be met
	stuck                      // this mode makes no progress; another may
	restored                   // the violation has fallen enough for bold steps
	atRest                     // the violation is stationary and not zero
	unbounded                  // the objective falls without bound
	exhausted                  // no iterations or time are left
	interrupted                // by the context or the callback
)

// The scaled tolerance can hide large errors behind a small scale factor or large
// multipliers. So a solution must also pass a test in the user's units, looser by these factors.
const (
	userPrimalSlack = 10
	userDualSlack   = 100
	gapSlack        = 1000 // for the objective's error, which sums over all rows and bounds
)

// userErrors describes the current point in the user's units.
type userErrors struct {
	violation  float64 // the largest residual of a row, beyond rounding
	dual       float64 // the largest error in stationarity
	complement float64 // the largest product of a multiplier and its gap, the gap counted up to 1
	gap        float64 // what the residuals are worth in objective, relative to it
	force      float64 // the size of the terms that cancel in stationarity; at least 1
}

// Forces that cancel each other, and those of the start, leave rounding errors that
// the gradient at the solution does not show. They count at this share, and the
// start's up to a limit, lest a wild start excuse everything.
const (
	cancelledShare = 1e-3
	startForce     = 1e5
)

func (s *Solver) measureForUser() userErrors {
	e := userErrors{force: clamp(cancelledShare*s.startSlope, 1, startForce)}
	pull := s.varWork
	clear(pull)
	for i, lambda := range s.now.lambda {
		values := s.jacobianRow(i)
		for k, j := range s.jacobian.Row(i) {
			pull[j] += math.Abs(values[k] * lambda)
		}
		beyond := larger(0, math.Abs(s.residual[i])-rounding*s.terms[i])
		e.violation = larger(e.violation, beyond/s.rowScale[i])
		e.gap += lambda * math.Copysign(beyond, s.residual[i])
	}
	e.gap = math.Abs(e.gap) / max(s.objectiveScale, math.Abs(s.now.f))
	for j, g := range s.gradient {
		unit := s.objectiveScale * s.varScale[j]
		e.force = larger(e.force, larger(math.Abs(g), cancelledShare*pull[j])/unit)
		e.dual = larger(e.dual, math.Abs(s.dual[j])/unit)
	}
	for _, i := range s.ranges {
		e.dual = larger(e.dual, math.Abs(s.dual[s.n+int(i)])*s.rowScale[i]/s.objectiveScale)
	}
	for k, b := range s.bounds {
		gap := s.now.gap[k] - rounding*math.Abs(b.value)
		e.complement = larger(e.complement, s.now.z[k]*min(gap, 1/s.unitOf(int(b.index)))/s.objectiveScale)
	}
	return e
}

// unitOf returns one unit of a variable or slack in the user's units.
func (f *form) unitOf(j int) float64 {
	if j < f.n {
		return f.varScale[j]
	}
	return 1 / f.rowScale[j-f.n]
}

func (e userErrors) within(primal, dual float64) bool {
	return e.violation <= primal && max(e.dual, e.complement) <= dual*e.force
}

// meetsCaps applies the user's own limits on unscaled errors.
func (e userErrors) meetsCaps(s *nlp.Settings) bool {
	under := func(v, limit float64) bool { return limit == 0 || v <= limit }
	return under(e.violation, s.ViolationTol) && under(e.dual, s.DualTol) && under(e.complement, s.ComplementTol)
}

// verdict judges the current point as a solution of the whole problem.
func (s *Solver) verdict() outcome {
	tol, loose := s.settings.Tol, s.settings.AcceptableTol
	if s.flat && s.primalError <= tol {
		if e := s.measureForUser(); e.violation <= userPrimalSlack*tol {
			s.dropMultipliers()
			return solved
		}
	}
	if s.isUnbounded() {
		return unbounded
	}
	scaled := max(s.primalError, s.optimality(0))
	if scaled > loose {
		return proceed
	}
	e := s.measureForUser()
	if !e.within(loose, loose) || e.gap > userDualSlack*loose {
		return proceed
	}
	if s.nearlyDone++; scaled < s.nearlyError/4 || s.nearlyCost-s.now.f > 0.01*math.Abs(s.now.f) || s.nearlyError == 0 {
		s.nearlyDone, s.nearlyError, s.nearlyCost = 1, scaled, s.now.f
	}
	if !s.nearest.held || s.optimality(0) < s.nearest.dualError {
		s.keep(&s.nearest)
	}
	bias := e.gap + s.meanProduct*float64(len(s.bounds))/max(s.objectiveScale, math.Abs(s.now.f))
	improving := scaled < s.lastError/2 || bias < 0.8*s.lastBias || s.lastError == 0
	leverage := 0.0
	for j, x := range s.now.v[:s.n] {
		leverage = larger(leverage, math.Abs(x*s.dual[j]))
	}
	sliding := leverage > userDualSlack*tol*max(s.objectiveScale, math.Abs(s.now.f)) && (s.lastError == 0 || s.lastCost-s.now.f > 1e-3*math.Abs(s.now.f))
	s.lastError, s.lastBias, s.lastCost = scaled, bias, s.now.f
	if scaled <= tol && e.within(userPrimalSlack*tol, userDualSlack*tol) && e.meetsCaps(&s.settings) {
		// Go on for as long as it pays towards errors that are small in absolute terms.
		if (max(e.dual, e.complement) <= userDualSlack*tol && bias <= tune("gapc", 10)*tol || !improving || s.delta > 0) && e.gap <= gapSlack*tol && !sliding {
			return solved
		}
	}
	if s.settings.AcceptableIter > 0 && s.nearlyDone >= s.settings.AcceptableIter {
		return s.lastResort()
	}
	return proceed
}

// lastResort judges a point from which no progress is to be had.
func (s *Solver) lastResort() outcome {
	tol, loose := s.settings.Tol, s.settings.AcceptableTol
	e := s.measureForUser()
	switch {
	case e.within(tol, tol) && e.gap <= gapSlack*tol && e.meetsCaps(&s.settings):
		return solved
	case e.within(loose, loose) && e.gap <= userDualSlack*loose:
		return acceptable
	}
	return stuck
}

// dropMultipliers sets all multipliers to 0, their exact value under a constant objective.
func (s *Solver) dropMultipliers() {
	clear(s.now.lambda)
	clear(s.now.z)
	s.measure()
}

// begin opens an iteration: it reports the current point, which must have been
// measured, and says whether another step may be taken.
func (s *Solver) begin(phase string) outcome {
	if !s.report() || s.ctx.Err() != nil {
		return interrupted
	}
	s.keepIfBest()
	if s.outOfTime = !s.deadline.IsZero() && time.Now().After(s.deadline); s.outOfTime || s.iterations >= s.budget {
		return exhausted
	}
	s.iterations++
	s.progress = nlp.Iteration{Phase: phase}
	return proceed
}

// report passes the current point to the callback, once an iteration.
func (s *Solver) report() bool {
	if s.settings.OnIteration == nil || s.reported > s.iterations {
		return true
	}
	s.reported = s.iterations + 1
	s.toUser(s.now.v)
	it := s.progress
	it.Number, it.X, it.Objective = s.iterations, s.userX, s.now.f/s.objectiveScale
	it.Optimality, it.Mu = s.dualError, s.mu
	for i, r := range s.residual {
		it.Infeasibility = larger(it.Infeasibility, math.Abs(r)/s.rowScale[i])
	}
	return s.settings.OnIteration(it)
}
