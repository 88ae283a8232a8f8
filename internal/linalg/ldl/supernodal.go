package ldl

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/memory"
)

// supernodal holds the crown of L as dense panels. It is left-looking: a panel gathers the updates
// of earlier ones in a fixed order, and is written by one thread alone. It waits for
// each source only when it gets to it, so the panels of one large front overlap like
// a pipeline.
type supernodal struct {
	*panelShape
	*state
	l, d     []float64 // d is indexed from the first column of the crown
	left     []float64 // the remainders of the bushes
	workers  []worker
	negative []int32 // pivots in the subtree of each panel, with the excess of the bushes under it

	factoring, solving                 schedule
	factorOne, forwardOne, backwardOne func(worker, task int)
}

// worker is one thread's scratch for a factorisation.
type worker struct {
	front  *kernel.Front
	target kernel.Panel
	_      [64]byte // keeps the next worker off this cache line
}

func newSupernodal(st *state, left []float64) *supernodal {
	n, shape := len(st.x), st.wide
	s := &supernodal{
		panelShape: shape,
		state:      st,
		l:          memory.Floats(shape.end().values + kernel.Slack),
		d:          make([]float64, n-int(shape.panels[0].first)+kernel.Slack),
		left:       left,
		workers:    make([]worker, st.pool.Threads()),
		negative:   make([]int32, shape.count()),
	}
	for i := range s.workers {
		s.workers[i].front = kernel.NewFront(s.set, n, int(shape.widest))
	}
	s.plan(st.pool.Threads())
	s.factorOne, s.forwardOne, s.backwardOne = s.factorTask, s.forward, s.backward
	return s
}

// factor is given the excess of negative pivots over constraints in each bush.
func (s *supernodal) factor(excess []int32) {
	clear(s.negative)
	for b, t := range s.above {
		if t != none {
			s.negative[t] += excess[b]
		}
	}
	s.run(plan{len(s.factoring.tasks), true}, s.factorOne)
}

// solve is given x with what the bushes add to it.
func (s *supernodal) solve() {
	s.run(plan{len(s.solving.tasks), true}, s.forwardOne)
	s.run(plan{len(s.solving.tasks), true}, s.backwardOne)
}

// Rough times in nanoseconds, for sharing out the work.
const (
	perPanel   = 40
	perUpdate  = 30
	perProduct = 0.03 // a multiply-add in a kernel
	perRow     = 1
	perEntry   = 0.25 // reading one value of L from memory
)

func (s *supernodal) plan(threads int) {
	work := make([]float64, s.count())
	parent := func(t int32) int32 { return s.panels[t].parent }
	for t := range work {
		p := &s.panels[t]
		work[t] = perPanel + float64(p.height)*(perRow+perEntry*float64(p.width))
	}
	s.solving = newSchedule(threads, work, parent)
	for t := range work {
		p := &s.panels[t]
		work[t] += perRow*float64(s.entriesOf(t)) + perProduct*float64(p.height)*float64(p.width*p.width)/2
		for _, u := range s.updatesOf(t) {
			source := &s.panels[u.source]
			work[t] += perUpdate + float64(source.height-u.from)*(perRow+perProduct*float64(source.width*u.inside))
		}
	}
	s.factoring = newSchedule(threads, work, parent)
}

// view points b at the panel p. Returning b instead would cost more than a small panel's arithmetic.
func (s *supernodal) view(b *kernel.Panel, p *panel) {
	b.Values, b.Rows, b.Width = s.l[p.values:][:int(p.width)*int(p.height)], s.rowsOf(p), int(p.width)
}

func (s *supernodal) pivots(p *panel) []float64 { return s.d[p.first-s.panels[0].first:][:p.width] }

func (s *supernodal) factorTask(worker, item int) {
	task, counts := &s.factoring.tasks[item], Inertia{}
	for t := task.lo; t < task.hi; t++ {
		if s.stopped() || !s.factorPanel(&s.workers[worker], t, task.lo, &counts) {
			return
		}
	}
	s.report(counts)
	s.factoring.done[item].Store(s.pass)
}

// factorPanel computes panel t and counts its pivots, unless the pass is abandoned.
// The panels from first on are known to be done.
func (s *supernodal) factorPanel(w *worker, t, first int32, counts *Inertia) bool {
	p, negative := &s.panels[t], s.negative[t]
	s.view(&w.target, p)
	w.front.Open(&w.target)
	var entries kernel.Entries
	s.own.of(&entries, len(s.above)+int(t))
	w.front.Load(&entries, s.values)
	s.inherited.of(&entries, len(s.above)+int(t))
	w.front.Load(&entries, s.left)
	var block kernel.Panel
	for _, u := range s.updatesOf(int(t)) {
		source := &s.panels[u.source]
		if u.source < first && !s.await(s.factoring.flag(u.source)) || source.width > kernel.MaxWidth/2 && s.stopped() {
			return false
		}
		s.view(&block, source)
		w.front.Subtract(&block, int(u.from), int(u.inside), s.pivots(source))
		if source.parent == t {
			negative += s.negative[u.source]
		}
	}
	inverse := s.inverse[p.first:][:p.width]
	w.front.Factor(s.pivots(p), inverse)
	s.negative[t] = negative + counts.add(inverse)
	s.checkInertia(s.negative[t], p.constraints)
	return true
}

// forward first gathers what panels outside the task contribute, and then lets each
// panel in it contribute to the rest of it. So the sums are those of a single task.
func (s *supernodal) forward(_, item int) {
	task := &s.solving.tasks[item]
	x, end := s.x, s.panels[task.hi].first
	var block kernel.Panel
	for t := task.lo; t < task.hi && task.lo > 0; t++ {
		for _, u := range s.updatesOf(int(t)) {
			if u.source >= task.lo {
				break
			}
			s.await(s.solving.flag(u.source))
			source := &s.panels[u.source]
			s.view(&block, source)
			s.set.SubtractProduct(x, &block, int(u.from), int(u.from+u.inside), x[source.first:][:source.width])
		}
	}
	for t := task.lo; t < task.hi; t++ {
		s.view(&block, &s.panels[t])
		s.set.SubtractProduct(x, &block, block.Width, countBelow(block.Rows, end), s.set.Forward(x, &block))
	}
	s.solving.done[item].Store(s.pass)
}

func (s *supernodal) backward(_, item int) {
	item = len(s.solving.tasks) - 1 - item
	task := &s.solving.tasks[item]
	x, dst, begin, end := s.x, s.dst, s.panels[task.lo].first, s.panels[task.hi].first
	floats.Mul(x[begin:end], s.inverse[begin:end])
	var block kernel.Panel
	for t := task.hi - 1; t >= task.lo; t-- {
		p := &s.panels[t]
		s.view(&block, p)
		own, left := x[p.first:][:p.width], len(block.Rows)
		if p.parent >= task.hi {
			// The rows beyond the parent are ready sooner, and can be used while it is solved.
			if parent := &s.panels[p.parent]; parent.parent != none {
				s.await(s.solving.flag(parent.parent))
				left = countBelow(block.Rows, parent.first+parent.width)
				s.set.SubtractTransposed(own, &block, left, len(block.Rows), x)
			}
			s.await(s.solving.flag(p.parent))
		}
		s.set.SubtractTransposed(own, &block, block.Width, left, x)
		s.set.Backward(x, &block)
	}
	s.solving.done[item].Store(s.pass)
	for k, i := range s.perm[begin:end] {
		dst[i] = x[int(begin)+k]
	}
}

// countBelow returns how many of some ascending rows are less than end.
func countBelow(rows []int32, end int32) int {
	if rows[len(rows)-1] < end {
		return len(rows)
	}
	count, _ := slices.BinarySearch(rows, end)
	return count
}
