package ldl

import (
	"math"
	"math/bits"

	"github.com/malm-solver/malm/internal/kernel"
	"github.com/malm-solver/malm/internal/memory"
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

const slots = order.Slots

// frontalShape is the structure of L along a sweep. The entries of a column are stored
// in the order of their rows' slots, so a word of bits stands for all its row indices.
type frontalShape struct {
	below    []uint64 // the slots of the rows of each column
	slot     []uint8  // of each pivot
	diagonal []int32  // where each pivot's entry of A lies among the caller's values
	source   []int32  // likewise for each entry of L, plus one; 0 for fill
}

func newFrontalShape(p sparse.Pattern, sweep *order.Sweep) *frontalShape {
	n := len(sweep.Perm)
	s := &frontalShape{
		below: sweep.Below, slot: make([]uint8, n),
		diagonal: make([]int32, n), source: make([]int32, sweep.Cost.Nonzeros),
	}
	place, start, end := make([]int32, n), make([]int32, n), int32(0)
	for k, v := range sweep.Perm {
		place[v], start[k], s.slot[k] = int32(k), end, sweep.Slot[v]
		end += int32(bits.OnesCount64(s.below[k]))
	}
	for i, own := range place {
		at := p.Start[i]
		for _, j := range p.Row(i) {
			if row, column := max(own, place[j]), min(own, place[j]); row == column {
				s.diagonal[row] = at
			} else {
				earlier := s.below[column] & (1<<(s.slot[row]%slots) - 1)
				s.source[int(start[column])+bits.OnesCount64(earlier)] = at + 1
			}
			at++
		}
	}
	return s
}

// frontal holds L for thin matrices, whose columns are too short for dense kernels.
// The rows in play fit one small dense front, which stays in the first-level cache,
// so each pass reads its arrays once, in order, and scatters nothing over memory.
type frontal struct {
	*frontalShape
	*state
	l     []float64
	front [][slots]float64 // the updates so far, by slot; lower triangle
}

func newFrontal(st *state) *frontal {
	return &frontal{st.thin, st, memory.Floats(len(st.thin.source)), make([][slots]float64, min(len(st.x), slots))}
}

func (s *frontal) plan(int) (factor, solve []span) {
	all := []span{{0, int32(len(s.x))}}
	return all, all
}

func (s *frontal) factor(int, span) {
	const stretch = 256 // pivots between looks at whether to stop
	clear(s.front)
	var inPlay uint64
	var negative, constraints int32
	at := 0
	for lo := 0; lo < len(s.x) && !s.stopped(); lo += stretch {
		hi := min(lo+stretch, len(s.x))
		at = s.eliminate(lo, hi, at)
		for k := lo; k < hi; k++ {
			inPlay = (inPlay | s.below[k]) &^ (1 << (s.slot[k] % slots))
			negative += int32(math.Float64bits(s.inverse[k]) >> 63)
			constraints += s.isConstraint(int32(k))
		}
		s.checkInertia(negative, constraints+int32(bits.OnesCount64(inPlay)))
	}
}

// eliminate computes columns lo to hi-1, whose entries begin at the given place, and
// returns the place after them.
func (s *frontal) eliminate(lo, hi, at int) int {
	front, values := s.front, s.values
	var column [slots]struct {
		y    float64 // the entry of L·D
		slot int
	}
	for k := lo; k < hi; k++ {
		pivot := int(s.slot[k] % slots)
		inverse := kernel.Invert(front[pivot][pivot] + values[s.diagonal[k]])
		front[pivot][pivot], s.inverse[k] = 0, inverse
		for count, rest := 0, s.below[k]; rest != 0; rest &= rest - 1 {
			slot := bits.TrailingZeros64(rest) & (slots - 1)
			entry := &front[max(slot, pivot)][min(slot, pivot)&(slots-1)]
			y := *entry
			*entry = 0
			if source := s.source[at]; source != 0 {
				y += values[source-1]
			}
			l, row := y*inverse, &front[slot]
			s.l[at] = l
			at++
			row[slot] -= l * y
			for _, above := range column[:count] {
				row[above.slot&(slots-1)] -= l * above.y
			}
			column[count].y, column[count].slot = y, slot
			count++
		}
	}
	return at
}

func (s *frontal) forward(span) {
	var sums [slots]float64
	x, l, b, at := s.x, s.l, s.b, 0
	below, slot, perm := s.below[:len(x)], s.slot[:len(x)], s.perm[:len(x)]
	for k := range x {
		own := &sums[slot[k]%slots]
		xk := b[perm[k]] + *own
		x[k], *own = xk, 0
		for rest := below[k]; rest != 0; rest &= rest - 1 {
			sums[bits.TrailingZeros64(rest)&(slots-1)] -= l[at] * xk
			at++
		}
	}
}

func (s *frontal) backward(span) {
	var known [slots]float64
	x, l, dst, at := s.x, s.l, s.dst, len(s.l)
	below, slot, perm, inverse := s.below[:len(x)], s.slot[:len(x)], s.perm[:len(x)], s.inverse[:len(x)]
	for k := len(x) - 1; k >= 0; k-- {
		xk := x[k]
		if s.scaled {
			xk *= inverse[k]
		}
		at -= bits.OnesCount64(below[k])
		for i, rest := at, below[k]; rest != 0; i, rest = i+1, rest&(rest-1) {
			xk -= l[i] * known[bits.TrailingZeros64(rest)&(slots-1)]
		}
		known[slot[k]%slots], dst[perm[k]] = xk, xk
	}
}
