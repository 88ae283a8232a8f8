package kkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// faintest is the size given to a row that is all zeros.
const faintest = 1e-30

// matrix holds the numbers of the Newton matrix, and the passes over them.
type matrix struct {
	n, m     int
	hessian  sparse.Pattern
	pattern  sparse.Pattern // lower triangle: each row of H or of J, ended by its diagonal entry
	values   []float64
	reach    []float64 // the squared length of each column of J; up to 1, the share of Shift.Top that it needs
	hessDiag []float64 // the diagonal of H
	diagonal []float64 // the true diagonal; values holds the shifted one
	weight   []float64 // scales a residual so that a huge diagonal entry does not hide the rest

	pool              *parallel.Pool
	halves            []parallel.Span
	spill             []float64 // what the second half scatters to the variables
	loading, product  *parallel.Loop[pair]
	varPass, rowsPass *parallel.Loop[diagonalPart]
}

// pair is the two vectors of a pass.
type pair struct{ a, b []float64 }

type diagonalPart struct {
	entries []float64
	shift   float64
}

func newMatrix(n int, hessian, jacobian sparse.Pattern, threads int) *matrix {
	m := jacobian.Rows()
	start, index := make([]int32, 1, n+m+1), make([]int32, 0, n+m+len(hessian.Index)+len(jacobian.Index))
	for i := range int32(n) {
		if hessian.Start != nil {
			for _, j := range hessian.Row(int(i)) {
				if j != i {
					index = append(index, j)
				}
			}
		}
		index = append(index, i)
		start = append(start, int32(len(index)))
	}
	for i := range m {
		index = append(append(index, jacobian.Row(i)...), int32(n+i))
		start = append(start, int32(len(index)))
	}
	a := &matrix{n: n, m: m, hessian: hessian, pattern: sparse.Pattern{Start: start, Index: index}, halves: parallel.Halves(start)}
	if len(a.halves) > 1 {
		a.pool = parallel.New(threads)
	}
	return a
}

// makeRoom allocates the numbers, which the ordering does not need.
func (a *matrix) makeRoom() {
	n, m := a.n, a.m
	a.values = memory.Floats(len(a.pattern.Index))
	a.hessDiag, a.reach, a.spill = memory.Floats(n), memory.Floats(n), make([]float64, n*(len(a.halves)-1))
	a.diagonal, a.weight = memory.Floats(n+m), memory.Floats(n+m)
	a.loading, a.product = parallel.NewLoop(a.pool, len(a.halves), a.loadHalf), parallel.NewLoop(a.pool, len(a.halves), a.multiplyHalf)
	vars, rows := parallel.Cut(nil, 0, n), parallel.Cut(nil, n, n+m)
	a.varPass = parallel.NewLoop(a.pool, len(vars), func(k int, d diagonalPart) { a.setTop(vars[k], d) })
	a.rowsPass = parallel.NewLoop(a.pool, len(rows), func(k int, d diagonalPart) { a.setBottom(rows[k], d) })
}

func (a *matrix) load(hessian, jacobian []float64) {
	a.loading.Run(pair{hessian, jacobian})
	floats.Add(a.reach[:len(a.spill)], a.spill)
}

func (a *matrix) loadHalf(half int, from pair) {
	rows, reach := a.halves[half], [...][]float64{a.reach, a.spill}[half]
	if lo, hi := rows.Lo, min(rows.Hi, a.n); lo < hi {
		a.loadHessian(lo, hi, from.a)
	}
	// A small pivot does harm in proportion to the square of its column of J.
	clear(reach)
	start, lo := a.pattern.Start, max(rows.Lo, a.n)
	if lo >= rows.Hi {
		return
	}
	index := a.pattern.Index
	values, jacobian := a.values[:len(index)], from.b
	k, source := int(start[lo]), int(start[lo]-start[a.n])-(lo-a.n)
	for _, next := range start[lo+1 : rows.Hi+1] {
		for ; k < int(next)-1; k, source = k+1, source+1 {
			v := jacobian[source]
			reach[index[k]] += v * v
			values[k] = v
		}
		k++
	}
}

func (a *matrix) loadHessian(lo, hi int, hessian []float64) {
	values, diagonal := a.values[a.pattern.Start[lo]:a.pattern.Start[hi]], a.hessDiag[lo:hi]
	clear(diagonal)
	if len(hessian) == 0 {
		clear(values)
		return
	}
	index := a.hessian.Index[:len(hessian)]
	k, slot := int(a.hessian.Start[lo]), 0
	for r, next := range a.hessian.Start[lo+1 : hi+1] {
		for ; k < int(next); k++ {
			if int(index[k]) == lo+r {
				diagonal[r] = hessian[k]
			} else {
				values[slot] = hessian[k]
				slot++
			}
		}
		slot++
	}
}

// setDiagonal sets the true diagonal, the shifted one and the weights.
func (a *matrix) setDiagonal(top, bottom []float64, shift Shift) {
	a.varPass.Run(diagonalPart{top, shift.Top})
	a.rowsPass.Run(diagonalPart{bottom, shift.Bottom})
}

func (a *matrix) setTop(s parallel.Span, top diagonalPart) {
	own, values := a.hessDiag[s.Lo:s.Hi], a.values
	added, reach, ends := top.entries[s.Lo:][:len(own)], a.reach[s.Lo:][:len(own)], a.pattern.Start[s.Lo+1:][:len(own)]
	diagonal, weight := a.diagonal[s.Lo:][:len(own)], a.weight[s.Lo:][:len(own)]
	for j, h := range own {
		d, share := h+added[j], min(1, reach[j])
		if d == 0 && share == 0 { // a variable that nothing depends on here
			share = 1
		}
		diagonal[j], values[ends[j]-1], weight[j] = d, d+top.shift*share, 1/math.Sqrt(max(1, math.Abs(d)))
	}
}

// setBottom measures a row by what it would leave on the diagonal were its variables
// eliminated first, so that neither its shift nor its residual depends on its scale.
func (a *matrix) setBottom(s parallel.Span, bottom diagonalPart) {
	index, weights, given := a.pattern.Index, a.weight, bottom.entries[s.Lo-a.n:s.Hi-a.n]
	values, ends := a.values[:len(index)], a.pattern.Start[s.Lo+1:][:len(given)]
	diagonal, weight := a.diagonal[s.Lo:][:len(given)], a.weight[s.Lo:][:len(given)]
	k := int(a.pattern.Start[s.Lo])
	for i, b := range given {
		size := 0.0
		for last := int(ends[i]) - 1; k < last; k++ {
			v := values[k] * weights[index[k]]
			size += v * v
		}
		size = min(1, size) + faintest
		diagonal[i], values[k], weight[i] = -b, -max(b, bottom.shift*size), 1/math.Sqrt(b+size)
		k++
	}
}

// multiply sets dst to the true matrix times x.
func (a *matrix) multiply(dst, x []float64) {
	a.product.Run(pair{dst, x})
	floats.Add(dst[:len(a.spill)], a.spill)
}

func (a *matrix) multiplyHalf(half int, v pair) {
	rows, above := a.halves[half], v.a[:a.n]
	if half > 0 {
		above = a.spill
		clear(above)
	}
	index, own, vars := a.pattern.Index, v.b[rows.Lo:rows.Hi], v.b[:len(above)]
	values, ends := a.values[:len(index)], a.pattern.Start[rows.Lo+1:][:len(own)]
	dst, diagonal := v.a[rows.Lo:][:len(own)], a.diagonal[rows.Lo:][:len(own)]
	k := int(a.pattern.Start[rows.Lo])
	for i, x := range own {
		sum := diagonal[i] * x
		for last := int(ends[i]) - 1; k < last; k++ {
			j, entry := index[k], values[k]
			sum += entry * vars[j]
			above[j] += entry * x
		}
		dst[i] = sum
		k++
	}
}
