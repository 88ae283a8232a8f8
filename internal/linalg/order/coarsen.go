package order

// weighted is a graph whose vertices and edges each stand for several.
type weighted struct {
	Graph
	vertexWeight, edgeWeight []int32
	total                    int32 // of the vertex weights
}

// arena hands out scratch that is all given back at once, so that the many
// bisections of one ordering touch the same memory.
type arena struct {
	blocks [][]int32
	block  int
	used   int
}

// take returns n values with any contents.
func (a *arena) take(n int) []int32 {
	for ; a.block < len(a.blocks); a.block, a.used = a.block+1, 0 {
		if b := a.blocks[a.block]; a.used+n <= len(b) {
			a.used += n
			return b[a.used-n : a.used : a.used]
		}
	}
	const leastBlock = 1 << 16
	a.blocks = append(a.blocks, make([]int32, max(n, leastBlock)))
	return a.take(n)
}

func (a *arena) filled(n int, value int32) []int32 { return fill(a.take(n), value) }

func (a *arena) reset() { a.block, a.used = 0, 0 }

// match pairs each vertex with the free neighbour to which it is most strongly tied,
// keeping pairs within the given weight. It returns the pair of each vertex, the
// partner of each (itself if it has none), and the number of pairs.
func (g *weighted) match(a *arena, heaviest int32) (pairOf, partner []int32, pairs int32) {
	n := g.Rows()
	pairOf, partner = a.take(n), a.filled(n, none)
	for v := range int32(n) {
		if partner[v] != none {
			continue
		}
		best, strongest, room := v, int32(0), heaviest-g.vertexWeight[v]
		weights := g.edgeWeight[g.Start[v]:g.Start[v+1]]
		for k, u := range g.Row(int(v)) {
			if weights[k] > strongest && partner[u] == none && g.vertexWeight[u] <= room {
				best, strongest = u, weights[k]
			}
		}
		partner[v], partner[best], pairOf[v], pairOf[best] = best, v, pairs, pairs
		pairs++
	}
	return pairOf, partner, pairs
}

// contract returns the graph of the pairs.
func (g *weighted) contract(a *arena, pairOf, partner []int32, pairs int32) *weighted {
	start, vertexWeight := a.take(int(pairs)+1), a.filled(int(pairs), 0)
	index, edgeWeight := a.take(len(g.Index)), a.take(len(g.Index))
	slot := a.filled(int(pairs), none) // of the latest edge to each pair
	end := int32(0)
	for v, mate := range partner {
		if int(mate) < v {
			continue
		}
		pair, begin := pairOf[v], end
		start[pair] = begin
		for u := int32(v); ; u = mate {
			vertexWeight[pair] += g.vertexWeight[u]
			weights := g.edgeWeight[g.Start[u]:g.Start[u+1]]
			for k, w := range g.Row(int(u)) {
				if other := pairOf[w]; slot[other] >= begin {
					edgeWeight[slot[other]] += weights[k]
				} else if other != pair {
					slot[other], index[end], edgeWeight[end] = end, other, weights[k]
					end++
				}
			}
			if u == mate {
				break
			}
		}
	}
	start[pairs] = end
	return &weighted{Graph{Start: start, Index: index[:end]}, vertexWeight, edgeWeight[:end], g.total}
}
