package ldl

import "github.com/malm-solver/malm/internal/linalg/kernel"

// pivotsAtOnce is the number of pivots in a solve whose columns go to a kernel together.
const pivotsAtOnce = 8

// Solve sets dst to A⁻¹b; dst may be b. The row and column of a zero pivot are left out.
//
// A stored column u is one of L·D, so a step forward is y = D⁻¹x, x −= u·y, and a step
// back is x = D⁻¹(x − uᵀx).
func (f *Pivoted) Solve(dst, b []float64) {
	set, x, scale := kernel.Best(), f.x, f.scale
	for k, i := range f.perm {
		x[k] = b[i] * scale[i]
	}
	for k := range f.done {
		if d := &f.done[k]; len(d.pivots) > 0 {
			work := f.gather(d.rows)
			d.forward(set, work)
			scatter(x, d.rows, work)
		}
	}
	for k := len(f.done) - 1; k >= 0; k-- {
		if d := &f.done[k]; len(d.pivots) > 0 {
			work := f.gather(d.rows)
			d.backward(set, work)
			scatter(x, d.rows[:len(d.pivots)], work)
		}
	}
	for k, i := range f.perm {
		dst[i] = x[k] * scale[i]
	}
}

func (d *finished) forward(set kernel.Set, x []float64) {
	var y [pivotsAtOnce + 1]float64
	for lo, hi := 0, 0; lo < len(d.pivots); lo = hi {
		if hi = min(lo+pivotsAtOnce, len(d.pivots)); d.pivots[hi-1].partner > 0 {
			hi++
		}
		for k := lo; k < hi; k++ {
			yk, rest := d.pivots[k].solve(x, k), x[k+1:hi]
			for i, u := range d.columns[k*len(x)+k+1:][:len(rest)] {
				rest[i] -= yk * u
			}
			y[k-lo] = yk
		}
		set.SubtractCombination(x[hi:], d.columns[lo*len(x)+hi:], len(x), y[:hi-lo])
	}
}

func (d *finished) backward(set kernel.Set, x []float64) {
	for hi, lo := len(d.pivots), 0; hi > 0; hi = lo {
		if lo = max(hi-pivotsAtOnce, 0); d.pivots[lo].partner < 0 {
			lo--
		}
		set.SubtractDots(x[lo:hi], d.columns[lo*len(x)+hi:], len(x), x[hi:])
		for k := hi - 1; k >= lo; k-- {
			sum, known := x[k], x[k+1:hi]
			column := d.columns[k*len(x)+k+1:][:len(known)]
			for i := len(known) - 1; i >= 0; i-- {
				sum -= column[i] * known[i]
			}
			switch p := &d.pivots[k]; p.partner {
			case 0:
				x[k] = p.own * sum
			case 1: // both members of the pair are now ready
				x[k], x[k+1] = p.own*sum+p.other*x[k+1], d.pivots[k+1].own*x[k+1]+p.other*sum
			default:
				x[k] = sum
			}
		}
	}
}

func (f *Pivoted) gather(rows []int32) []float64 {
	if len(rows) > len(f.work) {
		f.work = make([]float64, 2*len(rows))
	}
	work, x := f.work[:len(rows)], f.x
	for k, i := range rows {
		work[k] = x[i]
	}
	return work
}

func scatter(x []float64, rows []int32, work []float64) {
	work = work[:len(rows)]
	for k, i := range rows {
		x[i] = work[k]
	}
}
