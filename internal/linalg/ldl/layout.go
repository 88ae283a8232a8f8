package ldl

import (
	"math"
	"math/bits"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kernel"
)

// bushBuilder is one thread's scratch for laying out bushes. Rows and columns are numbered as in kernel.Short.
type bushBuilder struct {
	columns []shortLinks
	local   []uint16 // the number of each row of L in the boundary, or 0
	next    []int32  // by row, in byRow
	byRow   []*uint16
	table   []uint16 // a hash table of places in the remainder, plus one
	left    []position
}

type shortLinks struct {
	parent  int32 // or none, for a root
	lastRow int32
	entry   int32 // its first in Rows
	found   int32 // the end of its rows so far
	update  int32 // its first in Targets
}

func (w *bushBuilder) build(b *bush, p *pruning, sym *Symbolic) {
	remainder := w.link(b, p)
	w.findBoundary(b, len(p.place))
	w.findRows(b)
	w.findTargets(b, remainder)
	for k := b.first; k < b.end; k++ {
		b.constraints += sym.isConstraint(k)
	}
	for _, row := range b.boundary {
		b.boundaryConstraints += sym.isConstraint(row)
		w.local[row] = 0
	}
}

// link sets w.columns and makes room in b. It returns a bound on the size of the remainder.
func (w *bushBuilder) link(b *bush, p *pruning) (remainder int32) {
	w.columns = w.columns[:0]
	var entries, updates int32
	for j, k := range p.columns[b.first:b.end] {
		count, parent := int32(b.columns.Count[j]), int32(none)
		if p.isRoot(k) {
			remainder += triangleOf(count)
		} else {
			parent = p.place[p.Parent[k]] - b.first
		}
		w.columns = append(w.columns, shortLinks{parent, none, entries, entries, updates})
		entries, updates = entries+count, updates+triangleOf(count)
	}
	both := make([]uint16, entries+updates)
	b.columns.Rows, b.columns.Targets = both[:entries], both[entries:]
	return remainder
}

// findBoundary also renumbers the rows of the entries of b.
func (w *bushBuilder) findBoundary(b *bush, n int) {
	if w.local == nil {
		w.local = make([]uint16, n)
	}
	lists, local := [][]int32{b.own.Row, b.inherited.Row}, w.local
	for j := range b.end - b.first {
		local[b.first+j] = 1
	}
	boundary := w.next[:0]
	for _, rows := range lists {
		for _, row := range rows {
			if local[row] == 0 {
				boundary, local[row] = append(boundary, row), 1
			}
		}
	}
	slices.Sort(boundary)
	b.boundary, w.next = slices.Clone(boundary), boundary
	for j := range b.end - b.first {
		local[b.first+j] = uint16(j)
	}
	for i, row := range boundary {
		local[row] = uint16(len(w.columns) + i)
	}
	for _, rows := range lists {
		for i, row := range rows {
			rows[i] = int32(local[row])
		}
	}
}

// findRows adds each row, in ascending order, to the columns on the paths from its entries up to
// its diagonal. It replaces the column of each entry by its place in the work.
func (w *bushBuilder) findRows(b *bush) {
	w.sortByRow(b)
	columns, rows, from := w.columns, b.columns.Rows, int32(0)
	for i, end := range w.next[1 : len(w.next)-1] {
		row := int32(i)
		for _, column := range w.byRow[from:end] {
			j := int32(*column)
			if j == row {
				*column = uint16(j + columns[j].entry)
				continue
			}
			for k := j; uint32(k) < uint32(row) && columns[k].lastRow != row; k = columns[k].parent {
				c := &columns[k]
				rows[c.found], c.lastRow = uint16(row), row
				c.found++
			}
			*column = uint16(j + columns[j].found)
		}
		from = end
	}
}

func (w *bushBuilder) sortByRow(b *bush) {
	lists := []*kernel.Entries{&b.own, &b.inherited}
	w.next = zeros(w.next, len(w.columns)+len(b.boundary)+2)
	next, total := w.next, int32(0)
	for _, e := range lists {
		for _, row := range e.Row {
			next[row+2]++
		}
	}
	for i, count := range next {
		total += count
		next[i] = total
	}
	w.byRow = slices.Grow(w.byRow[:0], int(total))[:total]
	for _, e := range lists {
		for k, row := range e.Row {
			w.byRow[next[row+1]] = &e.Column[k]
			next[row+1]++
		}
	}
}

// findTargets goes from the roots down. The rows of a column are its parent and some rows of that,
// so its targets are the parent's entries and some of the parent's targets.
func (w *bushBuilder) findTargets(b *bush, remainder int32) {
	rows, targets := b.columns.Rows, b.columns.Targets
	w.table, w.left = zeros(w.table, 2<<bits.Len32(uint32(remainder))), w.left[:0]
	var among [shortColumn]int32 // the parent's rows
	b.firstParent = math.MaxInt32
	for _, c := range slices.Backward(w.columns) {
		own, to := rows[c.entry:c.found], targets[c.update:]
		if c.parent == none {
			parent := int32(none)
			if len(own) > 0 {
				parent = b.boundary[int(own[0])-len(w.columns)]
			}
			b.firstParent, b.lastParent = min(b.firstParent, parent), max(b.lastParent, parent)
			w.targetRemainder(to, own, uint16(len(w.columns)+len(rows)))
			continue
		}
		parent := &w.columns[c.parent]
		theirs, pivot := rows[parent.entry:parent.found], c.parent+parent.entry
		to[0] = uint16(pivot)
		at, next := int32(0), 1
		for i, row := range own[1:] {
			for theirs[at] != row {
				at++
			}
			among[i], to[next] = at, uint16(pivot+1+at)
			line, source := to[next+1:][:i+1], targets[parent.update+triangleOf(at):]
			for j, other := range among[:len(line)] {
				line[j] = source[other]
			}
			at, next = at+1, next+i+2
		}
	}
	b.remainder, b.remainderSize = slices.Clone(w.left), len(w.left)
}

// targetRemainder sets the targets of a root. Its entries in the remainder, which begins at
// the given place, are shared with the other roots that have them.
func (w *bushBuilder) targetRemainder(targets, rows []uint16, start uint16) {
	const golden = 0x9e3779b1
	own, table, shift, at := uint16(len(w.columns)), w.table, 33-bits.Len(uint(len(w.table))), 0
	for i, row := range rows {
		for _, column := range rows[:i+1] {
			key := position{row - own, column - own}
			slot := int((uint32(key.row)<<16 | uint32(key.column)) * golden >> shift)
			for table[slot] != 0 && w.left[table[slot]-1] != key {
				slot = (slot + 1) & (len(table) - 1)
			}
			if table[slot] == 0 {
				w.left = append(w.left, key)
				table[slot] = uint16(len(w.left))
			}
			targets[at] = start + table[slot] - 1
			at++
		}
	}
}

// zeros returns n zeros, in the memory of s if they fit.
func zeros[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
