package barrier

// With Settings.MuTarget the answer is a point of the central path: μ falls in stages to the
// target, and the solve ends once that barrier problem is solved.

// target returns the last μ in the form's units, or 0 if μ is to vanish.
func (mu *muRule) target() float64 {
	return mu.settings.MuTarget * mu.it.objectiveScale * float64(oneIf(len(mu.it.bounds) > 0))
}

// targetError returns the largest error in that barrier problem, beyond the pull of the damping terms.
func (t *termination) targetError() float64 {
	it, target, pull := t.it, t.mu.target(), 0.0
	for _, b := range it.bounds {
		pull = larger(pull, float64(b.damping)*b.weight*target)
	}
	return max(it.primalError, max(it.dualError-pull, it.mostProduct-target, target-it.leastProduct)/it.dualScale)
}

// verdictAtTarget returns the success that the current point deserves, or else otherwise.
func (t *termination) verdictAtTarget(otherwise outcome) outcome {
	switch err := t.targetError(); {
	case err <= t.settings.Tol && under(t.measureErrors().violation, t.settings.ViolationTol):
		return solved
	case err <= t.settings.AcceptableTol && otherwise == stuck && t.nearlyMeetsRows():
		return acceptable
	}
	return otherwise
}
