package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

// record is an iterate kept for later, with what it is ranked by.
type record struct {
	primalDual
	held       bool
	violation  float64 // Euclidean, in the user's units
	objective  float64 // with its penalty terms
	optimality float64
}

// records are the iterates that a solve may come back to.
type records struct {
	best    record // to return if the solve is cut short
	closest record // the least violation at which a route came to rest
	nearest record // the most nearly optimal of the acceptable iterates
	takeOff record // the point from which a leap along a valley was made
	saddle  record // the last stationary point that was left
}

func newRecords(n, m int) records {
	blank := func() record { return record{primalDual: newPrimalDual(n, m)} }
	return records{blank(), blank(), blank(), blank(), blank()}
}

func (r *records) forgetRecords() { r.best.held, r.closest.held, r.nearest.held = false, false, false }

// returnTo makes a kept iterate the current one.
func (s *Solver) returnTo(r *record) {
	s.now.set(&r.primalDual)
	s.refresh()
	s.measure()
}

// rank returns the figures of the current point.
func (s *Solver) rank() (violation, objective float64) {
	objective = s.now.f
	for i, c := range s.now.c {
		excess := nlp.Excess(c, s.lower[s.n+i], s.upper[s.n+i])
		if s.omega[i] > 0 {
			objective += excess * excess / (2 * s.omega[i])
		} else {
			excess /= s.rowScale[i]
			violation += excess * excess
		}
	}
	return math.Sqrt(violation), objective
}

func (s *Solver) keep(r *record) {
	r.set(&s.now.primalDual)
	r.held, r.optimality = true, s.optimality(0)
	r.violation, r.objective = s.rank()
	if s.weight == 0 { // these multipliers say nothing about the objective
		clear(r.lambda)
		clear(r.z)
	}
}

// keepIfBest remembers the current point if it is the best to return, should the solve
// be cut short: the one of least objective among those that meet the rows, or else the
// one that comes closest to meeting them.
func (s *Solver) keepIfBest() {
	violation, objective := s.rank()
	met := userPrimalSlack * s.settings.Tol
	if !s.best.held || max(violation, met) < s.best.violation || violation <= met && objective <= s.best.objective {
		s.keep(&s.best)
	}
}
