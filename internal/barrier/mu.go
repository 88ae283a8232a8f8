package barrier

import "math"

// The fall of μ, with Wächter and Biegler's constants.
const (
	firstMu     = 0.1
	muFactor    = 0.2
	muPower     = 1.5
	centredness = 10 // a barrier problem counts as solved when its error is this times μ
)

// leastMu is small enough for the tolerance in the form's units and the user's.
func (s *Solver) leastMu() float64 {
	least := s.settings.Tol * min(1, userDualSlack*s.objectiveScale)
	if limit := s.settings.ComplementTol; limit > 0 {
		least = min(least, limit*s.objectiveScale)
	}
	return least / (centredness + 1)
}

func (s *Solver) lowerMu() bool {
	next := max(s.leastMu(), min(muFactor*s.mu, math.Pow(s.mu, muPower)))
	if next >= s.mu {
		return false
	}
	s.mu = next
	return true
}

// lowerMuIfCentred lowers μ until its barrier problem is no longer solved.
func (s *Solver) lowerMuIfCentred() {
	centred := func() bool { return max(s.primalError, s.optimality(s.mu)) <= centredness*s.mu }
	force := s.iterations > 1 && s.isNegligible(&s.step, 1)
	for (force || centred()) && s.lowerMu() {
		force = false
		s.filter.clear()
	}
}
