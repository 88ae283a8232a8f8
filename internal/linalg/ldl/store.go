package ldl

import "slices"

// store holds what the fronts of one task leave.
type store struct {
	roots, feeders []int32 // its nodes whose parents are in other tasks, and those of others whose parents are in it

	rows    arena[int32]
	pivots  arena[pivot]
	columns arena[float64]
	stack   []float64 // the remainders that wait for their parents
	_       [64]byte  // keeps the next task's store off this cache line
}

// expect sizes the store for the given nodes, with some room for delays.
func (s *store) expect(nodes []frontNode) {
	for _, node := range nodes {
		size := int(node.width + node.below)
		s.rows.expected += size
		s.pivots.expected += int(node.width)
		s.columns.expected += size * int(node.width)
	}
}

func (s *store) reset() {
	s.rows.reset()
	s.pivots.reset()
	s.columns.reset()
	s.stack = s.stack[:0]
}

// size returns about how many numbers the store holds.
func (s *store) size() int64 { return int64(s.columns.taken + s.rows.taken + cap(s.stack)) }

// open gives w room for a front, and clears it.
func (s *store) open(w *front, size, summed int) {
	w.summed, w.rows, w.pivots, w.columns = summed, s.rows.take(size), s.pivots.take(summed)[:0], s.columns.take(size*summed)
	clear(w.columns)
	w.reserve(size)
	w.rest, w.applied = zeros(w.rest, (size-summed)*(size-summed+1)/2), zeros(w.applied, summed)
}

// keep records an eliminated front in d, and counts its pivots.
func (s *store) keep(d *finished, w *front, counts *Inertia) {
	size, count := len(w.rows), len(w.pivots)
	*d = finished{w.rows, w.pivots, w.columns[:size*count], s, len(s.stack)}
	s.stack = append(s.stack, w.rest...)
	for k := count; k < w.summed; k++ {
		s.stack = append(s.stack, w.column(k)[k:]...)
	}
	s.pivots.giveBack(w.summed - count)
	s.columns.giveBack(size * (w.summed - count))
	for _, p := range w.pivots {
		counts.Negative += int(uint8(p.sign) >> 7)
		if p.sign == 0 {
			counts.Zero++
		}
	}
}

// arena hands out slices that never move, and takes them all back at once.
type arena[T any] struct {
	expected    int
	blocks      [][]T
	block, used int
	taken       int
}

func (a *arena[T]) reset() { a.block, a.used, a.taken = 0, 0, 0 }

// take returns n values with any contents.
func (a *arena[T]) take(n int) []T {
	const spare = 8 // a new block has at least this share, inverted, of what there is
	if a.block < len(a.blocks) && a.used+n > len(a.blocks[a.block]) && a.used > 0 {
		a.block, a.used = a.block+1, 0
	}
	if a.block == len(a.blocks) {
		a.blocks = append(a.blocks, nil)
	}
	if n > len(a.blocks[a.block]) {
		size := max(n+n/spare, a.taken/spare, a.expected+a.expected/spare-a.taken)
		a.blocks[a.block] = make([]T, size)
	}
	a.used, a.taken = a.used+n, a.taken+n
	return slices.Clip(a.blocks[a.block][a.used-n : a.used])
}

// giveBack returns the end of what was last taken.
func (a *arena[T]) giveBack(n int) { a.used, a.taken = a.used-n, a.taken-n }
