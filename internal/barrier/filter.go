package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The filter line search and its constants are Wächter and Biegler's. θ is the
// infeasibility and φ the cost with its barrier.
const (
	thetaMargin    = 1e-5
	phiMargin      = 1e-8
	armijo         = 1e-8
	switchingPhi   = 2.3
	switchingTheta = 1.1
	thetaRange     = 1e4 // θ may rise to this times its start; below its inverse, φ must fall
	giveUpShare    = 0.05
	maxCorrections = 4
	correctionGain = 0.99
)

// filter holds the pairs (θ, φ) that later points must improve on.
type filter struct {
	entries            []filterEntry
	thetaMin, thetaMax float64
}

type filterEntry struct{ theta, phi float64 }

func (f *filter) start(theta float64) {
	f.thetaMin, f.thetaMax = max(1, theta)/thetaRange, max(1, theta)*thetaRange
	f.clear()
}

func (f *filter) clear() { f.entries = f.entries[:0] }

func (f *filter) admits(theta, phi float64) bool {
	for _, e := range f.entries {
		if theta > e.theta && phi > e.phi {
			return false
		}
	}
	return theta <= f.thetaMax
}

func (f *filter) add(theta, phi float64) {
	entry := filterEntry{(1 - thetaMargin) * theta, phi - phiMargin*theta}
	kept := f.entries[:0]
	for _, e := range f.entries {
		if e.theta < entry.theta || e.phi < entry.phi {
			kept = append(kept, e)
		}
	}
	kept = append(kept, entry)
	f.entries = kept
}

// origin is the point that a line search starts from.
type origin struct{ theta, phi, slope, allowance float64 }

// aimsAtCost reports whether a step of this length promises much more in φ than there is to gain in θ.
func (o origin) aimsAtCost(length float64) bool {
	return o.slope < 0 && length*math.Pow(-o.slope, switchingPhi) > math.Pow(o.theta, switchingTheta)
}

func (o origin) lowersCost(phi, length float64) bool {
	return phi-o.phi <= o.allowance+armijo*length*o.slope+rounding*math.Abs(o.phi)
}

// shortest returns the length below which no step can be expected to pass.
func (o origin) shortest(thetaMin float64) float64 {
	length := thetaMargin
	if o.slope < 0 {
		length = min(length, phiMargin*o.theta/-o.slope)
		if o.theta <= thetaMin {
			length = min(length, math.Pow(o.theta, switchingTheta)/math.Pow(-o.slope, switchingPhi))
		}
	}
	return giveUpShare * length
}

// filterSearch moves along the step, or a correction of it, to a point that the filter admits.
func (s *Solver) filterSearch() bool {
	d := &s.step
	from := origin{s.primalSum, s.cost(s.now) + s.mu*s.now.barrier, s.costSlope(d) + s.mu*s.barrierSlope(d), 0}
	longest, _ := s.longestSteps(d, s.reserve())
	s.lastLength = longest
	if s.isNegligible(d, 1) { // only the multipliers move, and no test could tell
		return s.try(d, longest) && s.accept(d, longest)
	}
	if s.bent {
		s.bent = false
		if s.try(d, longest) && s.passes(from, longest) && s.accept(d, longest) {
			return true
		}
		fill(s.target, s.mu)
		s.solve(d, s.defect, 1e-10)
		return s.filterSearch()
	}
	if s.mu != s.pastMu && len(s.bounds) > 0 || from.theta > s.filter.thetaMin || s.delta > 0 && tune("nmdelta", 0) == 0 {
		s.pastN = 0
	}
	s.pastMu = s.mu
	memory := int(tune("nm", 1))
	s.past[s.pastN%memory] = from.phi
	s.pastN++
	for _, phi := range s.past[:min(s.pastN, memory)] {
		from.allowance = max(from.allowance, phi-from.phi)
	}
	if -from.slope <= tune("noise", 1e-10)*math.Abs(from.phi) {
		from.allowance = max(from.allowance, tune("noise", 1e-10)*math.Abs(from.phi))
	}
	shortest := min(longest, from.shortest(s.filter.thetaMin))
	for length := longest; length >= shortest && (length == longest || !s.isNegligible(d, length)); length /= 2 {
		if !s.try(d, length) {
			continue
		}
		if s.passes(from, length) {
			if length == 1 && s.delta > 0 && !s.route.steadiness && tune("extend", 1) > 0 {
				length = s.extend(from)
			}
			if s.accept(d, length) {
				return true
			}
			length = min(length, 1)
		}
		if length == longest && s.m > 0 && s.infeasibility(s.trial) >= from.theta && s.correctForFilter(from, length) {
			return true
		}
	}
	return false
}

// extend doubles a full step that δ has shortened, for as long as φ falls and θ does not rise.
func (s *Solver) extend(from origin) float64 {
	d, length := &s.step, 1.0
	allowed := max(from.theta, s.infeasibility(s.trial), s.settings.Tol)
	best := s.cost(s.trial) + s.mu*s.trial.barrier
	if best-from.phi > tune("extq", 0.6)*from.slope || from.theta > s.filter.thetaMin {
		return 1
	}
	for length < tune("extmax", 1000) && s.fitsBounds(d, 2*length) && s.try(d, 2*length) {
		phi := s.cost(s.trial) + s.mu*s.trial.barrier
		if !(phi < best && s.infeasibility(s.trial) <= allowed) {
			break
		}
		length, best = 2*length, phi
	}
	s.try(d, length)
	floats.AddTo(s.trial.lambda, s.now.lambda, d.lambda)
	return length
}

// correctForFilter tries second-order corrections of a step that raised θ.
func (s *Solver) correctForFilter(from origin, intended float64) bool {
	d, length, theta := &s.step, intended, s.infeasibility(s.trial)
	for range maxCorrections {
		length, d = s.correct(d, length), &s.corrected
		if length == 0 || !s.try(d, length) {
			return false
		}
		if s.passes(from, intended) {
			return s.accept(d, length)
		}
		before := theta
		if theta = s.infeasibility(s.trial); theta > correctionGain*before {
			return false
		}
	}
	return false
}

// passes tests the trial point, and bars the origin from the filter where the rules say so.
func (s *Solver) passes(from origin, length float64) bool {
	theta, phi := s.infeasibility(s.trial), s.cost(s.trial)+s.mu*s.trial.barrier
	if !s.filter.admits(theta, phi) || phi-from.phi > 1e5*max(10, math.Abs(from.phi)) {
		return false
	}
	if s.content && theta <= 2*from.theta+s.settings.Tol && from.lowersCost(phi, length) {
		return true
	}
	aims := from.aimsAtCost(length)
	if aims && from.lowersCost(phi, length) {
		return true
	}
	if aims && from.theta <= s.filter.thetaMin {
		return false
	}
	if theta < (1-thetaMargin)*from.theta || phi-from.phi <= -phiMargin*from.theta+rounding*math.Abs(from.phi) {
		s.filter.add(from.theta, from.phi)
		return true
	}
	return false
}

// costSlope returns the derivative of the cost along d.
func (s *Solver) costSlope(d *primalDual) float64 {
	slope := floats.Dot(s.gradient, d.v[:s.n])
	if s.hasSoftRows {
		for i, lambda := range s.now.lambda {
			slope += s.omega[i] * lambda * d.lambda[i]
		}
	}
	return slope
}
