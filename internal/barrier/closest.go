package barrier

import "github.com/malm-solver/malm/internal/nlp"

// optimiseAmongClosest moves from a point of least violation to the one with the best
// objective: it solves the problem with each hard row shifted by its violation. Rows
// that miss by no more than the acceptable tolerance make that an acceptable solution.
// Otherwise the shifted rows are degenerate and met only to the square root of the
// tolerance, so the violation is minimised once more to make up the accuracy.
func (s *Solver) optimiseAmongClosest() nlp.Status {
	s.measure()
	nearlyMet := s.measureViolation().largest <= s.settings.AcceptableTol
	if s.flat {
		s.dropMultipliers()
		if nearlyMet {
			return nlp.Acceptable
		}
		return nlp.Inconsistent
	}
	s.keep(&s.closest)
	limit := s.budget
	s.route, s.endgame, s.budget = route{}, endgame{}, min(limit, s.iterations+directBudget)
	s.shiftRows()
	s.resume()
	end := s.optimise()
	s.loadRows()
	if nearlyMet && end.isSuccess() {
		return nlp.Acceptable
	}
	s.budget = min(limit, s.iterations+detourBudget)
	s.dropObjective(userUnits, 0, 0) // no barrier, which would undo the objective's gain
	s.takeViolationForMultipliers()
	if s.leastViolation() != atRest || end == unbounded || !s.improvesOnClosest() {
		s.returnTo(&s.closest)
	}
	s.dropMultipliers()
	return nlp.Inconsistent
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
