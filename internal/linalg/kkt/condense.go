package kkt

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// rowsPerColumn is the least ratio of a block's rows to its columns at which the
// block is condensed. Its dense triangle then takes at most twice the room of its rows.
const rowsPerColumn = 0.25

// condenser eliminates blocks of soft rows before the sparse factorisation sees them.
// An integral penalty has many rows over each element's few variables; adding their
// JᵀJ/ω to H as one dense triangle is much cheaper than ordering and factoring them.
type condenser struct {
	n       int
	full    sparse.Pattern
	reduced sparse.Pattern // the variables, then the kept rows
	kept    []int32        // the rows of full, beyond the variables, that remain
	blocks  []block
	values  []float64 // of reduced
	local   []float64 // one block's triangle
	vector  []float64 // a right side or solution of reduced
}

// block is a set of rows of the full matrix with the same columns in the same order.
type block struct {
	rows    []int32
	columns []int32
	slots   []int32 // where each entry of the triangle, row by row, lies in the reduced matrix
}

// newCondenser returns nil if there is nothing to condense.
func newCondenser(n int, full sparse.Pattern, omega []float64) *condenser {
	c := &condenser{n: n, full: full}
	c.findBlocks(omega)
	if len(c.blocks) == 0 {
		return nil
	}
	c.layOut()
	c.values, c.vector = make([]float64, len(c.reduced.Index)), make([]float64, c.reduced.Rows())
	return c
}

// offDiagonal returns the columns of row i of the full matrix, but for the diagonal.
func (c *condenser) offDiagonal(i int32) []int32 {
	return c.full.Index[c.full.Start[i] : c.full.Start[i+1]-1]
}

// findBlocks sorts the rows into blocks and kept.
func (c *condenser) findBlocks(omega []float64) {
	const none = -1
	type group struct{ first, size, previous int32 } // previous: the last group with the same least column
	var groups []group
	latest, groupOf := slices.Repeat([]int32{none}, c.n), slices.Repeat([]int32{none}, len(omega))
	for r, w := range omega {
		columns := c.offDiagonal(int32(c.n + r))
		if w == 0 || len(columns) == 0 {
			continue
		}
		// Rows of one element come together, so only a few recent groups are worth comparing.
		const recent = 16
		least, found := slices.Min(columns), int32(none)
		for g, k := latest[least], 0; g != none && k < recent && found == none; g, k = groups[g].previous, k+1 {
			if slices.Equal(columns, c.offDiagonal(groups[g].first)) {
				found = g
			}
		}
		if found == none {
			found, groups = int32(len(groups)), append(groups, group{int32(c.n + r), 0, latest[least]})
			latest[least] = found
		}
		groups[found].size++
		groupOf[r] = found
	}
	blockOf, rows := make([]int32, len(groups)), make([]int32, len(omega))
	for g, group := range groups {
		columns := c.offDiagonal(group.first)
		if blockOf[g] = none; group.size > 1 && float64(group.size) >= rowsPerColumn*float64(len(columns)) {
			blockOf[g] = int32(len(c.blocks))
			c.blocks, rows = append(c.blocks, block{rows: rows[:0:group.size], columns: columns}), rows[group.size:]
		}
	}
	for r, g := range groupOf {
		if g == none || blockOf[g] == none {
			c.kept = append(c.kept, int32(c.n+r))
		} else {
			b := &c.blocks[blockOf[g]]
			b.rows = append(b.rows, int32(c.n+r))
		}
	}
}

// layOut builds the reduced pattern. A variable's row begins as it does in the full
// matrix, diagonal included, and goes on with what the blocks add.
func (c *condenser) layOut() {
	type membership struct{ block, position int32 }
	start, triangles, widest := make([]int32, c.n+2), 0, 0
	for _, b := range c.blocks {
		for _, j := range b.columns {
			start[j+2]++
		}
		triangles, widest = triangles+triangle(len(b.columns)), max(widest, len(b.columns))
	}
	for j := range c.n {
		start[j+2] += start[j+1]
	}
	members, slots := make([]membership, start[c.n+1]), make([]int32, triangles)
	for k := range c.blocks {
		b := &c.blocks[k]
		b.slots, slots = slots[:triangle(len(b.columns))], slots[triangle(len(b.columns)):]
		for position, j := range b.columns {
			members[start[j+1]] = membership{int32(k), int32(position)}
			start[j+1]++
		}
	}
	c.local = make([]float64, triangle(widest))

	p := sparse.Pattern{Start: make([]int32, 1, c.n+len(c.kept)+1), Index: make([]int32, 0, len(c.full.Index)+triangles)}
	slotOf := slices.Repeat([]int32{-1}, c.n)
	for j := range int32(c.n) {
		for _, column := range c.full.Row(int(j)) {
			slotOf[column], p.Index = int32(len(p.Index)), append(p.Index, column)
		}
		for _, member := range members[start[j]:start[j+1]] {
			b, own := &c.blocks[member.block], int(member.position)
			for other, column := range b.columns {
				if column > j {
					continue
				}
				if slotOf[column] < p.Start[j] {
					slotOf[column], p.Index = int32(len(p.Index)), append(p.Index, column)
				}
				b.slots[triangle(max(own, other))+min(own, other)] = slotOf[column]
			}
		}
		p.Start = append(p.Start, int32(len(p.Index)))
	}
	for k, i := range c.kept {
		p.Index = append(append(p.Index, c.offDiagonal(i)...), int32(c.n+k))
		p.Start = append(p.Start, int32(len(p.Index)))
	}
	c.reduced = p
}

func triangle(side int) int { return side * (side + 1) / 2 }

// row returns the entries of row i of the full matrix, and its diagonal entry.
func (c *condenser) row(full []float64, i int32) ([]float64, float64) {
	last := c.full.Start[i+1] - 1
	return full[c.full.Start[i]:last], full[last]
}

// condense returns the values of the reduced matrix, given those of the full one.
func (c *condenser) condense(full []float64) []float64 {
	from, to := c.full.Start, c.reduced.Start
	clear(c.values[:to[c.n]])
	for j := range c.n {
		copy(c.values[to[j]:], full[from[j]:from[j+1]])
	}
	for k, i := range c.kept {
		copy(c.values[to[c.n+k]:], full[from[i]:from[i+1]])
	}
	for _, b := range c.blocks {
		local := c.local[:len(b.slots)]
		clear(local)
		c.addOuterProducts(local, full, b.rows)
		for k, slot := range b.slots {
			c.values[slot] += local[k]
		}
	}
	return c.values
}

// addOuterProducts adds −aaᵀ/d to a triangle for each row a with diagonal entry d.
// It takes four rows at a time, so that the triangle is read and written less often.
func (c *condenser) addOuterProducts(local, full []float64, rows []int32) {
	for len(rows) > 0 {
		var a [4][]float64
		var weight [4]float64
		for k := range a {
			entries, diagonal := c.row(full, rows[min(k, len(rows)-1)])
			if a[k] = entries; k < len(rows) {
				weight[k] = -1 / diagonal
			}
		}
		rows = rows[min(len(a), len(rows)):]
		a0, a1, a2, a3, rest := a[0], a[1], a[2], a[3], local
		for p := range a0 {
			w0, w1, w2, w3 := weight[0]*a0[p], weight[1]*a1[p], weight[2]*a2[p], weight[3]*a3[p]
			line := rest[:p+1]
			b0, b1, b2, b3 := a0[:len(line)], a1[:len(line)], a2[:len(line)], a3[:len(line)]
			for q := range line {
				line[q] += w0*b0[q] + w1*b1[q] + w2*b2[q] + w3*b3[q]
			}
			rest = rest[p+1:]
		}
	}
}

// reduce returns the right side of the reduced system.
func (c *condenser) reduce(full, rhs []float64) []float64 {
	copy(c.vector, rhs[:c.n])
	for k, i := range c.kept {
		c.vector[c.n+k] = rhs[i]
	}
	for _, b := range c.blocks {
		for _, i := range b.rows {
			entries, diagonal := c.row(full, i)
			weight := rhs[i] / diagonal
			for k, j := range b.columns {
				c.vector[j] -= weight * entries[k]
			}
		}
	}
	return c.vector
}

// expand sets dst, which may be rhs, to the full solution, given that of the reduced system.
func (c *condenser) expand(dst, full, rhs, solution []float64) {
	copy(dst, solution[:c.n])
	for k, i := range c.kept {
		dst[i] = solution[c.n+k]
	}
	for _, b := range c.blocks {
		for _, i := range b.rows {
			entries, diagonal := c.row(full, i)
			sum := rhs[i]
			for k, j := range b.columns {
				sum -= entries[k] * solution[j]
			}
			dst[i] = sum / diagonal
		}
	}
}
