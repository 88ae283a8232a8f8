package control

import (
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/nlp"
)

// safeguards is what a sequence has learnt from going astray.
type safeguards struct {
	loosest      float64 // the largest ω
	slackest     float64 // the least tether
	hasStiffened bool
	stiffened    *stage // the last stage, if the one at hand repeats it with a stiffer penalty
}

const (
	stiffening = 100
	// The tether is what a change of a function by its whole size costs, over the cost: on the
	// first mesh, and at least on any later one.
	firstTether, laterTether = 0.05, 1e-3
	// tetherStep is the factor by which it slackens after a solve, and tightens after a failure.
	tetherStep = 10
)

// retry returns the request of s with a safeguard added, if s went astray for want of it.
// The stage itself is then dropped.
func (sq *sequence) retry(s *stage) (request, bool) {
	if sq.stiffened != nil && s.converged() && s.Smooth > sq.stiffened.Smooth/2 {
		// So ω was not to blame, and the mesh is.
		sq.loosest, sq.stalls = firstOmega, max(sq.stalls, maxStalls)
	}
	sq.stiffened = nil
	q, first := s.request, s.multipliers == nil && sq.sound == nil && !sq.hasStiffened && !sq.rigid
	bought := s.status == nlp.Unbounded || sq.ranAway(s) || first && s.strayed() && !s.From.Plan.IsFlat()
	switch {
	case s.collapsed() && !s.Propped:
		q.Propped = true
	case bought && !sq.Collocated && q.PathOmega > leastOmega:
		q.PathOmega = max(q.PathOmega/stiffening, leastOmega)
		sq.loosest, sq.stiffened, sq.hasStiffened = q.PathOmega, s, true
		if first && !s.converged() {
			q.Tether = firstTether
		}
	case sq.rigid || s.status == nlp.Inconsistent || s.Tether >= firstTether || s.isEscaping():
		return q, false
	case !s.converged() && sq.sound == nil && s.multipliers == nil:
		q.Tether = firstTether
	case s.wandered() && s.multipliers != nil, s.wandered() && sq.unsolved > 1, sq.ranAway(s):
		if sq.slackest = tetherStep * q.Tether; q.Tether == 0 && sq.sound != nil {
			sq.slackest = sq.sound.Tether // if there was one, it should not have been dropped
		}
		q.Tether, q.held = max(laterTether, sq.slackest), sq.slackest > 0
	default:
		return q, false
	}
	return q, true
}

// nextTether slackens the tether, which is a trust region. If it was needed only once it is dropped.
// Otherwise it stays, and the solves become the steps of a proximal method.
func (sq *sequence) nextTether(s *stage) float64 {
	switch {
	case sq.unsolved+sq.runaways <= 1 && sq.slackest == 0:
		return 0
	case s.Restraint < trajectory.Negligible*sq.tolerance(s):
		return s.Tether
	}
	return max(s.Tether/tetherStep, sq.slackest)
}
