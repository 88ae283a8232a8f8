package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// leavePlateau follows a success at which some variables have lost all effect, as a rate does
// once a long step has sent its exponential to 0. Every test of optimality passes there. So it
// walks those variables back towards the user's start, to the edge of the plateau, and goes on
// from there if the objective falls. It returns proceed if it has moved, and otherwise stuck.
func (se *saddleEscape) leavePlateau() outcome {
	const halvings = 50 // find the edge to rounding
	it, d := se.it, &se.newton.step
	if !it.chosen || se.count >= maxEscapes || !se.wayBack(d) {
		return stuck
	}
	level := it.penalised(it.now)
	noise := math.Sqrt(epsilon) * math.Abs(level)
	change := func(length float64) float64 {
		if !it.try(d, length) {
			return math.Inf(1)
		}
		return it.penalised(it.trial) - level
	}
	on, off := 0.0, 1.0
	for range halvings {
		if middle := (on + off) / 2; math.Abs(change(middle)) <= noise {
			on = middle
		} else {
			off = middle
		}
	}
	gain := change(off)
	if !(gain < -noise) {
		return stuck
	}
	for step := (1 - off) * epsilon / vanishing; off+step < 1; step *= 2 { // down the slope
		if further := change(off + step); further < gain {
			off, gain = off+step, further
		}
	}
	se.count++
	if end := se.ledger.begin("curvature"); end != proceed {
		return end
	}
	if !it.try(d, off) || !it.accept(d, off, se.mu.value) {
		return stuck
	}
	return proceed
}

// wayBack sets d to the way to the user's start of the variables that are in no hard row and
// have no effect, and reports whether there are any.
func (se *saddleEscape) wayBack(d *direction) (found bool) {
	it := se.it
	slope, curvature := se.scaler.slope, se.scaler.curvature
	it.objectiveTerms(slope, curvature, true)
	for i, omega := range it.omega {
		if omega == 0 {
			for _, j := range it.jacobian.Row(i) {
				slope[j] = math.Inf(1)
			}
		}
	}
	for j, x := range it.now.v[:it.n] {
		idle := (slope[j]+curvature[j])*larger(1, x*x) < costNoise
		if d.v[j] = 0; idle {
			d.v[j] = it.inside(j, it.origin[j]/it.varScale[j], coldPush) - x
			found = found || d.v[j] != 0
		}
	}
	clear(d.v[it.n:])
	d.holdMultipliers()
	return found
}

// penalised returns the objective at p with the penalties of the soft rows.
func (it *iterate) penalised(p *point) float64 {
	sum := p.f
	for i, omega := range it.omega {
		if omega > 0 {
			sum += vec.Square(it.miss(p, i)) / (2 * omega)
		}
	}
	return sum
}
