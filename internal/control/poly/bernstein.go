package poly

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Matrix is a small dense matrix, by rows.
type Matrix [][]float64

// Apply sets dst to m·x.
func (m Matrix) Apply(dst, x []float64) {
	for i, row := range m {
		dst[i] = Dot(row, x)
	}
}

// Times returns the product m·b.
func (m Matrix) Times(b Matrix) Matrix {
	return newMatrix(len(m), len(b[0]), func(i, j int) (sum float64) {
		for k, v := range m[i] {
			sum += v * b[k][j]
		}
		return sum
	})
}

// Dot returns the inner product of a and the start of b.
func Dot(a, b []float64) float64 {
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func newMatrix(rows, columns int, entry func(i, j int) float64) Matrix {
	m := make(Matrix, rows)
	for i := range m {
		m[i] = make([]float64, columns)
		for j := range m[i] {
			m[i][j] = entry(i, j)
		}
	}
	return m
}

// Eval returns the value at t of the polynomial with the given coefficients.
func Eval(coefficients []float64, t float64) float64 {
	var stack [16]float64
	c := append(stack[:0], coefficients...)
	for n := len(c) - 1; n > 0; n-- {
		for j := range n {
			c[j] += t * (c[j+1] - c[j])
		}
	}
	return c[0]
}

// Binomial returns n choose k, and 0 for k outside 0..n.
func Binomial(n, k int) float64 {
	if k < 0 || k > n {
		return 0
	}
	b := 1.0
	for i := range k {
		b = b * float64(n-i) / float64(i+1)
	}
	return b
}

// bernstein returns basis function j of a degree at t.
func bernstein(degree, j int, t float64) float64 {
	b := Binomial(degree, j)
	for i := range degree {
		if i < j {
			b *= t
		} else {
			b *= 1 - t
		}
	}
	return b
}

// Basis stores the value at t of each basis function of the degree that dst has room for.
func Basis(dst []float64, t float64) {
	for j := range dst {
		dst[j] = bernstein(len(dst)-1, j, t)
	}
}

// Values returns the matrix that maps coefficients to values at the points.
func Values(degree int, points []float64) Matrix {
	return newMatrix(len(points), degree+1, func(q, j int) float64 { return bernstein(degree, j, points[q]) })
}

// Slopes returns the matrix that maps coefficients to derivatives at the points.
func Slopes(degree int, points []float64) Matrix {
	return newMatrix(len(points), degree+1, func(q, j int) float64 {
		return float64(degree) * (bernstein(degree-1, j-1, points[q]) - bernstein(degree-1, j, points[q]))
	})
}

// Fit returns the matrix that maps values at a rule's points to the coefficients of
// the nearest polynomial of a degree, in the rule's norm. With one point more than
// the degree, that polynomial interpolates.
func Fit(degree int, r Rule) Matrix {
	norms := make([]float64, degree+1)
	for k := range norms {
		for q, t := range r.Points {
			norms[k] += r.Weights[q] * Legendre(k, t) * Legendre(k, t)
		}
	}
	return newMatrix(degree+1, len(r.Points), func(j, q int) float64 {
		sum := 0.0
		for k, norm := range norms {
			sum += legendreCoefficient(degree, k, j) * Legendre(k, r.Points[q]) / norm
		}
		return sum * r.Weights[q]
	})
}

// legendreCoefficient returns coefficient j of Legendre polynomial k, written in the basis of a degree ≥ k.
func legendreCoefficient(degree, k, j int) float64 {
	sum := 0.0
	for i := range k + 1 {
		sign := float64(1 - 2*((k+i)%2))
		sum += sign * Binomial(k, i) * Binomial(k, i) * Binomial(degree-k, j-i)
	}
	return sum / Binomial(degree, j)
}

// Through returns the matrix that maps values at distinct points to the coefficients of
// the polynomial through them.
func Through(points []float64) Matrix {
	n := len(points)
	var inverse mat.Dense
	if err := inverse.Inverse(mat.NewDense(n, n, slices.Concat(Values(n-1, points)...))); err != nil {
		panic(err) // the points are not distinct
	}
	return newMatrix(n, n, inverse.At)
}
