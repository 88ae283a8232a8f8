package order

import (
	"sync/atomic"

	"github.com/malm-solver/malm/internal/parallel"
)

const (
	// dissectionWork is the work of factoring, per entry of the graph, above which the
	// factorisations of a solve repay the time of a nested dissection.
	dissectionWork = 4000
	// largeGraph is the size from which that much work is likely enough to start on
	// the dissection with a spare thread.
	largeGraph = 10_000
)

// Best orders g by minimum degree and, if that leaves much work, by nested dissection
// too. It returns the order with less work, which does not depend on the pool.
func Best(g Graph, pool *parallel.Pool) *Tree {
	var (
		perm    []int32
		cost    Cost
		ordered atomic.Bool
		nested  *dissection
	)
	pool.Run(2, func(_, item int) {
		switch {
		case item == 0:
			perm, cost = MinimumDegree(g)
			ordered.Store(true)
		case !ordered.Load() && g.Rows() >= largeGraph:
			nested = newDissection(g, pool.Threads())
			nested.deepen(nil)
		}
	})
	if cost.Flops > dissectionWork*float64(len(g.Index)) {
		if nested == nil {
			nested = newDissection(g, pool.Threads())
		}
		if t := NewTree(g, nested.finish(pool)); t.Cost.Flops < cost.Flops {
			return t
		}
	}
	return NewTree(g, perm)
}
