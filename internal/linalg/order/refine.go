package order

const (
	// mostLopsided is the share of a graph, inverted, that each side of a cut must exceed.
	// It bounds the depth of a dissection, and so its time.
	mostLopsided = 8
	// useless is above the score of any cut that is not too lopsided.
	useless = 1 << 50

	// A pass ends after a run of moves without gain, about as long as the separator.
	leastPatience, mostPatience = 8, 150
	// maxPasses is beyond what nearly any cut needs.
	maxPasses = 10
)

// The parts of a cut.
const (
	left int32 = iota
	right
	between // the separator: no edge joins left to right
)

// cut is a partition of a graph into two sides and a separator.
type cut struct {
	part   []int32
	weight [3]int32
}

// score is low for a light separator between sides of about the same weight.
func (c *cut) score() float64 {
	l, r := float64(c.weight[left]), float64(c.weight[right])
	if lighter := min(l, r); lighter*mostLopsided <= l+r+float64(c.weight[between]) {
		return useless - lighter
	}
	return (float64(c.weight[between]) + 0.5) * (1 + (l-r)*(l-r)/(4*l*r))
}

func (c *cut) useful() bool { return c.score() < useless/2 }

func (c *cut) move(v, weight, to int32) {
	c.weight[c.part[v]] -= weight
	c.weight[to] += weight
	c.part[v] = to
}

// refiner improves cuts by the method of Fiduccia and Mattheyses, as Ashcraft and Liu
// adapt it to vertex separators in "A Partition Improvement Algorithm for Generalized
// Nested Dissection".
type refiner struct {
	separator []int32
	moves     []int32 // in this pass: v went into the separator, or ^v left it
	queue     queue
}

// refine shifts the separator of c to each side in turn, until neither gains.
func (r *refiner) refine(g *weighted, c *cut) {
	r.queue.place = resize(r.queue.place, g.Rows())
	r.separator = r.separator[:0]
	for v, part := range c.part {
		if part == between {
			r.separator = append(r.separator, int32(v))
		}
	}
	to := left
	if c.weight[right] < c.weight[left] {
		to = right
	}
	for pass, failures := 0, 0; pass < maxPasses && failures < 2; pass, to = pass+1, 1-to {
		if failures++; r.shift(g, c, to) {
			failures = 0
		}
	}
}

// shift moves vertices from the separator to one side, each time the one that pulls
// in the least weight from the other side. It goes on through losses for a while,
// returns to the best cut that it saw, and reports whether that is a new one.
func (r *refiner) shift(g *weighted, c *cut, to int32) bool {
	from, q := 1-to, &r.queue
	q.clear()
	for _, v := range r.separator {
		gain := g.vertexWeight[v]
		for _, u := range g.Row(int(v)) {
			if c.part[u] == from {
				gain -= g.vertexWeight[u]
			}
		}
		q.push(v, gain)
	}
	r.moves = r.moves[:0]
	best, kept, patience := c.score(), 0, min(len(r.separator)+leastPatience, mostPatience)
	for losses := 0; losses < patience && len(q.heap) > 0; losses++ {
		v := q.pop()
		c.move(v, g.vertexWeight[v], to)
		r.moves = append(r.moves, ^v)
		for _, u := range g.Row(int(v)) {
			if c.part[u] == from {
				r.pull(g, c, u)
			}
		}
		if score := c.score(); score < best {
			best, kept, losses = score, len(r.moves), -1
		}
	}
	for i := len(r.moves) - 1; i >= kept; i-- {
		if v := r.moves[i]; v < 0 {
			c.move(^v, g.vertexWeight[^v], between)
		} else {
			c.move(v, g.vertexWeight[v], from)
		}
	}
	r.separator = append(r.separator, r.moves[:kept]...)
	remaining := r.separator[:0]
	for _, v := range r.separator {
		if v >= 0 && c.part[v] == between {
			remaining = append(remaining, v)
		}
	}
	r.separator = remaining
	return kept > 0
}

// pull moves v into the separator, which makes its neighbours there cheaper to move.
func (r *refiner) pull(g *weighted, c *cut, v int32) {
	from, weight := c.part[v], g.vertexWeight[v]
	gain := weight
	for _, u := range g.Row(int(v)) {
		switch c.part[u] {
		case from:
			gain -= g.vertexWeight[u]
		case between:
			r.queue.raise(u, weight)
		}
	}
	c.move(v, weight, between)
	r.moves = append(r.moves, v)
	r.queue.push(v, gain)
}

// queue is a heap of vertices by gain. Among equal gains the latest to change comes
// first, which keeps a run of moves together on one stretch of the separator.
type queue struct {
	heap  []queued
	place []int32 // of each vertex in the heap
	clock int64
}

type queued struct {
	key    int64 // the gain above the time of the last change
	vertex int32
}

func (q *queue) clear() { q.heap, q.clock = q.heap[:0], 0 }

func (q *queue) push(v, gain int32) {
	q.heap = append(q.heap, queued{})
	q.clock++
	q.lift(len(q.heap)-1, queued{int64(gain)<<32 + q.clock, v})
}

func (q *queue) raise(v, by int32) {
	at := int(q.place[v])
	q.clock++
	q.lift(at, queued{(q.heap[at].key>>32+int64(by))<<32 + q.clock, v})
}

// lift puts e in the hole at the given place, or above it.
func (q *queue) lift(at int, e queued) {
	for at > 0 && q.heap[(at-1)/2].key < e.key {
		q.put(at, q.heap[(at-1)/2])
		at = (at - 1) / 2
	}
	q.put(at, e)
}

func (q *queue) pop() int32 {
	top, n, at := q.heap[0].vertex, len(q.heap)-1, 0
	for child := 1; child < n; at, child = child, 2*child+1 {
		if child+1 < n && q.heap[child+1].key > q.heap[child].key {
			child++
		}
		q.put(at, q.heap[child])
	}
	q.lift(at, q.heap[n])
	q.heap = q.heap[:n]
	return top
}

func (q *queue) put(at int, e queued) { q.heap[at], q.place[e.vertex] = e, int32(at) }
