package order

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/system/parallel"
)

// Slots is the number of vertices that a sweep holds at once: one for each bit of a word.
const Slots = 64

const (
	allSlots = 1<<Slots - 1
	// hubDegree is the degree above which a vertex is left for the end.
	hubDegree = Slots * 3 / 4
	// mostHubs and mostJoints leave room for the rest.
	mostHubs, mostJoints = Slots / 4, Slots * 5 / 8
	// longChain is the size from which two threads gain from an arm each.
	longChain = 8000
)

// Sweep is an elimination order under which few vertices are in play at any time.
// Each holds a slot from before its first neighbour goes until it goes itself.
//
// Two independent arms, each with slots of its own, close in from the ends of the graph.
// The first may be empty. The joint, where they meet, comes last and is taken as dense.
// It goes on with the slots of the second arm.
type Sweep struct {
	Perm  []int32  // vertex Perm[k] is eliminated k-th
	Below []uint64 // the slots of the rows below the diagonal in column k of L
	Arms  [2]Arm
	Cost  Cost
}

// Arm is a part of a Sweep.
type Arm struct {
	Lo, Hi   int     // its places in the order
	Slot     []uint8 // of each of its vertices, and of those of the joint; Slots or more if it has none
	Nonzeros int
}

// NewSweep orders a small graph, or a long and thin one, by minimum fill within a window
// that slides along it. That takes little memory, and gives the structure of L too. The
// first vertices are variables, and are favoured over the others, the constraints. It returns nil, usually at
// once, if the graph is too wide or ctx ends. The order does not depend on the pool.
func NewSweep(ctx context.Context, g Graph, variables int, pool *parallel.Pool) *Sweep {
	n := g.Rows()
	v := survey{g: g, state: fill(make([]uint8, n), unseen), queue: make([]int32, 0, n)}
	if !v.run() {
		return nil
	}
	s := &Sweep{Perm: make([]int32, n), Below: make([]uint64, n)}
	if lo, hi := v.cutLo, v.cutHi; hi > 0 && s.run(ctx, &v, lo, hi, variables, pool) {
		return s
	}
	if s.run(ctx, &v, 0, 0, variables, nil) {
		return s
	}
	return nil
}

// run sweeps the arms before and after the places lo to hi-1 of the survey.
func (s *Sweep) run(ctx context.Context, v *survey, lo, hi, variables int, pool *parallel.Pool) bool {
	vertices, joints := [2][]int32{v.queue[:lo], v.queue[hi:]}, slices.Concat(v.hubs, v.queue[lo:hi])
	s.Arms = [2]Arm{{Hi: lo}, {Lo: lo, Hi: len(s.Perm) - len(joints)}}
	var costs [2]Cost
	var ok [2]bool
	pool.Run(2, func(_, item int) {
		arm := &s.Arms[item]
		if ok[item] = item == 0 && lo == 0; ok[item] {
			return
		}
		w := window{g: v.g, slot: slices.Clone(v.state), free: allSlots, variables: int32(variables)}
		for _, u := range joints {
			w.slot[u] = joint
		}
		ok[item] = w.sweep(ctx, vertices[item], s.Perm[arm.Lo:arm.Hi], s.Below[arm.Lo:arm.Hi])
		if item == 1 && ok[item] {
			s.closeJoint(&w, joints)
		}
		for u, state := range w.slot {
			w.slot[u] = state &^ gone
		}
		arm.Slot, arm.Nonzeros, costs[item] = w.slot, int(w.cost.Nonzeros), w.cost
	})
	s.Cost = Cost{costs[0].Nonzeros + costs[1].Nonzeros, costs[0].Flops + costs[1].Flops}
	s.Cost.addColumns(int32(len(joints)), 0)
	return ok[0] && ok[1]
}

// closeJoint orders the joint, variables first, in the slots of w.
func (s *Sweep) closeJoint(w *window, joints []int32) {
	for _, v := range joints {
		if w.slot[v] == joint {
			w.admit(v)
		}
	}
	last, rest := s.Perm[s.Arms[1].Hi:], w.frozen
	copy(last, joints)
	slices.Sort(last)
	for k, v := range last {
		rest &^= 1 << w.slot[v]
		s.Below[s.Arms[1].Hi+k] = rest
	}
}

// survey finds where a sweep should start and where its arms should meet.
type survey struct {
	g     Graph
	state []uint8
	hubs  []int32
	// queue has the other vertices by components, each ending with a far end of it.
	// Those from cutLo to cutHi-1, if cutHi is not 0, separate those before from those after.
	queue        []int32
	cutLo, cutHi int
}

// run reports false if the graph is far too wide.
func (s *survey) run() bool {
	n := len(s.state)
	for v := range int32(n) {
		if s.g.Start[v+1]-s.g.Start[v] > hubDegree {
			if s.hubs, s.state[v] = append(s.hubs, v), joint; len(s.hubs) > mostHubs {
				return false
			}
		}
	}
	for v := range int32(n) {
		if s.state[v] != unseen {
			continue
		}
		first := len(s.queue)
		if !s.search(v, n) {
			return false
		}
		if end := len(s.queue); n >= longChain && first <= n/2 && n/2 < end && !s.cut(first) {
			return false
		}
	}
	return true
}

// cut searches the last component again, from its far end, to find a true middle.
func (s *survey) cut(first int) bool {
	far := s.queue[len(s.queue)-1]
	for _, v := range s.queue[first:] {
		s.state[v] = unseen
	}
	s.queue = s.queue[:first]
	if !s.search(far, len(s.state)/2) {
		return false
	}
	slices.Reverse(s.queue[first:max(first, s.cutLo)])
	return true
}

// search adds the component of v to the queue, breadth first. Just after the given
// place it notes the smallest set of vertices reached but not passed.
func (s *survey) search(v int32, middle int) bool {
	g, state, queue := s.g, s.state, s.queue
	head, least := len(queue), mostJoints-len(s.hubs)
	queue, state[v] = append(queue, v), inside
	for ; head < len(queue); head++ {
		if width := len(queue) - head; width > 2*Slots {
			return false
		} else if uint(head-middle) < Slots && width <= least {
			s.cutLo, s.cutHi, least = head, len(queue), width-1
		}
		for _, u := range g.Row(int(queue[head])) {
			if state[u] == unseen {
				queue, state[u] = append(queue, u), inside
			}
		}
	}
	s.queue = queue
	return true
}
