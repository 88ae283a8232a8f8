package barrier

import (
	"cmp"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// unitRange bounds a unit and its inverse, so that the product of two stays finite.
const unitRange = 0x1p400

// scales convert between the user's units and the form's: the user's variable is
// varScale times the form's, and the form's functions are their scales times the user's.
// Scales that the method chooses are powers of two, so that converting rounds nothing.
type scales struct {
	objectiveScale         float64
	varScale, rowScale     []float64
	scaledVars, scaledRows bool // some scale is not 1
	chosen                 bool // by the method, which may choose again
}

// useGivenScales takes the scales that the user gave, if asked to, and otherwise 1.
func (f *form) useGivenScales(scaling nlp.Scaling) {
	byUser := scaling == nlp.ScaleByUser
	f.objectiveScale, f.scaledVars, f.scaledRows, f.chosen = 1, byUser, byUser, false
	vec.Fill(f.varScale, 1)
	vec.Fill(f.rowScale, 1)
	if !byUser {
		return
	}
	f.objectiveScale = math.Abs(cmp.Or(f.user.ObjectiveScale, 1))
	for k, j := range f.vars {
		f.varScale[k] = powerOfTwo(1 / userFactor(f.user.VarScale, j)) // so that bounds stay exact
	}
	for k, i := range f.rows {
		f.rowScale[k] = userFactor(f.user.RowScale, i)
	}
}

func userFactor(factors []float64, i int32) float64 {
	if factors == nil || factors[i] == 0 {
		return 1
	}
	return math.Abs(factors[i])
}

// unitOf returns one unit of a variable or slack in the user's units.
func (f *form) unitOf(j int) float64 {
	if j < f.n {
		return f.varScale[j]
	}
	return 1 / f.rowScale[j-f.n]
}

// setUnit changes the unit of a variable or slack by the power of two nearest to factor,
// and converts its bounds. The list of bounds is out of date until convertBounds.
func (f *form) setUnit(j int, factor float64) {
	factor = powerOfTwo(clamp(factor, 1/unitRange, unitRange))
	if unit := factor * f.unitOf(j); !(unit < unitRange && unit > 1/unitRange) {
		return
	}
	f.lower[j] /= factor
	f.upper[j] /= factor
	if j < f.n {
		f.varScale[j], f.scaledVars = f.varScale[j]*factor, true
	} else {
		f.rowScale[j-f.n] /= factor
	}
}

// scaleObjective multiplies the objective's scale by the power of two nearest to factor.
func (f *form) scaleObjective(factor float64) {
	f.objectiveScale = clamp(f.objectiveScale*powerOfTwo(min(factor, unitRange)), 1/unitRange, unitRange)
}

// convertBounds brings the list of bounds, and ω, up to date with the units.
func (f *form) convertBounds() {
	for k := range f.bounds {
		b := &f.bounds[k]
		if b.value = f.lower[b.index]; b.sign < 0 {
			b.value = f.upper[b.index]
		}
	}
	for k, i := range f.rows {
		f.omega[k] = f.user.Omega[i] * f.rowScale[k] * f.rowScale[k] / f.objectiveScale
	}
}
