package ldl

import (
	"github.com/malm-solver/malm/internal/kernel"
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

const scalarEntryBytes = 20

type scalarShape struct {
	a       permuted
	rows    permuted
	columns sparse.Pattern
	touched []int32
}

const checkEvery = 256

func newScalarShape(p sparse.Pattern, sym *Symbolic) *scalarShape {
	n, place := p.Rows(), order.Inverse(sym.perm)
	s := &scalarShape{a: permute(p, place, byRows)}
	parent, seen, path := make([]int32, n), place, make([]int32, n)
	count := make([]int32, n+2)
	s.rows = permuted{make([]int32, n+1), make([]entry, 0, sym.cost.Nonzeros)}
	for i := range int32(n) {
		parent[i], seen[i] = none, i
		top := n
		for _, e := range s.a.line(i) {
			length := 0
			for j := e.index; seen[j] != i; j = parent[j] {
				if parent[j] == none {
					parent[j] = i
				}
				seen[j], path[length] = i, j
				length++
				count[j+2]++
			}
			top -= length
			copy(path[top:], path[:length])
		}
		for _, j := range path[top:] {
			s.rows.entries = append(s.rows.entries, entry{index: j})
		}
		s.rows.start[i+1] = int32(len(s.rows.entries))
	}
	order.Accumulate(count)
	s.columns = sparse.Pattern{Start: count[:n+1], Index: make([]int32, len(s.rows.entries))}
	for i := range int32(n) {
		row := s.rows.line(i)
		for k, e := range row {
			row[k].source = count[e.index+1]
			s.columns.Index[count[e.index+1]] = i
			count[e.index+1]++
		}
	}
	s.touched = make([]int32, n/checkEvery+1)
	for i := range int32(n) {
		if int(sym.perm[i]) >= n-sym.constraints {
			first := i
			for _, e := range s.a.line(i) {
				first = min(first, e.index)
			}
			s.touched[first/checkEvery]++
		}
	}
	order.Accumulate(s.touched)
	return s
}

type scalar struct {
	*scalarShape
	*state
	l []float64
}

func newScalar(s *scalarShape, st *state) *scalar {
	return &scalar{s, st, make([]float64, len(s.rows.entries))}
}

func (s *scalar) plan(int) (factor, solve []span) {
	all := []span{{0, int32(len(s.x))}}
	return all, all
}

func (s *scalar) factor(_ int, task span) {
	y, l, start, index := s.x, s.l, s.columns.Start, s.columns.Index
	values, inverse := s.values, s.inverse
	clear(y)
	negative := int32(0)
	for i := task.lo; i < task.hi; i++ {
		if i%checkEvery == 0 {
			if i > 0 {
				negative += int32(countNegative(inverse[i-checkEvery : i]))
				s.checkInertia(negative, s.touched[i/checkEvery-1])
			}
			if s.stopped() {
				return
			}
		}
		for _, e := range s.a.line(i) {
			y[e.index] = values[e.source]
		}
		d := y[i]
		y[i] = 0
		for _, e := range s.rows.line(i) {
			j := e.index
			yj := y[j]
			y[j] = 0
			for k := start[j]; k < e.source; k++ {
				y[index[k]] -= l[k] * yj
			}
			lij := yj * inverse[j]
			l[e.source] = lij
			d -= yj * lij
		}
		inverse[i] = kernel.Invert(d)
	}
}

func (s *scalar) forward(task span) {
	x, l, b, perm := s.x, s.l, s.b, s.perm
	for i := task.lo; i < task.hi; i++ {
		xi := b[perm[i]]
		for _, e := range s.rows.line(i) {
			xi -= l[e.source] * x[e.index]
		}
		x[i] = xi
	}
}

func (s *scalar) backward(task span) {
	x, l, start, index := s.x, s.l, s.columns.Start, s.columns.Index
	for j := task.hi - 1; j >= task.lo; j-- {
		xj := x[j]
		if s.scaled {
			xj *= s.inverse[j]
		}
		for k := start[j+1] - 1; k >= start[j]; k-- {
			xj -= l[k] * x[index[k]]
		}
		x[j], s.dst[s.perm[j]] = xj, xj
	}
}
