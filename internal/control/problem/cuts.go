package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// mostPeriods limits how often a held control may change. Each period is an element at least.
const mostPeriods = 1_000_000

// orderGuesses moves the guess of each listed time that is a plain unknown in between its
// neighbours, if it is not there already: a model need not guess them.
func (pl *Plan) orderGuesses(listed []*Formula) {
	ids, symbols := pl.ListedTimes(), pl.WithStatics(pl.StaticGuesses())
	at := func(k int) float64 { return listed[k].Eval(symbols, pl.Params) }
	for k := 1; k < len(ids) && len(pl.Inner) > 0; k++ {
		s, ok := pl.symbolOf(ids[k])
		if !ok || s.Kind != StaticSymbol {
			continue
		}
		before, next := at(k-1), k+1
		if at(k) > before && (next == len(ids) || at(k) < at(next) || pl.Reads(listed[next], StaticSymbol)) {
			continue
		}
		for next < len(ids) && !(at(next) > before) {
			next++
		}
		u := &pl.Unknowns[s.Index]
		step := min(cmp.Or(before-at(0), float64(k))/float64(max(1, k-1)), (u.Upper-before)/float64(len(ids)-k+1))
		if next < len(ids) {
			step = (at(next) - before) / float64(next-k+1)
		}
		u.Guess = vec.Clamp(before+step, u.Lower, u.Upper)
		symbols[pl.StaticSymbols[s.Index]] = u.Guess
	}
}

// placeListed gives each listed time its position, for the static unknowns in symbols.
func (pl *Plan) placeListed(listed []*Formula, symbols []float64, first float64) error {
	pl.Listed = []float64{0}
	for k, f := range listed[1:] {
		time := f.Eval(symbols, pl.Params)
		position := (time - first) / pl.span
		if !(position > pl.Listed[k]+mesh.Shortest) {
			hint := ""
			if pl.Free {
				hint = "; guess values that put them in order"
			}
			return fmt.Errorf("the times must ascend, but %g follows %g%s%s", time, listed[k].Eval(symbols, pl.Params), pl.atGuess(), hint)
		}
		pl.Listed = append(pl.Listed, position)
	}
	return nil
}

// snapped returns the break that stands for a position.
func (tl *timeline) snapped(position float64) float64 {
	return tl.Breaks[sort.SearchFloat64s(tl.Breaks, position-2*mesh.SameTime)]
}

// placeCuts finds where each variable may jump, once the other breaks are known.
func (pl *Plan) placeCuts() error {
	pl.Cuts = make([][]float64, len(pl.Variables))
	if !pl.Piecewise() {
		return nil
	}
	for v, variable := range pl.Variables {
		switch periods := pl.span / variable.Hold; {
		case variable.Hold == 0:
		case pl.Free:
			return fmt.Errorf("%s is held, which needs every time in the problem to be fixed", variable.Name)
		case periods > mostPeriods:
			return fmt.Errorf("%s is held for %g, which makes more periods than the limit of %d", variable.Name, variable.Hold, mostPeriods)
		default:
			for k := 1.0; k < math.Ceil(periods*(1-mesh.Shortest)); k++ {
				pl.Cuts[v] = append(pl.Cuts[v], k/periods)
			}
			pl.Breaks = append(pl.Breaks, pl.Cuts[v]...)
		}
	}
	pl.mergeBreaks()
	for _, positions := range append(slices.Clip(pl.Cuts), pl.Listed) {
		for k, position := range positions {
			positions[k] = pl.snapped(position)
		}
	}
	pl.snapPoints()
	var used []int
	for _, d := range pl.Derived {
		used = append(used, d.Symbol)
	}
	if symbol, state := pl.Ambiguous(used); state != "" {
		return fmt.Errorf("%s may jump at %s = %g%s, so its value there must be taken before or after",
			state, pl.TimeName, pl.DerivationOf(symbol).When.Eval(pl.WithStatics(pl.StaticGuesses()), pl.Params), pl.atGuess())
	}
	for j := range pl.findJumps(used) {
		pl.Cuts[j.variable] = append(pl.Cuts[j.variable], pl.Listed[j.time])
	}
	pl.required = slices.Concat(append(slices.Clip(pl.Cuts), pl.Listed, pl.KnotPositions())...)
	slices.Sort(pl.required)
	pl.required = slices.Compact(pl.required)
	for v, variable := range pl.Variables {
		if slices.Sort(pl.Cuts[v]); !variable.State && variable.Hold == 0 {
			pl.Cuts[v] = pl.Listed[1 : len(pl.Listed)-1]
		}
	}
	return nil
}
