// Package order finds the order in which to eliminate the rows of a sparse
// symmetric matrix so that its triangular factor stays sparse.
package order

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// none stands for no vertex.
const none = -1

// Graph lists the neighbours of each vertex: the off-diagonal entries of both
// triangles of a symmetric matrix.
type Graph = sparse.Pattern

// NewGraph returns the graph of the matrix whose lower triangle is p.
func NewGraph(p sparse.Pattern) Graph {
	n := p.Rows()
	start := make([]int32, n+2) // start[v+1] is the cursor of v, and ends as the start of v+1
	for i := range n {
		below := int32(0)
		for _, j := range p.Row(i) {
			if int(j) != i {
				start[j+2]++
				below++
			}
		}
		start[i+2] += below
	}
	Accumulate(start)
	index := make([]int32, start[n+1])
	for i := range n {
		at := start[i+1]
		for _, j := range p.Row(i) {
			if int(j) != i {
				index[at] = j
				at++
				index[start[j+1]] = int32(i)
				start[j+1]++
			}
		}
		start[i+1] = at
	}
	return Graph{Start: start[:n+1], Index: index}
}

// denseDegree is the degree above which a vertex is ordered last without further
// thought. Keeping such a vertex in the graph would cost time quadratic in n.
func denseDegree(n int) int32 { return int32(max(16, 10*math.Sqrt(float64(n)))) }

// Cost is the size of a factor and the work of computing it.
type Cost struct {
	Nonzeros int64   // entries of L below the diagonal
	Flops    float64 // additions and multiplications
}

// addColumns counts width adjacent columns that are dense among themselves and
// share below further rows.
func (c *Cost) addColumns(width, below int32) {
	w, b := float64(width), float64(below)
	c.Nonzeros += int64(width)*int64(below) + int64(width)*int64(width-1)/2
	c.Flops += w * (b*(b+w+1) + (w-1)*(2*w+5)/6) // Σ r(r+2) for r from b to b+w-1
}

// Inverse returns the permutation that undoes perm.
func Inverse(perm []int32) []int32 {
	inverse := make([]int32, len(perm))
	for k, v := range perm {
		inverse[v] = int32(k)
	}
	return inverse
}

// Accumulate replaces counts by their running sums.
func Accumulate(counts []int32) {
	sum := int32(0)
	for i, c := range counts {
		sum += c
		counts[i] = sum
	}
}

func fill[T any](s []T, value T) []T {
	for i := range s {
		s[i] = value
	}
	return s
}
