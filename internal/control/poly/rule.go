// Package poly holds quadrature rules and polynomials on the unit interval.
// Polynomials are in Bernstein form: one lies between its least and greatest
// coefficients, and its first and last coefficients are its values at 0 and 1.
package poly

import "math"

// Rule is a quadrature rule on [0, 1]. Its points ascend and its weights sum to 1.
type Rule struct {
	Points, Weights []float64
}

// Gauss returns the n-point Gauss–Legendre rule, exact to degree 2n−1.
func Gauss(n int) Rule {
	return interpolatory(roots(n, func(t float64) float64 { return Legendre(n, t) }))
}

// Radau returns the n-point rule whose last point is 1, exact to degree 2n−2.
func Radau(n int) Rule {
	inner := roots(n-1, func(t float64) float64 { return Legendre(n, t) - Legendre(n-1, t) })
	return interpolatory(append(inner, 1))
}

// Lobatto returns the rule with n ≥ 2 points that include 0 and 1, exact to degree 2n−3.
func Lobatto(n int) Rule {
	inner := roots(n-2, func(t float64) float64 { return Legendre(n, t) - Legendre(n-2, t) })
	return interpolatory(append(append([]float64{0}, inner...), 1))
}

// Legendre returns the Legendre polynomial of degree n, shifted to [0, 1], at t.
// It is 1 at t = 1, and the integral of its square is 1/(2n+1).
func Legendre(n int, t float64) float64 {
	previous, current := 0.0, 1.0
	for k := range n {
		previous, current = current, (float64(2*k+1)*(2*t-1)*current-float64(k)*previous)/float64(k+1)
	}
	return current
}

// roots returns the n roots of f inside (0, 1). They must be spaced like those of
// an orthogonal polynomial, so that a finer cosine grid separates them.
func roots(n int, f func(float64) float64) []float64 {
	cells := 4*n + 9
	grid := func(i int) float64 { return (1 - math.Cos(math.Pi*float64(i)/float64(cells))) / 2 }
	var found []float64
	for i := 1; i < cells-1; i++ {
		a, b := grid(i), grid(i+1)
		negative := f(a) < 0
		if negative == (f(b) < 0) {
			continue
		}
		for middle := (a + b) / 2; a < middle && middle < b; middle = (a + b) / 2 {
			if (f(middle) < 0) == negative {
				a = middle
			} else {
				b = middle
			}
		}
		found = append(found, b)
	}
	return found
}

// interpolatory returns the rule on the points of a Gauss, Radau or Lobatto rule.
// Under all three the Legendre polynomials of lower degree are orthogonal, which
// gives each weight as a Christoffel number.
func interpolatory(points []float64) Rule {
	n := len(points)
	r := Rule{points, make([]float64, n)}
	for q, t := range points {
		sum := 0.0
		for k := range n {
			order := 2*k + 1
			if k == n-1 && points[0] == 0 {
				order = k // Lobatto's rule overestimates the square of the last one
			}
			sum += float64(order) * Legendre(k, t) * Legendre(k, t)
		}
		r.Weights[q] = 1 / sum
	}
	return r
}
