package ldl

import (
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

type scalarShape struct {
	a       sparse.Pattern
	source  []int32
	rows    sparse.Pattern
	columns sparse.Pattern
}

func newScalarShape(p sparse.Pattern, sym *Symbolic) *scalarShape {
	n, place := p.Rows(), order.Inverse(sym.perm)
	s := &scalarShape{source: make([]int32, len(p.Index))}
	start, index := make([]int32, n+2), make([]int32, len(p.Index))
	for i := range n {
		for _, j := range p.Row(i) {
			start[max(place[i], place[j])+2]++
		}
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	for i := range n {
		for k := p.Start[i]; k < p.Start[i+1]; k++ {
			a, b := place[i], place[p.Index[k]]
			at := &start[max(a, b)+1]
			index[*at], s.source[*at] = min(a, b), k
			*at++
		}
	}
	s.a = sparse.Pattern{Start: start[:n+1], Index: index}

	parent, seen, path := make([]int32, n), place, make([]int32, n)
	count := make([]int32, n+2)
	s.rows = sparse.Pattern{Start: make([]int32, n+1), Index: make([]int32, 0, sym.cost.Nonzeros)}
	for i := range int32(n) {
		parent[i], seen[i] = none, i
		top := n
		for _, j := range s.a.Row(int(i)) {
			length := 0
			for ; seen[j] != i; j = parent[j] {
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
		s.rows.Index = append(s.rows.Index, path[top:]...)
		s.rows.Start[i+1] = int32(len(s.rows.Index))
	}
	for i := range n {
		count[i+2] += count[i+1]
	}
	s.columns = sparse.Pattern{Start: count[:n+1], Index: make([]int32, len(s.rows.Index))}
	for i := range n {
		for _, j := range s.rows.Row(i) {
			s.columns.Index[count[j+1]] = int32(i)
			count[j+1]++
		}
	}
	return s
}

type scalar struct {
	*scalarShape
	l, inverse, y []float64
	next          []int32
}

func newScalar(s *scalarShape, inverse []float64) *scalar {
	n := len(inverse)
	return &scalar{s, make([]float64, len(s.rows.Index)), inverse, make([]float64, n), make([]int32, n)}
}

func (s *scalar) factor(values []float64, stop stopRule) bool {
	y, l, start, index := s.y, s.l, s.columns.Start, s.columns.Index
	copy(s.next, start)
	for i := range y {
		if i%256 == 0 && stop.cancelled() {
			return false
		}
		for k := s.a.Start[i]; k < s.a.Start[i+1]; k++ {
			y[s.a.Index[k]] = values[s.source[k]]
		}
		d := y[i]
		y[i] = 0
		for _, j := range s.rows.Row(i) {
			yj, end := y[j], s.next[j]
			y[j] = 0
			for k := start[j]; k < end; k++ {
				y[index[k]] -= l[k] * yj
			}
			l[end] = yj * s.inverse[j]
			d -= yj * l[end]
			s.next[j]++
		}
		s.inverse[i] = invert(d)
	}
	return true
}

func (s *scalar) forward(x []float64) {
	start, index := s.columns.Start, s.columns.Index
	for j, xj := range x {
		for k := start[j]; k < start[j+1]; k++ {
			x[index[k]] -= s.l[k] * xj
		}
		x[j] = xj * s.inverse[j]
	}
}

func (s *scalar) backward(x []float64) {
	start, index := s.columns.Start, s.columns.Index
	for j := len(x) - 1; j >= 0; j-- {
		xj := x[j]
		for k := start[j+1] - 1; k >= start[j]; k-- {
			xj -= s.l[k] * x[index[k]]
		}
		x[j] = xj
	}
}
