package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The sizes of the objective in the form's units. None reads the objective's value, to which any
// constant may have been added. Curvature is that of the Hessian last evaluated, and counts
// roughly, as over a part of a unit.

// curvature returns a diagonal entry of the Hessian, or 0 if there is only a model of it.
func (it *iterate) curvature(j int) float64 {
	if it.quasi != nil {
		return 0
	}
	for k := it.hessian.Start[j+1] - 1; k >= it.hessian.Start[j]; k-- {
		if int(it.hessian.Index[k]) == j {
			return it.hessValues[k]
		}
	}
	return 0
}

// stiffness returns the largest term of xᵀHx.
func (it *iterate) stiffness() float64 {
	largest, x := 0.0, it.now.v
	for i := range it.hessian.Rows() {
		for k := it.hessian.Start[i]; k < it.hessian.Start[i+1]; k++ {
			largest = larger(largest, math.Abs(it.hessValues[k]*x[i]*x[it.hessian.Index[k]]))
		}
	}
	return largest
}

// objectiveTerms sets the sizes of the objective's slope and curvature in each variable. If
// penalties is set they are those of the soft rows too.
func (it *iterate) objectiveTerms(slope, curvature []float64, penalties bool) {
	for j, g := range it.gradient {
		slope[j], curvature[j] = math.Abs(g), math.Abs(it.curvature(j))
	}
	for i, omega := range it.omega {
		if omega == 0 || !penalties {
			continue
		}
		values, miss := it.jacobianRow(i), it.miss(it.now, i)
		for k, j := range it.jacobian.Row(i) {
			slope[j] += math.Abs(values[k]) * miss / omega
			curvature[j] += values[k] * values[k] / omega
		}
	}
}

// objectiveSlope returns the most that the objective changes when a variable does by its size:
// over all variables, and over those that are not vanishing, unless all are. Where there is no
// objective, the penalties are one.
func (sc *scaler) objectiveSlope() (all, lasting float64) {
	it := sc.it
	it.objectiveTerms(sc.slope, sc.curvature, it.onlyPenalties)
	for j, g := range sc.slope {
		x := math.Abs(it.now.v[j])
		change := larger(g, roughly*sc.curvature[j]) * larger(1, x)
		if all = larger(all, change); x > vanishing && (g > 0 || it.m == 0 || it.onlyPenalties) {
			lasting = larger(lasting, change)
		}
	}
	modelled := 0.0
	if it.quasi != nil {
		modelled = it.quasi.steepest()
	}
	if all = max(all, roughly*max(modelled, maxAbs(it.hessValues))); lasting == 0 {
		return all, all
	}
	return all, max(lasting, roughly*max(modelled, it.stiffness()))
}

// objectiveSize returns what errors in the objective are relative to. For a linear objective it
// is the value without the constant. In given units, which are taken at their word, it is the value.
func (it *iterate) objectiveSize() float64 {
	if !it.chosen {
		return max(it.objectiveScale, math.Abs(it.now.f))
	}
	return max(1, math.Abs(floats.Dot(it.gradient, it.now.v[:it.n])))
}
