package ad

import (
	"github.com/malm-solver/malm/internal/ad/vector"
	"github.com/malm-solver/malm/internal/sparse"
)

// chain adds GᵀWG to the Hessian. W holds the second derivatives that involve an
// intermediate, and G the gradients of the variables and the intermediates. The product is
// formed row by row, so it stores nothing in proportion to its work.
type chain struct {
	vars    int32
	inner   sparse.Pattern // of the gradients of the intermediates
	hessian sparse.Pattern

	curves     []float64 // the lower triangle of W
	neighbours lists     // W in full, by places in the point
	users      lists     // for each variable, the intermediates of W that depend on it
	row        []float64
}

// lists is a sparse matrix whose values are kept in another order.
type lists struct {
	start []int32
	items []item
}

type item struct{ place, position int32 }

func (l lists) row(i int32) []item { return l.items[l.start[i]:l.start[i+1]] }

// newLists sorts into rows what each passes to add, which it calls twice.
func newLists(rows int, each func(add func(row int32, it item))) lists {
	l := lists{start: make([]int32, rows+2)}
	each(func(row int32, _ item) { l.start[row+2]++ })
	for i := range rows {
		l.start[i+2] += l.start[i+1]
	}
	l.items = make([]item, l.start[rows+1])
	each(func(row int32, it item) {
		l.items[l.start[row+1]] = it
		l.start[row+1]++
	})
	return l
}

// newChain fails at once if one entry of W alone would make the Hessian too large.
func newChain(vars int, curves, inner sparse.Pattern, b budget) (*chain, error) {
	c := &chain{vars: int32(vars), inner: inner, curves: make([]float64, len(curves.Index)), row: make([]float64, vars)}
	for u := range curves.Rows() {
		for _, v := range curves.Row(u) {
			if v >= c.vars && !b.allows(len(inner.Row(u))*len(inner.Row(int(v-c.vars)))/2) {
				return nil, b.refuse("Hessian")
			}
		}
	}
	c.neighbours = newLists(vars+curves.Rows(), func(add func(int32, item)) {
		for u := range int32(curves.Rows()) {
			for k := curves.Start[u]; k < curves.Start[u+1]; k++ {
				add(c.vars+u, item{curves.Index[k], k})
				if curves.Index[k] != c.vars+u {
					add(curves.Index[k], item{c.vars + u, k})
				}
			}
		}
	})
	c.users = newLists(vars, func(add func(int32, item)) {
		for u := range int32(inner.Rows()) {
			if len(c.neighbours.row(c.vars+u)) > 0 {
				for k := inner.Start[u]; k < inner.Start[u+1]; k++ {
					add(inner.Index[k], item{c.vars + u, k})
				}
			}
		}
	})
	return c, nil
}

// extendRow adds the columns of row i of the product that lie before the diagonal, and
// reports whether it has the diagonal entry.
func (c *chain) extendRow(p *rowBuilder, i int32) (diagonal bool) {
	reach := func(place int32) {
		for _, next := range c.neighbours.row(place) {
			columns := []int32{next.place}
			if next.place >= c.vars {
				columns = c.inner.Row(int(next.place - c.vars))
			}
			for _, j := range columns {
				if j < i {
					p.add(j)
				} else if j == i {
					diagonal = true
				}
			}
		}
	}
	reach(i)
	for _, user := range c.users.row(i) {
		reach(user.place)
	}
	return diagonal
}

// addTo adds the product. Whole rows are summed, with no test for the triangle; they are
// taken from the last to the first, so that what lands beyond the diagonal is never read.
func (c *chain) addTo(hessian, gradients []float64) {
	clear(c.row)
	for i := c.vars - 1; i >= 0; i-- {
		c.spread(i, 1, gradients)
		for _, user := range c.users.row(i) {
			c.spread(user.place, gradients[user.position], gradients)
		}
		out := hessian[c.hessian.Start[i]:c.hessian.Start[i+1]]
		for k, j := range c.hessian.Row(int(i)) {
			out[k] += c.row[j]
			c.row[j] = 0
		}
	}
}

// spread adds to the present row a multiple of one row of WG.
func (c *chain) spread(place int32, factor float64, gradients []float64) {
	row := c.row
	for _, next := range c.neighbours.row(place) {
		w := vector.Product(factor, c.curves[next.position])
		if w == 0 {
			continue
		}
		if next.place < c.vars {
			row[next.place] += w
			continue
		}
		first, end := c.inner.Start[next.place-c.vars], c.inner.Start[next.place-c.vars+1]
		gradient, finite := gradients[first:end], isFinite(w)
		for k, j := range c.inner.Index[first:end] {
			if finite || gradient[k] != 0 {
				row[j] += w * gradient[k]
			}
		}
	}
}
