package kkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

const (
	// Accurate is a relative residual beyond which Newton's method gains nothing.
	Accurate = 1e-10
	// Unchecked is the tolerance that takes the factors at their word.
	Unchecked = 1
	// maxCorrections bounds the work of a solve. The shift spoils a few directions
	// at most, and each correction mends one.
	maxCorrections = 8
	// stagnation is the share of the residual that a useless correction leaves.
	stagnation = 0.95
)

// refiner is the workspace of the generalised conjugate residual method (Eisenstat,
// Elman and Schultz, "Variational iterative methods for nonsymmetric systems of
// linear equations"). Unlike plain refinement it converges where the shift is larger
// than an eigenvalue, and it never makes a residual worse.
type refiner struct {
	residual    []float64                 // weighted
	corrections [maxCorrections][]float64 // zₖ
	images      [maxCorrections][]float64 // the weighted K·zₖ, which are orthogonal
	lengths     [maxCorrections]float64   // of the images, squared

	weight   []float64
	spans    []parallel.Span
	sums     [][2]float64 // of each span
	weighing *parallel.Loop[[]float64]
	stepping *parallel.Loop[correction]
}

// correction is the addition of some multiple of the k-th one to a solution.
type correction struct {
	x      []float64
	k      int
	length float64
}

func (r *refiner) prepare(a *matrix) {
	r.residual, r.weight, r.spans = memory.Floats(a.n+a.m), a.weight, parallel.Cut(nil, 0, a.n+a.m)
	r.sums = make([][2]float64, len(r.spans))
	r.weighing, r.stepping = parallel.NewLoop(a.pool, len(r.spans), r.weigh), parallel.NewLoop(a.pool, len(r.spans), r.step)
	if len(r.spans) <= 1 { // small systems are solved in control loops, which must not allocate
		for k := range maxCorrections {
			r.room(k)
		}
	}
}

// room returns the vectors of the k-th correction.
func (r *refiner) room(k int) (z, image []float64) {
	if size := len(r.residual); r.corrections[k] == nil {
		r.corrections[k], r.images[k] = memory.Floats(size), memory.Floats(size)
	}
	return r.corrections[k], r.images[k]
}

// Solve solves the factored system, refining until the residual relative to rhs is
// at most tol or stops falling, and returns that residual. It is NaN or near 1 if the
// factors are useless. The slices hold n + m entries and must differ.
func (s *System) Solve(dst, rhs []float64, tol float64) float64 {
	defer s.timing.Since(stopwatch.Solving, s.timing.Now())
	s.substitute(dst, rhs)
	if tol >= Unchecked {
		return Unchecked
	}
	r := &s.refiner
	s.multiply(r.residual, dst)
	r.weighing.Run(rhs)
	left, size := r.totals() // squared norms
	if size == 0 {
		return 0
	}
	for k, useless := 0, 0; k < maxCorrections && useless < 2 && left > tol*tol*size; k++ {
		before := left
		if !s.correct(dst, k) {
			break
		}
		if left, _ = r.totals(); left > stagnation*stagnation*before {
			useless++
		}
	}
	return math.Sqrt(left / size)
}

// correct adds to x the multiple of the k-th correction that leaves the least residual.
func (s *System) correct(x []float64, k int) bool {
	r := &s.refiner
	z, image := r.room(k)
	s.substitute(z, floats.DivTo(z, r.residual, s.weight))
	s.multiply(image, z)
	floats.Mul(image, s.weight)
	for j := range k {
		overlap := floats.Dot(image, r.images[j]) / r.lengths[j]
		floats.AddScaled(image, -overlap, r.images[j])
		floats.AddScaled(z, -overlap, r.corrections[j])
	}
	if r.lengths[k] = floats.Dot(image, image); !(r.lengths[k] > 0 && r.lengths[k] < math.MaxFloat64) {
		return false
	}
	r.stepping.Run(correction{x, k, floats.Dot(r.residual, image) / r.lengths[k]})
	return true
}

// weigh turns a span of the product K·x into the weighted residual, and sums its squares and the right side's.
func (r *refiner) weigh(span int, rhs []float64) {
	s := r.spans[span]
	weight := r.weight[s.Lo:s.Hi]
	rhs, residual := rhs[s.Lo:][:len(weight)], r.residual[s.Lo:][:len(weight)]
	var left, size float64
	for i, w := range weight {
		b := w * rhs[i]
		miss := b - w*residual[i]
		residual[i], left, size = miss, left+miss*miss, size+b*b
	}
	r.sums[span] = [2]float64{left, size}
}

// step applies a correction to a span, and sums the squares of the residual that is left.
func (r *refiner) step(span int, c correction) {
	s := r.spans[span]
	residual := r.residual[s.Lo:s.Hi]
	floats.AddScaled(c.x[s.Lo:s.Hi], c.length, r.corrections[c.k][s.Lo:s.Hi])
	floats.AddScaled(residual, -c.length, r.images[c.k][s.Lo:s.Hi])
	r.sums[span][0] = floats.Dot(residual, residual)
}

func (r *refiner) totals() (left, size float64) {
	for _, sum := range r.sums {
		left, size = left+sum[0], size+sum[1]
	}
	return left, size
}
