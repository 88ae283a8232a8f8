package ldl

import (
	"slices"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/kernel"
	"github.com/malm-solver/malm/internal/memory"
)

// supernodal holds L as dense panels. It is left-looking: a panel gathers the updates
// of earlier ones in a fixed order, and is written by one thread alone. It waits for
// each source only when it gets to it, so the panels of one large front overlap like
// a pipeline.
type supernodal struct {
	*panelShape
	*state
	l, d     []float64
	fronts   []*kernel.Front // of each thread
	negative []int32         // pivots in the subtree of each panel
	done     []atomic.Uint32 // the last pass that finished each panel

	factorTasks, solveTasks []span
}

func newSupernodal(st *state) *supernodal {
	shape := st.wide
	n, size := len(st.x), shape.end().values
	s := &supernodal{
		panelShape: shape,
		state:      st,
		l:          memory.Floats(size + kernel.Slack),
		d:          make([]float64, n+kernel.Slack),
		fronts:     make([]*kernel.Front, st.pool.Threads()),
		negative:   make([]int32, shape.count()),
		done:       make([]atomic.Uint32, shape.count()),
	}
	for i := range s.fronts {
		s.fronts[i] = kernel.NewFront(s.set, n, int(shape.widest))
	}
	return s
}

// Rough times in nanoseconds, for sharing out the work.
const (
	perPanel   = 40
	perUpdate  = 30
	perProduct = 0.03 // a multiply-add in a kernel
	perRow     = 1
	perEntry   = 0.25 // reading one value of L from memory
)

func (s *supernodal) plan(threads int) (factoring, solving plan) {
	work := make([]float64, s.count())
	parent := func(t int32) int32 { return s.panels[t].parent }
	for t := range work {
		p := &s.panels[t]
		work[t] = perPanel + float64(p.height)*(perRow+perEntry*float64(p.width))
	}
	s.solveTasks = schedule(threads, work, parent)
	for t := range work {
		p := &s.panels[t]
		work[t] += perProduct * float64(p.height) * float64(p.width*p.width) / 2
		for _, u := range s.updatesOf(t) {
			source := &s.panels[u.source]
			work[t] += perUpdate + float64(source.height-u.from)*(perRow+perProduct*float64(source.width*u.inside))
		}
	}
	s.factorTasks = schedule(threads, work, parent)
	return plan{len(s.factorTasks), true}, plan{len(s.solveTasks), true}
}

func (s *supernodal) block(p *panel) kernel.Panel {
	return kernel.Panel{Values: s.l[p.values:][:int(p.width)*int(p.height)], Rows: s.rowsOf(p), Width: int(p.width)}
}

func (s *supernodal) factor(worker, item int) {
	front, task := s.fronts[worker], s.factorTasks[item]
	for t := task.lo; t < task.hi && !s.stopped(); t++ {
		p := &s.panels[t]
		front.Open(s.block(p))
		s.a.load(front, t, s.values)
		negative := int32(0)
		for _, u := range s.updatesOf(int(t)) {
			source := &s.panels[u.source]
			if u.source < task.lo && !s.await(&s.done[u.source]) || source.width > kernel.MaxWidth/2 && s.stopped() {
				return
			}
			front.Subtract(s.block(source).Slice(int(u.from), int(source.height)), int(u.inside), s.d[source.first:][:source.width])
			if source.parent == t {
				negative += s.negative[u.source]
			}
		}
		inverse := s.inverse[p.first:][:p.width]
		front.Factor(s.d[p.first:][:p.width], inverse)
		s.negative[t] = negative + s.tally(inverse)
		s.checkInertia(s.negative[t], p.constraints)
		s.done[t].Store(s.pass)
	}
}

// forward first gathers what panels outside the task contribute, and then lets each
// panel in it contribute to the rest of it. So the sums are those of a single task.
func (s *supernodal) forward(item int) {
	task := s.solveTasks[item]
	x, end := s.x, s.panels[task.hi].first
	for k := s.panels[task.lo].first; k < end; k++ {
		x[k] = s.b[s.perm[k]]
	}
	for t := task.lo; t < task.hi && task.lo > 0; t++ {
		for _, u := range s.updatesOf(int(t)) {
			if u.source >= task.lo {
				break
			}
			s.await(&s.done[u.source])
			source := &s.panels[u.source]
			s.set.SubtractProduct(x, s.block(source).Slice(int(u.from), int(u.from+u.inside)), x[source.first:][:source.width])
		}
	}
	for t := task.lo; t < task.hi; t++ {
		block := s.block(&s.panels[t])
		s.set.SubtractProduct(x, block.Slice(block.Width, rowsBefore(block, end)), s.set.Forward(x, block))
	}
	s.finish(task)
}

func (s *supernodal) backward(item int) {
	task := s.solveTasks[len(s.solveTasks)-1-item]
	x, end := s.x, s.panels[task.hi].first
	for t := task.hi - 1; t >= task.lo; t-- {
		p := &s.panels[t]
		block, own := s.block(p), x[p.first:][:p.width]
		if s.scaled {
			for j, r := range s.inverse[p.first:][:p.width] {
				own[j] *= r
			}
		}
		left := len(block.Rows)
		if p.parent >= task.hi {
			// The rows beyond the parent are ready sooner, and can be used while it is solved.
			if parent := &s.panels[p.parent]; parent.parent != none {
				s.await(&s.done[parent.parent])
				left = rowsBefore(block, parent.first+parent.width)
				s.set.SubtractTransposed(own, block.Slice(left, len(block.Rows)), x)
			}
			s.await(&s.done[p.parent])
		}
		s.set.SubtractTransposed(own, block.Slice(block.Width, left), x)
		s.set.Backward(x, block)
	}
	s.finish(task)
	for k := s.panels[task.lo].first; k < end; k++ {
		s.dst[s.perm[k]] = x[k]
	}
}

func (s *supernodal) finish(task span) {
	if len(s.solveTasks) > 1 {
		for t := task.lo; t < task.hi; t++ {
			s.done[t].Store(s.pass)
		}
	}
}

// rowsBefore returns the number of rows of p that are less than end.
func rowsBefore(p kernel.Panel, end int32) int {
	if p.Rows[len(p.Rows)-1] < end {
		return len(p.Rows)
	}
	count, _ := slices.BinarySearch(p.Rows, end)
	return count
}
