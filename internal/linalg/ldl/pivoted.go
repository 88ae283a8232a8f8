package ldl

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// equilibrations is the number of Ruiz's sweeps. Each halves the logarithm of a row's
// distance from size 1, and a factorisation starts from the scales of the one before.
const equilibrations = 4

// Pivots that wait can pile up until one front is nearly the whole matrix. A factorisation is given
// up when it takes delayCost times the work foreseen, beyond freeWork, a fraction of a second.
const (
	delayCost = 30
	freeWork  = 3e8
)

func frontWork(rows, below int) float64 { return float64(rows) * float64(rows) * float64(rows-below) }

// Pivoted is a factorisation that is stable for any symmetric matrix: the multifrontal
// method with threshold pivoting of Duff and Reid, "The multifrontal solution of indefinite
// sparse symmetric linear equations". D has blocks of order 1 and 2, and a pivot that is too
// small waits for a later front. That makes it several times slower than LDL, on one
// thread, and its storage grows as needed.
type Pivoted struct {
	pattern sparse.Pattern
	nodes   []supernode
	perm    []int32
	entries []placed // of A, front by front
	first   []int32  // of each front's entries
	limit   int      // on the numbers stored
	budget  float64  // for the work of one factorisation

	scale, largest []float64
	front          front
	pending        stack // the Schur complements that wait for their parents

	// The factors, front by front.
	done    []finished
	rows    []int32
	columns []float64
	pivots  []pivot
	x, work []float64
}

// placed is an entry of A: its row and column, and its position among the values.
type placed struct{ row, column, at int32 }

// finished says how many rows and pivots of the factors belong to a front.
type finished struct{ rows, pivots int32 }

// stack holds lower triangles, by columns, with their rows.
type stack struct {
	blocks []remainder
	rows   []int32
	values []float64
}

// remainder is what a front leaves to its parent. Its first rows are the delayed ones.
type remainder struct{ parent, rows, delayed int32 }

// NewPivoted analyses the pattern p of a lower triangle, which must hold every diagonal
// entry. Factor gives up rather than use more than the given number of bytes.
func NewPivoted(p sparse.Pattern, bytes int64) *Pivoted {
	n := p.Rows()
	f := &Pivoted{
		pattern: p, limit: int(bytes / valueBytes), budget: freeWork, front: front{place: make([]int32, n)},
		scale: slices.Repeat([]float64{1}, n), largest: make([]float64, n), x: make([]float64, n), work: make([]float64, n),
	}
	f.nodes, f.perm = findSupernodes(order.Best(order.NewGraph(p), nil))
	nodeOf, rest := make([]int32, n), f.perm
	for s, node := range f.nodes {
		for _, v := range rest[:node.width] {
			nodeOf[v] = int32(s)
		}
		rest = rest[node.width:]
		f.budget += delayCost * frontWork(int(node.width+node.below), int(node.below))
	}
	f.first, f.entries = make([]int32, len(f.nodes)+2), make([]placed, len(p.Index))
	for i := range n {
		for _, j := range p.Row(i) {
			f.first[min(nodeOf[i], nodeOf[j])+2]++
		}
	}
	for s := range f.nodes {
		f.first[s+2] += f.first[s+1]
	}
	for i := range int32(n) {
		for k := p.Start[i]; k < p.Start[i+1]; k++ {
			next := &f.first[min(nodeOf[i], nodeOf[p.Index[k]])+1]
			f.entries[*next] = placed{i, p.Index[k], k}
			*next++
		}
	}
	return f
}

// Factor factors the matrix with the given values, in the order of the analysed pattern.
// It reports false, and holds no factorisation, if ctx ends, the room or the budget runs out, or an entry
// is not finite.
func (f *Pivoted) Factor(ctx context.Context, values []float64) (inertia Inertia, ok bool) {
	if !f.equilibrate(values) {
		return Inertia{}, false
	}
	f.done, f.rows, f.columns, f.pivots = f.done[:0], f.rows[:0], f.columns[:0], f.pivots[:0]
	f.pending = stack{f.pending.blocks[:0], f.pending.rows[:0], f.pending.values[:0]}
	own, spent := f.perm, 0.0
	for s, node := range f.nodes {
		const between = 64 // fronts between two looks at the context, unless they are large
		if (s%between == 0 || node.below > between) && ctx.Err() != nil || !f.assemble(int32(s), own[:node.width], values) {
			return Inertia{}, false
		}
		if spent += frontWork(len(f.front.rows), int(node.below)); spent > f.budget {
			return Inertia{}, false
		}
		own = own[node.width:]
		f.front.eliminate(node.parent == none)
		f.store(node.parent, &inertia)
	}
	return inertia, true
}

// equilibrate scales the matrix so that the largest entry of each row is near 1, which
// is what a threshold takes for granted.
func (f *Pivoted) equilibrate(values []float64) bool {
	for range equilibrations {
		clear(f.largest)
		for _, e := range f.entries {
			a := math.Abs(values[e.at]) * f.scale[e.row] * f.scale[e.column]
			f.largest[e.row], f.largest[e.column] = max(f.largest[e.row], a), max(f.largest[e.column], a)
		}
		if !(floats.Sum(f.largest) <= math.MaxFloat64) {
			f.Forget()
			return false
		}
		for i, a := range f.largest {
			if a > 0 {
				f.scale[i] /= math.Sqrt(a)
			}
		}
	}
	return true
}

// Forget makes the next factorisation independent of earlier ones.
func (f *Pivoted) Forget() {
	for i := range f.scale {
		f.scale[i] = 1
	}
}

// assemble gathers in the front the entries of A and the remainders of the children of
// node s, whose own columns are given. It reports whether there was room.
func (f *Pivoted) assemble(s int32, own []int32, values []float64) bool {
	w, st, entries := &f.front, &f.pending, f.entries[f.first[s]:f.first[s+1]]
	w.open(own)
	children, rows := len(st.blocks), len(st.rows)
	for ; children > 0 && st.blocks[children-1].parent == s; children-- {
		child := st.blocks[children-1]
		rows -= int(child.rows)
		w.include(st.rows[rows:][:child.delayed]...)
	}
	w.summed = len(w.rows)
	w.include(st.rows[rows:]...)
	for _, e := range entries {
		w.include(e.row, e.column)
	}
	const copies = 4 // the front, what it leaves, and the room that append keeps spare
	if size := len(w.rows); copies*size*size+2*(len(f.columns)+len(st.values)) > f.limit {
		w.close()
		return false
	}
	w.zero()
	for _, e := range entries {
		w.add(e.row, e.column, values[e.at]*f.scale[e.row]*f.scale[e.column])
	}
	for _, child := range slices.Backward(st.blocks[children:]) {
		size := int(child.rows)
		rows, count := len(st.rows)-size, len(st.values)-size*(size+1)/2
		w.addTriangle(st.rows[rows:], st.values[count:])
		st.rows, st.values = st.rows[:rows], st.values[:count]
	}
	st.blocks = st.blocks[:children]
	w.close()
	return true
}

// store keeps the eliminated columns of the front, and leaves the rest to its parent.
func (f *Pivoted) store(parent int32, inertia *Inertia) {
	w, st := &f.front, &f.pending
	size, count := len(w.rows), len(w.pivots)
	if count > 0 {
		f.done = append(f.done, finished{int32(size), int32(count)})
		f.rows, f.pivots = append(f.rows, w.rows...), append(f.pivots, w.pivots...)
	}
	for k, p := range w.pivots {
		f.columns = append(f.columns, w.column(k)[k+1:]...)
		switch {
		case p.sign > 0:
			inertia.Positive++
		case p.sign < 0:
			inertia.Negative++
		default:
			inertia.Zero++
		}
	}
	if count < size {
		st.blocks = append(st.blocks, remainder{parent, int32(size - count), int32(w.summed - count)})
		st.rows = append(st.rows, w.rows[count:]...)
		for k := count; k < size; k++ {
			st.values = append(st.values, w.column(k)[k:]...)
		}
	}
}

// Solve sets dst to A⁻¹b; dst may be b. The row and column of a zero pivot are left out.
//
// A stored column u is one of L·D, so a step forward is y = D⁻¹x, x −= u·y, and a step
// back is x = D⁻¹(x − uᵀx).
func (f *Pivoted) Solve(dst, b []float64) {
	floats.MulTo(f.x, b, f.scale)
	rows, columns, pivots := 0, 0, 0
	for _, d := range f.done {
		index, ps := f.rows[rows:][:d.rows], f.pivots[pivots:][:d.pivots]
		x := f.gather(index)
		for k, p := range ps {
			if y := p.solve(x, k); y != 0 {
				floats.AddScaled(x[k+1:], -y, f.columns[columns:][:len(x)-k-1])
			}
			columns += len(x) - k - 1
		}
		f.scatter(index, x)
		rows, pivots = rows+len(index), pivots+len(ps)
	}
	for _, d := range slices.Backward(f.done) {
		rows, pivots = rows-int(d.rows), pivots-int(d.pivots)
		index := f.rows[rows:][:d.rows]
		x := f.gather(index)
		for k := int(d.pivots) - 1; k >= 0; k-- {
			columns -= len(x) - k - 1
			x[k] -= floats.Dot(x[k+1:], f.columns[columns:][:len(x)-k-1])
			switch p := f.pivots[pivots+k]; p.partner {
			case 0:
				x[k] = p.solve(x, k)
			case 1: // both members of the pair are now ready
				x[k], x[k+1] = p.solve(x, k), f.pivots[pivots+k+1].solve(x, k+1)
			}
		}
		f.scatter(index[:d.pivots], x)
	}
	floats.MulTo(dst, f.x, f.scale)
}

func (f *Pivoted) gather(index []int32) []float64 {
	for k, i := range index {
		f.work[k] = f.x[i]
	}
	return f.work[:len(index)]
}

func (f *Pivoted) scatter(index []int32, x []float64) {
	for k, i := range index {
		f.x[i] = x[k]
	}
}
