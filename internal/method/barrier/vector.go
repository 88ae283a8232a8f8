package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/memory"
)

// epsilon is the spacing of floating-point numbers at 1.
const epsilon = 0x1p-52

func vector(n int) []float64 { return memory.Floats(n) }

// resized returns a slice of length n, which is s itself if s has room.
func resized[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return memory.Make[T](n)
}

// larger is max without its care for NaN and signed zeros, which slows inner loops.
func larger(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

func smaller(a, b float64) float64 {
	if b < a {
		return b
	}
	return a
}

func clamp(v, lower, upper float64) float64 {
	if v < lower {
		return lower
	}
	if v > upper {
		return upper
	}
	return v
}

func maxAbs(v []float64) float64 {
	largest := 0.0
	for _, a := range v {
		largest = larger(largest, math.Abs(a))
	}
	return largest
}

func zeroNotFinite(v []float64) {
	if vec.IsFinite(floats.Sum(v)) {
		return
	}
	for i, a := range v {
		if !vec.IsFinite(a) {
			v[i] = 0
		}
	}
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// jitter returns a reproducible number in [−1, 1) that looks random in both arguments
// (the output function of Steele, Lea and Flood's SplitMix).
func jitter(seed, index int) float64 {
	h := (uint64(seed)<<32 + uint64(index) + 1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return float64((h^h>>31)>>11)*0x1p-52 - 1
}

// powerOfTwo returns the power of two nearest to v, which must be positive and finite.
func powerOfTwo(v float64) float64 {
	const halfway = 1.4 // nearly √2, on which symmetric models would land
	_, exponent := math.Frexp(v * halfway)
	return math.Ldexp(1, exponent-1)
}
