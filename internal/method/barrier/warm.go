package barrier

import (
	"cmp"
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// warmShare is the first μ of a warm start, relative to the square of its error.
	warmShare = 0.01
	// warmBoxShare of its box is the furthest that a variable is lifted off one bound, so
	// that it stays well clear of the other.
	warmBoxShare = 0.25
)

// startWarm takes the user's multipliers, chooses μ from the error that they leave, and
// lifts the products gap·z that lie below it.
func (s *Solver) startWarm(from nlp.Point, push float64) {
	p := s.now
	clear(p.lambda)
	for k, i := range s.rows {
		if from.Lambda != nil {
			p.lambda[k] = from.Lambda[i] * s.objectiveScale / s.rowScale[k]
		}
	}
	s.resetSlacks(push)
	clear(p.z)
	s.measure()
	for k, b := range s.bounds {
		force := s.lagrangian[b.index]
		if j := int(b.index); j < s.n && from.Z != nil {
			force = from.Z[s.vars[j]] * s.objectiveScale * s.varScale[j]
		}
		p.z[k] = larger(0, b.sign*force/b.weight)
	}
	s.measure()
	err := max(s.primalError, s.dualError/s.dualScale)
	s.mu = cmp.Or(s.settings.MuInit, clamp(max(warmShare*min(1, err*err), s.meanProduct), s.leastMu(), firstMu))
	moved := false
	for k, b := range s.bounds {
		j := int(b.index)
		least := min(s.mu/larger(p.z[k], math.Sqrt(s.mu)), warmBoxShare*(s.upper[j]-s.lower[j]))
		if p.gap[k] < least/2 {
			p.v[j], moved = b.value+b.sign*least, moved || j < s.n
		}
	}
	if s.measureGaps(p); moved && !s.refresh() {
		s.findDefinedPoint(0, push)
		s.measureGaps(p)
	}
	for k, gap := range p.gap {
		p.z[k] = larger(p.z[k], s.mu/gap)
	}
	s.filter.start(s.infeasibility(p))
}
