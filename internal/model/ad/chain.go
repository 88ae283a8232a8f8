package ad

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// chain adds GᵀWG to the Hessian. W holds the second derivatives that involve an
// intermediate, and G the gradients of the variables and the intermediates. The product is
// formed row by row, so it stores nothing in proportion to its work.
type chain struct {
	hessian   sparse.Pattern
	values    []float64 // of the Hessian
	curves    []float64 // the lower triangle of W
	gradients []float64 // of the intermediates

	grams *grams // or nil
	tiling
	start  []int32 // of each variable's strips
	strips []strip

	pool *parallel.Pool
	task func(worker, piece int)
	rows [][]float64 // a dense one for each worker
}

// strip is what one tile adds to one row of the Hessian.
type strip struct {
	tile  int32 // twice its number, plus the side that has the row's variable
	own   int32 // the place of that variable within its side
	count int32 // of the other side's first variables, which include all up to the diagonal
}

// newChain fails at once if one entry of W alone would make the Hessian too large.
func newChain(vars int, curves, inner sparse.Pattern, b budget) (*chain, error) {
	dense := findGrams(vars, curves, inner)
	c := &chain{
		grams: dense, tiling: newTiling(vars, curves, inner, dense),
		curves: memory.Floats(len(curves.Index)), start: make([]int32, vars+2),
	}
	for k := range c.tiles {
		if t := &c.tiles[k]; !b.allows(len(c.variables(t, 0)) * len(c.variables(t, 1)) / 2) {
			return nil, b.refuse("Hessian")
		}
	}
	c.eachStrip(func(i int32, _ strip) { c.start[i+2]++ })
	for i := range vars {
		c.start[i+2] += c.start[i+1]
	}
	c.strips = memory.Make[strip](int(c.start[vars+1]))
	c.eachStrip(func(i int32, s strip) {
		c.strips[c.start[i+1]] = s
		c.start[i+1]++
	})
	return c, nil
}

// eachStrip visits the strips that reach the lower triangle, with their rows.
func (c *chain) eachStrip(visit func(i int32, s strip)) {
	var least []int32 // of the other side's variables from each one on
	for k := range c.tiles {
		t := &c.tiles[k]
		for side := range t.sides() {
			least = append(least[:0], c.variables(t, 1-side)...)
			for n := len(least) - 2; n >= 0; n-- {
				least[n] = min(least[n], least[n+1])
			}
			count := 0
			for own, i := range c.variables(t, side) {
				for count < len(least) && least[count] <= i {
					count++
				}
				for count > 0 && least[count-1] > i {
					count--
				}
				if count > 0 {
					visit(i, strip{int32(2*k + side), int32(own), int32(count)})
				}
			}
		}
	}
}

// extendRow adds the columns of row i of the product that lie before the diagonal, and
// reports whether it has the diagonal entry.
func (c *chain) extendRow(p *rowBuilder, i int32) (diagonal bool) {
	diagonal = c.grams.extendRow(p, i)
	for _, s := range c.strips[c.start[i]:c.start[i+1]] {
		for _, j := range c.variables(&c.tiles[s.tile/2], int(1-s.tile%2))[:s.count] {
			if j < i {
				p.add(j)
			} else if j == i {
				diagonal = true
			}
		}
	}
	return diagonal
}

// prepare sets aside what addTo needs.
func (c *chain) prepare(hessian sparse.Pattern, gradients []float64, pool *parallel.Pool) {
	c.hessian, c.gradients, c.task = hessian, gradients, c.addRows
	if c.grams != nil {
		c.grams.prepare(c.curves, gradients, pool)
	}
	if len(c.strips) >= parallelWork {
		c.pool = pool
	}
	c.rows = make([][]float64, c.pool.Threads())
	for worker := range c.rows {
		c.rows[worker] = make([]float64, hessian.Rows())
	}
}

// pieces is how many parts the rows are cut into, so that threads finish together.
const pieces = 16

// addTo adds the product to the Hessian.
func (c *chain) addTo(hessian []float64) {
	for _, row := range c.rows {
		clear(row)
	}
	c.values = hessian
	c.pool.Run(pieces, c.task)
	if c.grams != nil {
		c.grams.addTo(hessian, c.hessian)
	}
}

// addRows adds one piece. Each worker meets its rows from the last to the first, so what
// a strip leaves beyond the diagonal is never read.
func (c *chain) addRows(worker, piece int) {
	row := c.rows[worker]
	var factors [maxTile]float64
	first, end := parallel.Split(len(row), pieces, pieces-1-piece)
	for i := end - 1; i >= first; i-- {
		strips := c.strips[c.start[i]:c.start[i+1]]
		if len(strips) == 0 {
			continue
		}
		for _, s := range strips {
			c.addStrip(row, factors[:], s)
		}
		out := c.values[c.hessian.Start[i]:c.hessian.Start[i+1]]
		for k, j := range c.hessian.Row(i) {
			out[k] += row[j]
			row[j] = 0
		}
	}
}

// stride is how many columns of a strip are summed at once.
const stride = 4

func (c *chain) addStrip(row, factors []float64, s strip) {
	t, own, other := &c.tiles[s.tile/2], s.tile&1, ^s.tile&1
	members, gradients := c.members[t.first:t.end], c.gradients
	factors = factors[:len(members)]
	for k := range members {
		m := &members[k]
		factors[k] = vector.Product(c.curves[m.curve], gradients[m.gradient[own]+s.own])
	}
	columns := c.variables(t, int(other))[:s.count]
	for first := 0; first < len(columns); first += stride {
		var s0, s1, s2, s3 float64
		for k, f := range factors {
			g := (*[stride]float64)(gradients[int(members[k].gradient[other])+first:])
			s0, s1, s2, s3 = s0+f*g[0], s1+f*g[1], s2+f*g[2], s3+f*g[3]
		}
		sums := [stride]float64{s0, s1, s2, s3}
		for n, j := range columns[first:min(first+stride, len(columns))] {
			if math.IsNaN(sums[n]) { // perhaps only from 0·∞
				sums[n] = 0
				for k, f := range factors {
					sums[n] += vector.Product(f, gradients[int(members[k].gradient[other])+first+n])
				}
			}
			row[j] += sums[n]
		}
	}
}
