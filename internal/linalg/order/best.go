package order

import (
	"context"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/system/parallel"
)

const (
	// dissectionWork is the work of factoring, per entry of the graph, above which the
	// factorisations of a solve repay the time of a nested dissection.
	dissectionWork = 4000
	// dissectionBytes is the memory that a dissection takes on two threads, for each entry and half vertex.
	dissectionBytes = 80
	// largeGraph is the size from which the shape of a graph is worth a look.
	largeGraph = 10_000
)

// Best orders g by minimum degree and, if that leaves much work, by nested dissection
// too. It returns the order with less work, which does not depend on the pool, or nil if ctx ends.
// It dissects only if fits, unless that is nil, says that there are so many more bytes to be had.
func Best(ctx context.Context, g Graph, pool *parallel.Pool, fits func(bytes int64) bool) *Tree {
	if t := withoutHubs(ctx, g); t != nil {
		return t
	}
	roomy := fits == nil || fits(dissectionBytes*int64(len(g.Index)+2*g.Rows()))
	var form shape
	if roomy && g.Rows() >= largeGraph {
		form = probe(g)
	}
	if form == long {
		if t := fromBothEnds(ctx, g, pool); t != nil {
			return t
		}
	}
	var (
		perm    []int32
		cost    Cost
		ordered atomic.Bool
		nested  *dissection
	)
	pool.Run(2, func(_, item int) {
		switch {
		case item == 0:
			perm, cost = MinimumDegree(ctx, g)
			ordered.Store(true)
		case form == bulky && !ordered.Load(): // a spare thread makes the first cut meanwhile
			nested = newDissection(ctx, g, pool.Threads())
			nested.deepen(nil)
		}
	})
	if roomy && ctx.Err() == nil && cost.Flops > dissectionWork*float64(len(g.Index)) {
		if nested == nil {
			nested = newDissection(ctx, g, pool.Threads())
		}
		if t := NewTree(ctx, g, nested.finish(pool)); t != nil && t.Cost.Flops < cost.Flops {
			return t
		}
	}
	return NewTree(ctx, g, perm)
}

// withoutHubs serves graphs such as those of transport problems, where many vertices
// have far more neighbours than the rest, yet too few to count as dense. Minimum degree
// spends the square of such a degree on each, so it is first tried with them set aside.
// The result is nil unless factoring in that order is quick beside the time saved.
func withoutHubs(ctx context.Context, g Graph) *Tree {
	const (
		hubRatio    = 8  // the least degree of a hub, over the mean
		leastSaving = 16 // in steps per entry of the graph, to be worth a try
		flopsAStep  = 10 // a step of minimum degree takes as long as many times this
	)
	n := g.Rows()
	limit, dense, steps := int32(hubRatio*(len(g.Index)/max(n, 1)+1)), denseDegree(n), 0.0
	for v := range n {
		if degree := g.Start[v+1] - g.Start[v]; degree > limit && degree <= dense {
			steps += float64(degree) * float64(degree)
		}
	}
	if steps <= leastSaving*float64(len(g.Index)) {
		return nil
	}
	perm := make([]int32, n)
	new(quotient).order(ctx, perm, g, limit)
	if t := NewTree(ctx, g, perm); t != nil && t.Cost.Flops <= flopsAStep*steps {
		return t
	}
	return nil
}

// fromBothEnds cuts a long graph once, in the middle. Minimum degree alone would run along
// it from one end, which leaves nothing for a second thread to order, factor or solve.
// The result is nil if the graph is thick enough for more cuts.
func fromBothEnds(ctx context.Context, g Graph, pool *parallel.Pool) *Tree {
	d := newDissection(ctx, g, pool.Threads())
	d.deepen(pool)
	for i := range d.regions {
		d.regions[i].leaf = true
	}
	if t := NewTree(ctx, g, d.finish(pool)); t != nil && t.Cost.Flops <= dissectionWork*float64(len(g.Index)) {
		return t
	}
	return nil
}

// shape is how the front of a breadth-first search grows.
type shape int

const (
	flat  shape = iota // as on a plane mesh
	long               // hardly at all
	bulky              // so fast that dissection is likely to pay
)

// probe searches an eighth of g. Between the two points at which it looks, the front
// on a plane mesh doubles.
func probe(g Graph) shape {
	const bulkyCube = 100 // of the front, per entry of g; a plane mesh has about 20
	n, dense := g.Rows(), denseDegree(g.Rows())
	early, late := n/32, n/8
	seen, queue, widest, earlyWidest, next := make([]bool, n), []int32(nil), 0, 0, int32(0)
	visit := func(v int32) {
		if !seen[v] && g.Start[v+1]-g.Start[v] <= dense {
			queue, seen[v] = append(queue, v), true
		}
	}
	for head := range late {
		for ; head == len(queue) && int(next) < n; next++ {
			visit(next)
		}
		if head == len(queue) || widest > early {
			break
		}
		if widest = max(widest, len(queue)-head); head == early {
			earlyWidest = widest
		}
		for _, u := range g.Row(int(queue[head])) {
			visit(u)
		}
	}
	switch w := float64(widest); {
	case w*w*w > bulkyCube*float64(len(g.Index)):
		return bulky
	case 4*widest <= 5*earlyWidest:
		return long
	default:
		return flat
	}
}
