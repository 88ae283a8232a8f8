package barrier

import (
	"context"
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
	outgrown                   // the point is far beyond its units
	faded                      // the tolerance says too little in these units
	atRest                     // the violation is stationary and not zero
	unbounded                  // the objective falls without bound
	exhausted                  // no iterations or time are left
	interrupted                // by the context or the callback
)

func (o outcome) isSuccess() bool { return o == solved || o == acceptable }

func (o outcome) wantsUnits() bool { return o == outgrown || o == faded }

func (o outcome) isCutShort() bool { return o == exhausted || o == interrupted }

// ledger is the account of one solve: it counts the steps against their limits, shows
// each iterate to the user, and keeps the best.
type ledger struct {
	it       *iterate
	mu       *muRule
	settings *nlp.Settings
	best     record // to return if the solve is cut short
	tally
}

// tally is what each solve starts afresh.
type tally struct {
	ctx                context.Context
	deadline           time.Time
	outOfTime          bool
	stopped            bool // by the context or the callback
	iterations, budget int  // the steps taken, and the count at which to stop
	routeSteps         int  // the steps taken on the present route
	cold               bool // that route began without multipliers
	metExactly         bool // some iterate has met the rows to rounding
	reported           int  // iterates passed to the callback
}

// open starts the account of a new solve.
func (l *ledger) open(ctx context.Context) {
	l.tally = tally{ctx: ctx, deadline: l.settings.Deadline(), budget: max(0, l.settings.MaxIter)}
	l.best.held, l.it.arrival = false, nlp.Iteration{Phase: "start"}
}

// violationPhase names the steps that only lower the violation.
const violationPhase = "violation"

// begin opens an iteration: it reports the current point, which must have been
// measured, and says whether another step may be taken.
func (l *ledger) begin(phase string) outcome {
	l.keepIfBest()
	if l.stopped = l.stopped || !l.report() || l.ctx.Err() != nil; l.stopped {
		return interrupted
	}
	if l.outOfTime = !l.deadline.IsZero() && time.Now().After(l.deadline); l.outOfTime || l.iterations >= l.budget {
		return exhausted
	}
	l.iterations++
	l.routeSteps++
	l.it.arrival = nlp.Iteration{Phase: phase, Restoring: phase == violationPhase}
	return proceed
}

// report passes the current point to the callback, once an iteration.
func (l *ledger) report() bool {
	if l.settings.OnIteration == nil || l.reported > l.iterations {
		return true
	}
	l.reported = l.iterations + 1
	l.it.toUser(l.it.now.v)
	it := l.it.arrival
	it.Number, it.X, it.Objective = l.iterations, l.it.userX, l.it.now.f/l.it.objectiveScale
	it.Optimality, it.Mu, it.Details = l.it.dualError, l.mu.value, l.it
	it.Infeasibility = l.it.userError
	if l.it.user.SquaresAsRows {
		it.Objective, it.Infeasibility = l.it.rank().objective, 0
	}
	return l.settings.OnIteration(it)
}

// keepIfBest remembers the current point if it is the best to return, should the solve
// be cut short: the one of least objective among those that meet the rows, or else the
// one that comes closest to meeting them.
func (l *ledger) keepIfBest() {
	now, best, tol := l.it.rank(), &l.best, userPrimalSlack*l.settings.Tol
	l.metExactly = l.metExactly || now.miss <= tol && l.it.primalError <= rounding && l.it.largest < unrelated
	switch met := now.miss <= tol; {
	case !best.held, met && (best.miss > tol || now.objective <= best.objective), !met && best.miss > tol && now.violation < best.violation:
		l.it.keepAs(best, now)
	}
}

func (l *ledger) hasMetRows() bool { return l.best.miss <= l.settings.AcceptableMiss() }
