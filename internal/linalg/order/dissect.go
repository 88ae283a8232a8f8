package order

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/system/parallel"
)

const (
	// leafSize is the size of region that minimum degree orders as well as dissection.
	leafSize = 200
	// cutWork is the cost of cutting a region, per edge, in units of the cube of its
	// separator, which measures what the cuts inside it can save.
	cutWork = 30
)

// region is a set of vertices that take consecutive places in the order.
type region struct {
	vertices []int32 // a slice of the order, ascending until the region is ordered
	leaf     bool    // too cheap to factor for a cut to pay
	regular  bool    // a wavefront beat the slower multilevel cut on a region around it
}

// dissection is a nested dissection in progress: a separator goes last, after the two
// sides, which are ordered likewise. Small regions are ordered by minimum degree, with
// their surroundings counted in the degrees.
type dissection struct {
	ctx     context.Context // once it ends, the order means nothing
	g       Graph
	perm    []int32
	regions []region // those still to be ordered
	workers []dissector
}

// dissector is one thread's scratch.
type dissector struct {
	bisector
	quotient
	local []int32 // the number of each vertex in the region at hand, plus one; else 0
}

func newDissection(ctx context.Context, g Graph, threads int) *dissection {
	n, limit := g.Rows(), denseDegree(g.Rows())
	perm, dense := make([]int32, 0, n), []int32(nil)
	for v := range int32(n) {
		if g.Start[v+1]-g.Start[v] > limit {
			dense = append(dense, v)
		} else {
			perm = append(perm, v)
		}
	}
	return &dissection{ctx, g, append(perm, dense...), []region{{vertices: perm, leaf: len(perm) < leafSize}}, make([]dissector, threads)}
}

// finish orders all regions, a level of the dissection at a time, and returns the order.
func (d *dissection) finish(pool *parallel.Pool) []int32 {
	for len(d.regions) > 0 {
		d.deepen(pool)
	}
	return d.perm
}

// deepen replaces each region by its two sides, or orders it.
func (d *dissection) deepen(pool *parallel.Pool) {
	sides := make([]region, 2*len(d.regions))
	pool.Run(len(d.regions), func(worker, item int) {
		if d.ctx.Err() != nil {
			return
		}
		w, r := &d.workers[worker], d.regions[item]
		w.ctx = d.ctx
		w.local = resize(w.local, d.g.Rows())
		if r.leaf || !w.split(d.g, r, sides[2*item:]) {
			w.orderLeaf(d.g, r.vertices)
		}
	})
	d.regions = slices.DeleteFunc(sides, func(r region) bool { return len(r.vertices) == 0 })
	slices.SortFunc(d.regions, func(a, b region) int { return len(b.vertices) - len(a.vertices) })
}

// split rearranges r as left side, right side and separator, and sets the first two
// sides. It reports false if there is no useful cut.
func (d *dissector) split(g Graph, r region, sides []region) bool {
	n := len(r.vertices)
	sub := &weighted{Graph: g, total: int32(n)}
	if n < g.Rows() {
		sub.Graph = d.extract(g, r.vertices, false)
	}
	sub.vertexWeight = d.filled(n, 1)
	cheap := func(c cut) bool {
		size := float64(c.weight[between])
		return size > 0 && size*size*size < cutWork*float64(len(sub.Index)) && c.useful()
	}
	c := d.wavefront(sub)
	if d.ctx.Err() == nil && (!r.regular && !cheap(c) || !c.useful()) {
		sub.edgeWeight = d.filled(len(sub.Index), 1)
		other := d.multilevel(sub)
		if r.regular = c.score() <= other.score(); !r.regular {
			c = other
		}
	}
	if d.ctx.Err() != nil {
		return true
	}
	if !c.useful() {
		return false
	}
	next := [3]int32{0, c.weight[left], c.weight[left] + c.weight[right]}
	for side := range 2 {
		sides[side] = region{r.vertices[next[side]:next[side+1]], c.weight[side] < leafSize || cheap(c), r.regular}
	}
	for k, v := range append(d.take(n)[:0], r.vertices...) {
		r.vertices[next[c.part[k]]] = v
		next[c.part[k]]++
	}
	return true
}

func (d *dissector) orderLeaf(g Graph, vertices []int32) {
	sub := d.extract(g, vertices, true)
	perm := d.take(len(vertices))
	if d.order(d.ctx, perm, sub, denseDegree(sub.Rows())); d.ctx.Err() != nil {
		return
	}
	for k, v := range perm {
		perm[k] = vertices[v]
	}
	copy(vertices, perm)
}

// extract returns the subgraph of g on the given vertices, numbered in their order.
// With halo, their other neighbours follow them, joined to them but not to each other. Dense ones are
// left out: minimum degree would go through their lists at every step.
// It releases all earlier scratch.
func (d *dissector) extract(g Graph, vertices []int32, halo bool) Graph {
	d.reset()
	n, edges := int32(len(vertices)), 0
	for k, v := range vertices {
		d.local[v] = int32(k) + 1
		edges += len(g.Row(int(v)))
	}
	room := 0 // for the edges that leave
	if halo {
		for _, v := range vertices {
			for _, u := range g.Row(int(v)) {
				if d.local[u] == 0 {
					room++
				}
			}
		}
	}
	start, index := d.take(int(n) + room + 2)[:n+1], d.take(edges + room)[:0]
	outside, dense := d.take(room)[:0], denseDegree(g.Rows())
	for k, v := range vertices {
		start[k] = int32(len(index))
		for _, u := range g.Row(int(v)) {
			if d.local[u] == 0 {
				if !halo || g.Start[u+1]-g.Start[u] > dense {
					continue
				}
				outside = append(outside, u)
				d.local[u] = n + int32(len(outside))
			}
			index = append(index, d.local[u]-1)
		}
	}
	start[n] = int32(len(index))
	for _, list := range [][]int32{vertices, outside} {
		for _, v := range list {
			d.local[v] = 0
		}
	}
	return withHalo(Graph{Start: start, Index: index}, len(outside))
}

// withHalo gives rows to the further vertices to which the rows of g refer, in the
// spare capacity of g.
func withHalo(g Graph, count int) Graph {
	if count == 0 {
		return g
	}
	n := g.Rows()
	start := g.Start[:n+count+2] // start[v+1] is the cursor of v, as in NewGraph
	clear(start[n+1:])
	for _, u := range g.Index {
		if int(u) >= n {
			start[u+2]++
		}
	}
	Accumulate(start[n:])
	index := g.Index[:start[n+count+1]]
	for v := range n {
		for _, u := range g.Row(v) {
			if int(u) >= n {
				index[start[u+1]] = int32(v)
				start[u+1]++
			}
		}
	}
	return Graph{Start: start[:n+count+1], Index: index}
}
