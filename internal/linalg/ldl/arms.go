package ldl

import (
	"math/bits"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/parallel"
)

const slots = order.Slots

// frontalShape is the structure of L along an order.Sweep.
type frontalShape struct {
	// As in kernel.Thin.
	below            []uint64
	slot             []uint8
	diagonal, source []int32

	arms     [2][]stretch
	joint    []stretch
	handover []handover
}

// stretch is the columns lo to hi-1, whose entries have the places first to end-1.
type stretch struct {
	lo, hi, first, end int
	// constraints is at least the number of those among the rows of its arm so far.
	constraints int32
}

// stretchLength is the number of pivots between looks at whether to stop.
const stretchLength = 256

// handover is the slots of a row of the joint in the first arm and in the second.
type handover struct{ from, to uint8 }

func newFrontalShape(p sparse.Pattern, sweep *order.Sweep, sym *Symbolic, pool *parallel.Pool) *frontalShape {
	n, first, second := len(sweep.Perm), sweep.Arms[0], sweep.Arms[1]
	s := &frontalShape{
		below: sweep.Below, slot: make([]uint8, n),
		diagonal: make([]int32, n), source: make([]int32, sweep.Cost.Nonzeros),
	}
	if first.Hi == 0 {
		pool = nil
	}
	for _, v := range sweep.Perm[second.Hi:] {
		if first.Hi > 0 && first.Slot[v] < slots {
			s.handover = append(s.handover, handover{first.Slot[v], second.Slot[v]})
		}
	}
	at := make([]location, n)
	pool.Run(2, func(_, arm int) { s.arms[arm] = s.layOut(sweep.Arms[arm], arm*first.Nonzeros, sym, at) })
	s.joint = s.layOut(order.Arm{Lo: second.Hi, Hi: n, Slot: second.Slot}, first.Nonzeros+second.Nonzeros, sym, at)
	pieces := 2 * pool.Threads()
	pool.Run(pieces, func(_, piece int) {
		lo, hi := parallel.Split(n, pieces, piece)
		s.findSources(p, &sweep.Arms, at, lo, hi)
	})
	return s
}

// layOut cuts an arm whose entries begin at the given place into stretches, and
// records the location of each of its columns.
func (s *frontalShape) layOut(arm order.Arm, place int, sym *Symbolic, at []location) []stretch {
	stretches := make([]stretch, 0, (arm.Hi-arm.Lo+stretchLength-1)/stretchLength)
	inPlay, constraints := uint64(0), int32(0)
	for lo := arm.Lo; lo < arm.Hi; lo += stretchLength {
		hi, first := min(lo+stretchLength, arm.Hi), place
		for k := lo; k < hi; k++ {
			v, below := sym.perm[k], s.below[k]
			at[v], s.slot[k] = location{int32(k), int32(place)}, arm.Slot[v]
			place += bits.OnesCount64(below)
			inPlay = (inPlay | below) &^ (1 << (arm.Slot[v] % slots))
			constraints += sym.isConstraint(int32(k))
		}
		stretches = append(stretches, stretch{lo, hi, first, place, constraints + int32(bits.OnesCount64(inPlay))})
	}
	return stretches
}

// location is the column of L for a row of A, and the place of its first entry.
type location struct{ column, first int32 }

// findSources places the entries of rows lo to hi-1 of p.
func (s *frontalShape) findSources(p sparse.Pattern, arms *[2]order.Arm, at []location, lo, hi int) {
	below, source := s.below, s.source
	for i := int32(lo); i < int32(hi); i++ {
		own, value := at[i], p.Start[i]
		for _, j := range p.Row(int(i)) {
			if value++; j == i {
				s.diagonal[own.column] = value - 1
				continue
			}
			row, earlier, slot := i, at[j], arms[1].Slot
			if own.column < earlier.column {
				row, earlier = j, own
			}
			if int(earlier.column) < arms[0].Hi {
				slot = arms[0].Slot
			}
			above := below[earlier.column] & (1<<(slot[row]%slots) - 1)
			source[int(earlier.first)+bits.OnesCount64(above)] = value
		}
	}
}
