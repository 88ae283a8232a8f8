package tangent

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// firmness is the ω of a path equation, against data of weight 1. The bias that it leaves is that small, and
// yet an error of the mesh, at the default accuracy, does not outweigh the data.
const firmness = 1e-8

// reduction is the Gauss-Newton matrix of a fit, with a unit weight added on each of the user's unknowns.
// That matrix is well conditioned, and serves only to find the directions that the constraints allow.
// The residuals' Jacobian along those is then decomposed itself, so its condition is never squared.
type reduction struct {
	*system
	data   []int     // the rows that are residuals
	scaled []float64 // RJC
	unit   float64   // the common factor in R of those rows, over 1/√ω
}

// newReduction takes the rows that are firm for constraints, and the data for residuals. Others play no part.
func newReduction(ctx context.Context, l *local, data []int) (*reduction, error) {
	s, err := newSystem(l, sparse.Pattern{})
	if err != nil {
		return nil, err
	}
	r := &reduction{system: s, data: data, unit: 1}
	norms := make([]float64, l.n) // of the columns of the weighted residuals
	for _, i := range data {
		columns, values := l.row(i)
		for k, j := range columns {
			norms[j] = math.Hypot(norms[j], values[k]/math.Sqrt(l.omega[i]))
		}
	}
	if l.Mesh == nil {
		r.scaleColumns(norms)
	} else {
		r.unit = reciprocal(floats.Norm(norms, 2))
	}
	r.weighRows()
	first, count := l.unknowns()
	vec.Fill(s.top[first:][:count], 1)
	r.scaled = s.scaledJacobian()
	s.factors.Load(nil, r.scaled)
	return r, s.factor(ctx)
}

// scaleColumns gives the residuals' columns length 1, and the other variables units that suit the constraints.
func (r *reduction) scaleColumns(norms []float64) {
	for j, norm := range norms {
		r.column[j] = reciprocal(norm)
	}
	known := make([]bool, r.n)
	for j, norm := range norms {
		known[j] = norm > 0
	}
	// A variable takes its unit from the rows that it shares with variables which have one.
	inRows := make([][]int, r.n)
	for i := range r.rows {
		for _, j := range r.pattern.Row(i) {
			if r.grips[i] == firm {
				inRows[j] = append(inRows[j], i)
			}
		}
	}
	var queue []int
	for j := range known {
		if known[j] {
			queue = append(queue, j)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, i := range inRows[queue[0]] {
			columns, values := r.local.row(i)
			size := 0.0
			for k, j := range columns {
				if known[j] {
					size = max(size, math.Abs(values[k])*r.column[j])
				}
			}
			for k, j := range columns {
				if unit := size / math.Abs(values[k]); !known[j] && unit > 0 && vec.IsFinite(unit) {
					r.column[j], known[j], queue = unit, true, append(queue, int(j))
				}
			}
		}
	}
}

func (r *reduction) weighRows() {
	loosest := 0.0
	for i, g := range r.grips {
		if g == firm {
			loosest = max(loosest, r.omega[i])
		}
	}
	for i, g := range r.grips {
		switch r.bottom[i] = 1; {
		case g == firm && r.omega[i] > 0:
			r.row[i], r.bottom[i] = 1, max(faint, firmness*r.omega[i]/loosest)
		case g == firm:
			r.row[i], r.bottom[i] = reciprocal(r.largestIn(i)), faint
		}
	}
	for _, i := range r.data {
		r.row[i] = r.unit / math.Sqrt(r.omega[i])
	}
}

// image returns the changes of the weighted residuals along a direction.
func (r *reduction) image(direction []float64) []float64 {
	changes := make([]float64, len(r.data))
	for d, i := range r.data {
		values := r.scaled[r.pattern.Start[i]:]
		for k, j := range r.pattern.Row(i) {
			changes[d] += values[k] * direction[j]
		}
	}
	return changes
}

var errDecomposition = errors.New("the Gauss-Newton matrix could not be decomposed")

// allowed returns directions that keep the constraints, whose parts in the user's unknowns are orthonormal
// and span what is possible. In each, the other variables fit the data as well as they can.
func (r *reduction) allowed(ctx context.Context) (directions [][]float64, err error) {
	first, count := r.unknowns()
	responses, compliance := make([][]float64, count), mat.NewSymDense(count, nil)
	for k := range responses {
		push := make([]float64, r.n+len(r.c))
		push[first+k] = 1
		if push, err = r.solve(ctx, push); err != nil {
			return nil, err
		}
		responses[k] = slices.Clone(push[:r.n])
		for j := range k + 1 {
			compliance.SetSym(j, k, push[first+j])
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(compliance, true) {
		return nil, errDecomposition
	}
	eigen.VectorsTo(&vectors)
	for k, work := range eigen.Values(nil) {
		// The work of a push goes into the unit weights and the residuals, or else into straining the constraints.
		d := combine(responses, mat.Col(nil, k, &vectors))
		own, changes := d[first:][:count], r.image(d)
		if work > faint && floats.Dot(own, own)+floats.Dot(changes, changes) > work/2 {
			floats.Scale(1/work, d)
			directions = append(directions, d)
		}
	}
	return directions, nil
}

func combine(vectors [][]float64, weights []float64) []float64 {
	sum := make([]float64, len(vectors[0]))
	for k, v := range vectors {
		floats.AddScaled(sum, weights[k], v)
	}
	return sum
}

// resolution returns the singular value, against a largest of 1, below which a direction is not seen by
// the data. The Jacobian is exact, but a constraint is only as good as the solve, and the dynamics as the mesh.
func (r *reduction) resolution() float64 {
	const exact, constrained, meshed = 1e-12, 1e-8, 1e-6
	switch {
	case r.Mesh != nil:
		return meshed
	case slices.Contains(r.grips, firm):
		return constrained
	}
	return exact
}

// split combines directions into modes, whose images are orthonormal, and into flats, which have none.
func (r *reduction) split(directions [][]float64) (modes, flats [][]float64, err error) {
	if len(directions) == 0 {
		return nil, nil, nil
	}
	images := mat.NewDense(max(len(r.data), len(directions)), len(directions), nil)
	for k, d := range directions {
		for i, change := range r.image(d) {
			images.Set(i, k, change)
		}
	}
	var svd mat.SVD
	var vectors mat.Dense
	if !svd.Factorize(images, mat.SVDThinV) {
		return nil, nil, errDecomposition
	}
	svd.VTo(&vectors)
	values := svd.Values(nil)
	for k, value := range values {
		d := combine(directions, mat.Col(nil, k, &vectors))
		if value <= r.resolution()*max(1, values[0]) {
			flats = append(flats, d)
			continue
		}
		floats.Scale(1/value, d)
		modes = append(modes, d)
	}
	return modes, flats, nil
}

// hiddenModes returns the modes in which none of the user's unknowns moves, such as an initial value that is left
// free. It fits random data until they bring out no more, and reports false if there are too many.
func (r *reduction) hiddenModes(ctx context.Context, directions [][]float64) (modes [][]float64, all bool, err error) {
	const (
		seen   = 1e-3 // random data have a part of about 1 along each mode,
		misses = 2    // so they miss one twice running once in a million fits
	)
	first, count := r.unknowns()
	random := probes()
	var images [][]float64
	for missed := 0; missed < misses; {
		d := make([]float64, r.n+len(r.c))
		for _, i := range r.data {
			d[r.n+i] = random.NormFloat64()
		}
		if d, err = r.solve(ctx, d); err != nil || len(modes) == MostUnknowns {
			return nil, false, err
		}
		d = slices.Clone(d[:r.n])
		for _, known := range directions {
			floats.AddScaled(d, -floats.Dot(d[first:][:count], known[first:][:count]), known)
		}
		image := r.image(d)
		for k, known := range images {
			overlap := floats.Dot(image, known)
			floats.AddScaled(image, -overlap, known)
			floats.AddScaled(d, -overlap, modes[k])
		}
		size := floats.Norm(image, 2)
		if missed++; size > seen {
			floats.Scale(1/size, d)
			floats.Scale(1/size, image)
			modes, images, missed = append(modes, d), append(images, image), 0
		}
	}
	return modes, true, nil
}
