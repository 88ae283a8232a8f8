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
	it := s.it
	p := it.now
	clear(p.lambda)
	for k, i := range it.rows {
		if from.Lambda != nil {
			p.lambda[k] = from.Lambda[i] * it.objectiveScale / it.rowScale[k]
		}
	}
	s.warmUp(from.Z, push)
}

// warmUp is startWarm for a point that has its λ. The multipliers z of the bounds may be nil.
func (s *Solver) warmUp(z []float64, push float64) {
	it, p := s.it, s.it.now
	it.resetSlacks(push)
	clear(p.z)
	it.measure()
	for k, b := range it.bounds {
		force := it.lagrangian[b.index]
		if j := int(b.index); j < it.n && z != nil {
			force = z[it.vars[j]] * it.objectiveScale * it.varScale[j]
		}
		p.z[k] = larger(0, b.sign*force/b.weight)
	}
	it.measure()
	share := 1.0
	if it.chosen {
		share = it.usualPush()
	}
	err := max(it.primalError, it.dualError/it.dualScale)
	s.mu.value = cmp.Or(s.settings.MuInit, clamp(max(warmShare*min(1, err*err)*share, it.meanProduct), s.mu.least(), firstMu))
	moved := false
	for k, b := range it.bounds {
		j := int(b.index)
		least := min(s.mu.value/larger(p.z[k], math.Sqrt(s.mu.value)), warmBoxShare*(it.upper[j]-it.lower[j]))
		if p.gap[k] < least/2 {
			p.v[j], moved = b.value+b.sign*least, moved || j < it.n
		}
	}
	if it.measureGaps(p); moved && !it.refresh() {
		it.findDefinedPoint(0, push)
		it.measureGaps(p)
	}
	for k, gap := range p.gap {
		p.z[k] = larger(p.z[k], s.mu.value/gap)
	}
	s.filter.start(it.infeasibility(p))
}
