package order

import (
	"context"
	"math"
	"math/bits"
)

// window is the part of a graph that a sweep holds. Vertices enter it in breadth-first
// order. One is ready to be eliminated once all its neighbours have entered.
type window struct {
	g         Graph
	variables int32
	slot      []uint8 // of each vertex, plus gone once it has left; or its state before it enters
	cost      Cost

	free, ready, frozen, constraints uint64 // sets of slots
	bare                             uint64 // the constraints that have lost no neighbour yet

	vertex   [Slots]int32
	arrival  [Slots]uint32 // the count of earlier arrivals, times Slots, plus the slot; it may wrap
	arrivals uint32
	adjacent [Slots]uint64 // fill included
	rank     [Slots]uint8  // of each ready slot
	byRank   [Slots]uint64 // the ready slots
	ranks    uint64        // those that have a slot

	waiting    [Slots]uint8 // a ring of the slots that will be ready
	head, tail uint
	entered    int32 // neighbours of the slot at the head
}

// bareFill is the fill that is worth accepting to eliminate a constraint after one of its
// variables. Before them its pivot may be tiny, and costs steps of iterative refinement.
const bareFill = 6

// The states of a vertex outside the window.
const (
	gone   = Slots
	inside = 2*Slots + iota // it belongs to an arm
	joint                   // it is frozen when it enters, and left for the end
	unseen
)

// lowest returns the first member of a set of slots that is not empty.
func lowest(set uint64) uint { return uint(bits.TrailingZeros64(set)) % Slots }

// sweep eliminates the vertices of an arm, and records them in perm and below. It starts
// each component from its last vertex in the list. It reports false if the arm is too wide or ctx ends.
func (w *window) sweep(ctx context.Context, vertices, perm []int32, below []uint64) bool {
	// thinWork is the work per entry of L up to which one small front beats supernodes,
	// and spareWork the work that is too little for the choice to matter.
	const thinWork, spareWork = 20, 10_000
	const between = 1024 // pivots between looks at ctx
	next, nonzeros, flops := len(vertices)-1, 0, 0
	for k := range perm {
		if w.free|w.frozen == allSlots && w.free != 0 {
			for w.slot[vertices[next]] != inside {
				next--
			}
			w.admit(vertices[next])
		}
		if w.advance(); w.ranks == 0 || flops > thinWork*nonzeros+spareWork || k%between == 0 && ctx.Err() != nil {
			return false
		}
		perm[k], below[k] = w.eliminate(w.choose())
		count := bits.OnesCount64(below[k])
		nonzeros, flops = nonzeros+count, flops+count*(count+2)
	}
	w.cost = Cost{int64(nonzeros), float64(flops)}
	return true
}

// admit gives v a free slot, and joins it to its neighbours in the window.
func (w *window) admit(v int32) {
	s, slot, adjacent := lowest(w.free), w.slot, uint64(0)
	state := slot[v]
	for _, u := range w.g.Row(int(v)) {
		if t := slot[u]; t < Slots {
			adjacent |= 1 << t
			w.adjacent[t] |= 1 << s
		}
	}
	w.free &^= 1 << s
	w.constraints, w.bare = w.constraints&^(1<<s), w.bare&^(1<<s)
	if v >= w.variables {
		w.constraints, w.bare = w.constraints|1<<s, w.bare|1<<s
	}
	slot[v], w.vertex[s], w.adjacent[s] = uint8(s), v, adjacent
	w.arrival[s], w.arrivals = w.arrivals+uint32(s), w.arrivals+Slots
	if state == inside {
		w.waiting[w.tail%Slots] = uint8(s)
		w.tail++
	} else {
		w.frozen |= 1 << s
	}
}

// advance lets in the neighbours of waiting vertices until the window is full.
func (w *window) advance() {
	for ; w.head != w.tail; w.head++ {
		s := w.waiting[w.head%Slots] % Slots
		for k, u := range w.g.Row(int(w.vertex[s]))[w.entered:] {
			if w.slot[u] < inside {
				continue
			}
			if w.free == 0 {
				w.entered += int32(k)
				return
			}
			w.admit(u)
		}
		w.ready, w.entered = w.ready|1<<s, 0
		w.file(uint(s), 0)
	}
}

// file ranks the ready slot s by the edges that eliminating it would add, given that
// its neighbours in clique are joined already. The ranks are finer for the small
// counts that compete.
func (w *window) file(s uint, clique uint64) {
	fill, others := bareFill*int(w.bare>>s&1), w.adjacent[s]
	for rest := others &^ clique; rest != 0; rest &= rest - 1 {
		t := lowest(rest)
		others &^= 1 << t
		fill += bits.OnesCount64(others &^ w.adjacent[t])
	}
	rank := uint(min(fill, Slots/2+fill>>4, Slots-1)) % Slots
	w.rank[s] = uint8(rank)
	w.byRank[rank] |= 1 << s
	w.ranks |= 1 << rank
}

func (w *window) unfile(s uint) {
	rank := w.rank[s] % Slots
	if w.byRank[rank] &^= 1 << s; w.byRank[rank] == 0 {
		w.ranks &^= 1 << rank
	}
}

// choose returns a ready slot of least fill. Ties go to the one that has waited longest, so a graph that repeats
// itself gets columns that do, and a processor foresees the branches of a solve.
func (w *window) choose() uint {
	ties := w.byRank[lowest(w.ranks)]
	if ties&^w.constraints != 0 {
		ties &^= w.constraints
	}
	first := uint32(math.MaxUint32)
	for ; ties != 0; ties &= ties - 1 {
		first = min(first, w.arrival[lowest(ties)])
	}
	return uint(first % Slots)
}

// eliminate joins the neighbours of slot s to each other and frees it. It returns its
// vertex and those neighbours.
func (w *window) eliminate(s uint) (v int32, clique uint64) {
	s %= Slots
	v, clique = w.vertex[s], w.adjacent[s]
	w.unfile(s)
	w.free, w.ready = w.free|1<<s, w.ready&^(1<<s)
	w.slot[v] += gone
	w.bare &^= clique
	for rest := clique; rest != 0; rest &= rest - 1 {
		t := lowest(rest)
		w.adjacent[t] = (w.adjacent[t] | clique) &^ (1<<s | 1<<t)
	}
	for rest := clique & w.ready; rest != 0; rest &= rest - 1 {
		t := lowest(rest)
		w.unfile(t)
		w.file(t, clique)
	}
	return v, clique
}
