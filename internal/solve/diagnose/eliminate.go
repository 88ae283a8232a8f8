package diagnose

import (
	"context"
	"math"
	"slices"
)

// pivotThreshold is the least size of a pivot relative to the largest entry of its
// column. It bounds the growth of errors and leaves some freedom to limit fill.
const pivotThreshold = 0.1

// weighted is an index with a number: an entry of a sparse vector.
type weighted struct {
	index int32
	value float64
}

// gradientRow is a constraint's gradient, scaled so that its largest entry is 1.
type gradientRow struct {
	entries     []weighted // by column; what elimination has left of them
	noise       float64    // entries up to this size cannot be told from 0
	history     []weighted // the pivot rows subtracted from it, each with its factor
	independent bool
}

// elimination finds the dependent rows of a sparse matrix by Gaussian elimination, with
// pivots chosen for sparsity and size as in Markowitz's method. The rows that never
// give a pivot are combinations of those that do. Among equals the earlier row gives
// the pivot, so it is the later one that is found redundant.
type elimination struct {
	rows    []gradientRow
	columns [][]int32 // the rows that have or had an entry in each column
	queue   columnQueue
	pivots  []int32 // the rows that gave them, in order

	candidates []weighted // the entries of the pivot column
	position   []int32    // one more than each column's place in the pivot row, or 0
	matched    []bool     // by place in the pivot row
}

func newElimination(rows []gradientRow, n int) *elimination {
	e := &elimination{rows: rows, columns: make([][]int32, n), position: make([]int32, n), matched: make([]bool, n), queue: newColumnQueue(n)}
	for i, row := range rows {
		for _, a := range row.entries {
			e.columns[a.index] = append(e.columns[a.index], int32(i))
			e.queue.count[a.index]++
		}
	}
	return e
}

// run eliminates all columns, sparsest first. A column whose entries are all small waits
// for a later pass, since a pivot near the noise would spread that noise over other rows.
func (e *elimination) run(ctx context.Context) error {
	for _, floor := range []float64{1e-2, 1e-5, 0} {
		e.queue.refill()
		for e.queue.Len() > 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			j := e.queue.take()
			if largest := e.gather(j); largest > 0 && (largest >= floor || len(e.candidates) == 1) {
				e.pivot(j, e.choose(largest))
			}
		}
	}
	return nil
}

// gather collects the entries of column j, and returns the largest that is not noise.
func (e *elimination) gather(j int32) (largest float64) {
	e.candidates = e.candidates[:0]
	for _, i := range e.columns[j] {
		row := &e.rows[i]
		if row.independent {
			continue
		}
		k := slices.IndexFunc(row.entries, func(a weighted) bool { return a.index == j })
		e.candidates = append(e.candidates, weighted{i, row.entries[k].value})
		if size := math.Abs(row.entries[k].value); size > row.noise {
			largest = max(largest, size)
		}
	}
	return largest
}

// choose returns the candidate with the shortest row among those large enough.
func (e *elimination) choose(largest float64) weighted {
	best, shortest := weighted{}, math.MaxInt
	for _, c := range e.candidates {
		size, length := math.Abs(c.value), len(e.rows[c.index].entries)
		usable := size >= pivotThreshold*largest && size > e.rows[c.index].noise
		if usable && (length < shortest || length == shortest && c.index < best.index) {
			best, shortest = c, length
		}
	}
	return best
}

// pivot clears column j from all the candidates' rows but that of the pivot.
func (e *elimination) pivot(j int32, pivot weighted) {
	source := &e.rows[pivot.index]
	source.independent = true
	e.pivots = append(e.pivots, pivot.index)
	for k, a := range source.entries {
		e.position[a.index] = int32(k + 1)
	}
	for _, c := range e.candidates {
		if c.index != pivot.index {
			e.subtract(c.index, weighted{pivot.index, c.value / pivot.value}, j)
		}
	}
	for _, a := range source.entries {
		e.position[a.index] = 0
		e.queue.count[a.index]--
		e.queue.update(a.index)
	}
	source.entries, e.columns[j] = nil, nil
}

// subtract takes a multiple of the pivot row from row i, which then lacks column j.
func (e *elimination) subtract(i int32, multiple weighted, j int32) {
	row, source := &e.rows[i], &e.rows[multiple.index]
	row.history = append(row.history, multiple)
	row.noise = max(row.noise, min(1, math.Abs(multiple.value))*source.noise)
	kept := row.entries[:0]
	for _, a := range row.entries {
		if k := e.position[a.index] - 1; k >= 0 {
			a.value -= multiple.value * source.entries[k].value
			e.matched[k] = true
		}
		if a.index != j {
			kept = append(kept, a)
		}
	}
	for k, a := range source.entries {
		if !e.matched[k] {
			kept = append(kept, weighted{a.index, -multiple.value * a.value})
			e.columns[a.index] = append(e.columns[a.index], i)
			e.queue.count[a.index]++
		}
		e.matched[k] = false
	}
	row.entries = kept
}

// combination stores in weights the combination of the original rows that vanishes and
// has weight 1 on the dependent row i.
func (e *elimination) combination(weights []float64, i int) {
	clear(weights)
	weights[i] = 1
	expand := func(i int32) {
		if w := weights[i]; w != 0 {
			for _, step := range e.rows[i].history {
				weights[step.index] -= w * step.value
			}
		}
	}
	expand(int32(i))
	for _, pivot := range slices.Backward(e.pivots) {
		expand(pivot)
	}
}
