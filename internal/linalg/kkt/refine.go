package kkt

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	images      [maxCorrections][]float64 // the weighted K·zₖ, orthonormal
}

func newRefiner(size int) refiner {
	r := refiner{residual: make([]float64, size)}
	all := make([]float64, 2*maxCorrections*size) // pages that stay unused cost no memory
	for k := range maxCorrections {
		r.corrections[k], r.images[k], all = all[:size], all[size:2*size], all[2*size:]
	}
	return r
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
	s.multiply(s.residual, dst)
	var size, left float64 // squared norms
	for i, w := range s.weight {
		b := w * rhs[i]
		r := b - w*s.residual[i]
		s.residual[i] = r
		size += b * b
		left += r * r
	}
	if size == 0 {
		return 0
	}
	for k, useless := 0, 0; k < maxCorrections && useless < 2 && left > tol*tol*size; k++ {
		before := left
		if !s.correct(dst, k) {
			break
		}
		if left = floats.Dot(s.residual, s.residual); left > stagnation*stagnation*before {
			useless++
		}
	}
	return math.Sqrt(left / size)
}

// correct adds to x the multiple of the k-th correction that leaves the least residual.
func (s *System) correct(x []float64, k int) bool {
	z, image := s.corrections[k], s.images[k]
	floats.DivTo(z, s.residual, s.weight)
	s.substitute(z, z)
	s.multiply(image, z)
	floats.Mul(image, s.weight)
	for j := range k {
		overlap := floats.Dot(image, s.images[j])
		floats.AddScaled(image, -overlap, s.images[j])
		floats.AddScaled(z, -overlap, s.corrections[j])
	}
	norm := math.Sqrt(floats.Dot(image, image))
	if !(norm > 0 && norm < math.MaxFloat64) {
		return false
	}
	floats.Scale(1/norm, image)
	floats.Scale(1/norm, z)
	length := floats.Dot(s.residual, image)
	floats.AddScaled(x, length, z)
	floats.AddScaled(s.residual, -length, image)
	return true
}
