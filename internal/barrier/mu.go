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
	least = min(least, centredness*s.settings.Tol*tune("gapc", 10)/2*max(s.objectiveScale, math.Abs(s.now.f))/float64(len(s.bounds)))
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

// chooseMu lets μ adapt from step to step for as long as the error keeps falling.
// Otherwise it holds μ until its barrier problem is solved.
func (s *Solver) chooseMu() {
	if len(s.bounds) == 0 || s.route.steadiness || tune("adapt", 1) == 0 {
		s.lowerMuIfCentred()
		return
	}
	err := s.primalError + s.dualError/s.dualScale + s.meanProduct
	if s.jammed++; s.lastLength > tune("jamlen", 0.1) {
		s.jammed = 0
	}
	falling := err < tune("fall", 0.9999)*max(s.recent[0], s.recent[1], s.recent[2], s.recent[3])
	switch {
	case s.iterations == 1 && tune("adapt", 1) == 1:
		s.adaptive = true
		fill(s.recent[:], err*tune("slackErr", 1))
	case s.adaptive && !falling:
		s.fixMu()
	case !s.adaptive && s.jammed >= int(tune("jam", 5)) && s.mu < tune("jammu", 0.01)*min(1, err):
		s.raiseMu(tune("jamup", 10) * s.mu)
		s.jammed = 0
	case !s.adaptive:
		centred := max(s.primalError, s.optimality(s.mu)) <= centredness*s.mu
		if s.recent[0] == 0 && centred {
			fill(s.recent[:], err)
			falling = true
		}
		if s.adaptive = centred && falling; !s.adaptive {
			s.lowerMuIfCentred()
		}
	}
	if s.adaptive {
		copy(s.recent[1:], s.recent[:])
		s.recent[0] = err
	}
}

func (s *Solver) fixMu() {
	s.adaptive, s.bent = false, false
	s.mu = max(s.leastMu(), tune("fix", 0.8)*s.meanProduct)
	s.filter.clear()
}

// predict chooses μ by how far a step towards μ = 0 could go, and aims the real step so
// as to cancel that step's second-order error (Mehrotra, "On the implementation of a
// primal-dual interior point method").
func (s *Solver) predict() {
	d := &s.step
	clear(s.target)
	s.solve(d, s.defect, tune("predTol", 1e-3))
	primal, dual := s.longestSteps(d, 0)
	reached := 0.0
	for k, b := range s.bounds {
		reached += (s.now.gap[k] + primal*b.sign*d.v[b.index]) * (s.now.z[k] + dual*d.z[k])
	}
	ratio := clamp(reached/float64(len(s.bounds))/s.meanProduct, 0, 1)
	mu := max(math.Pow(ratio, tune("pow", 3)), min(tune("sigmin", 0.01), math.Sqrt(s.meanProduct))) * s.meanProduct
	mu = max(mu, min(s.meanProduct, tune("guard", 0)*max(s.primalError, s.dualError/s.dualScale)))
	if s.delta > 0 {
		mu = max(mu, min(tune("dkeep", 1)*s.meanProduct, tune("dguard", 1)*max(s.primalError, s.dualError/s.dualScale)))
	}
	if !(mu > s.leastMu()) {
		mu = s.leastMu()
	}
	s.mu = mu
	s.filter.clear()
	fill(s.target, s.mu)
	s.bent = tune("corr", 1) > 0 && (s.delta == 0 || tune("corr", 1) > 1) && min(primal, dual) >= tune("corrmin", 0)
	if s.bent {
		w := 1.0
		if tune("corrw", 0) > 0 {
			w = primal * dual
		}
		if tune("corrw", 0) == 2 {
			w = min(primal, dual)
		}
		for k, b := range s.bounds {
			s.target[k] -= w * b.sign * d.v[b.index] * d.z[k]
		}
	}
}
