package control

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

const (
	// sameTime is the distance, relative to the horizon, below which two times are one.
	sameTime = 1e-11
	// leastPhase is the length that stands in for that of a phase which has collapsed.
	leastPhase = 1e-12
)

// timeline maps positions in [0, 1], on which meshes are laid out, to times. The map
// is linear between knots. A fixed horizon has two knots. Where times depend on the
// unknowns, each time at which the problem reads a value is a knot as well, so
// that it keeps its position.
type timeline struct {
	knots  []knot
	span   float64   // the length of the horizon at the guess
	free   bool      // some knot depends on the unknowns
	breaks []float64 // where the solution may have a corner: knots, point values, corners of data
}

type knot struct {
	time     *formula
	position float64
}

// phase returns the number of the last knot at or before a position, but never the end.
func (tl *timeline) phase(position float64) int {
	return sort.Search(len(tl.knots)-2, func(k int) bool { return tl.knots[k+1].position > position })
}

// keepsOrder reports whether the bounds alone keep phase k from a negative length.
func (pl *plan) keepsOrder(k int) bool {
	s, ok := pl.symbolOf(pl.End)
	from := pl.knots[k].time
	return ok && s.kind == staticSymbol && k == len(pl.knots)-2 && !pl.reads(from, staticSymbol) &&
		pl.unknowns[s.index].Lower >= from.eval(pl.withStatics(nil), pl.Params)
}

// times returns the time at each node of a mesh. They ascend, whatever the statics.
func (pl *plan) times(mesh, statics []float64) []float64 {
	symbols, knots := pl.withStatics(statics), make([]float64, len(pl.knots))
	for k, knot := range pl.knots {
		knots[k] = knot.time.eval(symbols, pl.Params)
		if k > 0 && pl.free && !(knots[k] >= knots[k-1]+leastPhase*pl.span) {
			knots[k] = knots[k-1] + leastPhase*pl.span
		}
	}
	times := make([]float64, len(mesh))
	for i, s := range mesh {
		k := pl.phase(s)
		share := (s - pl.knots[k].position) / (pl.knots[k+1].position - pl.knots[k].position)
		times[i] = knots[k] + share*(knots[k+1]-knots[k])
	}
	times[len(mesh)-1] = knots[len(knots)-1]
	return times
}

// layOutTime builds the timeline, and gives each point value its position.
func (pl *plan) layOutTime() error {
	start, end := newFormula(pl.Problem, pl.Start), newFormula(pl.Problem, pl.End)
	pl.knots = []knot{{start, 0}, {end, 1}}
	instants := []*formula{start, end}
	for _, d := range pl.derived {
		if d.when != nil {
			instants = append(instants, d.when)
		}
	}
	for _, f := range instants {
		if pl.varies(f) || pl.readsTrajectory(f) {
			return errors.New("the horizon and the times of point values may depend only on parameters and static unknowns")
		}
		pl.free = pl.free || pl.reads(f, staticSymbol)
	}
	pl.openHorizon(instants)

	symbols := pl.withStatics(pl.staticGuesses())
	first, last := start.eval(symbols, pl.Params), end.eval(symbols, pl.Params)
	if !(last > first && vec.IsFinite(last-first)) {
		return fmt.Errorf("the horizon is [%g, %g]%s; it must be finite, and end after it starts", first, last, pl.atGuess())
	}
	pl.span = last - first
	if err := pl.placePoints(symbols, first, last); err != nil {
		return err
	}
	if pl.free {
		return pl.placeKnots(symbols)
	}
	pl.findCorners(symbols, first, last)
	return nil
}

func (pl *plan) atGuess() string {
	if pl.free {
		return " at the guess"
	}
	return ""
}

// openHorizon keeps an end time that is a plain unknown after every fixed time in
// the problem, and moves its guess there: a model need not bound or guess it.
func (pl *plan) openHorizon(instants []*formula) {
	s, ok := pl.symbolOf(pl.End)
	if !ok || s.kind != staticSymbol {
		return
	}
	latest, symbols := math.Inf(-1), pl.withStatics(nil)
	for _, f := range instants {
		if !pl.reads(f, staticSymbol) {
			latest = max(latest, f.eval(symbols, pl.Params))
		}
	}
	end := &pl.unknowns[s.index]
	if !(latest < end.Upper) {
		return
	}
	end.Lower = max(end.Lower, latest)
	if end.Guess <= latest {
		end.Guess = min(latest+max(1, math.Abs(latest)), (latest+end.Upper)/2)
	}
}

func (pl *plan) placePoints(symbols []float64, first, last float64) error {
	pl.breaks = []float64{0, 1}
	for i := range pl.derived {
		d := &pl.derived[i]
		if d.when == nil {
			continue
		}
		t := d.when.eval(symbols, pl.Params)
		position := (t - first) / (last - first)
		if !(position >= -sameTime && position <= 1+sameTime) {
			return fmt.Errorf("a value is read at %s = %g, outside the horizon [%g, %g]%s", pl.TimeName, t, first, last, pl.atGuess())
		}
		pl.breaks = append(pl.breaks, position)
		d.position = position
	}
	pl.mergeBreaks()
	for i := range pl.derived {
		pl.derived[i].position = pl.breaks[sort.SearchFloat64s(pl.breaks, pl.derived[i].position-2*sameTime)]
	}
	return nil
}

// mergeBreaks sorts the breaks, and drops those that are outside or as good as equal.
func (tl *timeline) mergeBreaks() {
	slices.Sort(tl.breaks)
	merged := []float64{0}
	for _, s := range tl.breaks {
		if s > merged[len(merged)-1]+sameTime && s < 1-sameTime {
			merged = append(merged, s)
		}
	}
	tl.breaks = slices.Concat(merged, []float64{1})
}

// placeKnots makes a knot of each point value's time.
func (pl *plan) placeKnots(guess []float64) error {
	// Two times that agree at the guess and at an unrelated point are taken to be the same.
	probe := slices.Clone(guess)
	for k, symbol := range pl.staticSymbols {
		probe[symbol] += (math.Abs(probe[symbol]) + 1) / (math.Pi + float64(k))
	}
	ends := pl.knots
	pl.knots = make([]knot, len(pl.breaks))
	pl.knots[0], pl.knots[len(pl.knots)-1] = ends[0], ends[1]
	for _, d := range pl.derived {
		if d.when == nil {
			continue
		}
		k := &pl.knots[sort.SearchFloat64s(pl.breaks, d.position)]
		k.time, k.position = cmp.Or(k.time, d.when), d.position
		if a, b := k.time.eval(probe, pl.Params), d.when.eval(probe, pl.Params); math.Abs(a-b) > sameTime*(math.Abs(a)+1) {
			return fmt.Errorf("two different times are both %s = %g at the guess; guess values that put them in order",
				pl.TimeName, d.when.eval(guess, pl.Params))
		}
	}
	return nil
}

// findCorners adds breaks where a table of time has a corner, and where time is
// compared with a constant.
func (pl *plan) findCorners(symbols []float64, first, last float64) {
	add := func(t float64) {
		if vec.IsFinite(t) {
			pl.breaks = append(pl.breaks, (t-first)/(last-first))
		}
	}
	for _, f := range pl.functionsOfTime() {
		for _, l := range f.lookups {
			if pl.symbols[l.symbol].arg == pl.time {
				for _, t := range l.table.X {
					add(t)
				}
			}
		}
		for _, id := range f.nodes {
			n := pl.Graph.Node(id)
			if n.Op != expr.Less && n.Op != expr.LessEq || (n.A == pl.time) == (n.B == pl.time) {
				continue
			}
			if other := newFormula(pl.Problem, n.A+n.B-pl.time); len(other.symbols) == 0 {
				add(other.eval(symbols, pl.Params))
			}
		}
	}
	pl.mergeBreaks()
}

// functionsOfTime returns the formulas of the path constraints and the integrands.
func (pl *plan) functionsOfTime() []*formula {
	var all []*formula
	for _, r := range pl.paths {
		all = append(all, r.formula)
	}
	for _, d := range pl.derived {
		if d.when == nil {
			all = append(all, d.arg)
		}
	}
	return all
}
