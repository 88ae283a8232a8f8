package order

import "context"

// bisector finds vertex separators. It keeps its scratch from one graph to the next.
type bisector struct {
	ctx context.Context // once it ends, cuts mean nothing
	arena
	refiner
}

const (
	// coarsest is the size of graph that is cut directly.
	coarsest = 100
	// seeds is the number of tries at that; more gain little.
	seeds = 4
)

// multilevel cuts a coarse copy of g and refines the cut on the way back, after Karypis
// and Kumar, "A Fast and High Quality Multilevel Scheme for Partitioning Irregular Graphs".
func (b *bisector) multilevel(g *weighted) cut {
	n := g.Rows()
	if b.ctx.Err() != nil {
		return cut{}
	}
	if n <= coarsest {
		return b.bestGrown(g, seeds)
	}
	pairOf, partner, pairs := g.match(&b.arena, 2+2*g.total/coarsest)
	if int(pairs) > n-n/10 { // stars and loose vertices do not pair off
		return b.bestGrown(g, seeds/2)
	}
	coarse := b.multilevel(g.contract(&b.arena, pairOf, partner, pairs))
	if b.ctx.Err() != nil {
		return cut{}
	}
	c := cut{part: pairOf, weight: coarse.weight}
	for v, pair := range pairOf {
		c.part[v] = coarse.part[pair]
	}
	b.refine(g, &c)
	return c
}

// bestGrown returns the best of several cuts grown from scattered vertices.
func (b *bisector) bestGrown(g *weighted, tries int) cut {
	var best cut
	for try := range tries {
		c, _ := b.grow(g, int32(try*g.Rows()/tries))
		if b.refine(g, &c); try == 0 || c.score() < best.score() {
			best = c
		}
	}
	return best
}

// wavefront returns a cut that lies at one distance from a far corner of g. On a
// regular mesh such a slanted cut is smaller than any that coarsening finds.
func (b *bisector) wavefront(g *weighted) cut {
	_, far := b.grow(g, 0)
	c, _ := b.grow(g, far)
	b.refine(g, &c)
	return c
}

// grow searches g breadth first from seed. It returns the best cut between the
// vertices passed and those not yet reached, and the last vertex reached.
func (b *bisector) grow(g *weighted, seed int32) (best cut, last int32) {
	n := g.Rows()
	c := cut{part: b.filled(n, right), weight: [3]int32{right: g.total}}
	queue := b.take(n)[:1]
	queue[0] = seed
	c.move(seed, g.vertexWeight[seed], between)
	best = c
	passed, reached, bestScore, unseen := 0, 1, c.score(), int32(0)
	for head := range n {
		if head == len(queue) { // on to another component
			for c.part[unseen] != right {
				unseen++
			}
			queue = append(queue, unseen)
			c.move(unseen, g.vertexWeight[unseen], between)
		}
		v := queue[head]
		c.move(v, g.vertexWeight[v], left)
		for _, u := range g.Row(int(v)) {
			if c.part[u] == right {
				queue = append(queue, u)
				c.move(u, g.vertexWeight[u], between)
			}
		}
		if score := c.score(); score < bestScore {
			best, bestScore, passed, reached = c, score, head+1, len(queue)
		}
	}
	for _, v := range queue[passed:reached] {
		best.part[v] = between
	}
	for _, v := range queue[reached:] {
		best.part[v] = right
	}
	return best, queue[n-1]
}
