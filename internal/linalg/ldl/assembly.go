package ldl

import (
	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// assembly lists for each panel the entries of A that it holds, in the caller's order.
type assembly struct {
	start   []int32
	entries []kernel.Entry
	columns []uint8 // of each entry in its panel
}

// newAssembly is given the place of each row of p in the pivot order, and the panel that
// owns each place.
func newAssembly(p sparse.Pattern, panels []panel, place, owner []int32) assembly {
	start := make([]int32, len(panels)+1) // start[t+1] is the cursor of panel t
	for i, own := range place {
		for _, j := range p.Row(i) {
			start[owner[lesser(own, place[j])]+2]++
		}
	}
	order.Accumulate(start)
	entries, columns := make([]kernel.Entry, len(p.Index)), make([]uint8, len(p.Index))
	for i, own := range place {
		for k, j := range p.Row(i) {
			column := lesser(own, place[j])
			t := owner[column]
			at := start[t+1]
			entries[at], columns[at] = kernel.Entry{Row: own ^ place[j] ^ column, Source: p.Start[i] + int32(k)}, uint8(column-panels[t].first)
			start[t+1]++
		}
	}
	return assembly{start, entries, columns}
}

// lesser is min for places, without the branch that the compiler keeps before a load.
func lesser(i, j int32) int32 { return j + (i-j)&((i-j)>>31) }

// load sets the entries of A in panel t, which front has open.
func (a *assembly) load(front *kernel.Front, t int32, values []float64) {
	front.Load(a.entries[a.start[t]:a.start[t+1]], a.columns[a.start[t]:], values)
}
