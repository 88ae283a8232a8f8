package problem

import (
	"math"
	"slices"
	"sort"
	"strconv"
)

// WithSwitches returns a plan of the same problem whose meshes have a node at each of some ascending positions,
// none of them a break. The time of that node is one more of the Unknowns, which at 1 leaves it where it is for
// the given statics. At 0 and 2, its bounds, the node has moved by its reach. Every other break keeps its time.
func (pl *Plan) WithSwitches(positions, reaches, statics []float64) *Plan {
	moving, p := *pl, *pl.Problem
	moving.Problem, moving.Free, moving.Knots, moving.Switches = &p, true, nil, positions
	p.Symbols, moving.Unknowns, moving.StaticSymbols = slices.Clone(p.Symbols), slices.Clone(pl.Unknowns), slices.Clone(pl.StaticSymbols)
	moving.Breaks = slices.Concat(pl.Breaks, positions)
	slices.Sort(moving.Breaks)
	times := pl.Times(moving.Breaks, statics)
	for b, position := range moving.Breaks {
		time := &Formula{Constant: times[b]}
		if k := sort.Search(len(pl.Knots)-1, func(k int) bool { return pl.Knots[k].position >= position }); pl.Knots[k].position == position {
			time = pl.Knots[k].Time
		} else if k, isSwitch := slices.BinarySearch(positions, position); isSwitch {
			time = moving.addSwitch(times[b], reaches[k]*(times[b+1]-times[b])/(moving.Breaks[b+1]-position))
		}
		moving.Knots = append(moving.Knots, knot{time, position})
	}
	return &moving
}

// addSwitch adds the unknown of a switch, and returns its time.
func (pl *Plan) addSwitch(time, reach float64) *Formula {
	index, symbol := len(pl.Unknowns), len(pl.Symbols)
	pl.Symbols, pl.StaticSymbols = append(pl.Symbols, Symbol{Kind: StaticSymbol, Index: index}), append(pl.StaticSymbols, symbol)
	pl.Unknowns = append(pl.Unknowns, Static{Name: "switch " + strconv.Itoa(index-len(pl.Statics)+1), Lower: 0, Upper: 2, Guess: 1})
	return &Formula{Constant: time - reach, Linear: []term{{symbol, reach}}, Symbols: []int{symbol}}
}

// Saturation returns the bound at which a variable is fixed from a position on, if it is.
func (pl *Plan) Saturation(variable int, position float64) (bound float64, fixed bool) {
	if variable >= len(pl.Saturations) {
		return 0, false
	}
	bound = pl.Saturations[variable][pl.KnotBefore(position)]
	return bound, !math.IsNaN(bound)
}
