package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

// The filter line search, with Wächter and Biegler's constants.
const (
	armijo         = 1e-8
	switchingPhi   = 2.3
	switchingTheta = 1.1
	giveUpShare    = 0.05
	maxCorrections = 4
	correctionGain = 0.99
)

const (
	// costNoise is the relative error that cancellation may leave in an objective.
	costNoise = 1e-10
	// A step is lengthened if it gained this share of what its slope promised (a
	// minimised parabola gains half), up to maxExtension times its length.
	straightness = 0.6
	maxExtension = 1000
	// A step strays if it raises θ by more than strayGrowth times the size of the variables, or at all
	// while it is wildStep times that size.
	strayGrowth = 3
	wildStep    = 100
)

// departure is the point that a line search starts from.
type departure struct{ theta, phi, slope float64 }

// aimsAtCost reports whether a step of this length promises much more in φ than there is to gain in θ.
func (o departure) aimsAtCost(length float64) bool {
	return o.slope < 0 && length*math.Pow(-o.slope, switchingPhi) > math.Pow(o.theta, switchingTheta)
}

func (o departure) lowersCost(phi, length float64) bool {
	return phi-o.phi <= armijo*length*o.slope+rounding*math.Abs(o.phi)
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

// filterSearch accepts a bold step, or part of it, if it lowers the cost or the infeasibility.
type filterSearch struct {
	it       *iterate
	mu       *muRule
	sub      *subproblem
	newton   *newton
	filter   *filter
	settings *nlp.Settings
	steady   bool // never lengthen a step
}

// move moves along the step, or a correction of it, to a point that the filter admits.
func (fs *filterSearch) move() bool {
	d := &fs.newton.step
	from := departure{fs.it.primalSum, fs.mu.phi(fs.it.now), fs.it.costSlope(d) + fs.mu.value*d.barrierSlope}
	longest, _ := d.longest(fs.mu.value)
	if fs.it.isNegligible(d, 1) || fs.mu.convex && fs.mu.adaptive { // no test could tell, or none is needed
		return fs.takeUntested(longest)
	}
	if fs.newton.aimedOff { // such a step need not descend, so it gets one try
		if fs.it.try(d, longest) && fs.passes(from, longest) && fs.it.accept(d, longest, fs.mu.value) {
			return true
		}
		fs.newton.aimedOff = false
		fs.newton.solve(d, fs.newton.defect, fs.newton.forcing())
		return fs.move()
	}
	shortest := max(min(longest, from.shortest(fs.filter.thetaMin)), math.SmallestNonzeroFloat64)
	for length := longest; length >= shortest && (length == longest || !fs.it.isNegligible(d, length)); length /= 2 {
		if !fs.it.try(d, length) {
			continue
		}
		if fs.passes(from, length) && fs.it.accept(d, fs.extend(from, length), fs.mu.value) {
			return true
		}
		if length == longest && fs.it.m > 0 && fs.correctForFilter(from, length) {
			return true
		}
	}
	return false
}

// takeUntested moves by the given length. In a convex problem λ goes as far as the bounds'
// multipliers do, so that stationarity improves by just that share.
func (fs *filterSearch) takeUntested(length float64) bool {
	it, d := fs.it, &fs.newton.step
	if !it.try(d, length) {
		return false
	}
	if fs.mu.convex && !it.hasSoftRows {
		_, dual := d.longest(fs.mu.value)
		floats.AddScaledTo(it.trial.lambda, it.now.lambda, dual, d.lambda)
	}
	return it.accept(d, length, fs.mu.value)
}

// passes tests the trial point, and bars the departure from the filter where the rules say so.
func (fs *filterSearch) passes(from departure, length float64) bool {
	it := fs.it
	theta, phi := it.infeasibility(it.trial), fs.mu.phi(it.trial)
	if tol := fs.settings.Tol; fs.sub.rowsAtRest && theta <= 2*from.theta+tol && phi <= from.phi+costNoise*it.objectiveSize() {
		return true
	}
	if !fs.filter.admits(theta, phi) || fs.strays(from, theta, length) || phi-from.phi > roughly*unrelated*max(objectiveTerm, fs.it.objectiveSize()) { // no fall in θ excuses such a rise
		return false
	}
	aims := from.aimsAtCost(length)
	if aims && from.lowersCost(phi, length) {
		return true
	}
	if aims && from.theta <= fs.filter.thetaMin {
		return false
	}
	if theta < (1-thetaMargin)*from.theta || phi-from.phi <= -phiMargin*from.theta+rounding*math.Abs(from.phi) {
		fs.filter.add(from.theta, from.phi)
		return true
	}
	return false
}

// strays reports whether a step leads so far off the rows that its gain in cost is no guide. The way
// back is long, and units that follow from such a point are of no use.
func (fs *filterSearch) strays(from departure, theta, length float64) bool {
	it := fs.it
	usual, size := max(1, from.theta), max(1, it.largest)
	return theta > usual && length*it.arrival.StepNorm > wildStep*size ||
		it.chosen && theta > strayGrowth*size*max(usual, roughly*float64(it.m))
}

// extend doubles a full step that δ has shortened, for as long as φ falls and θ does
// not rise. It leaves the trial point at the length that it returns.
func (fs *filterSearch) extend(from departure, length float64) float64 {
	it := fs.it
	if length < 1 || fs.newton.delta <= noiseDelta || fs.steady || from.theta > fs.filter.thetaMin {
		return length
	}
	d, best := &fs.newton.step, fs.mu.phi(it.trial)
	if best-from.phi > straightness*from.slope {
		return length
	}
	allowed := max(from.theta, it.infeasibility(it.trial), fs.settings.Tol)
	for length < maxExtension && it.fitsBounds(d, 2*length) && it.try(d, 2*length) {
		phi := fs.mu.phi(it.trial)
		if !(phi < best && it.infeasibility(it.trial) <= allowed) {
			break
		}
		length, best = 2*length, phi
	}
	it.try(d, length)
	floats.AddTo(it.trial.lambda, it.now.lambda, d.lambda)
	return length
}

// correctForFilter tries second-order corrections of a step that raised θ.
func (fs *filterSearch) correctForFilter(from departure, intended float64) bool {
	it := fs.it
	d, length, theta := &fs.newton.step, intended, it.infeasibility(it.trial)
	if theta < from.theta {
		return false
	}
	for range maxCorrections {
		length, d = fs.newton.correct(d, length), &fs.newton.corrected
		if length == 0 || !it.try(d, length) {
			return false
		}
		if fs.passes(from, intended) {
			return it.accept(d, length, fs.mu.value)
		}
		before := theta
		if theta = it.infeasibility(it.trial); theta > correctionGain*before {
			return false
		}
	}
	return false
}
