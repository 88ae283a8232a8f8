package ldl

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
func (p pivot) solve(x []float64, k int) float64 { return p.own*x[k] + p.other*x[k+int(p.partner)] }

// front is a dense symmetric matrix, of which the first rows may be eliminated. Their
// columns are stored whole, and the others from the diagonal down.
type front struct {
	rows   []int32 // of A
	summed int     // the first rows, which have all their entries
	place  []int32 // of each row of A among rows, counted from 1, between open and close
	values []float64
	pivots []pivot
	local  []int32
}

func (w *front) open(own []int32) {
	w.rows, w.pivots = w.rows[:0], w.pivots[:0]
	w.include(own...)
}

func (w *front) include(rows ...int32) {
	for _, i := range rows {
		if w.place[i] == 0 {
			w.rows = append(w.rows, i)
			w.place[i] = int32(len(w.rows))
		}
	}
}

func (w *front) close() {
	for _, i := range w.rows {
		w.place[i] = 0
	}
}

func (w *front) zero() {
	size := len(w.rows) * len(w.rows)
	w.values = slices.Grow(w.values[:0], size)[:size]
	clear(w.values)
}

func (w *front) column(k int) []float64 { return w.values[k*len(w.rows):][:len(w.rows)] }

// add adds to an entry of the lower triangle, named by its rows of A.
func (w *front) add(row, column int32, a float64) {
	i, j := int(w.place[row]-1), int(w.place[column]-1)
	w.values[min(i, j)*len(w.rows)+max(i, j)] += a
}

// addTriangle adds a lower triangle, stored by columns.
func (w *front) addTriangle(rows []int32, values []float64) {
	w.local = w.local[:0]
	for _, i := range rows {
		w.local = append(w.local, w.place[i]-1)
	}
	size := len(w.rows)
	for k, j := range w.local {
		for at, i := range w.local[k:] {
			w.values[int(min(i, j))*size+int(max(i, j))] += values[at]
		}
		values = values[len(rows)-k:]
	}
}

// eliminate takes all the pivots that pass the threshold, and updates the rest. In the
// last front of a tree only a block of zeros has none.
func (w *front) eliminate(last bool) {
	for j := range w.summed {
		for i, a := range w.column(j)[j:w.summed] {
			w.column(j + i)[j] = a
		}
	}
	for k, refused := 0, 0; refused < w.summed-len(w.pivots); k++ {
		if k >= w.summed || k < len(w.pivots) {
			k = len(w.pivots)
		}
		if refused++; w.tryPivot(k) {
			refused = 0
		}
	}
	for last && len(w.pivots) < w.summed { // underflow has spoilt them
		w.pivots = append(w.pivots, pivot{})
	}
	for j := w.summed; j < len(w.rows); j++ {
		w.update(j, j, 0)
	}
}

// update applies the pivots from the given one on to column j, from the given row down.
func (w *front) update(j, row, from int) {
	target := w.column(j)[row:]
	for k := from; k < len(w.pivots); k++ {
		p, u := w.pivots[k], w.column(k)
		if l := p.own*u[j] + p.other*w.column(k + int(p.partner))[j]; l != 0 {
			floats.AddScaled(target, -l, u[row:])
		}
	}
}

// tryPivot eliminates row k, alone or with a partner, if that is stable.
func (w *front) tryPivot(k int) bool {
	next, a := len(w.pivots), w.column(k)[k]
	r, largest := w.survey(k, k)
	if math.Abs(a) >= threshold*largest {
		w.swap(next, k)
		p := pivot{}
		if math.Abs(a) > 1/math.MaxFloat64 {
			p = pivot{own: 1 / a, sign: signOf(a)}
		}
		w.take(p)
		return true
	}
	if r == none {
		return false
	}
	b, c := w.column(k)[r], w.column(r)[r]
	_, restK := w.survey(k, r)
	_, restR := w.survey(r, k)
	det := a*c - b*b
	if limit := math.Abs(det) / threshold; !(math.Abs(det) > b*b/2) ||
		math.Abs(c)*restK+math.Abs(b)*restR > limit || math.Abs(b)*restK+math.Abs(a)*restR > limit {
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
	w.take(first, second)
	return true
}

// survey looks at what is left of column k, but for its diagonal and one other row. It
// returns the summed row with the largest entry, or none, and the largest entry of all.
func (w *front) survey(k, other int) (row int, largest float64) {
	row = none
	column := w.column(k)
	for i := len(w.pivots); i < len(column); i++ {
		if a := math.Abs(column[i]); a > largest && i != k && i != other {
			if largest = a; i < w.summed {
				row = i
			}
		}
	}
	return row, largest
}

// take eliminates the next rows, as far as the summed columns go.
func (w *front) take(pivots ...pivot) {
	from := len(w.pivots)
	w.pivots = append(w.pivots, pivots...)
	for j := len(w.pivots); j < w.summed; j++ {
		w.update(j, len(w.pivots), from)
	}
}

// swap exchanges two summed rows, and their columns.
func (w *front) swap(i, j int) {
	if i == j {
		return
	}
	w.rows[i], w.rows[j] = w.rows[j], w.rows[i]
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
