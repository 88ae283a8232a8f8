package ldl

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

const (
	// equilibrations is the most sweeps of Ruiz's method. Each halves the logarithm of a row's
	// distance from size 1, and a factorisation starts from the scales of the one before.
	equilibrations = 4
	// balanced is the distance that one last sweep leaves too small to matter beside the threshold.
	balanced = 4
)

// scaling makes the largest entry of each row of a symmetric matrix near 1, which is what
// a threshold takes for granted.
type scaling struct {
	scale   []float64
	largest []uint64 // as bits, which order numbers without sign as their values do, and put NaN last
}

func (s *scaling) reset() {
	for i := range s.scale {
		s.scale[i] = 1
	}
}

// equilibrate reports false if an entry is not finite.
func (s *scaling) equilibrate(p sparse.Pattern, values []float64) bool {
	for sweep, settled := 0, false; sweep < equilibrations && !settled; sweep++ {
		s.measure(p, values)
		settled = true
		for i, bits := range s.largest {
			a := math.Float64frombits(bits)
			if !(a <= math.MaxFloat64) {
				s.reset()
				return false
			}
			if a > 0 {
				s.scale[i] /= math.Sqrt(a)
				settled = settled && a < balanced && a > 1.0/balanced
			}
		}
	}
	return true
}

func (s *scaling) measure(p sparse.Pattern, values []float64) {
	const sign = 1 << 63
	scale, largest := s.scale, s.largest[:len(s.scale)]
	for i, own := range scale {
		columns, most := p.Row(i), uint64(0)
		row := values[p.Start[i]:][:len(columns)]
		for k, j := range columns {
			a := math.Float64bits(row[k]*own*scale[j]) &^ sign
			most, largest[j] = max(most, a), max(largest[j], a)
		}
		largest[i] = most // only later rows have more of it
	}
}
