package kink

import (
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// PieceCounts returns the number of pieces of each convex kink.
func PieceCounts(m *model.Model) (counts []int) {
	for _, k := range find(m, algebra.NewView(m)) {
		if k.convex {
			counts = append(counts, len(k.pieces))
		}
	}
	return counts
}
