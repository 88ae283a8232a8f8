package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// rank is what iterates are compared by.
type rank struct {
	violation float64 // Euclidean, in the user's units
	miss      float64 // the largest violation of a row, relative to its size
	objective float64 // with its penalty terms, in the user's units
}

// record is an iterate kept for later. It is in the user's units, so that it outlasts the method's.
type record struct {
	primalDual
	rank
	held       bool
	optimality float64
}

func newRecord(f *form) record { return record{primalDual: newPrimalDual(f.n, f.m)} }

// rank returns the figures of the current point, which must have been measured.
func (it *iterate) rank() rank {
	r := rank{objective: it.now.f}
	for i := range it.m {
		switch excess := it.miss(it.now, i); {
		case excess == 0:
		case it.omega[i] > 0:
			r.objective += excess * excess / (2 * it.omega[i])
		default:
			r.miss = larger(r.miss, it.relativeMiss(i))
			excess /= it.rowScale[i]
			r.violation += excess * excess
		}
	}
	r.violation, r.objective = math.Sqrt(r.violation), r.objective/it.objectiveScale
	return r
}

func (it *iterate) keep(r *record) {
	it.save(r)
	r.held, r.optimality, r.rank = true, it.optimality(0), it.rank()
	if it.weight == 0 { // these multipliers say nothing about the objective
		clear(r.lambda)
		clear(r.z)
	}
}

// save stores the current point in r, without its rank.
func (it *iterate) save(r *record) {
	p, price := it.now, 1/it.objectiveScale
	floats.MulTo(r.v[:it.n], p.v[:it.n], it.varScale)
	floats.DivTo(r.v[it.n:], p.v[it.n:], it.rowScale)
	floats.Scale(price, floats.MulTo(r.lambda, p.lambda, it.rowScale))
	for k, b := range it.bounds {
		r.z[k] = p.z[k] * price / it.unitOf(int(b.index))
	}
}

// returnTo makes a kept iterate the current one.
func (it *iterate) returnTo(r *record) {
	p := it.now
	floats.DivTo(p.v[:it.n], r.v[:it.n], it.varScale)
	floats.MulTo(p.v[it.n:], r.v[it.n:], it.rowScale)
	floats.Scale(it.objectiveScale, floats.DivTo(p.lambda, r.lambda, it.rowScale))
	for k, b := range it.bounds {
		p.z[k] = r.z[k] * it.objectiveScale * it.unitOf(int(b.index))
	}
	it.refresh()
	it.measure()
}
