package order

import (
	"math/bits"
	"slices"
)

// Slots is the number of vertices that a sweep holds at once: one for each bit of a word.
const Slots = 64

const (
	allSlots = 1<<Slots - 1
	// hubDegree is the degree above which a vertex stays in the window to the end.
	hubDegree = Slots * 3 / 4
	// mostHubs leaves room for the rest.
	mostHubs = Slots / 4
	// thinWork is the work per entry of L up to which scalar loops beat dense kernels,
	// and spareWork the work that is too little for the choice to matter.
	thinWork, spareWork = 20, 10_000
)

// Sweep is an elimination order under which few vertices are in play at any time.
// Each holds a slot from before its first neighbour goes until it goes itself.
type Sweep struct {
	Perm  []int32  // vertex Perm[k] is eliminated k-th
	Below []uint64 // the slots of the rows below the diagonal in column k of L
	Slot  []uint8  // of each vertex
	Cost  Cost
}

// NewSweep orders a small graph, or a long and thin one, by minimum fill within a window
// that slides along it. That takes little memory, and gives the structure of L too. Ties
// go to the first vertices, as many as there are variables. It returns nil, usually at
// once, if the graph is too wide.
func NewSweep(g Graph, variables int) *Sweep {
	n := g.Rows()
	w := &window{g: g, slot: fill(make([]uint8, n), unseen), free: allSlots, variables: int32(variables)}
	hubs, ok := w.admitHubs()
	if !ok {
		return nil
	}
	s := &Sweep{Perm: make([]int32, 0, n), Slot: w.slot}
	for v := range int32(n) {
		if w.slot[v] != unseen {
			continue
		}
		end, ok := w.farEnd(v, s.Perm[len(s.Perm):])
		if !ok {
			return nil
		}
		s.Below = slices.Grow(s.Below, n-len(s.Below))
		for w.admit(end); w.free|hubs != allSlots; {
			if w.advance(); w.ranks == 0 || s.Cost.Flops > float64(thinWork*s.Cost.Nonzeros+spareWork) {
				return nil
			}
			s.add(w.eliminate(w.choose()))
		}
	}
	for ; hubs != 0; hubs &= hubs - 1 {
		s.add(w.vertex[lowest(hubs)], hubs&(hubs-1))
	}
	for v := range s.Slot {
		s.Slot[v] %= gone
	}
	return s
}

func (s *Sweep) add(v int32, below uint64) {
	s.Perm, s.Below = append(s.Perm, v), append(s.Below, below)
	count := bits.OnesCount64(below)
	s.Cost.Nonzeros += int64(count)
	s.Cost.Flops += float64(count * (count + 2))
}

// window is the part of the graph that a sweep holds. Vertices enter it in breadth-first
// order. One is ready to be eliminated once all its neighbours have entered.
type window struct {
	g         Graph
	variables int32
	slot      []uint8 // of each vertex, plus gone once it has left; or its state before it enters

	free, ready, constraints uint64 // sets of slots

	vertex   [Slots]int32
	adjacent [Slots]uint64 // fill included
	rank     [Slots]uint8  // of each ready slot
	byRank   [Slots]uint64 // the ready slots
	ranks    uint64        // those that have a slot

	waiting    [Slots]uint8 // a ring of the slots that are not ready
	head, tail uint
	entered    int32 // neighbours of the slot at the head
}

// The states of a vertex outside the window.
const (
	gone     = Slots
	unseen   = 2 * Slots
	surveyed = unseen + 1
)

// lowest returns the first member of a set that is not empty.
func lowest(set uint64) uint { return uint(bits.TrailingZeros64(set)) % Slots }

// admitHubs lets in the vertices with too many neighbours to wait for, and returns their slots.
func (w *window) admitHubs() (hubs uint64, ok bool) {
	for v := range int32(len(w.slot)) {
		if w.g.Start[v+1]-w.g.Start[v] > hubDegree {
			if w.admit(v); w.tail > mostHubs {
				return 0, false
			}
		}
	}
	w.head = w.tail
	return ^w.free, true
}

// farEnd returns the vertex furthest from v, unless the way there is far too wide.
// It uses queue as scratch.
func (w *window) farEnd(v int32, queue []int32) (end int32, ok bool) {
	g, slot := w.g, w.slot
	queue, slot[v] = append(queue, v), surveyed
	for head := 0; head < len(queue); head++ {
		if len(queue)-head > 2*Slots {
			return none, false
		}
		for _, u := range g.Row(int(queue[head])) {
			if slot[u] == unseen {
				queue, slot[u] = append(queue, u), surveyed
			}
		}
	}
	return queue[len(queue)-1], true
}

// admit gives v a free slot, and joins it to its neighbours in the window.
func (w *window) admit(v int32) {
	s, slot, adjacent := lowest(w.free), w.slot, uint64(0)
	for _, u := range w.g.Row(int(v)) {
		if t := slot[u]; t < Slots {
			adjacent |= 1 << t
			w.adjacent[t] |= 1 << s
		}
	}
	w.free &^= 1 << s
	if w.constraints &^= 1 << s; v >= w.variables {
		w.constraints |= 1 << s
	}
	slot[v], w.vertex[s], w.adjacent[s] = uint8(s), v, adjacent
	w.waiting[w.tail%Slots] = uint8(s)
	w.tail++
}

// advance lets in the neighbours of waiting vertices until the window is full.
func (w *window) advance() {
	for ; w.head != w.tail; w.head++ {
		s := w.waiting[w.head%Slots] % Slots
		for k, u := range w.g.Row(int(w.vertex[s]))[w.entered:] {
			if w.slot[u] != surveyed {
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
	fill, others := 0, w.adjacent[s]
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

// choose returns a ready slot of least fill.
func (w *window) choose() uint {
	ties := w.byRank[lowest(w.ranks)]
	if ties&^w.constraints != 0 {
		ties &^= w.constraints
	}
	return lowest(ties)
}

// eliminate joins the neighbours of slot s to each other and frees it. It returns its
// vertex and those neighbours.
func (w *window) eliminate(s uint) (v int32, clique uint64) {
	s %= Slots
	v, clique = w.vertex[s], w.adjacent[s]
	w.unfile(s)
	w.free, w.ready = w.free|1<<s, w.ready&^(1<<s)
	w.slot[v] += gone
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
