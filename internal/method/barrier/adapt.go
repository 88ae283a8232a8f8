package barrier

import "math"

const (
	// maxChanges bounds the changes of units on one route, for a solution at 0 or at infinity
	// has no size to be found.
	maxChanges = 30
	// A variable below vanishing, in its unit, may be on its way to 0.
	vanishing = 0.01
)

func (sc *scaler) mayAdapt() bool { return sc.it.chosen && sc.changes < maxChanges }

// isOutgrown reports whether a variable, or the objective's slope, has grown far beyond its unit.
func (sc *scaler) isOutgrown() bool {
	it := sc.it
	return sc.mayAdapt() && max(it.largest, it.steepest) > unrelated
}

// isTooStiff reports whether rounding in the objective's slope is what breaks the tolerance.
// Far from the rows it is wild multipliers that make the Hessian large.
func (sc *scaler) isTooStiff() bool {
	return sc.mayAdapt() && sc.it.primalError <= roughly*vanishing && sc.it.stiffness() > unrelated
}

// objectiveHasFaded reports whether the objective has become flatter than a given slope.
func (sc *scaler) objectiveHasFaded(below float64) bool {
	if q := sc.it.quasi; !sc.mayAdapt() || q != nil && len(q.steps) == 0 {
		return false
	}
	_, slope := sc.objectiveSlope()
	return slope > 0 && slope < below
}

// adapt chooses units that fit the current point, which has outgrown the old ones or faded in
// them. It returns the factor by which the objective's scale has grown.
func (sc *scaler) adapt(why outcome) float64 {
	it, before := sc.it, sc.it.objectiveScale
	sc.changes++
	it.save(&sc.spare)
	for k, b := range it.bounds {
		it.bounds[k].damping = float32(float64(b.damping) / it.unitOf(int(b.index)))
	}
	sc.adaptVariables(why)
	sc.convert()
	if it.quasi == nil {
		it.evaluateHessian(1, it.now.lambda)
	}
	sc.adaptObjective(why)
	sc.adaptRows()
	sc.convert()
	// What the barrier alone has driven out must not be driven as far again in its new unit.
	for k, b := range it.bounds {
		if b.damping > 0 {
			it.bounds[k].damping = float32(clamp(float64(b.damping)*it.unitOf(int(b.index)), damping, roughly))
		}
	}
	it.measureGaps(it.now)
	clear(sc.faint)
	return it.objectiveScale / before
}

// convert restates the bounds and the current point in the units as they now are.
func (sc *scaler) convert() {
	sc.it.convertBounds()
	sc.it.returnTo(&sc.spare)
}

func (sc *scaler) adaptVariables(why outcome) {
	it := sc.it
	for j, x := range it.now.v[:it.n] {
		x, slope := math.Abs(x), math.Abs(it.gradient[j])/objectiveTerm
		switch {
		case x > 2 || sc.faint[j] && x > 0:
			it.setUnit(j, x)
		case why == outgrown && x < vanishing && slope > 1/vanishing: // as under a logarithm
			it.setUnit(j, max(x, 1/slope))
		}
	}
}

func (sc *scaler) adaptObjective(why outcome) {
	it := sc.it
	if why == outgrown {
		if slope := max(maxAbs(it.gradient), roughly*vanishing*it.stiffness()); slope > objectiveTerm {
			it.scaleObjective(objectiveTerm / slope)
		}
		return
	}
	_, slope := sc.objectiveSlope()
	if !(slope > 0 && slope < objectiveTerm) {
		return
	}
	slope = max(slope, costNoise*objectiveTerm)
	it.scaleObjective(objectiveTerm / slope)
	for j, x := range it.now.v[:it.n] { // the vanishing variables must not swamp it again
		size := min(slope/sc.slope[j], math.Sqrt(slope/(roughly*sc.curvature[j])))
		if size = max(size, math.Abs(x)); size < stride {
			it.setUnit(j, size)
		}
	}
}

func (sc *scaler) adaptRows() {
	it := sc.it
	for i, terms := range it.terms {
		slope := maxAbs(it.jacobianRow(i))
		if sc.faint[it.n+i] {
			slope = max(slope, terms, it.miss(it.now, i))
		}
		if slope > 2 || sc.faint[it.n+i] && slope > 0 {
			it.setUnit(it.n+i, slope)
		}
	}
}

// magnification returns by how much the scale of row i has grown since the start.
func (sc *scaler) magnification(i int) float64 {
	if !sc.it.chosen {
		return 1
	}
	return sc.it.rowScale[i] / sc.firstRowScale[i]
}
