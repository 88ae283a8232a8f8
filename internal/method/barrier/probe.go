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
func (it *iterate) findDefinedPoint(first int, push float64) bool {
	for attempt := first; attempt < first+startAttempts; attempt++ {
		for j, x := range it.origin {
			if x /= it.varScale[j]; attempt > 0 {
				x = it.scattered(j, attempt)
			}
			it.now.v[j] = it.inside(j, x, push)
		}
		if it.evaluate(it.now) && it.differentiate(it.now) {
			return true
		}
		push = max(push, coldPush)
	}
	return false
}

// scattered returns variable j of the given attempt's point. The first few are shifted
// upwards, ever further, since roots and logarithms are defined on that side. The rest
// take turns among four kinds of guess, whose reach changes from round to round.
func (it *iterate) scattered(j, attempt int) float64 {
	const (
		mirrored = upwardAttempts + 2 // early enough to come before routes can agree
		kinds    = 4
		spread   = 0.9 // of a variable that keeps its magnitude; below 1, so it stays positive
		wideBox  = 100 // times a variable's size: too wide for a uniform guess to mean anything
	)
	x, random, round := clamp(it.origin[j]/it.varScale[j], it.lower[j], it.upper[j]), jitter(attempt, j), attempt/kinds
	width := it.upper[j] - it.lower[j]
	size := min(max(1, math.Abs(x)), width)
	switch kind := attempt % kinds; {
	case attempt <= upwardAttempts: // by about a hundredth, a tenth, and all of its size
		return x + size*math.Pow(10, float64(attempt-upwardAttempts))*(1+random/4)
	case attempt == mirrored: // across the origin
		return size*random - 2*x
	case kind == 0: // positive, of the same magnitude
		return math.Abs(x) * (1 + random*spread)
	case kind == 1 && width < wideBox*size: // anywhere in its box
		return it.lower[j] + width*(1+random)/2
	case kind == 2: // positive, of a hundredth to ten times its size
		return size * (1 + random) * math.Pow(10, float64(round%4-2))
	}
	return x + size*random*math.Pow(3, float64(round%3)) // either way, by up to 1, 3 or 9 sizes
}

// seemsFlat reports whether the objective shows no slope and no curvature here.
func (it *iterate) seemsFlat() bool {
	if maxAbs(it.gradient) != 0 {
		return false
	}
	if it.quasi == nil {
		clear(it.rowWork)
		it.evaluateHessian(1, it.rowWork)
	}
	return maxAbs(it.hessValues) == 0
}

// probeObjective looks round a start at which the objective seems flat, and reports
// whether it is not. A cold start then moves to the lowest point seen, for no
// derivative could lead away from such a point as the origin of x·y·z.
func (it *iterate) probeObjective(warm bool, push float64) (varies bool) {
	const probes = 6
	lowest, at := it.now.f, -1
	for k := range probes {
		if it.probe(k, push) {
			varies = varies || it.trial.f != it.now.f
			if it.trial.f < lowest {
				lowest, at = it.trial.f, k
			}
		}
		if k == 1 && !varies {
			break
		}
	}
	if at >= 0 && !warm && it.probe(at, push) {
		if it.differentiate(it.trial) {
			it.now, it.trial = it.trial, it.now
		} else {
			it.differentiate(it.now)
		}
	}
	return varies
}

// probe evaluates the k-th of some trial points about a unit from the current one:
// all above it, all below it, and then mixed.
func (it *iterate) probe(k int, push float64) bool {
	for j, x := range it.now.v[:it.n] {
		random := jitter(-k, j)
		side := math.Copysign(1, random)
		if k < 2 {
			side = float64(1 - 2*k)
		}
		it.trial.v[j] = it.inside(j, x+side*max(1, math.Abs(x))*(1+math.Abs(random))/2, push)
	}
	return it.evaluate(it.trial)
}
