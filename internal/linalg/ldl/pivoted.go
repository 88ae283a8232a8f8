package ldl

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// Pivots that wait can pile up until one front is nearly the whole matrix. A factorisation is given
// up when it takes delayCost times the work foreseen, beyond freeWork, a fraction of a second.
const (
	delayCost = 30
	freeWork  = 3e8
)

func frontWork(rows, below int) int64 { return int64(rows) * int64(rows) * int64(rows-below) }

// Pivoted is a factorisation that is stable for any symmetric matrix: the multifrontal
// method with threshold pivoting of Duff and Reid, "The multifrontal solution of indefinite
// sparse symmetric linear equations". D has blocks of order 1 and 2, and a pivot that is too
// small waits for a later front. That makes it several times slower than LDL, and its
// storage grows as needed.
type Pivoted struct {
	passes
	scaling
	*frontShape // nil until the first factorisation

	pattern sparse.Pattern
	hint    []int32 // an order to use, or nil
	limit   int64   // on the numbers stored
	budget  int64   // for the work of one factorisation

	schedule      schedule
	solving       plan
	fronts        []front        // of each thread
	substitutions []substitution // likewise
	stores        []store        // of each task
	done          []finished     // of each node
	stored, spent atomic.Int64

	factorOne, forwardOne, backwardOne func(worker, task int)

	values, dst, b []float64 // the arguments of the call in progress
	x              []float64 // in pivot order; during a factorisation it holds the scales
}

// finished is what a front leaves.
type finished struct {
	rows    []int32 // those of its pivots, then the delayed ones, then those below
	pivots  []pivot
	columns []float64 // of L·D, whole, for each pivot

	// Its remainder is on the stack of a store: the lower triangle of the rows below, and then the
	// delayed columns, all by columns from the diagonal down.
	store     *store
	remainder int
}

// NewPivoted returns room to factor matrices whose lower triangle has the pattern p, which must hold
// every diagonal entry. Factor gives up rather than use more than the given number of bytes.
func NewPivoted(p sparse.Pattern, bytes int64) *Pivoted {
	return &Pivoted{pattern: p, limit: bytes / valueBytes}
}

// Pivoted is NewPivoted for factors that stand in for f. They use its threads and, if p has
// as many rows as the pattern of f, its order.
func (f *LDL) Pivoted(p sparse.Pattern, bytes int64) *Pivoted {
	stable := NewPivoted(p, bytes)
	if stable.pool = f.pool; p.Rows() == len(f.perm) {
		stable.hint = f.perm
	}
	return stable
}

// analyse reports false if ctx ends or there is no room.
func (f *Pivoted) analyse(ctx context.Context) bool {
	n := f.pattern.Rows()
	room := f.limit - analysisBytes(f.pattern)/valueBytes - int64(n*f.pool.Threads())
	if room < 0 {
		return false
	}
	g := order.NewGraph(f.pattern)
	var t *order.Tree
	if f.hint != nil {
		t = order.NewTree(ctx, g, f.hint)
	} else {
		t = order.Best(ctx, g, f.pool, func(bytes int64) bool { return bytes/valueBytes <= room })
	}
	if t == nil {
		return false
	}
	if f.frontShape = newFrontShape(f.pattern, t, room, f.pool); f.frontShape == nil {
		return false
	}
	f.limit, f.scaling = room, scaling{slices.Repeat([]float64{1}, n), make([]uint64, n)}
	f.x, f.done, f.fronts = make([]float64, n), make([]finished, len(f.nodes)), make([]front, f.pool.Threads())
	for range f.fronts {
		f.substitutions = append(f.substitutions, substitution{sums: make([]float64, n)})
	}
	f.plan()
	return true
}

// plannedThreads is the number for which the tasks are cut, however many there are: the cuts decide
// the order of the sums in a solve.
const plannedThreads = 3

func (f *Pivoted) plan() {
	const perFront, perValue, perProduct, perRowSolved = 300, 2, 0.1, 5 // nanoseconds
	work := make([]float64, len(f.nodes))
	f.budget = freeWork
	for k, node := range f.nodes {
		size := int(node.width + node.below)
		f.budget += delayCost * frontWork(size, int(node.below))
		work[k] = perFront + perValue*float64(size*size) + perProduct*float64(frontWork(size, int(node.below)))
	}
	f.schedule = newSchedule(plannedThreads, work, func(k int32) int32 { return f.nodes[k].parent })
	f.stores, f.solving = make([]store, len(f.schedule.tasks)), plan{len(f.schedule.tasks), perRowSolved*len(f.rows) > leastShared}
	f.factorOne, f.forwardOne, f.backwardOne = f.factorTask, f.forwardTask, f.backwardTask
	for i, task := range f.schedule.tasks {
		f.stores[i].expect(f.nodes[task.lo:task.hi])
		for k := task.lo; k < task.hi; k++ {
			if parent := f.nodes[k].parent; parent >= task.hi {
				above := &f.stores[f.schedule.taskOf[parent]]
				f.stores[i].roots, above.feeders = append(f.stores[i].roots, k), append(above.feeders, k)
			}
		}
	}
}

// Forget makes the next factorisation independent of earlier ones.
func (f *Pivoted) Forget() { f.reset() }

// Factor factors the matrix with the given values, in the order of its pattern. The first call analyses that.
// It reports false, and holds no factorisation, if ctx ends, the room or the budget runs out, or an entry
// is not finite.
func (f *Pivoted) Factor(ctx context.Context, values []float64) (inertia Inertia, ok bool) {
	if f.frontShape == nil && !f.analyse(ctx) || !f.equilibrate(f.pattern, values) {
		return Inertia{}, false
	}
	for k, i := range f.perm {
		f.x[k] = f.scale[i]
	}
	f.values = values
	f.stored.Store(0)
	f.spent.Store(0)
	f.begin(ctx.Done())
	if f.run(plan{len(f.schedule.tasks), true}, f.factorOne); f.abandoned.Load() {
		return Inertia{}, false
	}
	return f.inertia(len(f.x)), true
}

func (f *Pivoted) factorTask(worker, item int) {
	const between = 1 << 18 // the work between two looks at the limits, but for one large front
	task, w, st := &f.schedule.tasks[item], &f.fronts[worker], &f.stores[item]
	st.reset()
	w.set, w.passes, w.fetched = kernel.Best(), &f.passes, nil
	var counts Inertia
	var work, held int64
	for k := task.lo; k < task.hi; k++ {
		node, delayed := &f.nodes[k], 0
		for c := node.child; c != none; c = f.nodes[c].sibling {
			if c < task.lo && !f.await(f.schedule.flag(c)) {
				return
			}
			delayed += len(f.delayed(c))
		}
		size := int(node.width+node.below) + delayed
		if work += frontWork(size, int(node.below)); work > between || k == task.lo || k+1 == task.hi {
			if !f.charge(work, st.size()-held, size) {
				return
			}
			work, held = 0, st.size()
		}
		f.assemble(w, st, k, delayed)
		if !w.eliminate(node.parent == none) {
			return
		}
		st.keep(&f.done[k], w, &counts)
	}
	f.report(counts)
	f.schedule.done[item].Store(f.pass)
}

// charge adds to the work done and the numbers stored, and reports whether a front of the given size may follow.
func (f *Pivoted) charge(work, stored int64, size int) bool {
	const copies = 4 // the front, what it leaves, and the room that growth keeps spare
	front := copies * int64(size) * int64(size) * int64(len(f.fronts))
	if size > math.MaxInt16 || f.spent.Add(work) > f.budget || 2*f.stored.Add(stored)+front > f.limit {
		f.abandoned.Store(true)
	}
	return !f.stopped()
}

// delayed returns the rows that node k could not eliminate.
func (f *Pivoted) delayed(k int32) []int32 {
	d := &f.done[k]
	return d.rows[len(d.pivots) : len(d.rows)-int(f.nodes[k].below)]
}

// fetch returns the entries of A in node k, which follows the last that w had in this task. They lie
// all over memory, so those of many nodes are read in one loop, whose loads overlap.
func (f *Pivoted) fetch(w *front, k int32) []float64 {
	const batch = 1024
	from, count := f.entries.start[k], f.entries.start[k+1]-f.entries.start[k]
	if int(count) > len(w.fetched) {
		sources := f.entries.all.Source[from:]
		sources = sources[:min(len(sources), max(batch, int(count)))]
		fetched, values := slices.Grow(w.buffer[:0], len(sources))[:len(sources)], f.values
		for i, source := range sources {
			fetched[i] = values[source]
		}
		w.buffer, w.fetched = fetched, fetched
	}
	values := w.fetched[:count]
	w.fetched = w.fetched[count:]
	return values
}

// assemble gathers in w the entries of A and the remainders of the children of node k, which delay the given number of rows.
func (f *Pivoted) assemble(w *front, st *store, k int32, delayed int) {
	node := &f.nodes[k]
	rows, width := f.rows[node.rows:][:node.width+node.below], int(node.width)
	st.open(w, len(rows)+delayed, width+delayed)
	w.own = node.width
	copy(w.rows, rows[:width])
	copy(w.rows[w.summed:], rows[width:])

	var e kernel.Entries
	f.entries.of(&e, int(k))
	scale, values := f.x, f.fetch(w, k)
	for i, row := range e.Row {
		column := int(e.Column[i])
		w.columns[column*len(w.rows)+int(w.shifted(row))] = values[i] * scale[rows[row]] * scale[rows[column]]
	}
	top := len(st.stack)
	for c := node.child; c != none; c = f.nodes[c].sibling {
		child, late := &f.done[c], f.delayed(c)
		w.add(child.store.stack[child.remainder:], f.nodes[c].belowIn(f.inFront), width, len(late))
		if width += copy(w.rows[width:], late); child.store == st {
			top = child.remainder
		}
	}
	st.stack = st.stack[:top]
}
