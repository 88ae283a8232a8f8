// Package lu factors sparse square matrices with partial pivoting, by the method of Gilbert
// and Peierls, "Sparse partial pivoting in time proportional to arithmetic operations".
//
// Rows are eliminated in an order that keeps the factors sparse while the pivots stay on the
// diagonal, and each takes its pivot from the column that stability asks for.
package lu

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/memory"
)

// diagonalShare is how small a diagonal entry may be, beside the largest, and still be the pivot.
const diagonalShare = 0.1

// unpivoted is the step of a column that has had no pivot yet.
const unpivoted = -1

// LU holds the factors of one matrix at a time. It serves one goroutine at a time.
type LU struct {
	pattern sparse.Pattern
	rows    []int32 // the row of each step
	columns []int32 // the pivot's column in each step
	steps   []int32 // of each column

	// Row k of the matrix is pivots[k]·(row k of upper, with a 1 in its pivot's column),
	// plus the rows of upper before it times row k of lower.
	lower, upper triangle
	pivots       []float64

	work    []float64 // by column; zero between uses
	visited []bool
	reached []int32
}

// triangle is a sparse matrix that grows row by row.
type triangle struct {
	start  []int
	index  []int32
	values []float64
}

func (t *triangle) reset() {
	t.start, t.index, t.values = append(t.start[:0], 0), t.index[:0], t.values[:0]
}

func (t *triangle) add(j int32, v float64) {
	if len(t.values) == cap(t.values) {
		t.grow()
	}
	t.index, t.values = append(t.index, j), append(t.values, v)
}

// grow panics as memory.Need does if there is no room.
func (t *triangle) grow() {
	const entryBytes, least = 12, 16
	more := len(t.values)/2 + least
	memory.Need(entryBytes * int64(len(t.values)+more))
	t.index, t.values = slices.Grow(t.index, more), slices.Grow(t.values, more)
}

func (t *triangle) endRow() { t.start = append(t.start, len(t.index)) }

func (t *triangle) row(k int32) ([]int32, []float64) {
	return t.index[t.start[k]:t.start[k+1]], t.values[t.start[k]:t.start[k+1]]
}

// New prepares to factor square matrices of a pattern.
func New(p sparse.Pattern) *LU {
	const perRow, perEntry = 160, 50 // bytes, nearly all for the order
	n := p.Rows()
	memory.Need(perRow*int64(n) + perEntry*int64(len(p.Index)))
	rows, _ := order.MinimumDegree(context.Background(), order.NewGraph(symmetrised(p)))
	return &LU{
		pattern: p, rows: rows, columns: make([]int32, n), steps: make([]int32, n),
		pivots: make([]float64, n), work: make([]float64, n), visited: make([]bool, n),
	}
}

// symmetrised returns the lower triangle of the pattern of A + Aᵀ + I.
func symmetrised(p sparse.Pattern) sparse.Pattern {
	rows := make([][]int32, p.Rows())
	for i := range int32(len(rows)) {
		rows[i] = append(rows[i], i)
		for _, j := range p.Row(int(i)) {
			rows[max(i, j)] = append(rows[max(i, j)], min(i, j))
		}
	}
	lower := sparse.Pattern{Start: []int32{0}}
	for _, row := range rows {
		slices.Sort(row)
		lower.Index = append(lower.Index, slices.Compact(row)...)
		lower.Start = append(lower.Start, int32(len(lower.Index)))
	}
	return lower
}

// Factor factors the matrix with the given values, in the order of its pattern. It
// reports false if the matrix is singular or not finite. Scaling a row changes no pivot's
// column, so only the columns need sensible units.
func (f *LU) Factor(values []float64) bool {
	f.lower.reset()
	f.upper.reset()
	for j := range f.steps {
		f.steps[j] = unpivoted
	}
	for k, i := range f.rows {
		f.reached = f.reached[:0]
		for n, j := range f.pattern.Row(int(i)) {
			f.work[j] = values[int(f.pattern.Start[i])+n]
			f.reach(j)
		}
		f.eliminate()
		if !f.pivot(int32(k), i) {
			return false
		}
	}
	return true
}

// reach lists a column after all those that eliminating it would touch.
func (f *LU) reach(j int32) {
	if f.visited[j] {
		return
	}
	f.visited[j] = true
	if f.steps[j] != unpivoted {
		next, _ := f.upper.row(f.steps[j])
		for _, c := range next {
			if !f.visited[c] {
				f.reach(c)
			}
		}
	}
	f.reached = append(f.reached, j)
}

// eliminate clears the columns that have pivots from the row in work.
func (f *LU) eliminate() {
	for _, j := range slices.Backward(f.reached) {
		if k, factor := f.steps[j], f.work[j]; k != unpivoted && factor != 0 {
			f.lower.add(k, factor)
			index, values := f.upper.row(k)
			for n, c := range index {
				f.work[c] -= factor * values[n]
			}
			f.work[j] = 0
		}
	}
	f.lower.endRow()
}

// pivot makes what is left in work the upper row of step k, and reports whether it has a pivot.
func (f *LU) pivot(k, diagonal int32) bool {
	best := diagonal
	for _, j := range f.reached {
		if !(math.Abs(f.work[j]) <= math.Abs(f.work[best])) {
			best = j
		}
	}
	if math.Abs(f.work[diagonal]) >= diagonalShare*math.Abs(f.work[best]) {
		best = diagonal
	}
	pivot, sum := f.work[best], 0.0
	f.columns[k], f.steps[best], f.pivots[k] = best, k, pivot
	for _, j := range f.reached {
		if sum += math.Abs(f.work[j]); j != best && f.work[j] != 0 {
			f.upper.add(j, f.work[j]/pivot)
		}
		f.work[j], f.visited[j] = 0, false
	}
	f.upper.endRow()
	_, multipliers := f.lower.row(k)
	return sum > 0 && vec.IsFinite(sum) && vec.AllFinite(multipliers)
}

// Solve sets dst to A⁻¹b; dst may be b.
func (f *LU) Solve(dst, b []float64) {
	y := f.work
	for k, i := range f.rows {
		index, values := f.lower.row(int32(k))
		sum := b[i]
		for n, step := range index {
			sum -= values[n] * y[step]
		}
		y[k] = sum / f.pivots[k]
	}
	for k, j := range slices.Backward(f.columns) {
		index, values := f.upper.row(int32(k))
		sum := y[k]
		for n, c := range index {
			sum -= values[n] * dst[c]
		}
		dst[j] = sum
	}
	clear(y)
}
