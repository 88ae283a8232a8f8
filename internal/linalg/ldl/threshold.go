package ldl

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/kernel"
)

// threshold is the least size of a pivot relative to its column. A larger one delays more
// pivots; at this size, refinement makes up the digits that growth takes.
const threshold = 1e-4

// pivot is one row of D⁻¹.
type pivot struct {
	own, other float64 // the entries on the diagonal and in the partner's column
	partner    int8    // +1 or −1 in a block of order 2, and otherwise 0
	sign       int8    // of one eigenvalue of the block
}

// solve returns entry k of D⁻¹x.
func (p *pivot) solve(x []float64, k int) float64 { return p.own*x[k] + p.other*x[k+int(p.partner)] }

// front is a dense symmetric matrix, of which the first rows may be eliminated.
type front struct {
	*passes
	set kernel.Set

	rows   []int32
	own    int32 // the first rows, which are its node's columns
	summed int   // those and the rows that its children delay; they have all their entries
	pivots []pivot

	columns []float64 // the summed ones, whole
	applied []int32   // how many of the pivots each of those has been updated with
	rest    []float64 // the others, each from the diagonal down

	fetched []float64 // the next entries of A
	local   []int32
	buffer  []float64 // holds fetched
	weights []float64 // of the pivots that update some columns together
	offsets []int32   // of those columns
	packed  kernel.Packed
	_       [64]byte // keeps the next thread's front off this cache line
}

func (w *front) column(k int) []float64 { return w.columns[k*len(w.rows):][:len(w.rows)] }

// shifted returns the place of a row, given that which it has when nothing is delayed.
func (w *front) shifted(row int32) int32 { return row + (int32(w.summed)-w.own)&((w.own-1-row)>>31) }

// add adds the remainder of a child, as finished describes it. The rows below the child have the given places,
// were nothing delayed, and the count that it delays have those from first on.
func (w *front) add(remainder []float64, below []int32, first, count int) {
	local, size, rest := w.local[:0], len(w.rows), len(w.rows)-w.summed
	for i := range count {
		local = append(local, int32(first+i))
	}
	for _, row := range below {
		local = append(local, w.shifted(row))
	}
	w.local = local
	at := 0
	for k := count; k < len(local); k++ {
		rows, j := local[k:], int(local[k])
		target, start := w.columns, j*size
		if c := j - w.summed; c >= 0 {
			target, start = w.rest, c*rest-c*(c-1)>>1-j
		}
		for i, a := range remainder[at:][:len(rows)] {
			target[start+int(rows[i])] += a
		}
		at += len(rows)
	}
	for k, j := range local[:count] {
		for _, i := range local[k:] {
			w.columns[int(min(i, j))*size+int(max(i, j))] = remainder[at]
			at++
		}
	}
}

// largeFront is the size from which a front takes long enough to look for cancellation within it.
const largeFront = 256

// eliminate takes all the pivots that pass the threshold, and updates the rest. In the
// last front of a tree only a block of zeros has none. It reports false if the pass is abandoned.
func (w *front) eliminate(last bool) bool {
	size := len(w.rows)
	for j := range w.summed {
		for i := j + 1; i < w.summed; i++ {
			w.columns[i*size+j] = w.columns[j*size+i]
		}
	}
	for k, refused, flushed := 0, 0, 0; refused < w.summed-len(w.pivots); k++ {
		if k >= w.summed || k < len(w.pivots) {
			k = len(w.pivots)
		}
		if refused++; w.tryPivot(k) {
			refused = 0
		}
		if len(w.pivots)-flushed >= kernel.BlockDepth-1 { // a pair may come next
			w.updateSummed(flushed)
			flushed = len(w.pivots)
		}
		if size >= largeFront && w.stopped() {
			return false
		}
	}
	for last && len(w.pivots) < w.summed { // underflow has spoilt them
		w.pivots = append(w.pivots, pivot{})
	}
	for from := 0; from < len(w.pivots); from += kernel.BlockDepth {
		w.updateRest(from, min(from+kernel.BlockDepth, len(w.pivots)))
		if size >= largeFront && w.stopped() {
			return false
		}
	}
	return true
}

// tryPivot eliminates row k, alone or with a partner, if that is stable.
func (w *front) tryPivot(k int) bool {
	w.refresh(k)
	next, a := len(w.pivots), w.column(k)[k]
	if math.Abs(a) >= threshold*largestOf(w.column(k)[next:]) {
		w.swap(next, k)
		p := pivot{}
		if math.Abs(a) > 1/math.MaxFloat64 {
			p = pivot{own: 1 / a, sign: signOf(a)}
		}
		w.pivots = append(w.pivots, p)
		return true
	}
	r := w.partnerOf(k)
	if r == none {
		return false
	}
	w.refresh(r)
	b, c := w.column(k)[r], w.column(r)[r]
	det := a*c - b*b
	if !(math.Abs(det) > b*b/2) {
		return false
	}
	limit, restK := math.Abs(det)/threshold, w.largestBeside(k, r)
	if math.Abs(c)*restK > limit || math.Abs(b)*restK > limit { // spares a look at column r
		return false
	}
	if restR := w.largestBeside(r, k); math.Abs(c)*restK+math.Abs(b)*restR > limit || math.Abs(b)*restK+math.Abs(a)*restR > limit {
		return false
	}
	if w.swap(next, k); r == next {
		r = k
	}
	w.swap(next+1, r)
	first, second := pivot{c / det, -b / det, 1, 1}, pivot{a / det, -b / det, -1, -1}
	if det > 0 {
		first.sign, second.sign = signOf(a), signOf(a)
	}
	w.column(next)[next+1] = 0 // it belongs to D
	w.pivots = append(w.pivots, first, second)
	return true
}

// partnerOf returns the other summed row with the largest entry in what is left of column k, or none.
func (w *front) partnerOf(k int) (row int) {
	column, most := w.column(k)[:w.summed], uint64(0)
	own := column[k]
	column[k], row = 0, none
	for i := len(w.pivots); i < len(column); i++ {
		size := math.Float64bits(column[i]) << 1
		if size > most {
			row = i
		}
		most = max(most, size)
	}
	column[k] = own
	return row
}

// largestBeside returns the greatest size in what is left of column k, but for its diagonal and one other row.
func (w *front) largestBeside(k, other int) float64 {
	column := w.column(k)
	a, b := column[k], column[other]
	column[k], column[other] = 0, 0
	largest := largestOf(column[len(w.pivots):])
	column[k], column[other] = a, b
	return largest
}

// largestOf returns the greatest size in x, without a branch to guess.
func largestOf(x []float64) float64 {
	var even, odd uint64
	for i := 1; i < len(x); i += 2 {
		even, odd = max(even, math.Float64bits(x[i-1])<<1), max(odd, math.Float64bits(x[i])<<1)
	}
	return math.Float64frombits(max(even, odd, math.Float64bits(x[len(x)-1])<<1) >> 1)
}

// swap exchanges two summed rows, and their columns.
func (w *front) swap(i, j int) {
	if i == j {
		return
	}
	w.rows[i], w.rows[j] = w.rows[j], w.rows[i]
	w.applied[i], w.applied[j] = w.applied[j], w.applied[i]
	a, b := w.column(i), w.column(j)
	for k := range a {
		a[k], b[k] = b[k], a[k]
	}
	for k := range w.summed {
		column := w.column(k)
		column[i], column[j] = column[j], column[i]
	}
}

func signOf(a float64) int8 {
	if a < 0 {
		return -1
	}
	return 1
}
