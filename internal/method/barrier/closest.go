package barrier

import "github.com/malm-solver/malm/internal/nlp"

// optimiseAmongClosest moves from a point of least violation to the one with the best
// objective: it solves the problem with each hard row shifted by its violation. Rows
// that miss by no more than the acceptable tolerance make that an acceptable solution.
// Otherwise the shifted rows are degenerate and met only to the square root of the
// tolerance, so the violation is minimised once more to make up the accuracy.
func (s *Solver) optimiseAmongClosest() outcome {
	s.measure()
	nearlyMet := s.measureViolation().largest <= s.settings.AcceptableTol
	if s.flat {
		if s.dropMultipliers(); nearlyMet {
			return acceptable
		}
		return atRest
	}
	s.keep(&s.closest)
	limit := s.budget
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
	s.budget = min(limit, s.iterations+detourBudget)
	s.dropObjective(userUnits, 0, 0) // no barrier, which would undo the objective's gain
	s.takeViolationForMultipliers()
	polished := s.leastViolation()
	if polished == interrupted {
		return polished
	}
	if polished != atRest || end == unbounded || !s.improvesOnClosest() {
		s.returnTo(&s.closest)
	}
	s.dropMultipliers()
	return atRest
}

// optimiseShifted solves the problem whose hard rows the current point just meets.
func (s *Solver) optimiseShifted() outcome {
	s.route, s.endgame, s.budget = route{}, endgame{}, min(s.budget, s.iterations+directBudget)
	s.shiftRows()
	s.resume()
	end := s.optimise()
	s.loadRows()
	// The best iterate has been ranked against the shifted rows; start again from the closest.
	s.best.set(&s.closest.primalDual)
	s.best.violation, s.best.objective = s.closest.violation, s.closest.objective
	return end
}

// shiftRows moves the bounds of each hard row so far that the current point meets them.
func (s *Solver) shiftRows() {
	for i, c := range s.now.c {
		if j := s.n + i; s.omega[i] == 0 {
			excess := nlp.Excess(c, s.lower[j], s.upper[j])
			s.lower[j] += excess
			s.upper[j] += excess
		}
	}
	s.listBounds()
}

func (s *Solver) improvesOnClosest() bool {
	violation, objective := s.rank()
	return violation <= s.closest.violation*(1+s.settings.Tol) && objective <= s.closest.objective+s.settings.Tol*s.objectiveSize()
}
