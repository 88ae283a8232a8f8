package blackbox

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

const (
	// enoughSettled is how many iterates must be optimal to within the noise. The first is
	// often only just so, and in a flat valley the next ones still gain.
	enoughSettled = 5
	// patience is how many steps in a row may bring nothing. The differences are then tuned anew.
	patience = 25
)

// watch follows a method on a noisy problem, which it could never finish, and says when to stop it.
type watch struct {
	*judge
	steadied *steadied
	now      nlp.Point

	best          nlp.Point // the most nearly optimal iterate, among those that are so to within the noise
	bestExcess    float64
	least         finding // of each excess, over all iterates
	lowest        float64 // objective
	settled, idle int
}

func newWatch(j *judge) *watch {
	n, m := j.problem.Size()
	return &watch{
		judge: j, steadied: newSteadied(j.functions, j.noise.Level), now: nlp.Point{Lambda: make([]float64, m), Z: make([]float64, n)},
		least: finding{excess: math.Inf(1), rowExcess: math.Inf(1)}, lowest: math.Inf(1),
	}
}

// follow takes in an iterate, gives it its measured objective, and reports whether to go on.
func (w *watch) follow(it *nlp.Iteration) bool {
	s := w.steadied
	s.underWay = true
	if w.idle++; !slices.Equal(it.X, s.anchor.x) {
		return w.idle < patience
	}
	if it.Objective = s.anchor.measured; w.problem.Maximize {
		it.Objective = 0 - it.Objective
	}
	w.now.X = s.anchor.x
	it.Details.Multipliers(w.now.Lambda, w.now.Z)
	f := w.examine(w.now, s.anchor.measured, s.anchor.rows, s.gradient, s.jacobian)

	const gain = 0.9 // of an error, that counts as progress
	objective := s.anchor.measured + w.problem.Penalty(s.anchor.rows)
	if f.excess < gain*w.least.excess || f.rowExcess > 1 && f.rowExcess < gain*w.least.rowExcess || objective < w.lowest-band*f.level {
		w.idle = 0
	}
	if f.isSettled(1) {
		if w.settled++; w.best.X == nil || f.excess < w.bestExcess {
			w.best, w.bestExcess = w.turned(w.now), f.excess
		}
	}
	w.least.excess, w.least.rowExcess = min(w.least.excess, f.excess), min(w.least.rowExcess, f.rowExcess)
	if w.idle == 0 {
		w.lowest = objective
	}
	return w.settled < enoughSettled && w.idle < patience
}

// storeBest moves an answer to the best point, if there is one. It accepts a nil watch.
func (w *watch) storeBest(a *solve.Answer) {
	if w != nil && w.best.X != nil {
		a.Point = w.best
	}
}
