package ldl

import "github.com/malm-solver/malm/internal/linalg/kernel"

// pivotsAtOnce is the number of pivots in a solve whose columns go to a kernel together.
const pivotsAtOnce = 8

// substitution is one thread's scratch for a solve.
type substitution struct {
	sums []float64 // what is left of the right side, in pivot order; zero between tasks
	work []float64 // the rows of one front
	_    [64]byte  // keeps the next thread's off this cache line
}

// Solve sets dst to A⁻¹b; dst may be b. The row and column of a zero pivot are left out.
//
// A stored column u is one of L·D, so a step forward is y = D⁻¹x, x −= u·y, and a step
// back is x = D⁻¹(x − uᵀx).
func (f *Pivoted) Solve(dst, b []float64) {
	f.dst, f.b = dst, b
	f.run(f.solving, f.forwardOne)
	f.run(f.solving, f.backwardOne)
}

// columnsOf returns the places of the rows that a task eliminates if none is delayed.
func (f *Pivoted) columnsOf(task *span) (lo, hi int32) {
	if task.lo == task.hi {
		return 0, 0
	}
	last := &f.nodes[task.hi-1]
	return f.rows[f.nodes[task.lo].rows], f.rows[last.rows] + last.width
}

// forwardTask takes in what the tasks below pass on, and passes on what is left in the rows of its roots.
func (f *Pivoted) forwardTask(worker, item int) {
	task, st, w, set := &f.schedule.tasks[item], &f.stores[item], &f.substitutions[worker], kernel.Best()
	lo, hi := f.columnsOf(task)
	sums, x, b, scale := w.sums, f.x, f.b, f.scale
	for k, i := range f.perm[lo:hi] {
		sums[int(lo)+k] = b[i] * scale[i]
	}
	for _, child := range st.feeders {
		f.await(f.schedule.flag(child))
		d := &f.done[child]
		for i, row := range d.rows[len(d.pivots):] {
			sums[row] += d.store.stack[d.remainder+i]
		}
	}
	for k := task.lo; k < task.hi; k++ {
		if d := &f.done[k]; len(d.pivots) > 0 {
			work := w.gather(sums, d.rows)
			d.forward(set, work)
			for i, row := range d.rows[:len(d.pivots)] {
				x[row], work[i] = work[i], 0
			}
			scatter(sums, d.rows, work)
		}
	}
	for _, root := range st.roots { // the room of their remainders is free after a factorisation
		d := &f.done[root]
		for i, row := range d.rows[len(d.pivots):] {
			st.stack[d.remainder+i], sums[row] = sums[row], 0
		}
	}
	f.schedule.done[item].Store(f.pass)
}

func (f *Pivoted) backwardTask(worker, item int) {
	item = len(f.schedule.tasks) - 1 - item
	task, w, set, x := &f.schedule.tasks[item], &f.substitutions[worker], kernel.Best(), f.x
	for _, root := range f.stores[item].roots {
		f.await(f.schedule.flag(f.nodes[root].parent))
	}
	for k := task.hi - 1; k >= task.lo; k-- {
		if d := &f.done[k]; len(d.pivots) > 0 {
			work := w.gather(x, d.rows)
			d.backward(set, work)
			scatter(x, d.rows[:len(d.pivots)], work)
		}
	}
	f.schedule.done[item].Store(f.pass)
	lo, hi := f.columnsOf(task)
	dst, scale := f.dst, f.scale
	for k, i := range f.perm[lo:hi] {
		dst[i] = x[int(lo)+k] * scale[i]
	}
}

func (d *finished) forward(set kernel.Set, x []float64) {
	var y [pivotsAtOnce + 1]float64
	for lo := 0; lo < len(d.pivots); {
		hi := min(lo+pivotsAtOnce, len(d.pivots))
		if d.pivots[hi-1].partner > 0 {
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
		lo = hi
	}
}

func (d *finished) backward(set kernel.Set, x []float64) {
	for hi := len(d.pivots); hi > 0; {
		lo := max(hi-pivotsAtOnce, 0)
		if d.pivots[lo].partner < 0 {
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
		hi = lo
	}
}

func (w *substitution) gather(x []float64, rows []int32) []float64 {
	if len(rows) > len(w.work) {
		w.work = make([]float64, 2*len(rows))
	}
	work := w.work[:len(rows)]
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
