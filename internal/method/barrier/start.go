package barrier

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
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
	warm := from.Lambda != nil || from.Z != nil
	push := cmp.Or(s.settings.BoundPush, coldPush)
	if warm {
		push = cmp.Or(s.settings.BoundPush, warmPush)
	}
	s.scaleVariables(s.settings.Scaling)
	s.loadVariableBounds()
	for k, j := range s.vars {
		s.origin[k] = from.X[j] / s.varScale[k]
	}
	if !s.findDefinedPoint(0, push) {
		return false
	}
	s.flat = s.seemsFlat() && !s.probeObjective(warm, push)
	s.scaleFunctions(warm)
	s.loadRows()
	s.sizeForBounds()
	s.hugeObjective = huge * max(1, math.Abs(s.now.f))
	s.flat = s.flat && !s.hasSoftRows
	if warm {
		s.startWarm(from, push)
	} else {
		s.startCold(push)
	}
	return true
}

// inside returns v moved inside the bounds of entry j by the given relative distance.
func (f *form) inside(j int, v, push float64) float64 {
	lower, upper := f.lower[j], f.upper[j]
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
func (s *Solver) resetSlacks(push float64) {
	copy(s.now.v[s.n:], s.lower[s.n:])
	for _, i := range s.ranges {
		j := s.n + int(i)
		s.now.v[j] = s.inside(j, s.now.c[i], push)
	}
	s.measureGaps(s.now)
}

// centre moves the current point inside its bounds and onto the central path of μ.
func (s *Solver) centre(push float64) {
	s.trial.set(&s.now.primalDual)
	for j := range s.n {
		s.trial.v[j] = s.inside(j, s.now.v[j], push)
	}
	if s.now, s.trial = s.trial, s.now; !s.refresh() {
		s.now, s.trial = s.trial, s.now
		s.refresh()
	}
	s.resetSlacks(push)
	for k, gap := range s.now.gap {
		s.now.z[k] = s.mu / gap
	}
}

func (s *Solver) startCold(push float64) {
	s.mu = cmp.Or(s.settings.MuInit, firstMu)
	s.resetSlacks(push)
	z := 1.0
	if pull := floats.Norm(s.gradient, 1); pull > 0 && len(s.bounds) > 0 {
		z = clamp(firstPush*pull/float64(len(s.bounds)), leastPush, 1)
	}
	if s.settings.MuInit == 0 {
		s.mu *= z
	}
	vec.Fill(s.now.z, z)
	clear(s.now.lambda)
	if s.hasCurvedHardRows() {
		s.estimateMultipliers(trustedLambda)
	}
	s.filter.start(s.infeasibility(s.now))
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
