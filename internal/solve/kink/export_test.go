package kink

import "github.com/malm-solver/malm/internal/model"

// PieceCounts returns the number of pieces of each kink that can become a variable.
func PieceCounts(m *model.Model) (counts []int) {
	for _, k := range find(m) {
		counts = append(counts, len(k.pieces))
	}
	return counts
}
