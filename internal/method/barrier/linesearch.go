package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The filter line search, with Wächter and Biegler's constants.
const (
	armijo         = 1e-8
	switchingPhi   = 2.3
	switchingTheta = 1.1
	giveUpShare    = 0.05
	wildRise       = 1e5 // of φ, relative to its size, that no fall in θ excuses
	leastPhi       = 10  // the size taken for a smaller φ in that test
	maxCorrections = 4
	correctionGain = 0.99
)

const (
	// costNoise is the relative error that cancellation may leave in an objective. A step
	// that promises less than this cannot be judged by its effect on φ.
	costNoise = 1e-10
	// thetaNoise, times the tolerance, is an infeasibility that inexact solves leave behind.
	thetaNoise = 0.1
	// A step is lengthened if it gained this share of what its slope promised (a
	// minimised parabola gains half), up to maxExtension times its length.
	straightness = 0.6
	maxExtension = 1000
)

// departure is the point that a line search starts from.
type departure struct{ theta, phi, slope float64 }

// aimsAtCost reports whether a step of this length promises much more in φ than there is to gain in θ.
func (o departure) aimsAtCost(length float64) bool {
	return o.slope < 0 && length*math.Pow(-o.slope, switchingPhi) > math.Pow(o.theta, switchingTheta)
}

func (o departure) lowersCost(phi, length float64) bool {
	noise := rounding
	if -o.slope <= costNoise*math.Abs(o.phi) {
		noise = costNoise
	}
	return phi-o.phi <= armijo*length*o.slope+noise*math.Abs(o.phi)
}

// shortest returns the length below which no step can be expected to pass.
func (o departure) shortest(thetaMin float64) float64 {
	length := thetaMargin
	if o.slope < 0 {
		length = min(length, phiMargin*o.theta/-o.slope)
		if o.theta <= thetaMin {
			length = min(length, math.Pow(o.theta, switchingTheta)/math.Pow(-o.slope, switchingPhi))
		}
	}
	return giveUpShare * length
}

func (s *Solver) phi(p *point) float64 { return s.cost(p) + s.mu*p.barrier }

// filterSearch moves along the step, or a correction of it, to a point that the filter admits.
func (s *Solver) filterSearch() bool {
	d := &s.step
	from := departure{s.primalSum, s.phi(s.now), s.costSlope(d) + s.mu*s.barrierSlope(d)}
	longest, _ := s.longestSteps(d, s.reserve())
	if s.isNegligible(d, 1) { // only the multipliers move, and no test could tell
		return s.try(d, longest) && s.accept(d, longest)
	}
	if s.aimedOff { // such a step need not descend, so it gets one try
		if s.try(d, longest) && s.passes(from, longest) && s.accept(d, longest) {
			return true
		}
		s.aimAtMu()
		s.solve(d, s.defect, s.forcing())
		return s.filterSearch()
	}
	shortest := max(min(longest, from.shortest(s.filter.thetaMin)), math.SmallestNonzeroFloat64)
	for length := longest; length >= shortest && (length == longest || !s.isNegligible(d, length)); length /= 2 {
		if !s.try(d, length) {
			continue
		}
		if s.passes(from, length) && s.accept(d, s.extend(from, length)) {
			return true
		}
		if length == longest && s.m > 0 && s.correctForFilter(from, length) {
			return true
		}
	}
	return false
}

// passes tests the trial point, and bars the departure from the filter where the rules say so.
func (s *Solver) passes(from departure, length float64) bool {
	theta, phi := s.infeasibility(s.trial), s.phi(s.trial)
	if tol := s.settings.Tol; s.rowsAtRest && theta <= 2*from.theta+tol && phi <= from.phi+costNoise*s.objectiveSize() {
		return true
	}
	if from.slope > 0 && max(theta, from.theta) <= thetaNoise*s.settings.Tol {
		return true // a step that pays in φ for a θ too small to compare
	}
	if !s.filter.admits(theta, phi) || phi-from.phi > wildRise*max(leastPhi, math.Abs(from.phi)) {
		return false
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

// extend doubles a full step that δ has shortened, for as long as φ falls and θ does
// not rise. It leaves the trial point at the length that it returns.
func (s *Solver) extend(from departure, length float64) float64 {
	if length < 1 || s.delta == 0 || s.route.steady || from.theta > s.filter.thetaMin {
		return length
	}
	d, best := &s.step, s.phi(s.trial)
	if best-from.phi > straightness*from.slope {
		return length
	}
	allowed := max(from.theta, s.infeasibility(s.trial), s.settings.Tol)
	for length < maxExtension && s.fitsBounds(d, 2*length) && s.try(d, 2*length) {
		phi := s.phi(s.trial)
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
func (s *Solver) correctForFilter(from departure, intended float64) bool {
	d, length, theta := &s.step, intended, s.infeasibility(s.trial)
	if theta < from.theta {
		return false
	}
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
