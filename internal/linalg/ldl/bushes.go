package ldl

import (
	"context"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// bushShape is the structure of the columns of L that are in bushes. See pruning.
type bushShape struct {
	bushes      []bush
	generations []int // as in pruning

	entries, updates, remainders, boundaries int // of all bushes
}

// bush is factored by itself in one kernel.Work. It leaves a remainder: what it adds to later columns.
type bush struct {
	first, end int32        // its columns
	columns    kernel.Short // without values
	boundary   []int32      // its rows beyond those of its columns, ascending

	// Its entries of A, and of the remainders of earlier bushes. A Column is a place in the work.
	own, inherited kernel.Entries
	remainder      []position // dropped once its entries are shared out
	remainderSize  int

	// Where its entries of L, its remainder and its boundary begin among those of all bushes.
	entryAt, remainderAt, boundaryAt int

	// The least and the greatest parent of its roots; none is the least.
	firstParent, lastParent int32

	// The constraints among its columns, and among its boundary. See checkInertia.
	constraints, boundaryConstraints int32
}

// position is a row and a column, as places in the boundary of a bush.
type position struct{ row, column uint16 }

// newBushShape finds the sizes. The rest is left to complete, so that they can be checked first.
func newBushShape(p *pruning) *bushShape {
	s := &bushShape{bushes: make([]bush, len(p.first)-1), generations: p.generations}
	counts := make([]uint8, p.crownStart())
	for i := range s.bushes {
		b := &s.bushes[i]
		b.first, b.end, b.entryAt = p.first[i], p.first[i+1], s.entries
		b.columns.Count = counts[b.first:b.end]
		for j, k := range p.columns[b.first:b.end] {
			b.columns.Count[j] = uint8(p.Below[k])
			s.entries += int(p.Below[k])
			s.updates += int(triangleOf(p.Below[k]))
			if p.isRoot(k) {
				s.remainders += int(triangleOf(p.Below[k]))
			}
		}
	}
	return s
}

// bytes returns a bound on the memory that the bushes take, given the sizes from newBushShape.
func (s *bushShape) bytes(threads int) int64 {
	const (
		perThread    = 2 << 20                                // a kernel.Work and a bushBuilder
		perRemainder = valueBytes + indexBytes + 3*entryBytes // lists that grow take about three times their size
	)
	return (valueBytes+2)*int64(s.entries) + 2*int64(s.updates) + perRemainder*int64(s.remainders) + perThread*int64(threads)
}

// complete lays out each bush, and returns the entries of their remainders that belong to panels.
// It stops if ctx ends.
func (s *bushShape) complete(ctx context.Context, p *pruning, a *assembly, o *owners, sym *Symbolic, pool *parallel.Pool) assembly {
	builders := make([]bushBuilder, pool.Threads())
	counts := make([]int32, len(o.first)+1)
	s.remainders = 0
	for g, lo := range s.generations[:len(s.generations)-1] {
		bushes := s.bushes[lo:s.generations[g+1]]
		pool.Run(len(bushes), func(worker, i int) {
			if ctx.Err() == nil {
				a.of(&bushes[i].own, lo+i)
				builders[worker].build(&bushes[i], p, sym)
			}
		})
		if ctx.Err() != nil {
			return assembly{}
		}
		for i := range bushes {
			s.bequeath(&bushes[i], o, counts)
		}
	}
	left, crown := newAssembly(counts), p.crownStart()
	for i := range s.bushes {
		b := &s.bushes[i]
		for k, at := range b.remainder {
			if column := b.boundary[at.column]; column >= crown {
				left.put(o, b.boundary[at.row], column, int32(b.remainderAt+k))
			}
		}
		b.remainder, b.own.Row, b.inherited.Row = nil, nil, nil
	}
	return left
}

// bequeath places the remainder of b, gives later bushes their entries of it, and counts those of each panel.
func (s *bushShape) bequeath(b *bush, o *owners, counts []int32) {
	b.remainderAt, b.boundaryAt = s.remainders, s.boundaries
	s.remainders, s.boundaries = s.remainders+len(b.remainder), s.boundaries+len(b.boundary)
	for k, at := range b.remainder {
		column := b.boundary[at.column]
		part := o.of[column]
		if int(part) >= len(s.bushes) {
			counts[part+2]++
			continue
		}
		e := &s.bushes[part].inherited
		e.Row, e.Column = append(e.Row, b.boundary[at.row]), append(e.Column, uint16(column-o.first[part]))
		e.Source = append(e.Source, int32(b.remainderAt+k))
	}
}
