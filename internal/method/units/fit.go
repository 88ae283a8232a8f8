// Package units finds the sizes that a model's variables naturally have, whatever units it
// was written in.
//
// In good units every term of a row is about as large as the row, every term of the objective
// as the objective, and every variable as its guess. In logarithms each such wish is a linear
// equation, and the sizes are their weighted least-squares solution, as in Curtis and Reid, "On
// the automatic scaling of matrices for Gaussian elimination". Other units shift that solution
// by just their own logarithms, so the scaled model is the same.
package units

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// rounds of reweighting let the fit disregard noise and placeholders, such as a right
	// side of 1e-16 or a bound of 1e10.
	rounds = 3
	// A round ends after sweeps conjugate gradient steps, or once no size would move by more
	// than settled octaves. What is left then varies slowly along the model's chains.
	sweeps  = 20
	settled = 2e-3
	// A wish counts half when it is missed by tolerance octaves, and by firmness octaves if it
	// is a limit that cannot be broken.
	tolerance = 2
	firmness  = 20
	// negligible is how much sooner a term is disregarded for being small than for being large.
	negligible = 3
)

// Hint is a size that something is known to reach, or not to exceed. A size that is 0 or not
// finite says nothing.
type Hint struct {
	Size    float64
	Trust   float64 // that it is also the typical size; 1 is as much as all the derivatives have
	Ceiling bool
}

// Evidence is what a model shows of its sizes at one point. Zeros, and numbers that are not
// finite, say nothing.
type Evidence struct {
	Units     []float64 // in which the variables now are, relative to the user's
	Jacobian  []float64 // which the fit may change
	Gradient  []float64
	Curvature []float64 // the diagonal of the objective's Hessian
	Vars      []Hint
	Rows      []Hint // trusted relative to one entry of the row
}

// Fit is the workspace for models with one pattern. Its vectors have an entry for each
// variable, for each row, and for the objective.
type Fit struct {
	pattern sparse.Pattern
	n, m    int
	robust  bool // wishes are weighted by how far they are missed

	logs                                 []float64 // of the sizes
	chain                                []int32   // a forest of the variables that differences link
	entryWeight                          []float32 // of each entry of the Jacobian
	slopeWeight                          []float64 // between each variable and the objective
	diagonal, residual, direction, image []float64
}

// NewFit makes room for a model of n variables.
func NewFit(n int, jacobian sparse.Pattern) *Fit {
	m := jacobian.Rows()
	vector := func() []float64 { return make([]float64, n+m+1) }
	return &Fit{
		pattern: jacobian, n: n, m: m, chain: make([]int32, n), entryWeight: make([]float32, len(jacobian.Index)), slopeWeight: make([]float64, n),
		logs: vector(), diagonal: vector(), residual: vector(), direction: vector(), image: vector(),
	}
}

// Octaves returns the binary logarithm of each variable's size. It is 0 for one of which
// nothing is known. The next call overwrites the result.
func (f *Fit) Octaves(e *Evidence) []float64 {
	f.liftIncrements(e)
	clear(f.logs)
	for round := range rounds {
		f.robust = round > 0
		f.pose(e)
		f.solve()
		if round == 0 {
			f.riseToFloors(e)
		}
	}
	return f.logs[:f.n]
}

// octave returns the binary logarithm of |a|, exact at powers of two and linear between them,
// and whether a says anything.
func octave(a float64) (float64, bool) {
	const one, bias, infinite = 1 << 20, 1023, 2047 // in the upper word of a float64
	bits := math.Float64bits(a) << 1 >> 33
	return float64(bits)/one - bias, bits >= one && bits < infinite*one
}

// termWeight is that of a term which exceeds its function's size by miss octaves.
func (f *Fit) termWeight(miss float64) float64 {
	if !f.robust {
		return 1
	}
	return 1 / (1 + max(miss, -negligible*miss)/tolerance)
}

// pull adds the wish of a hint, times count, for entry i.
func (f *Fit) pull(i int, h Hint, count float64) {
	a, ok := octave(h.Size)
	if !ok {
		return
	}
	miss, weight := a-f.logs[i], h.Trust*count
	switch far := math.Abs(miss); {
	case !f.robust:
	case (miss < 0) == h.Ceiling:
		weight /= 1 + far/firmness
	default:
		weight /= (1 + far/tolerance) * (1 + vec.Square(far/tolerance/2))
	}
	f.diagonal[i] += weight
	f.residual[i] += weight * miss
}

// pose sets up the normal equations for a correction of the sizes.
func (f *Fit) pose(e *Evidence) {
	logs, n, objective, wishes := f.logs, f.n, f.n+f.m, f.image
	clear(f.diagonal)
	clear(f.residual)
	clear(wishes)
	// link adds the wish that a derivative of some order, by variable j, be as large as function i.
	link := func(derivative float64, j int, order float64, i int) float64 {
		a, ok := octave(derivative)
		if !ok {
			return 0
		}
		miss := a + order*logs[j] - logs[i]
		weight := f.termWeight(miss) / order
		f.diagonal[j] += weight * order
		f.diagonal[i] += weight / order
		f.residual[j] -= weight * miss
		f.residual[i] += weight * miss / order
		wishes[j]++
		return weight
	}
	for i, hint := range e.Rows {
		for k := f.pattern.Start[i]; k < f.pattern.Start[i+1]; k++ {
			f.entryWeight[k] = float32(link(e.Jacobian[k], int(f.pattern.Index[k]), 1, n+i))
		}
		f.pull(n+i, hint, 1)
	}
	for j, hint := range e.Vars {
		f.slopeWeight[j] = link(e.Gradient[j], j, 1, objective) + link(e.Curvature[j], j, 2, objective)
		f.pull(j, hint, max(1, wishes[j]))
	}
	// Where no hint holds them, sizes stay as they are. The share is above the weights' rounding.
	floats.Scale(1+0x1p-22, f.diagonal)
	floats.AddConst(math.SmallestNonzeroFloat32, f.diagonal)
}

// solve corrects the sizes by preconditioned conjugate gradients.
func (f *Fit) solve() {
	clear(f.direction)
	before := 1.0
	for range sweeps {
		floats.DivTo(f.image, f.residual, f.diagonal)
		if max(floats.Max(f.image), -floats.Min(f.image)) < settled {
			return
		}
		now := floats.Dot(f.image, f.residual)
		floats.AddScaledTo(f.direction, f.image, now/before, f.direction)
		f.multiply(f.image, f.direction)
		length := now / floats.Dot(f.image, f.direction)
		floats.AddScaled(f.logs, length, f.direction)
		floats.AddScaled(f.residual, -length, f.image)
		before = now
	}
}

// multiply sets dst to the matrix of the normal equations times x.
func (f *Fit) multiply(dst, x []float64) {
	n, objective := f.n, f.n+f.m
	floats.MulTo(dst, f.diagonal, x)
	for i := range f.m {
		weights, sum, own := f.entryWeight[f.pattern.Start[i]:], 0.0, x[n+i]
		for k, j := range f.pattern.Row(i) {
			w := float64(weights[k])
			sum += w * x[j]
			dst[j] -= w * own
		}
		dst[n+i] -= sum
	}
	floats.AddScaled(dst[:n], -x[objective], f.slopeWeight)
	dst[objective] -= floats.Dot(f.slopeWeight, x[:n])
}

// riseToFloors lifts all sizes if noise has dragged some row far below what it must reach.
// From above, reweighting disregards the noise; from below, it would disregard the truth.
func (f *Fit) riseToFloors(e *Evidence) {
	most := 0.0
	for i, hint := range e.Rows {
		if a, ok := octave(hint.Size); ok && !hint.Ceiling {
			most = max(most, a-f.logs[f.n+i])
		}
	}
	if most > firmness {
		floats.AddConst(most, f.logs)
	}
}
