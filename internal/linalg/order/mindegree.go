package order

import (
	"context"
	"math"
	"math/bits"
)

// MinimumDegree orders g by the method of Amestoy, Davis and Duff, "An Approximate
// Minimum Degree Ordering Algorithm". Vertex perm[k] is eliminated k-th. The cost
// is an upper bound, nearly always a close one. If ctx ends, neither means anything.
func MinimumDegree(ctx context.Context, g Graph) (perm []int32, cost Cost) {
	perm = make([]int32, g.Rows())
	return perm, new(quotient).order(ctx, perm, g, denseDegree(g.Rows()))
}

// quotient is the graph that remains during elimination. Each clique that fill
// has made is stored as one element, which takes over the number of its pivot.
// Variables with the same neighbours are merged into one.
type quotient struct {
	nodes []node
	lists []int32 // the lists of all nodes, with gaps; the spare capacity takes new elements
	free  int32   // variables from here on count as neighbours but are never eliminated
	left  int32   // total weight of the variables

	stamp  int32 // above every mark of earlier steps
	widest int32 // the greatest weight of an element so far, which bounds mark - stamp

	heads  []int32 // the first variable of each degree
	lowest int32   // no variable has a lower degree
	table  []int32 // hash table of the variables of the newest element
}

// node is a variable or an element.
type node struct {
	start, length int32 // its list: elements then variables, or an element's variables
	elements      int32 // how many of the list are elements; or isElement, isMerged or isDense
	weight        int32 // vertices in a variable, negated while it is in the newest element; else 0
	degree        int32 // a variable's approximate external degree; an element's total weight
	mark          int32 // for an element: 0 if absorbed, else stamp + weight outside the newest element

	// A variable is linked to others of its degree, with prev = ^degree at the head.
	// In the newest element it is linked to others of its hash, which prev holds.
	// For an element, next is its place in the order; for a merged variable, its host.
	next, prev int32
}

const (
	isElement = -1 - iota
	isMerged
	isDense
)

// order sets perm to an order of the first len(perm) vertices of g. The others
// stand for what will be eliminated later. Vertices above the given degree go last.
// It gives up if ctx ends.
func (q *quotient) order(ctx context.Context, perm []int32, g Graph, denseAbove int32) Cost {
	var cost Cost
	placed := int32(0)
	dense := q.load(g, len(perm), denseAbove)
	for placed < q.free-dense {
		if ctx.Err() != nil {
			return cost
		}
		p := q.takeLowest()
		width := q.nodes[p].weight
		clique, weight := q.formElement(p)
		q.measureOverlaps(clique)
		swallowed := q.updateVariables(p, clique)
		q.widest = max(q.widest, weight)
		q.stamp += q.widest + 1
		width, weight = width+swallowed, weight-swallowed
		q.mergeTwins(clique)
		q.left -= width
		q.finishElement(p, clique, weight)

		q.nodes[p].next = placed
		placed += width
		cost.addColumns(width, weight+dense)
	}
	cost.addColumns(dense, 0)
	q.number(perm, placed)
	return cost
}

// load starts from g and returns the number of dense vertices that it left out.
func (q *quotient) load(g Graph, free int, denseAbove int32) (dense int32) {
	n := g.Rows()
	q.nodes, q.heads = resize(q.nodes, n), resize(q.heads, n+1)
	// Live lists never outgrow the graph; the extra fifth makes compaction rare.
	q.lists = resize(q.lists, min(len(g.Index)+len(g.Index)/5+2*n, math.MaxInt32))[:len(g.Index)]
	copy(q.lists, g.Index)
	q.free, q.stamp, q.widest, q.lowest = int32(free), 2, 0, 0
	for v := range q.nodes {
		degree := g.Start[v+1] - g.Start[v]
		q.nodes[v] = node{start: g.Start[v], length: degree, weight: 1, degree: degree, mark: 1}
		if degree > denseAbove && v < free {
			q.nodes[v] = node{elements: isDense}
			dense++
		}
	}
	q.left = int32(n) - dense
	fill(q.heads, none)
	// Ties go to the lowest vertex: in a Newton matrix, to a variable before a constraint.
	for v := q.free - 1; v >= 0; v-- {
		x := &q.nodes[v]
		if x.weight == 0 {
			continue
		}
		if dense > 0 {
			x.degree = 0
			for _, u := range q.list(x) {
				x.degree += q.nodes[u].weight
			}
		}
		q.link(v, x.degree)
	}
	return dense
}

func (q *quotient) list(x *node) []int32 { return q.lists[x.start : x.start+x.length] }

func (q *quotient) link(v, degree int32) {
	x, first := &q.nodes[v], q.heads[degree]
	x.next, x.prev = first, ^degree
	if first != none {
		q.nodes[first].prev = v
	}
	q.heads[degree] = v
	q.lowest = min(q.lowest, degree)
}

func (q *quotient) unlink(x *node) {
	if x.next != none {
		q.nodes[x.next].prev = x.prev
	}
	if x.prev < 0 {
		q.heads[^x.prev] = x.next
	} else {
		q.nodes[x.prev].next = x.next
	}
}

func (q *quotient) takeLowest() int32 {
	for q.heads[q.lowest] == none {
		q.lowest++
	}
	p := q.heads[q.lowest]
	q.unlink(&q.nodes[p])
	return p
}

// formElement turns p into the element of all variables that it reaches, and
// absorbs its elements. It returns those variables and their weight.
func (q *quotient) formElement(p int32) (clique []int32, weight int32) {
	nodes, x := q.nodes, &q.nodes[p]
	if cap(q.lists)-len(q.lists) < int(x.degree) {
		q.compact()
	}
	if q.stamp > math.MaxInt32/2 {
		q.resetMarks()
	}
	own := q.list(x)
	if x.elements > 0 { // otherwise the element fits where the variable was
		x.start = int32(len(q.lists))
	}
	x.weight = 0
	clique = q.lists[x.start:x.start]
	for k := range x.elements + 1 {
		members := own[x.elements:]
		if k < x.elements {
			e := &nodes[own[k]]
			members = q.list(e)
			e.mark, e.length = 0, 0
		}
		for _, v := range members {
			if y := &nodes[v]; y.weight > 0 {
				weight += y.weight
				y.weight = -y.weight
				clique = append(clique, v)
				if v < q.free {
					q.unlink(y)
				}
			}
		}
	}
	x.elements = isElement
	return clique, weight
}

// measureOverlaps marks each element that meets the clique with its weight outside it.
func (q *quotient) measureOverlaps(clique []int32) {
	nodes, stamp := q.nodes, q.stamp
	for _, v := range clique {
		x := &nodes[v]
		for _, e := range q.lists[x.start : x.start+x.elements] {
			y := &nodes[e]
			mark := y.mark
			if mark < stamp {
				if mark == 0 {
					continue
				}
				mark = stamp + y.degree
			}
			y.mark = mark + x.weight
		}
	}
}

// updateVariables prunes the list of each variable in the clique of p, adds p to
// it, and finds its hash and its degree outside the clique. A variable with no
// neighbour outside is eliminated along with p; the weight of those is returned.
func (q *quotient) updateVariables(p int32, clique []int32) (swallowed int32) {
	nodes, stamp := q.nodes, q.stamp
	for _, v := range clique {
		x := &nodes[v]
		list := q.list(x)
		var kept, hash int32
		outside := 0
		for _, e := range list[:x.elements] {
			y := &nodes[e]
			if y.mark <= stamp { // absorbed already, or wholly inside the clique
				y.mark, y.length = 0, 0
				continue
			}
			outside += int(y.mark - stamp)
			hash += e
			list[kept] = e
			kept++
		}
		elements := kept
		for _, u := range list[x.elements:] {
			if w := nodes[u].weight; w > 0 {
				outside += int(w)
				hash += u
				list[kept] = u
				kept++
			}
		}
		if kept == 0 && v < q.free {
			swallowed -= x.weight
			*x = node{elements: isMerged, next: p}
			continue
		}
		// There is room: the list has lost p as a variable, or an element that p absorbed.
		list[kept] = list[elements]
		list[elements] = list[0]
		list[0] = p
		x.elements, x.length = elements+1, kept+1
		x.degree, x.prev = int32(min(int(x.degree), outside)), hash
	}
	return swallowed
}

// mergeTwins merges the variables of the clique that have the same list.
func (q *quotient) mergeTwins(clique []int32) {
	if len(clique) < 2 {
		return
	}
	nodes, size := q.nodes, bits.Len(uint(len(clique)))+1
	q.table = resize(q.table, 1<<size)
	table := q.table
	clear(table)
	for _, v := range clique {
		x := &nodes[v]
		if x.weight == 0 {
			continue
		}
		slot := &table[uint32(x.prev)*0x9e3779b1>>(32-size)] // holds a variable plus one
		twin := *slot - 1
		for twin != none && (nodes[twin].prev != x.prev || !q.areTwins(v, twin)) {
			twin = nodes[twin].next
		}
		if twin == none {
			x.next, *slot = *slot-1, v+1
			continue
		}
		nodes[twin].weight += x.weight
		*x = node{elements: isMerged, next: twin}
	}
}

func (q *quotient) areTwins(u, v int32) bool {
	x, y := &q.nodes[u], &q.nodes[v]
	if x.length != y.length || x.elements != y.elements || (u < q.free) != (v < q.free) {
		return false
	}
	mark := q.stamp
	q.stamp++
	for _, w := range q.list(x)[1:] {
		q.nodes[w].mark = mark
	}
	for _, w := range q.list(y)[1:] {
		if q.nodes[w].mark != mark {
			return false
		}
	}
	return true
}

// finishElement stores what is left of the clique as the list of p, and files its
// variables under their new degrees.
func (q *quotient) finishElement(p int32, clique []int32, weight int32) {
	kept := int32(0)
	for _, v := range clique {
		x := &q.nodes[v]
		if x.weight == 0 {
			continue
		}
		x.weight = -x.weight
		x.degree = min(x.degree+weight, q.left) - x.weight
		if v < q.free {
			q.link(v, x.degree)
		}
		clique[kept] = v
		kept++
	}
	x := &q.nodes[p]
	x.length, x.degree, x.mark = kept, weight, 1
	q.lists = q.lists[:max(len(q.lists), int(x.start+kept))]
}

// compact closes the gaps between the lists.
func (q *quotient) compact() {
	// The first entry of each list makes way for a tag that names its owner.
	for v := range q.nodes {
		if x := &q.nodes[v]; x.length > 0 {
			x.start, q.lists[x.start] = q.lists[x.start], ^int32(v)
		} else {
			x.start = 0
		}
	}
	to := int32(0)
	for from := int32(0); int(from) < len(q.lists); {
		if q.lists[from] >= 0 {
			from++
			continue
		}
		x := &q.nodes[^q.lists[from]]
		q.lists[from], x.start = x.start, to
		copy(q.lists[to:], q.lists[from:from+x.length])
		from, to = from+x.length, to+x.length
	}
	q.lists = q.lists[:to]
}

func (q *quotient) resetMarks() {
	for v := range q.nodes {
		q.nodes[v].mark = min(q.nodes[v].mark, 1)
	}
	q.stamp = 2
}

// number writes out the order: the vertices of each pivot in ascending order, then
// from the given place the dense ones.
func (q *quotient) number(perm []int32, densePlace int32) {
	nodes := q.nodes
	for v := range q.free {
		if nodes[v].elements == isDense {
			perm[densePlace] = v
			densePlace++
			continue
		}
		pivot := v
		for nodes[pivot].elements == isMerged {
			pivot = nodes[pivot].next
		}
		for u := v; u != pivot; {
			u, nodes[u].next = nodes[u].next, pivot
		}
		perm[nodes[pivot].next] = v
		nodes[pivot].next++
	}
}

// resize returns a slice of length n with any contents, in the memory of s if it fits.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n)
}
