package ldl

import (
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

// permuted is the lower triangle of P A Pᵀ, by rows or by columns.
type permuted struct {
	start   []int32
	entries []entry
}

type entry struct {
	index  int32 // its column or its row
	source int32 // its place among the caller's values
}

const (
	byRows    = false
	byColumns = true
)

// permute returns the matrix in which row and column i of p have the number place[i].
func permute(p sparse.Pattern, place []int32, transposed bool) permuted {
	n := len(place)
	split := func(i, j int32) (line, index int32) {
		if line = max(i, j); transposed {
			line = min(i, j)
		}
		return line, i ^ j ^ line
	}
	start, entries := make([]int32, n+2), make([]entry, p.Start[n])
	for i, pi := range place {
		for _, j := range p.Row(i) {
			line, _ := split(pi, place[j])
			start[line+2]++
		}
	}
	order.Accumulate(start)
	for i, pi := range place {
		for k, j := range p.Row(i) {
			line, index := split(pi, place[j])
			entries[start[line+1]] = entry{index, p.Start[i] + int32(k)}
			start[line+1]++
		}
	}
	return permuted{start[:n+1], entries}
}

func (a permuted) line(i int32) []entry { return a.entries[a.start[i]:a.start[i+1]] }
