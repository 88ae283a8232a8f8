package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// steepest is the largest first derivative that scaling leaves at the start, as in
	// Wächter and Biegler, "On the implementation of an interior-point filter line-search
	// algorithm for large-scale nonlinear programming".
	steepest = 100
	// leastScale keeps a wild start from scaling a function out of sight.
	leastScale = 1e-8
	// faint is the slope below which a hard row is magnified, lest it pass the tolerance unmet.
	faint = 1e-2
	// tinyBox is the width below which a variable is measured in units of its box.
	tinyBox = 1e-4
	// tinyObjective is the slope below which an objective might pass the tolerance
	// wherever it stood. If its value is below 1 too, it is magnified to that.
	tinyObjective = 1e-6
)

// scales convert between the user's units and the form's: the user's variable is
// varScale times the form's, and the form's functions are their scales times the user's.
// Variable scales are powers of two, so that bounds stay exact.
type scales struct {
	objectiveScale         float64
	varScale, rowScale     []float64
	scaledVars, scaledRows bool // some scale is not 1
}

// scaleVariables chooses the variable scales and resets the others.
func (f *form) scaleVariables(scaling nlp.Scaling) {
	f.objectiveScale, f.scaledVars, f.scaledRows = 1, false, false
	vec.Fill(f.rowScale, 1)
	for k, j := range f.vars {
		unit, width := 1.0, f.user.Upper[j]-f.user.Lower[j]
		if scaling == nlp.ScaleByUser {
			unit = 1 / userFactor(f.user.VarScale, j)
		} else if scaling == nlp.ScaleByGradient && width < tinyBox {
			unit = width
		}
		if unit != 1 {
			_, exponent := math.Frexp(unit)
			unit, f.scaledVars = math.Ldexp(1, exponent-1), true
		}
		f.varScale[k] = unit
	}
}

func userFactor(factors []float64, i int32) float64 {
	if factors == nil || factors[i] == 0 {
		return 1
	}
	return math.Abs(factors[i])
}

// scaleFunctions chooses the scales of the objective and the rows from their values
// and derivatives at the current point, and converts those.
func (it *iterate) scaleFunctions(scaling nlp.Scaling, warm bool) {
	slope := maxAbs(it.gradient)
	it.startSlope = slope
	switch scaling {
	case nlp.ScaleNone:
		return
	case nlp.ScaleByUser:
		it.objectiveScale = userFactor([]float64{it.user.ObjectiveScale}, 0)
	case nlp.ScaleByGradient:
		it.objectiveScale = flattening(slope)
		if size := math.Abs(it.now.f); !warm && size > 0 && slope > 0 && slope < tinyObjective && size < 1 {
			it.objectiveScale = 1 / max(size, leastScale*slope)
		}
	}
	it.now.f *= it.objectiveScale
	floats.Scale(it.objectiveScale, it.gradient)
	probed, reached := false, false
	for k, i := range it.rows {
		row, scale := it.jacobianRow(k), userFactor(it.user.RowScale, i)
		if scaling == nlp.ScaleByGradient {
			slope := maxAbs(row)
			scale = flattening(slope)
			if slope < faint && it.user.Omega[i] == 0 {
				if !probed {
					probed = true
					reached = it.probe(0, coldPush)
				}
				if reached {
					scale = it.magnification(k, slope)
				}
			}
		}
		if scale != 1 {
			it.rowScale[k], it.scaledRows = scale, true
			it.now.c[k] *= scale
			floats.Scale(scale, row)
		}
	}
}

// magnification returns the scale for a row whose slope is faint. The slope may just
// happen to vanish at the start, so the row's values there and at the trial point, a
// unit away, must be faint too.
func (it *iterate) magnification(k int, slope float64) float64 {
	size := slope
	if !it.user.IsLinear(int(it.rows[k])) {
		size = max(size, math.Abs(it.trial.c[k]-it.now.c[k]))
	}
	if size == 0 || size >= faint {
		return 1
	}
	return min(1/size, 1/leastScale)
}

func flattening(slope float64) float64 {
	if slope <= steepest {
		return 1
	}
	return max(leastScale, steepest/slope)
}
