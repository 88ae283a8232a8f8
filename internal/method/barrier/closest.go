package barrier

import "github.com/malm-solver/malm/internal/nlp"

// optimiseAmongClosest moves from a point of least violation to the one with the best
// objective: it solves the problem with each hard row shifted by its violation. Rows
// that miss by no more than the acceptable tolerance make that an acceptable solution.
// Otherwise the shifted rows are degenerate and met only to the square root of the
// tolerance, so the violation is minimised once more to make up the accuracy.
func (s *Solver) optimiseAmongClosest() outcome {
	it := s.it
	it.measure()
	nearlyMet := s.stop.restsOnRows()
	if it.flat {
		if it.dropMultipliers(); nearlyMet {
			return acceptable
		}
		return atRest
	}
	it.keep(&s.closest)
	limit := s.ledger.budget
	end := s.optimiseShifted()
	switch {
	case nearlyMet && end.isSuccess():
		return acceptable
	case nearlyMet && end == unbounded, end == interrupted:
		return end
	case nearlyMet:
		return stuck
	case end == unbounded:
		s.remark = "among such points the objective improves without bound"
	case !end.isSuccess():
		s.remark = "the objective could not be optimised among such points"
	}
	s.ledger.budget = min(limit, s.ledger.iterations+detourBudget)
	s.restoration.dropObjective(userUnits, 0, 0) // no barrier, which would undo the objective's gain
	s.sub.takeViolationForMultipliers()
	polished := s.restoration.run()
	if polished == interrupted {
		return polished
	}
	if polished != atRest || end == unbounded || !s.improvesOnClosest() {
		it.returnTo(&s.closest)
	}
	it.dropMultipliers()
	return atRest
}

// optimiseShifted solves the problem whose hard rows the current point just meets.
func (s *Solver) optimiseShifted() outcome {
	s.take(route{})
	s.stop.endgame, s.ledger.budget = endgame{}, min(s.ledger.budget, s.ledger.iterations+directBudget)
	s.it.shiftRows()
	s.resume()
	end := s.optimise()
	s.it.loadRows()
	// The best iterate has been ranked against the shifted rows; start again from the closest.
	s.ledger.best.set(&s.closest.primalDual)
	s.ledger.best.rank = s.closest.rank
	return end
}

// shiftRows moves the bounds of each hard row so far that the current point meets them.
func (it *iterate) shiftRows() {
	for i, c := range it.now.c {
		if j := it.n + i; it.omega[i] == 0 {
			excess := nlp.Excess(c, it.lower[j], it.upper[j])
			it.lower[j] += excess
			it.upper[j] += excess
		}
	}
	it.listBounds()
}

func (s *Solver) improvesOnClosest() bool {
	now := s.it.rank()
	return now.violation <= s.closest.violation*(1+s.settings.Tol) && now.objective <= s.closest.objective+s.settings.Tol*s.it.objectiveSize()/s.it.objectiveScale
}
