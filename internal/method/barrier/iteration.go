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

func (o outcome) isSuccess() bool { return o == solved || o == acceptable }

func (o outcome) isCutShort() bool { return o == exhausted || o == interrupted }

// begin opens an iteration: it reports the current point, which must have been
// measured, and says whether another step may be taken.
func (s *Solver) begin(phase string) outcome {
	s.keepIfBest()
	if s.stopped = s.stopped || !s.report() || s.ctx.Err() != nil; s.stopped {
		return interrupted
	}
	if s.outOfTime = !s.deadline.IsZero() && time.Now().After(s.deadline); s.outOfTime || s.iterations >= s.budget {
		return exhausted
	}
	s.iterations++
	s.routeSteps++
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
