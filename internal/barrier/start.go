package barrier

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// coldPush is how far inside its bounds a start is moved, relative to the bound
	// and to the box, and warmPush the same before a warm start is measured.
	coldPush = 1e-2
	warmPush = 1e-10
	// rowMargin, times the tolerance, widens each inequality.
	rowMargin = 0
	// startAttempts bounds the search for a point at which the model is defined.
	startAttempts = 40
	// warmShare is the first μ of a warm start, relative to the square of its error.
	warmShare = 0.01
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
	s.loadRows(tune("margin", rowMargin) * s.settings.Tol)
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

// findDefinedPoint moves to the user's start if first is 0, and otherwise, or if the
// model is undefined there, to the first usable one of a sequence of points round it.
func (s *Solver) findDefinedPoint(first int, push float64) bool {
	for attempt := first; attempt < first+startAttempts; attempt++ {
		for j, x := range s.origin {
			if attempt > 0 {
				x = s.scattered(j, attempt)
			}
			s.now.v[j] = s.inside(j, x, push)
		}
		if s.evaluate(s.now) && s.differentiate(s.now) {
			return true
		}
		push = max(push, coldPush)
	}
	return false
}

// scattered returns variable j of the given attempt's point. The first few are shifted
// upwards, ever further, since roots and logarithms are defined on that side.
func (s *Solver) scattered(j, attempt int) float64 {
	x, random := clamp(s.origin[j], s.lower[j], s.upper[j]), noise(attempt, j)
	width := s.upper[j] - s.lower[j]
	size := min(max(1, math.Abs(x)), width)
	switch {
	case attempt <= 3:
		return x + size*math.Pow(10, float64(attempt-3))*(1+random/4)
	case attempt%4 == 0:
		return math.Abs(x) * (1 + random*0.9)
	case attempt%4 == 1 && width < 100*size:
		return s.lower[j] + width*(1+random)/2
	case attempt%4 == 2:
		return size * (1 + random) * math.Pow(10, float64(attempt/4%4-2))
	}
	return x + size*random*math.Pow(3, float64(attempt/4%3))
}

// whyUndefined names a function that cannot be evaluated at the user's start, and moves there.
func (s *Solver) whyUndefined() string {
	for j, x := range s.origin {
		s.now.v[j] = s.inside(j, x, coldPush)
	}
	row, part := nlp.Objective, ""
	if s.evaluate(s.now) {
		s.differentiate(s.now)
		part = "the derivatives of "
		for i := s.m - 1; i >= 0; i-- {
			if !allFinite(s.jacobianRow(i)) {
				row = int(s.rows[i])
			}
		}
	} else if i := firstNotFinite(s.now.c); i >= 0 {
		row = int(s.rows[i])
	}
	why := fmt.Sprintf("%s%s cannot be evaluated at the start, and none of %d points round it will do", part, s.user.Names.Row(row), startAttempts)
	if explainer, ok := s.user.Evaluator.(nlp.Explainer); ok {
		if operation := explainer.Explain(row, s.userX); operation != "" {
			why += ": " + operation
		}
	}
	return why
}

// seemsFlat reports whether the objective shows no slope and no curvature here.
func (s *Solver) seemsFlat() bool {
	if maxAbs(s.gradient) != 0 {
		return false
	}
	if s.quasi == nil {
		clear(s.rowWork)
		s.evaluateHessian(1, s.rowWork)
	}
	return maxAbs(s.hessValues) == 0
}

// probeObjective looks round a start at which the objective seems flat, and reports
// whether it is not. A cold start then moves to the lowest point seen, for no
// derivative could lead away from such a point as the origin of x·y·z.
func (s *Solver) probeObjective(warm bool, push float64) (varies bool) {
	const probes = 6
	lowest, at := s.now.f, -1
	for k := range probes {
		if s.probe(k, push) {
			varies = varies || s.trial.f != s.now.f
			if s.trial.f < lowest {
				lowest, at = s.trial.f, k
			}
		}
		if k == 1 && !varies {
			break
		}
	}
	if at >= 0 && !warm && s.probe(at, push) {
		if s.differentiate(s.trial) {
			s.now, s.trial = s.trial, s.now
		} else {
			s.differentiate(s.now)
		}
	}
	return varies
}

// probe evaluates the k-th of some trial points about a unit from the current one:
// all above it, all below it, and then mixed.
func (s *Solver) probe(k int, push float64) bool {
	for j, x := range s.now.v[:s.n] {
		random := noise(-k, j)
		side := math.Copysign(1, random)
		if k < 2 {
			side = float64(1 - 2*k)
		}
		s.trial.v[j] = s.inside(j, x+side*max(1, math.Abs(x))*(1+math.Abs(random))/2, push)
	}
	return s.evaluate(s.trial)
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
		z = clamp(tune("zk", 100)*pull/float64(len(s.bounds)), tune("zmin", 1e-3), 1)
	}
	if s.settings.MuInit == 0 {
		s.mu *= z
	}
	fill(s.now.z, z)
	clear(s.now.lambda)
	if s.hasCurvedHardRows() && tune("ls", 1) > 0 {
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
		least := min(s.mu/larger(p.z[k], math.Sqrt(s.mu)), (s.upper[j]-s.lower[j])/4)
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
