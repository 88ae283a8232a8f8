package ldl

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// owners says which part of L holds each column. The parts are the bushes, and then the panels.
type owners struct {
	of    []int32 // each column
	first []int32 // the first column of each part, and the order of the matrix
}

func newOwners(first []int32) owners {
	o := owners{make([]int32, first[len(first)-1]), first}
	for part, from := range first[:len(first)-1] {
		for k := from; k < first[part+1]; k++ {
			o.of[k] = int32(part)
		}
	}
	return o
}

// assembly lists for each part the entries that it takes from an array of values, in the order of that array.
type assembly struct {
	start []int32 // while it is filled, start[part+1] is the cursor of a part
	all   kernel.Entries
}

// newAssembly is given the number of entries of each part, two places late.
func newAssembly(counts []int32) assembly {
	order.Accumulate(counts)
	return assembly{counts, newEntries(counts[len(counts)-1])}
}

func newEntries(n int32) kernel.Entries {
	return kernel.Entries{Row: make([]int32, n), Column: make([]uint16, n), Source: make([]int32, n)}
}

func (a *assembly) put(o *owners, row, column, source int32) {
	part := o.of[column]
	at := a.start[part+1]
	a.all.Row[at], a.all.Column[at], a.all.Source[at] = row, uint16(column-o.first[part]), source
	a.start[part+1]++
}

// of points e at the entries of a part.
func (a *assembly) of(e *kernel.Entries, part int) {
	lo, hi := a.start[part], a.start[part+1]
	e.Row, e.Column, e.Source = a.all.Row[lo:hi], a.all.Column[lo:hi], a.all.Source[lo:hi]
}

// assembleMatrix shares out the entries of p, given the place of each of its rows in the pivot order.
// Each thread takes a range of rows, with cursors of its own.
func assembleMatrix(p sparse.Pattern, place []int32, o *owners, pool *parallel.Pool) assembly {
	const mostPieces = 4 // memory sets the pace beyond that
	pieces := make([]assembly, min(pool.Threads(), mostPieces))
	rowsOf := func(piece int) (lo, hi int) {
		from, to := parallel.Split(len(p.Index), len(pieces), piece)
		lo, _ = slices.BinarySearch(p.Start, int32(from))
		hi, _ = slices.BinarySearch(p.Start, int32(to))
		return lo, hi
	}
	pool.Run(len(pieces), func(_, piece int) {
		counts := make([]int32, len(o.first)+1)
		for i, hi := rowsOf(piece); i < hi; i++ {
			for _, j := range p.Row(i) {
				counts[o.of[lesser(place[i], place[j])]+1]++
			}
		}
		pieces[piece].start = counts
	})
	total := int32(0)
	for part := range o.first {
		for _, piece := range pieces {
			piece.start[part+1], total = total, total+piece.start[part+1]
		}
	}
	all := newEntries(total)
	pool.Run(len(pieces), func(_, piece int) {
		a := assembly{pieces[piece].start, all}
		for i, hi := rowsOf(piece); i < hi; i++ {
			own, first := place[i], p.Start[i]
			for k, j := range p.Row(i) {
				column := lesser(own, place[j])
				a.put(o, own^place[j]^column, column, first+int32(k))
			}
		}
	})
	return assembly{pieces[len(pieces)-1].start, all}
}

// lesser is min for places, without the branch that the compiler keeps before a load.
func lesser(i, j int32) int32 { return j + (i-j)&((i-j)>>31) }
