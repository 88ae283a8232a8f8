package structure

import (
	"math"
	"slices"
)

// None stands for no row or no column.
const None = -1

// edge says that a row may be matched with a column, at a cost that is not negative.
type edge struct {
	column int
	cost   float64
}

// unmatched is the least cost of leaving a row without a column. No chain of edges costs as much.
const unmatched = 1e9

// match returns the column of each row, or None, in a matching of the greatest size and among
// those of the least cost. Where a row must go without, one of low rank does.
//
// Each row in turn takes the cheapest augmenting path. Every row has a column of its own at the
// cost of being unmatched, so there always is one.
func match(edges [][]edge, ranks []float64, columns int) []int {
	m := matcher{edges: edges, columnOf: make([]edge, len(edges)), ends: make([]pathEnd, columns+len(edges))}
	for j := range m.ends {
		m.ends[j] = pathEnd{holder: None, cost: math.Inf(1)}
	}
	for i := range edges {
		m.edges[i] = slices.Concat(edges[i], []edge{{columns + i, unmatched * (1 + ranks[i])}})
		m.augment(i)
	}
	matched := make([]int, len(edges))
	for i, e := range m.columnOf {
		if matched[i] = e.column; e.column >= columns {
			matched[i] = None
		}
	}
	return matched
}

type matcher struct {
	edges    [][]edge
	columnOf []edge    // of each row so far
	ends     []pathEnd // of each column
}

// pathEnd is a column, with the cheapest alternating path to it that has been found.
type pathEnd struct {
	holder int     // the row that it is matched with
	cost   float64 // of the path
	from   int     // the last row of the path
	by     edge    // and its last edge
}

// augment matches one more row, by Bellman and Ford's search.
func (m *matcher) augment(row int) {
	const gain = 1e-4 // less than this is the rounding of costs near that of being unmatched
	var touched, queue []int
	best := None
	extend := func(i int, cost float64) {
		for _, e := range m.edges[i] {
			end := &m.ends[e.column]
			if cost+e.cost >= end.cost-gain {
				continue
			}
			end.cost, end.from, end.by = cost+e.cost, i, e
			touched = append(touched, e.column)
			if end.holder != None {
				queue = append(queue, e.column)
			} else if best == None || end.cost < m.ends[best].cost {
				best = e.column
			}
		}
	}
	// The matching so far is the cheapest, so no detour can beat a path that costs nothing.
	for extend(row, 0); len(queue) > 0 && m.ends[best].cost > 0; queue = queue[1:] {
		end := m.ends[queue[0]]
		extend(end.holder, end.cost-m.columnOf[end.holder].cost)
	}
	for j, i := best, None; i != row; {
		end := &m.ends[j]
		i, j = end.from, m.columnOf[end.from].column
		end.holder, m.columnOf[i] = i, end.by
	}
	for _, j := range touched {
		m.ends[j].cost = math.Inf(1)
	}
}
