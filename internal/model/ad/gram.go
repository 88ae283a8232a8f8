package ad

import (
	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// What goes to the dense kernel.
const (
	// A gram needs leastSamples to repay its set-up, each with leastWidth variables.
	leastSamples, leastWidth = 64, 6
	// A sample must have one in mostSparse of its gram's variables. The kernel is about the
	// square of that times as fast as strips are.
	mostSparse = 4
	// A gram of one panel is summed in samplePieces parts if each gets pieceSamples, for threads to share.
	samplePieces, pieceSamples = 8, 512
)

// gram is a part Σ w·g·gᵀ of the Hessian in which many intermediates, its samples, have
// gradients g in much the same variables, as the predictors of a likelihood do.
type gram struct {
	vars    []int32 // ascending
	samples []sample
}

// sample is an intermediate, and the position of the second derivative by it alone.
type sample struct{ intermediate, curve int32 }

// grams are all those of a model. No two share a variable.
type grams struct {
	all     []gram
	inner   sparse.Pattern
	sampled []bool  // of each intermediate
	owner   []int32 // of each variable: 1 + its gram, or 0
	local   []int32 // of each variable: its place in that gram

	panels []gramPanel
	rooms  []gramRoom // one for each worker
	counts []int32    // 0, 1, 2, …: the rows of the panels

	curves, gradients []float64
	pool              *parallel.Pool
	task              func(worker, panel int)
}

// gramPanel is the sum over some samples of some columns of a gram, from the diagonal down.
type gramPanel struct {
	kernel.Panel
	gram    int32
	samples []sample
}

type gramRoom struct {
	front     *kernel.Front
	gradients kernel.Panel // a column for each of a batch of samples
	weights   []float64
}

// findGrams returns nil if a model has none.
func findGrams(vars int, curves, inner sparse.Pattern) *grams {
	var candidates []sample
	for u := range curves.Rows() {
		if row := curves.Row(u); len(inner.Row(u)) >= leastWidth && len(row) > 0 && int(row[len(row)-1]) == vars+u {
			candidates = push(candidates, sample{int32(u), curves.Start[u+1] - 1})
		}
	}
	if len(candidates) < leastSamples {
		return nil
	}
	root, size := connect(vars, candidates, inner)
	rootOf := func(s sample) int32 { return root[inner.Row(int(s.intermediate))[0]] }
	dense, count := candidates[:0], make([]int32, vars)
	for _, s := range candidates {
		if mostSparse*len(inner.Row(int(s.intermediate))) >= int(size[rootOf(s)]) {
			dense = append(dense, s)
			count[rootOf(s)]++
		}
	}
	g := &grams{inner: inner, sampled: make([]bool, inner.Rows()), owner: make([]int32, vars), local: size}
	for j, r := range root {
		if count[r] < leastSamples {
			continue
		}
		if int(r) == j {
			g.all = append(g.all, gram{samples: make([]sample, 0, count[r])})
			g.owner[r] = int32(len(g.all))
		}
		own := &g.all[g.owner[r]-1]
		g.owner[j], g.local[j], own.vars = g.owner[r], int32(len(own.vars)), append(own.vars, int32(j))
	}
	if g.all == nil {
		return nil
	}
	for _, s := range dense {
		if k := g.owner[rootOf(s)] - 1; k >= 0 {
			g.all[k].samples, g.sampled[s.intermediate] = append(g.all[k].samples, s), true
		}
	}
	return g
}

// connect joins the variables that share a sample. It returns the first variable of the set
// of each, and for that one the size of the set.
func connect(vars int, samples []sample, inner sparse.Pattern) (root, size []int32) {
	root, size = make([]int32, vars), make([]int32, vars)
	for j := range root {
		root[j] = int32(j)
	}
	find := func(j int32) int32 {
		for root[j] != j {
			root[j] = root[root[j]]
			j = root[j]
		}
		return j
	}
	for _, s := range samples {
		row := inner.Row(int(s.intermediate))
		first := find(row[0])
		for _, j := range row {
			if root[j] != first {
				other := find(j)
				root[max(first, other)], first = min(first, other), min(first, other)
			}
		}
	}
	for j := range root {
		root[j] = root[root[j]]
		size[root[j]]++
	}
	return root, size
}

// takes reports whether the second derivative by an intermediate alone belongs to a gram.
func (g *grams) takes(u int32) bool { return g != nil && g.sampled[u] }

// extendRow is that of a chain.
func (g *grams) extendRow(p *rowBuilder, i int32) (diagonal bool) {
	if g == nil || g.owner[i] == 0 {
		return false
	}
	for _, j := range g.all[g.owner[i]-1].vars[:g.local[i]] {
		p.add(j)
	}
	return true
}

// prepare sets aside what addTo needs.
func (g *grams) prepare(curves, gradients []float64, pool *parallel.Pool) {
	g.curves, g.gradients, g.pool, g.task = curves, gradients, pool, g.sum
	entries := int64(0)
	for _, own := range g.all {
		entries += int64(len(own.vars))*int64(len(own.vars)) + kernel.Slack
		for len(g.counts) < len(own.vars) {
			g.counts = append(g.counts, int32(len(g.counts)))
		}
	}
	memory.Need(entries * 8) // bytes each
	for k, own := range g.all {
		n, parts := len(own.vars), 1
		if n <= kernel.MaxWidth {
			parts = max(1, min(samplePieces, len(own.samples)/pieceSamples))
		}
		for first := 0; first < n; first += kernel.MaxWidth {
			for part := range parts {
				lo, hi := parallel.Split(len(own.samples), parts, part)
				p := gramPanel{kernel.Panel{Rows: g.counts[first:n], Width: min(kernel.MaxWidth, n-first)}, int32(k), own.samples[lo:hi]}
				p.Values = withSlack(len(p.Rows) * p.Width)
				g.panels = append(g.panels, p)
			}
		}
	}
	g.rooms = make([]gramRoom, pool.Threads())
	for worker := range g.rooms {
		g.rooms[worker] = gramRoom{
			kernel.NewFront(kernel.Best(), len(g.counts), kernel.MaxWidth),
			kernel.Panel{Values: withSlack(len(g.counts) * kernel.MaxWidth)}, withSlack(kernel.MaxWidth),
		}
	}
}

func withSlack(n int) []float64 { return make([]float64, n, n+kernel.Slack) }

// addTo adds the grams to the Hessian.
func (g *grams) addTo(hessian []float64, pattern sparse.Pattern) {
	g.pool.Run(len(g.panels), g.task)
	for k := range g.panels {
		p := &g.panels[k]
		for r, i := range g.all[p.gram].vars[p.Rows[0]:] {
			sums, out := p.Values[r*p.Width:][:p.Width], hessian[pattern.Start[i]:]
			for at, j := range pattern.Row(int(i)) {
				if column := int(g.local[j] - p.Rows[0]); g.owner[j] == p.gram+1 && uint(column) < uint(len(sums)) {
					out[at] += sums[column]
				}
			}
		}
	}
}

// sum computes one panel.
func (g *grams) sum(worker, panel int) {
	room, p := &g.rooms[worker], &g.panels[panel]
	room.front.Open(&p.Panel)
	for rest := p.samples; len(rest) > 0; rest = rest[room.gradients.Width:] {
		g.load(room, p.Rows, rest[:min(len(rest), kernel.MaxWidth)])
		room.front.Subtract(&room.gradients, 0, p.Width, room.weights)
	}
	if vec.FirstNotFinite(p.Values) >= 0 { // perhaps only from 0·∞
		g.sumCarefully(room, p)
	}
}

// load spreads out some rows of the gradients of a batch of samples, and negates their weights.
func (g *grams) load(room *gramRoom, rows []int32, batch []sample) {
	dense := room.gradients.Values[:len(rows)*len(batch)]
	room.gradients, room.weights = kernel.Panel{Values: dense, Rows: rows, Width: len(batch)}, room.weights[:len(batch)]
	clear(dense)
	local, first := g.local, rows[0]
	for column, s := range batch {
		room.weights[column] = -g.curves[s.curve]
		variables := g.inner.Row(int(s.intermediate))
		for k, slope := range g.gradients[g.inner.Start[s.intermediate]:][:len(variables)] {
			if row := int(local[variables[k]] - first); row >= 0 {
				dense[row*len(batch)+column] = slope
			}
		}
	}
}

func (g *grams) sumCarefully(room *gramRoom, p *gramPanel) {
	clear(p.Values)
	for k := range p.samples {
		g.load(room, p.Rows, p.samples[k:k+1])
		gradient := room.gradients.Values
		for i, slope := range gradient {
			factor := vector.Product(room.weights[0], slope)
			for j, other := range gradient[:min(i+1, p.Width)] {
				p.Values[i*p.Width+j] -= vector.Product(factor, other)
			}
		}
	}
}
