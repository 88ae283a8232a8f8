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
	sweeps  = 10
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
	Trust   float32 // that it is also the typical size; 1 is as much as all the derivatives have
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

// Room is vectors with an entry for each variable and each row, which a fit overwrites.
type Room [5][]float64

// Fit is the workspace for models with one pattern.
type Fit struct {
	pattern sparse.Pattern
	n, m    int
	robust  bool // wishes are weighted by how far they are missed

	chain       []int32   // a forest of the variables that differences link
	entryWeight []float32 // of each entry of the Jacobian
	slopeWeight []float64 // between each variable and the objective

	logs, diagonal, residual []float64 // the sizes and their normal equations, for variables and then rows
	objective                struct{ log, diagonal, residual float64 }
	direction, image         []float64 // for the variables
}

// NewFit makes room for a model of n variables.
func NewFit(n int, jacobian sparse.Pattern, room Room) *Fit {
	return &Fit{
		pattern: jacobian, n: n, m: jacobian.Rows(), chain: make([]int32, n), entryWeight: make([]float32, len(jacobian.Index)), slopeWeight: make([]float64, n),
		logs: room[0], diagonal: room[1], residual: room[2], direction: room[3][:n], image: room[4][:n],
	}
}

// Octaves returns the binary logarithm of each variable's size. It is 0 for one of which
// nothing is known. The next call overwrites the result.
func (f *Fit) Octaves(e *Evidence) []float64 {
	f.liftIncrements(e)
	clear(f.logs)
	f.objective.log = 0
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
	return tolerance / (tolerance + (negligible+1)/2*math.Abs(miss) - (negligible-1)/2*miss)
}

// pull adds the wish of a hint, times count, for entry i.
func (f *Fit) pull(i int, h Hint, count float64) {
	a, ok := octave(h.Size)
	if !ok {
		return
	}
	miss, weight := a-f.logs[i], float64(h.Trust)*count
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
	n, index, k := f.n, f.pattern.Index, 0
	logs, diagonal, residual, wishes := f.logs[:n], f.diagonal[:n], f.residual[:n], f.image[:n]
	values, weights := e.Jacobian[:len(index)], f.entryWeight[:len(index)]
	clear(diagonal)
	clear(residual)
	clear(wishes)
	for i, hint := range e.Rows {
		own, total, pull := f.logs[n+i], 0.0, 0.0
		for end := int(f.pattern.Start[i+1]); k < end; k++ {
			a, ok := octave(values[k])
			if weights[k] = 0; !ok {
				continue
			}
			j := index[k]
			miss := a + logs[j] - own
			weights[k] = float32(f.termWeight(miss))
			weight := float64(weights[k])
			diagonal[j], residual[j], wishes[j] = diagonal[j]+weight, residual[j]-weight*miss, wishes[j]+1
			total, pull = total+weight, pull+weight*miss
		}
		f.diagonal[n+i], f.residual[n+i] = total, pull
		f.pull(n+i, hint, 1)
	}
	f.objective.diagonal, f.objective.residual = slack, 0
	for j, hint := range e.Vars {
		if f.slopeWeight[j] = 0; e.Gradient[j] != 0 || e.Curvature[j] != 0 {
			f.slopeWeight[j] = f.linkToObjective(e.Gradient[j], j, 1, 1) + f.linkToObjective(e.Curvature[j], j, 2, 0.5)
		}
		f.pull(j, hint, max(1, wishes[j]))
	}
	// Where no hint holds them, sizes stay as they are.
	floats.Scale(1+anchor, f.diagonal)
	floats.AddConst(slack, f.diagonal)
}

const (
	// anchor is the share of its own diagonal that holds a size in place. It is above the weights' rounding.
	anchor = 0x1p-22
	// slack keeps the diagonal of a size that no wish touches from being 0.
	slack = math.SmallestNonzeroFloat32
)

// linkToObjective adds the wish that the objective's derivative of some order, by variable j, be as large as the objective.
func (f *Fit) linkToObjective(derivative float64, j int, order, inverse float64) float64 {
	a, ok := octave(derivative)
	if !ok {
		return 0
	}
	miss := a + order*f.logs[j] - f.objective.log
	weight := f.termWeight(miss) * inverse
	f.diagonal[j] += weight * order
	f.residual[j] -= weight * miss
	f.objective.diagonal += weight * inverse
	f.objective.residual += weight * miss * inverse
	f.image[j]++
	return weight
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
		f.objective.log += most
	}
}
