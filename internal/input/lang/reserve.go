package lang

import (
	"slices"

	"github.com/malm-solver/malm/internal/system/memory"
)

// Growing the arrays of a large model bit by bit takes as long as expanding it. So
// after one part in samplePart of an outermost range, room is made for the rest.
const samplePart = 16

// extent is the size of what has been built.
type extent struct{ nodes, variables, rows int }

func (b *builder) extent() extent { return extent{b.graph.Len(), b.variables.used, b.rows.used} }

// reserve makes room for factor times what was added since start, within the limits.
func (b *builder) reserve(start extent, factor int) {
	now := b.extent()
	b.graph.Grow(min((now.nodes-start.nodes)*factor, b.terms.limit-now.nodes), 0)
	m := b.Static
	if m == nil {
		return
	}
	n := min((now.variables-start.variables)*factor, b.variables.limit-now.variables)
	memory.Need(bytesPerVariable * int64(n))
	grow(n, &m.Lower, &m.Upper, &m.Start)
	grow(n, &m.Names.Vars)
	n = min((now.rows-start.rows)*factor, b.rows.limit-now.rows)
	memory.Need(bytesPerRow * int64(n))
	grow(n, &m.RowLower, &m.RowUpper, &m.Omega)
	grow(n, &m.Names.Rows)
	grow(n, &m.Rows)
}

func grow[T any](n int, lists ...*[]T) {
	for _, list := range lists {
		*list = slices.Grow(*list, n)
	}
}

// push is append, but doubles a long slice where append adds a quarter.
func push[T any](list []T, item T) []T {
	if len(list) == cap(list) {
		list = append(memory.Make[T](2*len(list) + 1)[:0], list...)
	}
	return append(list, item)
}
