package barrier

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// coldPush is how far inside its bounds a start is moved, relative to the bound
	// and to the box, and warmPush the same before a warm start is measured.
	coldPush = 1e-2
	warmPush = 1e-10
	// The bounds' first multipliers are 1, but no more than firstPush times their share of
	// the objective's slope and no less than leastPush. On a fine mesh that share is tiny,
	// and a barrier of the usual size would drag the iterates far from a good start.
	firstPush = 100
	leastPush = 1e-3
)

// start sets the scales and the first iterate, and reports whether it found a point
// at which the model is defined.
func (s *Solver) start(from nlp.Point) bool {
	it := s.it
	warm := from.Lambda != nil || from.Z != nil
	push := cmp.Or(s.settings.BoundPush, coldPush)
	if warm {
		push = cmp.Or(s.settings.BoundPush, warmPush)
	}
	it.setOrigin(from.X)
	choose := false
	switch {
	case s.settings.Scaling != nlp.ScaleAutomatically:
		it.useGivenScales(s.settings.Scaling)
	case warm && it.chosen && s.result.Status.OK(): // the units of the last answer still serve
	case s.fitted:
		choose, s.fitted = true, false
	default:
		choose = true
		s.scaler.startAfresh()
		s.scaler.chooseForVariables(from.Z)
	}
	it.loadVariableBounds()
	if !it.findDefinedPoint(0, push) {
		return false
	}
	constant := it.seemsFlat() && !it.probeObjective(warm, push)
	it.loadRows()
	it.flat, it.onlyPenalties = constant && !it.hasSoftRows && s.mu.target() == 0, constant && it.hasSoftRows
	s.sizeForBounds()
	if choose {
		s.scaler.chooseForFunctions()
	}
	s.stop.survey()
	s.mu.convex = it.user.Quadratic && it.chosen && len(it.bounds) > 0 && it.quasi == nil
	if warm {
		s.startWarm(from, push)
	} else {
		s.startCold(push)
	}
	return true
}

func (it *iterate) setOrigin(guess []float64) {
	for k, j := range it.vars {
		it.origin[k] = guess[j]
	}
}

// inside returns v moved inside the bounds of entry j by the given relative distance.
func (f *form) inside(j int, v, push float64) float64 {
	lower, upper := f.lower[j], f.upper[j]
	if push == 0 { // which must still leave a gap
		push = warmPush
	}
	width := min(push, 0.5) * (upper - lower)
	if lower > math.Inf(-1) {
		v = larger(v, lower+min(push*larger(1, math.Abs(lower)), width))
	}
	if upper < math.Inf(1) {
		v = min(v, upper-min(push*larger(1, math.Abs(upper)), width))
	}
	return v
}

// resetSlacks sets each slack to its row's value, moved inside its bounds.
func (it *iterate) resetSlacks(push float64) {
	copy(it.now.v[it.n:], it.lower[it.n:])
	for _, i := range it.ranges {
		j := it.n + int(i)
		it.now.v[j] = it.inside(j, it.now.c[i], push)
	}
	it.measureGaps(it.now)
}

// centre moves the current point inside its bounds and onto the central path of μ.
func (it *iterate) centre(push, mu float64) {
	it.trial.set(&it.now.primalDual)
	for j := range it.n {
		it.trial.v[j] = it.inside(j, it.now.v[j], push)
	}
	if it.now, it.trial = it.trial, it.now; !it.refresh() {
		it.retreat()
	}
	it.resetSlacks(push)
	for k, gap := range it.now.gap {
		it.now.z[k] = mu / gap
	}
}

func (s *Solver) startCold(push float64) {
	it := s.it
	s.mu.value = cmp.Or(s.settings.MuInit, firstMu)
	s.ledger.cold = true
	it.resetSlacks(push)
	z := it.usualPush()
	if s.settings.MuInit == 0 {
		s.mu.value *= z
	}
	for k, gap := range it.now.gap {
		if it.now.z[k] = z; it.chosen && gap > firstPush { // a distant bound must not set μ
			it.now.z[k] *= firstPush / gap
		}
	}
	clear(it.now.lambda)
	if it.hasCurvedHardRows() {
		s.newton.estimateMultipliers(trustedLambda)
	}
	s.filter.start(it.infeasibility(it.now))
}

// usualPush returns the size of a bound's multiplier that is in keeping with the objective.
func (it *iterate) usualPush() float64 {
	if pull := floats.Norm(it.gradient, 1); pull > 0 && len(it.bounds) > 0 {
		return clamp(firstPush*pull/float64(len(it.bounds)), leastPush, 1)
	}
	return 1
}

// hasCurvedHardRows reports whether the Hessian depends on the multipliers of hard rows.
func (f *form) hasCurvedHardRows() bool {
	for k, i := range f.rows {
		if f.omega[k] == 0 && !f.user.IsLinear(int(i)) {
			return true
		}
	}
	return false
}
