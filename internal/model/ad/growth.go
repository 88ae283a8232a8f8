package ad

import (
	"fmt"
	"sync"
	"unsafe"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Bounds on the entries of the Jacobian, of the Hessian, and of the intermediates' gradients.
const (
	maxEntries = 100_000_000
	// bytesPerEntry is about the least that a solve needs for each: here, in the Newton
	// matrix and in its factors.
	bytesPerEntry = 64
	// surelyFit entries are not worth asking the system how much memory there is.
	surelyFit = 1 << 22
)

// predictBytes returns about what compiling takes, where the derivatives are in proportion to the model.
// Arrays that may be longer are checked as they are made.
func predictBytes(m *model.Model) int64 {
	const perNode, perVar, perRow, perTerm = 16, 40, 24, 12
	terms := 0
	for _, row := range m.Rows {
		terms += len(row.Linear)
	}
	return perNode*int64(m.Graph.Len()) + perVar*int64(len(m.Lower)) + perRow*int64(len(m.Rows)) + perTerm*int64(terms)
}

// budget returns the most entries that a matrix may have.
type budget func() int

func newBudget() budget {
	return sync.OnceValue(func() int { return int(min(maxEntries, max(surelyFit, memory.Available()/bytesPerEntry))) })
}

func (b budget) allows(entries int) bool { return entries <= surelyFit || entries <= b() }

func (b budget) refuse(what string) error {
	limit := "the limit"
	if b() < maxEntries {
		limit = "all that the memory allows"
	}
	return fmt.Errorf("the %s would have more than %d entries, which is %s; "+
		"if the model has long sums, give each a variable and an equation of its own", what, b(), limit)
}

// push is append, but doubles a full slice and leaves the new room untouched.
// A long slice that append grows is copied about five times over.
func push[T any](s []T, v T) []T {
	if len(s) == cap(s) {
		s = append(memory.Make[T](2*len(s) + 8)[:0], s...)
	}
	return append(s, v)
}

// rowBuilder appends rows to a pattern, keeping each column once in a row.
type rowBuilder struct {
	*sparse.Pattern
	at    []int32 // of each column: 1 + its latest position
	first int32   // position of the present row
}

// newRowBuilder starts a pattern. The number of entries is an estimate.
func newRowBuilder(p *sparse.Pattern, rows, columns, entries int) rowBuilder {
	*p = sparse.Pattern{Start: make([]int32, 1, rows+1), Index: memory.Make[int32](entries)[:0]}
	if rows == 0 {
		columns = 0
	}
	return rowBuilder{Pattern: p, at: make([]int32, columns)}
}

// add returns the position of a column in the present row.
func (b *rowBuilder) add(j int32) int32 {
	if b.at[j] <= b.first {
		b.Index = push(b.Index, j)
		b.at[j] = int32(len(b.Index))
	}
	return b.at[j] - 1
}

func (b *rowBuilder) endRow() {
	b.first = int32(len(b.Index))
	b.Start = append(b.Start, b.first)
}

// arena hands out short slices of long ones, which grow with what has been asked for.
type arena[T any] struct {
	slab []T
	used int
	made int // items since the memory was last checked
}

func (a *arena[T]) take(n int) []T {
	const smallest, largest, checked = 16, 1 << 15, 1 << 23
	if a.used+n > len(a.slab) {
		size := max(n, smallest, min(2*len(a.slab), largest))
		if a.made += size; a.made > checked {
			memory.Need(checked * int64(unsafe.Sizeof(a.slab[0])))
			a.made = 0
		}
		a.slab, a.used = make([]T, size), 0
	}
	a.used += n
	return a.slab[a.used-n : a.used : a.used]
}

// giveBack returns the last n items that were taken.
func (a *arena[T]) giveBack(n int) { a.used -= n }
