package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

// record is an iterate kept for later, with what it is ranked by.
type record struct {
	primalDual
	held       bool
	violation  float64 // Euclidean, in the user's units
	objective  float64 // with its penalty terms
	optimality float64
}

func newRecord(f *form) record { return record{primalDual: newPrimalDual(f.n, f.m)} }

// returnTo makes a kept iterate the current one.
func (it *iterate) returnTo(r *record) {
	it.now.set(&r.primalDual)
	it.refresh()
	it.measure()
}

// rank returns the figures of the current point.
func (it *iterate) rank() (violation, objective float64) {
	objective = it.now.f
	for i, c := range it.now.c {
		excess := nlp.Excess(c, it.lower[it.n+i], it.upper[it.n+i])
		if it.omega[i] > 0 {
			objective += excess * excess / (2 * it.omega[i])
		} else {
			excess /= it.rowScale[i]
			violation += excess * excess
		}
	}
	return math.Sqrt(violation), objective
}

func (it *iterate) keep(r *record) {
	r.set(&it.now.primalDual)
	r.held, r.optimality = true, it.optimality(0)
	r.violation, r.objective = it.rank()
	if it.weight == 0 { // these multipliers say nothing about the objective
		clear(r.lambda)
		clear(r.z)
	}
}
