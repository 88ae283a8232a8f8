package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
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

func (r *record) makeRoom(f *form) {
	r.v, r.lambda, r.z = resized(r.v, f.n+f.m), resized(r.lambda, f.m), resized(r.z, len(f.bounds))
}

// rank returns the figures of the current point, which must have been measured.
func (it *iterate) rank() rank {
	r := rank{objective: it.now.f}
	for _, p := range it.ranking.run(none{}) {
		r = rank{r.violation + p.violation, larger(r.miss, p.miss), r.objective + p.objective}
	}
	r.violation, r.objective = math.Sqrt(r.violation), r.objective/it.objectiveScale
	return r
}

// rankRows returns the squared violation, the miss and the penalties of the rows of a part.
func (it *iterate) rankRows(p *part, _ none) rank {
	rows := within(p.rows, it.now.c)
	lower, upper := it.lower[it.n+p.rows.Lo:][:len(rows)], it.upper[it.n+p.rows.Lo:][:len(rows)]
	omega, scale := within(p.rows, it.omega)[:len(rows)], within(p.rows, it.rowScale)[:len(rows)]
	var violation, miss, penalty float64
	for i, c := range rows {
		excess := math.Abs(c - min(max(c, lower[i]), upper[i]))
		if omega[i] > 0 {
			penalty += excess * excess / (2 * omega[i])
			continue
		}
		if excess*larger(scale[i], vanishing) > miss*scale[i] { // or else its relative miss is no larger
			miss = larger(miss, it.relativeMiss(p.rows.Lo+i))
		}
		violation += vec.Square(excess / scale[i])
	}
	return rank{violation, miss, penalty}
}

func (it *iterate) keep(r *record) { it.keepAs(r, it.rank()) }

func (it *iterate) keepAs(r *record, now rank) {
	it.save(r)
	r.held, r.optimality, r.rank = true, it.optimality(0), now
	if it.weight == 0 { // these multipliers say nothing about the objective
		clear(r.lambda)
		clear(r.z)
	}
}

// save stores the current point in r, without its rank.
func (it *iterate) save(r *record) {
	r.makeRoom(it.form)
	it.saving.run(r)
}

func (it *iterate) savePart(p *part, r *record) none {
	price, v, bounds := 1/it.objectiveScale, within(p.Span, it.now.v), within(p.bounds, it.bounds)
	from, to := within(p.bounds, it.now.z)[:len(bounds)], within(p.bounds, r.z)[:len(bounds)]
	if p.isVariables() {
		scale := it.varScale
		floats.MulTo(within(p.Span, r.v), v, within(p.Span, scale))
		for k := range bounds {
			to[k] = from[k] * price / scale[bounds[k].index]
		}
		return none{}
	}
	scale, n := it.rowScale, int32(it.n)
	floats.DivTo(within(p.Span, r.v), v, within(p.rows, scale))
	floats.Scale(price, floats.MulTo(within(p.rows, r.lambda), within(p.rows, it.now.lambda), within(p.rows, scale)))
	for k := range bounds {
		to[k] = from[k] * price * scale[bounds[k].index-n]
	}
	return none{}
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
