package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Multipliers implements nlp.Details.
func (it *iterate) Multipliers(lambda, z []float64) {
	clear(lambda)
	clear(z)
	for k, i := range it.rows {
		lambda[i] = it.now.lambda[k] * it.rowScale[k] / it.objectiveScale
	}
	it.addBoundMultipliers(z)
}

func (it *iterate) addBoundMultipliers(z []float64) {
	for k, b := range it.bounds {
		if j := int(b.index); j < it.n {
			z[it.vars[j]] += b.sign * b.weight * it.now.z[k] / (it.objectiveScale * it.varScale[j])
		}
	}
}

// Scales implements nlp.Details.
func (it *iterate) Scales(vars, rows []float64) float64 {
	vec.Fill(vars, 1)
	vec.Fill(rows, 1)
	for k, j := range it.vars {
		vars[j] = 1 / it.varScale[k]
	}
	for k, i := range it.rows {
		rows[i] = it.rowScale[k]
	}
	return it.objectiveScale
}

// summary returns the errors of the current point in the form's units and in the user's.
func (it *iterate) summary() (scaled, unscaled nlp.Errors) {
	scaled = nlp.Errors{Primal: maxAbs(it.residual), Dual: it.dualError, Complement: it.mostProduct}
	unscaled.Primal = it.userError
	for j, d := range it.dual {
		unscaled.Dual = larger(unscaled.Dual, math.Abs(d)/(it.objectiveScale*it.unitOf(j)))
	}
	unscaled.Complement = it.mostProduct / it.objectiveScale
	return scaled, unscaled
}
