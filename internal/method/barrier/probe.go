package barrier

import "math"

const (
	// startAttempts bounds the search for a point at which the model is defined.
	startAttempts = 40
	// upwardAttempts come first; only the last of them moves far from the start.
	upwardAttempts = 3
)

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
// upwards, ever further, since roots and logarithms are defined on that side. The rest
// take turns among four kinds of guess, whose reach changes from round to round.
func (s *Solver) scattered(j, attempt int) float64 {
	const (
		mirrored = upwardAttempts + 2 // early enough to come before routes can agree
		kinds    = 4
		spread   = 0.9 // of a variable that keeps its magnitude; below 1, so it stays positive
		wideBox  = 100 // times a variable's size: too wide for a uniform guess to mean anything
	)
	x, random, round := clamp(s.origin[j], s.lower[j], s.upper[j]), jitter(attempt, j), attempt/kinds
	width := s.upper[j] - s.lower[j]
	size := min(max(1, math.Abs(x)), width)
	switch kind := attempt % kinds; {
	case attempt <= upwardAttempts: // by about a hundredth, a tenth, and all of its size
		return x + size*math.Pow(10, float64(attempt-upwardAttempts))*(1+random/4)
	case attempt == mirrored: // across the origin
		return size*random - 2*x
	case kind == 0: // positive, of the same magnitude
		return math.Abs(x) * (1 + random*spread)
	case kind == 1 && width < wideBox*size: // anywhere in its box
		return s.lower[j] + width*(1+random)/2
	case kind == 2: // positive, of a hundredth to ten times its size
		return size * (1 + random) * math.Pow(10, float64(round%4-2))
	}
	return x + size*random*math.Pow(3, float64(round%3)) // either way, by up to 1, 3 or 9 sizes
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
