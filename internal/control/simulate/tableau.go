package simulate

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/poly"
)

// tableau describes a Radau element. A variable on it is its value at the start plus a
// combination of its increments at the stages: for a state the polynomial through both, and
// for a control that through the stages alone.
type tableau struct {
	stages int
	// points holds the stages, then a point before each, and last the start.
	points []float64
	// The weights of the increments in each value at each point, and in each Bernstein coefficient.
	state, slope, control    poly.Matrix
	stateCoefs, controlCoefs poly.Matrix
}

func newTableau(degree int) *tableau {
	stages := poly.Radau(degree).Points
	withStart := slices.Concat([]float64{0}, stages)
	t := &tableau{stages: degree, points: slices.Clone(stages), controlCoefs: poly.Through(stages)}
	for q, point := range stages {
		t.points = append(t.points, (withStart[q]+point)/2)
	}
	t.points = append(t.points, 0)
	for _, row := range poly.Through(withStart) {
		t.stateCoefs = append(t.stateCoefs, row[1:])
	}
	clear(t.stateCoefs[0]) // exactly, so that a state is continuous
	t.state = poly.Values(degree, t.points).Times(t.stateCoefs)
	t.slope = poly.Slopes(degree, t.points).Times(t.stateCoefs)
	t.control = poly.Values(degree-1, t.points).Times(t.controlCoefs)
	return t
}
