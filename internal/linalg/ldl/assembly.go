package ldl

import (
	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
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
	n := counts[len(counts)-1]
	return assembly{counts, kernel.Entries{Row: make([]int32, n), Column: make([]uint16, n), Source: make([]int32, n)}}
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
func assembleMatrix(p sparse.Pattern, place []int32, o *owners) assembly {
	counts := make([]int32, len(o.first)+1)
	for i, own := range place {
		for _, j := range p.Row(i) {
			counts[o.of[lesser(own, place[j])]+2]++
		}
	}
	a := newAssembly(counts)
	for i, own := range place {
		for k, j := range p.Row(i) {
			column := lesser(own, place[j])
			a.put(o, own^place[j]^column, column, p.Start[i]+int32(k))
		}
	}
	return a
}

// lesser is min for places, without the branch that the compiler keeps before a load.
func lesser(i, j int32) int32 { return j + (i-j)&((i-j)>>31) }
