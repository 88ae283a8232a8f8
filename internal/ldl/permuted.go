package ldl

import (
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

// permuted is the lower triangle of P A Pᵀ by columns.
type permuted struct {
	start   []int32
	entries []entry
}

type entry struct {
	row    int32
	source int32 // its place among the caller's values
}

// permute returns the matrix in which row and column i of p have the number place[i].
func permute(p sparse.Pattern, place []int32) permuted {
	n := len(place)
	start, entries := make([]int32, n+2), make([]entry, p.Start[n])
	for i, pi := range place {
		for _, j := range p.Row(i) {
			start[min(pi, place[j])+2]++
		}
	}
	order.Accumulate(start)
	for i, pi := range place {
		for k, j := range p.Row(i) {
			next := &start[min(pi, place[j])+1]
			entries[*next] = entry{max(pi, place[j]), p.Start[i] + int32(k)}
			*next++
		}
	}
	return permuted{start[:n+1], entries}
}

func (a permuted) column(j int32) []entry { return a.entries[a.start[j]:a.start[j+1]] }
