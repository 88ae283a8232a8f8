// Package spline has functions given by tables, as single operations of a graph: straight lines
// between points, and natural cubic splines in one and two dimensions. An evaluation finds its
// piece by bisection, and gives exact derivatives.
package spline

import (
	"fmt"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// axis is the points at which one argument is tabulated. Piece p ends at point p, so piece 0
// lies before the table and piece len(points) after it.
type axis struct {
	points []float64
	cubic  bool // or else linear, and constant beyond the ends
}

// newAxis checks and copies some points. what names them in an error.
func newAxis(points []float64, cubic bool, what string) (axis, error) {
	switch {
	case len(points) == 0:
		return axis{}, fmt.Errorf("%s are none", what)
	case cubic && len(points) == 1:
		return axis{}, fmt.Errorf("%s must be two or more", what)
	}
	for i, x := range points {
		switch {
		case !vec.IsFinite(x):
			return axis{}, fmt.Errorf("%s must be finite, but one is %g", what, x)
		case i > 0 && (x < points[i-1] || cubic && x == points[i-1]):
			return axis{}, fmt.Errorf("%s must increase, but %g follows %g", what, x, points[i-1])
		}
	}
	return axis{slices.Clone(points), cubic}, nil
}

// piece returns the piece that holds x; at a point, the one that starts there.
func (a axis) piece(x float64) int {
	return sort.Search(len(a.points), func(i int) bool { return a.points[i] > x })
}

// origin returns the point at which a piece starts, or for the first, ends.
func (a axis) origin(piece int) float64 { return a.points[max(piece-1, 0)] }

// knot is what is stored for a point: the value, and the second derivative.
type knot = [2]float64

// basis says how a function on one piece follows from the knots at two points.
type basis struct {
	at      [2]int
	weights [4][2]knot // for the value, and for each derivative
}

// basis returns that of a piece, at x.
func (a axis) basis(piece int, x float64) basis {
	last := len(a.points) - 1
	if piece > 0 && piece <= last {
		return a.between(piece, x)
	}
	end := min(piece, last)
	if !a.cubic {
		return basis{at: [2]int{end, end}, weights: [4][2]knot{{{1}}}}
	}
	b := a.between(max(end, 1), a.points[end])
	for side, slope := range b.weights[1] {
		for k := range slope {
			b.weights[0][side][k] += (x - a.points[end]) * slope[k]
		}
	}
	clear(b.weights[2:])
	return b
}

// between returns the basis of the cubic between two points, which has their second derivatives.
func (a axis) between(piece int, x float64) basis {
	h := a.points[piece] - a.points[piece-1]
	t := (x - a.points[piece-1]) / h
	s := 1 - t
	if !a.cubic {
		return basis{at: [2]int{piece - 1, piece}, weights: [4][2]knot{{{s}, {t}}, {{-1 / h}, {1 / h}}}}
	}
	return basis{at: [2]int{piece - 1, piece}, weights: [4][2]knot{
		{{s, (s*s - 1) * s * h * h / 6}, {t, (t*t - 1) * t * h * h / 6}},
		{{-1 / h, (1 - 3*s*s) * h / 6}, {1 / h, (3*t*t - 1) * h / 6}},
		{{0, s}, {0, t}},
		{{0, -1 / h}, {0, 1 / h}},
	}}
}

// combine returns a derivative, from the knots at the two points.
func (b *basis) combine(order int, left, right knot) float64 {
	w := &b.weights[order]
	return w[0][0]*left[0] + w[1][0]*right[0] + w[0][1]*left[1] + w[1][1]*right[1]
}

// bend gives each knot the second derivative of the natural spline through their values. Those
// solve a tridiagonal system that is diagonally dominant, so it needs no pivoting.
func (a axis) bend(knotAt func(i int) *knot) {
	x, last := a.points, len(a.points)-1
	upper := make([]float64, last) // of each row, once its diagonal is 1
	for i := 1; i < last; i++ {
		before, here, after := knotAt(i-1), knotAt(i), knotAt(i+1)
		left, right := x[i]-x[i-1], x[i+1]-x[i]
		pivot := 2*(left+right) - left*upper[i-1]
		upper[i] = right / pivot
		here[1] = (6*((after[0]-here[0])/right-(here[0]-before[0])/left) - left*before[1]) / pivot
	}
	for i := last - 1; i > 0; i-- {
		knotAt(i)[1] -= upper[i] * knotAt(i + 1)[1]
	}
}
