package ldl

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kernel"
)

// manyProducts is the size of update from which packing saves more than it costs.
const manyProducts = 4000

// weigh sets the multiples of the pivots' columns, from the given one on, that column j loses.
// It reports whether any is not zero.
func (w *front) weigh(weights []float64, j, from int) bool {
	size, columns, pivots := len(w.rows), w.columns, w.pivots[from:][:len(weights)]
	at, seen := from*size+j, uint64(0)
	for k := range pivots {
		p := &pivots[k]
		l := p.own*columns[at] + p.other*columns[at+int(p.partner)*size]
		weights[k], seen, at = l, seen|math.Float64bits(l), at+size
	}
	return seen<<1 != 0
}

// refresh updates the summed column j with the pivots that have been taken since it last was.
func (w *front) refresh(j int) {
	size, from, next := len(w.rows), int(w.applied[j]), len(w.pivots)
	if weights := w.weights[:next-from]; w.weigh(weights, j, from) {
		w.set.SubtractCombination(w.columns[j*size+next:(j+1)*size], w.columns[from*size+next:], size, weights)
	}
	w.applied[j] = int32(next)
}

// updateSummed refreshes all summed columns that are left. They have had the pivots before the given one.
func (w *front) updateSummed(from int) {
	size, next := len(w.rows), len(w.pivots)
	depth, offsets := next-from, w.offsets[:0]
	for j := next; j < w.summed; j++ {
		weights, had := w.weights[len(offsets)*depth:][:depth], int(w.applied[j])
		if clear(weights[:had-from]); w.weigh(weights[had-from:], j, had) {
			offsets = append(offsets, int32((j-next)*size))
		}
		w.applied[j] = int32(next)
	}
	for i, step := next, w.set.StripWidth(); i < size && len(offsets) > 0; i += step {
		w.set.SubtractStrip(w.columns[next*size+i:], offsets, min(step, size-i), w.columns[from*size+i:], size, w.weights, depth, &w.packed)
	}
}

// updateRest applies the pivots lo to hi-1 to the columns that are not summed. It goes by strips of rows.
// A column gets the strip that has its diagonal by itself, and later ones with all columns before them.
func (w *front) updateRest(lo, hi int) {
	size, depth, offsets := len(w.rows), hi-lo, w.offsets[:0]
	rest, pivots, step := size-w.summed, w.columns[lo*size+w.summed:], w.set.StripWidth()
	if depth*rest*rest/2 < manyProducts {
		step = rest
	}
	for first, at := 0, 0; first < rest; first += step {
		end := min(first+step, rest)
		if len(offsets) > 0 {
			w.set.SubtractStrip(w.rest[first:], offsets, end-first, pivots[first:], size, w.weights, depth, &w.packed)
		}
		for j := first; j < end; j, at = j+1, at+rest-j {
			if weights := w.weights[len(offsets)*depth:][:depth]; w.weigh(weights, w.summed+j, lo) {
				w.set.SubtractCombination(w.rest[at:at+end-j], pivots[j:], size, weights)
				offsets = append(offsets, int32(at-j))
			}
		}
	}
}

// reserve makes room for the updates of a front of the given size.
func (w *front) reserve(size int) {
	if size > cap(w.offsets) {
		w.offsets = slices.Grow(w.offsets[:0], 2*size)
		w.weights = make([]float64, cap(w.offsets)*kernel.BlockDepth)
	}
}
