package cone

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// A cold start lies inside the cone, by these shares of the norm's value and of its size.
const valueMargin, sizeMargin = 0.1, 0.01

// place starts the length and the direction of norm k. A warm start at the apex pins it.
func (p *polar) place(k int, warm bool, length *float64, direction []float64) {
	n := p.norms[k]
	if warm && p.atApex(k) {
		p.aim(k, direction)
		p.pin(k, direction)
		return
	}
	p.release(k)
	if !warm && (n.convex || *length == 0) {
		*length += valueMargin**length + sizeMargin*p.Sizes.Nodes[n.node]
	}
	for i, u := range n.components {
		direction[i] = u.At(p.Reading.Values) / *length
	}
	if !n.convex && !(floats.Norm(direction, 2) > 0) {
		p.aim(k, direction)
	}
}

// aim points a direction where the last force on norm k pulls, or anywhere if there was none.
func (p *polar) aim(k int, direction []float64) {
	if force := floats.Norm(p.force(k), 2); force > 0 {
		floats.ScaleTo(direction, -p.sense/force, p.force(k))
	} else {
		vec.Fill(direction, 1/math.Sqrt(float64(len(direction))))
	}
}

// share sets the multipliers of the components to −weight·v, or at the apex to what they last were.
func (p *polar) share(k int, weight float64, lambda []float64) bool {
	direction := p.Vars(k, p.Start.X)
	components := lambda[:len(direction)]
	if p.atApex(k) {
		copy(components, p.force(k))
		p.Start.Z[p.Variable(k)] = weight + floats.Dot(components, direction)
		return true
	}
	floats.ScaleTo(components, -weight, direction)
	lambda[len(direction)] = -weight * p.Start.X[p.Variable(k)] / 2
	return false
}
