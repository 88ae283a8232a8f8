package barrier

import "math"

// startAttempts bounds the search for a point at which the model is defined.
const startAttempts = 40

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
	x, random := clamp(s.origin[j], s.lower[j], s.upper[j]), jitter(attempt, j)
	width := s.upper[j] - s.lower[j]
	size := min(max(1, math.Abs(x)), width)
	switch {
	case attempt <= 3:
		return x + size*math.Pow(10, float64(attempt-3))*(1+random/4)
	case attempt == 5:
		return size*random - 2*x // across the origin
	case attempt%4 == 0:
		return math.Abs(x) * (1 + random*0.9)
	case attempt%4 == 1 && width < 100*size:
		return s.lower[j] + width*(1+random)/2
	case attempt%4 == 2:
		return size * (1 + random) * math.Pow(10, float64(attempt/4%4-2))
	}
	return x + size*random*math.Pow(3, float64(attempt/4%3))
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
		random := jitter(-k, j)
		side := math.Copysign(1, random)
		if k < 2 {
			side = float64(1 - 2*k)
		}
		s.trial.v[j] = s.inside(j, x+side*max(1, math.Abs(x))*(1+math.Abs(random))/2, push)
	}
	return s.evaluate(s.trial)
}
