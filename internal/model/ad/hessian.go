package ad

import (
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// prepareHessian finds the Hessian's pattern, and where each term's second derivatives land.
func (e *evaluator) prepareHessian(isQP bool, b budget, pool *parallel.Pool, stop func() bool) (sparse.Pattern, error) {
	t := newTriangle(e.vars+len(e.inner.offsets), e.sheets())
	t.stop = stop
	curves, err := t.merge(e.vars, len(t.diagonal), nil, b)
	if len(curves.Index) > 0 {
		e.chain, err = newChain(e.vars, curves, e.inner.pattern, b)
	}
	if err != nil {
		return sparse.Pattern{}, err
	}
	hessian, err := t.merge(0, e.vars, e.chain, b)
	if err != nil {
		return sparse.Pattern{}, err
	}
	t.place(hessian, curves)

	if len(e.inner.offsets) > 0 {
		e.sums[0].adjoints = make([]float64, len(t.diagonal))
	}
	if e.chain != nil {
		e.chain.prepare(hessian, e.innerGradients, pool)
		e.sums[0].curves = e.chain.curves
	}
	adjoints := len(e.sums[0].adjoints)
	if !isQP {
		e.apart = e.splitSeconds(len(hessian.Index) + len(curves.Index) + adjoints)
	}
	if e.apart > 0 {
		e.sums[1] = seconds{memory.Floats(len(hessian.Index)), memory.Floats(len(curves.Index)), memory.Floats(adjoints)}
	}
	if isQP {
		e.unitHessian = memory.Floats(len(hessian.Index))
	}
	return hessian, nil
}

// triangle sorts the second derivatives of all terms into the rows of a lower triangle
// over the variables and the intermediates.
type triangle struct {
	sheets   [3]*sheet
	diagonal []bool  // whether a row has its diagonal entry, which comes last
	start    []int32 // of each row in entries
	entries  []int32 // off the diagonal, with repeats: first the column, after merge the position
	stop     func() bool
}

// eachCurve visits column k of the second derivatives of each block, with the places in
// the point of the two inputs. They are equal in all terms of a column or in none.
func eachCurve(sheets [3]*sheet, visit func(b *block, k int, first, second []int32)) {
	for _, s := range sheets {
		for _, b := range s.blocks {
			for k, pair := range b.shape.curves {
				visit(b, k, b.column(b.inputs, int(pair[0])), b.column(b.inputs, int(pair[1])))
			}
		}
	}
}

func newTriangle(size int, sheets [3]*sheet) *triangle {
	t := &triangle{sheets: sheets, diagonal: make([]bool, size), start: make([]int32, size+2)}
	total := int64(0)
	eachCurve(sheets, func(_ *block, _ int, first, _ []int32) { total += int64(len(first)) })
	const bytesPerCurve = 12 // its position, its entry, and perhaps one in the pattern
	memory.Need(bytesPerCurve * total)
	var room arena[int32]
	for _, s := range sheets {
		for _, b := range s.blocks {
			b.curves = room.take(len(b.shape.curves) * int(b.terms))
		}
	}
	eachCurve(sheets, func(_ *block, _ int, first, second []int32) {
		if first[0] == second[0] {
			for _, i := range first {
				t.diagonal[i] = true
			}
			return
		}
		for k, i := range first {
			t.start[max(i, second[k])+2]++
		}
	})
	for i := range size {
		t.start[i+2] += t.start[i+1]
	}
	t.entries = make([]int32, t.start[size+1])
	eachCurve(sheets, func(b *block, column int, first, second []int32) {
		if first[0] == second[0] {
			return
		}
		positions := b.column(b.curves, column)
		for k, i := range first {
			next := &t.start[max(i, second[k])+1]
			t.entries[*next], positions[k] = min(i, second[k]), *next
			*next++
		}
	})
	return t
}

// merge returns rows first to end−1 without repeats, and with what a chain adds to them.
func (t *triangle) merge(first, end int, c *chain, b budget) (sparse.Pattern, error) {
	p := newRowBuilder(new(sparse.Pattern), end-first, end, int(t.start[end]-t.start[first])+end-first)
	const between = 64 // rows, which may be long
	for i := first; i < end; i++ {
		if i%between == 0 && t.stop() {
			return sparse.Pattern{}, ErrStopped
		}
		for k := t.start[i]; k < t.start[i+1]; k++ {
			t.entries[k] = p.add(t.entries[k])
		}
		if c != nil && c.extendRow(&p, int32(i)) || t.diagonal[i] {
			p.Index = push(p.Index, int32(i))
		}
		if p.endRow(); !b.allows(len(p.Index)) {
			return sparse.Pattern{}, b.refuse("Hessian")
		}
	}
	return *p.Pattern, nil
}

// place gives the blocks their final positions, in the Hessian or among the curves.
func (t *triangle) place(hessian, curves sparse.Pattern) {
	vars := int32(hessian.Rows())
	eachCurve(t.sheets, func(b *block, column int, first, second []int32) {
		switch positions := b.column(b.curves, column); {
		case first[0] != second[0]:
			for k, entry := range positions {
				positions[k] = t.entries[entry]
			}
		case first[0] < vars:
			for k, i := range first {
				positions[k] = hessian.Start[i+1] - 1
			}
		default:
			for k, i := range first {
				positions[k] = curves.Start[i-vars+1] - 1
			}
		}
	})
}
