package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

// violation describes the rows that restoration is about, in the subproblem's weights.
type violation struct {
	merit   float64 // Σ excess²/(2ρ)
	slope   float64 // the part of its gradient that no bound explains, relative to the terms in it
	overall float64 // the same, relative to the largest terms in any column
	certain float64 // the part of that which rounding in steep rows cannot explain
	met     bool    // every row holds to the tolerance
}

func (rs *restoration) measureViolation() violation {
	it := rs.it
	v, pull := violation{met: true}, 0.0 // the largest force of a row on a variable with slope 1
	clear(rs.push)
	clear(rs.size)
	clear(rs.noise)
	for i, c := range it.now.c {
		excess, rho := nlp.Excess(c, it.lower[it.n+i], it.upper[it.n+i]), rs.sub.rho[i]+it.omega[i]
		if rho >= ignored || excess == 0 && it.lower[it.n+i] < it.upper[it.n+i] {
			continue
		}
		v.met = v.met && math.Abs(excess) <= rs.goal(i)+rounding*it.terms[i]
		v.merit += excess * excess / (2 * rho)
		pull = larger(pull, math.Abs(excess)/rho)
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			term := values[k] * excess / rho
			rs.push[j] += term
			rs.size[j] += math.Abs(term)
			rs.noise[j] += math.Abs(values[k]) * epsilon * it.terms[i] / rho
		}
	}
	norm := math.Sqrt(2 * v.merit)
	largest := larger(maxAbs(rs.size), min(pull, norm))
	for j, force := range rs.push {
		room := it.now.v[j] - it.lower[j]
		if force < 0 {
			room = it.upper[j] - it.now.v[j]
		}
		// A force whose terms all vanish is judged by what is usual, in the stricter of the units.
		usual, reach := pull, 1.0
		switch rs.units {
		case userUnits:
			usual, reach = min(pull, norm*it.varScale[j]), max(1, 1/it.varScale[j])
		case softRows:
			usual = 0
		}
		if scale := larger(rs.size[j], usual); scale > 0 {
			room = min(reach, room)
			v.overall = larger(v.overall, math.Abs(force)*room/largest)
			v.certain = larger(v.certain, (math.Abs(force)-rs.noise[j])*room/largest)
			v.slope = larger(v.slope, math.Abs(force)*room/scale)
		}
	}
	return v
}

// goal returns the miss at which row i counts as restored: within the tolerance in the form's
// units, and also in the user's or beside its own terms. A fit is never done before rounding.
func (rs *restoration) goal(i int) float64 {
	if rs.units == softRows {
		return 0
	}
	it := rs.it
	return rs.settings.RowGoal(it.rowScale[i]) / 2 * min(1, max(it.rowScale[i], it.terms[i]))
}
