package retry

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

const (
	// An attempt has stalled when neither of its errors has halved for so many iterations.
	stalled = 10
	// It is stuck when, since then, so many steps have crossed a place or moved about near one.
	mostKnocks = 10
	// After so many steps that did neither, a stall must last twice as long, for watching takes time.
	mostMisses = 20
	// near is the distance from a place, relative to its size, within which steps are held back by it.
	near = 0.01
	// Nearer than this it is a tie, which only rounding moves.
	rounding = 1e-13
)

// watch follows the first attempt, for the places that it leaves as written.
type watch struct {
	model  *model.Model
	lists  []func() []expr.ID // of places, which are not made until they are needed
	places []expr.ID

	reading *rewrite.Reading // made when first needed, with sizes
	sizes   *rewrite.Sizes
	gaps    []float64 // of each place, at the last iterate that was read

	start                     nlp.Point // of the attempt, in storage of its own
	room                      nlp.Point
	on, stuck                 bool
	iteration                 int
	infeasibility, optimality float64 // at their last halving
	idle, knocks              int
	patience, misses          int // the idle iterations that make a stall, and those read without a knock
}

func (w *watch) add(list func() []expr.ID) { w.lists = append(w.lists, list) }

// hasPlaces completes the list of places, and reports whether there are any.
func (w *watch) hasPlaces() bool {
	if w.lists != nil {
		for _, list := range w.lists {
			w.places = append(w.places, list()...)
		}
		slices.Sort(w.places)
		w.lists, w.places = nil, slices.Compact(w.places)
		w.gaps = make([]float64, len(w.places))
	}
	return len(w.places) > 0
}

func (w *watch) begin(start nlp.Point) {
	w.on, w.stuck, w.idle, w.knocks = len(w.lists)+len(w.places) > 0, false, 0, 0
	w.infeasibility, w.optimality, w.patience, w.misses = math.Inf(1), math.Inf(1), stalled, 0
	if !w.on {
		return
	}
	if n := len(w.model.Lower); w.room.X == nil {
		w.room = nlp.Point{X: make([]float64, n), Lambda: make([]float64, len(w.model.Rows)), Z: make([]float64, n)}
	}
	w.start = nlp.Point{X: stored(w.room.X, start.X), Lambda: stored(w.room.Lambda, start.Lambda), Z: stored(w.room.Z, start.Z)}
}

// stored returns a copy of v in room. Nil stays nil.
func stored(room, v []float64) []float64 {
	if v == nil {
		return nil
	}
	return room[:copy(room, v)]
}

func (w *watch) end() { w.on = false }

// see reports whether the attempt should go on.
func (w *watch) see(it nlp.Iteration) bool {
	if !w.on {
		return true
	}
	w.iteration, w.idle = it.Number, w.idle+1
	if it.Infeasibility < w.infeasibility/2 {
		w.infeasibility, w.idle, w.knocks = it.Infeasibility, 0, 0
	}
	if it.Optimality < w.optimality/2 {
		w.optimality, w.idle, w.knocks = it.Optimality, 0, 0
	}
	if w.idle < w.patience || !w.hasPlaces() {
		return true
	}
	w.read(it.X)
	knocked := false
	for k, id := range w.places {
		gap := w.gap(id)
		moved := gap != w.gaps[k] && math.Abs(gap)+math.Abs(w.gaps[k]) > rounding
		knocked = knocked || moved && (gap*w.gaps[k] < 0 || math.Abs(gap) <= near)
		w.gaps[k] = gap
	}
	if knocked {
		w.knocks++
	} else if w.misses++; w.misses == mostMisses {
		w.patience, w.misses, w.idle = 2*w.patience, 0, 0
	}
	w.stuck = w.knocks >= mostKnocks
	return !w.stuck
}

func (w *watch) read(x []float64) {
	if w.reading == nil {
		w.reading = rewrite.NewReading(w.model)
		w.sizes = rewrite.NewSizes(w.reading)
	}
	w.reading.At(x)
	w.sizes.Grow(w.reading)
}

// gap returns the signed distance from a place, relative to its size.
func (w *watch) gap(id expr.ID) float64 {
	values := w.reading.Values
	switch n := w.model.Graph.Node(id); n.Op {
	case expr.Abs:
		return values[n.A] / w.sizes.Nodes[id]
	case expr.Min, expr.Max:
		return (values[n.A] - values[n.B]) / w.sizes.Nodes[id]
	}
	return values[id] / w.sizes.Nodes[id]
}

// hiddenGain returns the order of what the objective might gain beyond a corner on which a
// solution lies, or 0. The method has seen only one side, and where the Lagrangian is concave
// at the corner, the other is steeper.
func (w *watch) hiddenGain(a *rewrite.Answer, noise float64) (gain float64) {
	m, weighed := w.model, false
	if !m.Graph.Has(expr.Abs, expr.Min, expr.Max) || !w.hasPlaces() {
		return 0
	}
	w.read(a.X)
	for _, id := range w.places {
		if !(math.Abs(w.gap(id)) <= noise) {
			continue
		}
		if !weighed {
			w.reading.Weigh(a.Lambda, func(expr.ID) bool { return false })
			weighed = true
		}
		force := -m.Sense() * w.reading.Weights[id] * w.sizes.Nodes[id]
		if m.Graph.Node(id).Op == expr.Min {
			force = -force
		}
		gain = max(gain, force)
	}
	outline := m.Outline()
	if size := w.sizes.Function(m.Objective) + outline.Penalty(a.Rows); size == 0 || !(gain > noise*size) {
		return 0
	}
	return gain
}
