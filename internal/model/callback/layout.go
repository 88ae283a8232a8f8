package callback

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// maxDense is the most entries that a matrix without a pattern may have. The Newton
// system of a larger one would need several gigabytes.
const maxDense = 50_000_000

// layout maps a matrix as the user stores it to compressed rows.
type layout struct {
	pattern sparse.Pattern
	slot    []int32   // the entry of pattern that each of the user's values adds to, or unused
	values  []float64 // the user's
}

// unused marks a value in the upper triangle of a dense symmetric matrix.
const unused = -1

// newLayout returns the layout of a rows×cols matrix with the given entries, or of a
// dense one if they are nil. Of a symmetric matrix it keeps the lower triangle.
func newLayout(field string, entries [][2]int, rows, cols int, symmetric bool) (*layout, error) {
	if entries == nil {
		if rows*cols > maxDense {
			return nil, fmt.Errorf("a dense %d×%d matrix is too large; give a %s", rows, cols, field)
		}
		return denseLayout(rows, cols, symmetric), nil
	}
	for k, e := range entries {
		switch {
		case e[0] < 0 || e[0] >= rows || e[1] < 0 || e[1] >= cols:
			return nil, fmt.Errorf("%s[%d] is {%d, %d}, outside the %d×%d matrix; indices count from 0", field, k, e[0], e[1], rows, cols)
		case symmetric && e[1] > e[0]:
			return nil, fmt.Errorf("%s[%d] is {%d, %d}, above the diagonal; list the lower triangle only", field, k, e[0], e[1])
		}
	}
	return sparseLayout(entries, rows), nil
}

func emptyLayout(rows, size int) *layout {
	return &layout{
		pattern: sparse.Pattern{Start: make([]int32, rows+1)},
		slot:    make([]int32, size),
		values:  make([]float64, size),
	}
}

func denseLayout(rows, cols int, symmetric bool) *layout {
	l := emptyLayout(rows, rows*cols)
	for i := range rows {
		for j := range cols {
			l.slot[i*cols+j] = unused
			if !symmetric || j <= i {
				l.slot[i*cols+j] = int32(len(l.pattern.Index))
				l.pattern.Index = append(l.pattern.Index, int32(j))
			}
		}
		l.pattern.Start[i+1] = int32(len(l.pattern.Index))
	}
	return l
}

func sparseLayout(entries [][2]int, rows int) *layout {
	order := make([]int, len(entries))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(entries[a][0]-entries[b][0], entries[a][1]-entries[b][1])
	})
	l := emptyLayout(rows, len(entries))
	for rank, k := range order {
		if e := entries[k]; rank == 0 || e != entries[order[rank-1]] {
			l.pattern.Index = append(l.pattern.Index, int32(e[1]))
			l.pattern.Start[e[0]+1]++
		}
		l.slot[k] = int32(len(l.pattern.Index) - 1)
	}
	for i := range rows {
		l.pattern.Start[i+1] += l.pattern.Start[i]
	}
	return l
}

// compress stores the user's values in dst, in the order of the pattern.
func (l *layout) compress(dst []float64) {
	clear(dst)
	for k, slot := range l.slot {
		if slot != unused {
			dst[slot] += l.values[k]
		}
	}
}

// entry locates a value in one column of a matrix in compressed rows.
type entry struct{ row, slot int32 }

// columnsOf returns the entries of each of the n columns of a pattern.
func columnsOf(p sparse.Pattern, n int) [][]entry {
	columns := make([][]entry, n)
	for i := range p.Rows() {
		for k, j := range p.Row(i) {
			columns[j] = append(columns[j], entry{int32(i), p.Start[i] + int32(k)})
		}
	}
	return columns
}
