package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// leastPhase is the length that stands in for that of a phase which has collapsed.
	leastPhase = 1e-12
	// mostMeasuredBreaks is how many of the times of point values have a node, if none needs one. People measure
	// where things happen, so those make a first mesh that is fine enough to lead a fit the right way.
	mostMeasuredBreaks = 100
)

// timeline maps positions in [0, 1], on which meshes are laid out, to times. The map
// is linear between knots. A fixed horizon has two knots. Where times depend on the
// unknowns, each time at which the problem reads a value is a knot as well, so
// that it keeps its position.
type timeline struct {
	Knots  []knot
	span   float64   // the length of the horizon at the guess
	Free   bool      // some knot depends on the unknowns
	Breaks []float64 // where the solution may have a corner: knots, most point values, corners of data

	Switches    []float64   // the positions of the knots that move with a switch of a control; see WithSwitches
	Saturations [][]float64 // with those, of each variable between each two breaks: the bound at which it is fixed, or NaN
	Listed      []float64   // the positions of the listed times
	Cuts        [][]float64 // of each variable: where it may jump, though it is otherwise continuous or held
	required    []float64   // the nodes of every mesh, if there are phases or held controls
}

type knot struct {
	Time     *Formula
	position float64
}

// PhaseOf returns the phase in which element e of a mesh lies.
func (tl *timeline) PhaseOf(nodes []float64, e int) int {
	return PhaseAt(tl.Listed, (nodes[e]+nodes[e+1])/2)
}

// KnotBefore returns the number of the last knot at or before a position, but never the end.
func (tl *timeline) KnotBefore(position float64) int {
	return sort.Search(len(tl.Knots)-2, func(k int) bool { return tl.Knots[k+1].position > position })
}

// KeepsOrder reports whether the bounds alone keep phase k from a negative length.
func (pl *Plan) KeepsOrder(k int) bool {
	s, ok := pl.symbolOf(pl.End)
	from := pl.Knots[k].Time
	return ok && s.Kind == StaticSymbol && k == len(pl.Knots)-2 && !pl.Reads(from, StaticSymbol) &&
		pl.Unknowns[s.Index].Lower >= from.Eval(pl.WithStatics(nil), pl.Params)
}

// Times returns the time at each node of a mesh. They ascend, whatever the statics.
func (pl *Plan) Times(nodes, statics []float64) []float64 {
	symbols, knots := pl.WithStatics(statics), make([]float64, len(pl.Knots))
	for k, knot := range pl.Knots {
		knots[k] = knot.Time.Eval(symbols, pl.Params)
		if k > 0 && pl.Free && !(knots[k] >= knots[k-1]+leastPhase*pl.span) {
			knots[k] = knots[k-1] + leastPhase*pl.span
		}
	}
	times := make([]float64, len(nodes))
	for i, s := range nodes {
		k := pl.KnotBefore(s)
		share := (s - pl.Knots[k].position) / (pl.Knots[k+1].position - pl.Knots[k].position)
		times[i] = knots[k] + share*(knots[k+1]-knots[k])
	}
	times[len(nodes)-1] = knots[len(knots)-1]
	return times
}

// layOutTime builds the timeline, and gives each point value its position.
func (pl *Plan) layOutTime() error {
	var listed []*Formula
	for _, id := range pl.ListedTimes() {
		listed = append(listed, NewFormula(pl.Problem, id))
	}
	start, end := listed[0], listed[len(listed)-1]
	pl.Knots = []knot{{start, 0}, {end, 1}}
	instants := slices.Clone(listed)
	for _, d := range pl.Derived {
		if d.When != nil {
			instants = append(instants, d.When)
		}
	}
	for _, f := range instants {
		if pl.varies(f) || pl.readsTrajectory(f) {
			return errors.New("the horizon and the times of point values may depend only on parameters and static unknowns")
		}
		pl.Free = pl.Free || pl.Reads(f, StaticSymbol)
	}
	pl.openHorizon(instants)
	pl.orderGuesses(listed)

	symbols := pl.WithStatics(pl.StaticGuesses())
	first, last := start.Eval(symbols, pl.Params), end.Eval(symbols, pl.Params)
	if !(last > first && vec.IsFinite(last-first)) {
		return fmt.Errorf("the horizon is [%g, %g]%s; it must be finite, and end after it starts", first, last, pl.atGuess())
	}
	pl.span = last - first
	if err := pl.placeListed(listed, symbols, first); err != nil {
		return err
	}
	if err := pl.placePoints(symbols, first, last); err != nil {
		return err
	}
	if pl.Free {
		if err := pl.placeKnots(listed, symbols); err != nil {
			return err
		}
		return pl.placeCuts()
	}
	if spans := len(pl.Breaks) - 1; spans > mostMeasuredBreaks && !pl.hasFreeControls() {
		for k := range mostMeasuredBreaks + 1 {
			pl.Breaks[k] = pl.Breaks[k*spans/mostMeasuredBreaks]
		}
		pl.Breaks = append(pl.Breaks[:mostMeasuredBreaks+1], pl.Listed...)
	}
	pl.findCorners(first, last)
	pl.snapPoints()
	return pl.placeCuts()
}

// hasFreeControls reports whether there are fewer path equations than variables. A value that is read at
// a time makes the costates jump there, and so gives such controls a corner. Without them the trajectory has none.
func (pl *Plan) hasFreeControls() bool {
	equations := 0
	for _, r := range pl.Paths {
		if r.Penalised {
			equations++
		}
	}
	return equations < len(pl.Variables)
}

func (pl *Plan) atGuess() string {
	if pl.Free {
		return " at the guess"
	}
	return ""
}

// openHorizon keeps an end time that is a plain unknown after every fixed time in
// the problem, and moves its guess there: a model need not bound or guess it.
func (pl *Plan) openHorizon(instants []*Formula) {
	s, ok := pl.symbolOf(pl.End)
	if !ok || s.Kind != StaticSymbol {
		return
	}
	latest, symbols := math.Inf(-1), pl.WithStatics(nil)
	for _, f := range instants {
		if !pl.Reads(f, StaticSymbol) {
			latest = max(latest, f.Eval(symbols, pl.Params))
		}
	}
	end := &pl.Unknowns[s.Index]
	if !(latest < end.Upper) {
		return
	}
	end.Lower = max(end.Lower, latest)
	if end.Guess <= latest {
		end.Guess = min(latest+max(1, math.Abs(latest)), (latest+end.Upper)/2)
	}
}

// FreeEnd returns the number of the unknown that the end time is, if it is one.
func (pl *Plan) FreeEnd() (int, bool) {
	s, ok := pl.symbolOf(pl.End)
	return s.Index, ok && s.Kind == StaticSymbol
}

// UnguessedTimes returns the listed times after the start, if all are plain unknowns without a guess on which no other
// time and no other guess depends; else nil. Their guesses may be stretched from the start, within the bounds of the last.
func (pl *Plan) UnguessedTimes() (times []*Static) {
	if len(pl.Knots) > len(pl.Listed) {
		return nil
	}
	start := pl.Times(pl.Listed, pl.StaticGuesses())[0]
	for _, id := range pl.ListedTimes()[1:] {
		s, ok := pl.symbolOf(id)
		if !ok || s.Kind != StaticSymbol {
			return nil
		}
		given := pl.Statics[s.Index]
		if given.Guess != vec.Clamp(0, given.Lower, given.Upper) || id != pl.End && (given.Lower > start || vec.IsFinite(given.Upper)) {
			return nil
		}
		times = append(times, &pl.Unknowns[s.Index])
	}
	end, _ := pl.FreeEnd()
	if slices.ContainsFunc(pl.Guesses, func(f *Formula) bool { return f != nil && f.Has(pl.TimeSymbol) && !f.Has(pl.StaticSymbols[end]) }) {
		return nil
	}
	return times
}

func (pl *Plan) placePoints(symbols []float64, first, last float64) error {
	pl.Breaks = slices.Clone(pl.Listed)
	for i := range pl.Derived {
		d := &pl.Derived[i]
		if d.When == nil {
			continue
		}
		t := d.When.Eval(symbols, pl.Params)
		position := (t - first) / (last - first)
		if !(position >= -mesh.SameTime && position <= 1+mesh.SameTime) {
			return fmt.Errorf("a value is read at %s = %g, outside the horizon [%g, %g]%s", pl.TimeName, t, first, last, pl.atGuess())
		}
		pl.Breaks = append(pl.Breaks, position)
		d.Position = position
	}
	pl.mergeBreaks()
	pl.snapPoints()
	return nil
}

// snapPoints moves each point value onto a break that is as good as equal.
func (pl *Plan) snapPoints() {
	for i := range pl.Derived {
		d := &pl.Derived[i]
		if next := pl.Breaks[sort.SearchFloat64s(pl.Breaks, d.Position-2*mesh.SameTime)]; next <= d.Position+2*mesh.SameTime {
			d.Position = next
		}
	}
}

// mergeBreaks sorts the breaks, and drops those that are outside or as good as equal.
func (tl *timeline) mergeBreaks() {
	slices.Sort(tl.Breaks)
	merged := []float64{0}
	for _, s := range tl.Breaks {
		if s > merged[len(merged)-1]+mesh.SameTime && s < 1-mesh.SameTime {
			merged = append(merged, s)
		}
	}
	tl.Breaks = slices.Concat(merged, []float64{1})
}

// placeKnots makes a knot of each listed time, and of each point value's.
func (pl *Plan) placeKnots(listed []*Formula, guess []float64) error {
	// Two times that agree at the guess and at an unrelated point are taken to be the same.
	probe := slices.Clone(guess)
	for k, symbol := range pl.StaticSymbols {
		probe[symbol] += (math.Abs(probe[symbol]) + 1) / (math.Pi + float64(k))
	}
	pl.Knots = make([]knot, len(pl.Breaks))
	for k, f := range listed {
		position := pl.snapped(pl.Listed[k])
		pl.Knots[sort.SearchFloat64s(pl.Breaks, position)] = knot{f, position}
	}
	for _, d := range pl.Derived {
		if d.When == nil {
			continue
		}
		k := &pl.Knots[sort.SearchFloat64s(pl.Breaks, d.Position)]
		k.Time, k.position = cmp.Or(k.Time, d.When), d.Position
		if a, b := k.Time.Eval(probe, pl.Params), d.When.Eval(probe, pl.Params); math.Abs(a-b) > mesh.SameTime*(math.Abs(a)+1) {
			return fmt.Errorf("two different times are both %s = %g at the guess; guess values that put them in order",
				pl.TimeName, d.When.Eval(guess, pl.Params))
		}
	}
	return nil
}

// findCorners adds breaks where a table of time or the forcing has a jump or a corner.
func (pl *Plan) findCorners(first, last float64) {
	for _, f := range pl.FunctionsOfTime() {
		for _, l := range f.Lookups {
			for _, t := range l.Table.X {
				if pl.Symbols[l.Symbol].Arg == pl.time {
					pl.Breaks = append(pl.Breaks, (t-first)/(last-first))
				}
			}
		}
	}
	if slices.ContainsFunc(pl.FunctionsOfTime(), func(f *Formula) bool { return pl.Reads(f, TimeSymbol) }) {
		_, switches := pl.scanForcing()
		pl.Breaks = append(pl.Breaks, switches...)
	}
	pl.mergeBreaks()
}

// FunctionsOfTime returns the formulas of the path constraints and the integrands.
func (pl *Plan) FunctionsOfTime() []*Formula {
	var all []*Formula
	for _, r := range pl.Paths {
		all = append(all, r.Formula)
	}
	for _, d := range pl.Derived {
		if d.When == nil {
			all = append(all, d.Arg)
		}
	}
	return all
}

// KnotPositions returns the position of each knot.
func (tl *timeline) KnotPositions() []float64 {
	positions := make([]float64, len(tl.Knots))
	for k, knot := range tl.Knots {
		positions[k] = knot.position
	}
	return positions
}

// Uniform returns a mesh of equal elements. They are equal between each two knots, listed times or ends of a hold.
func (tl *timeline) Uniform(elements int) []float64 {
	if tl.required != nil {
		return mesh.Uniform(tl.required, elements)
	}
	return mesh.Uniform(tl.KnotPositions(), elements)
}
