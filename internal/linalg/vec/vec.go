// Package vec holds the few operations on numbers and their slices that neither the
// standard library nor gonum has.
package vec

import "math"

// IsFinite reports whether v is neither NaN nor infinite.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// FirstNotFinite returns the position of the first NaN or infinity in values, or −1.
func FirstNotFinite(values []float64) int {
	for i, v := range values {
		if !IsFinite(v) {
			return i
		}
	}
	return -1
}

// AllFinite reports whether values holds no NaN and no infinity.
func AllFinite(values []float64) bool { return FirstNotFinite(values) < 0 }

// Fill sets every entry of dst to value.
func Fill(dst []float64, value float64) {
	for i := range dst {
		dst[i] = value
	}
}

// Clamp returns the number in [lower, upper] that is nearest to x.
func Clamp(x, lower, upper float64) float64 { return min(max(x, lower), upper) }

// Square returns x².
func Square(x float64) float64 { return x * x }
