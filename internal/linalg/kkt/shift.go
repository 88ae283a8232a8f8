package kkt

import "github.com/malm-solver/malm/internal/linalg/vec"

// Shift is the difference between the factored matrix and the true one.
type Shift struct {
	Top    float64 // added to an entry of top; less of it where the column of J is small
	Bottom float64 // the least value of an entry of bottom; less of it where the row of J is small
}

// The default shift balances two errors on a well scaled matrix: the shift itself, and
// the rounding that follows a pivot as small as the shift.
const (
	defaultShift = 1e-9
	leastShift   = 1e-20
	largestShift = 1e-5
	shiftStep    = 100
)

// Reset returns to the fixed order of pivots and the shift that a new System has.
func (s *System) Reset() { s.Shift, s.stable = Shift{defaultShift, defaultShift}, false }

// Rebalance follows a Solve for rhs that was not accurate enough. It finds which of
// the three errors is to blame (either shift, or rounding), moves the shift against it
// for the next Factor, and reports whether there was room to.
func (s *System) Rebalance(rhs []float64) bool {
	if s.stable {
		return false
	}
	x, image := s.refiner.room(0)
	s.substitute(x, rhs)
	s.multiply(image, x)
	var top, bottom, rounding float64
	for i, w := range s.weight {
		shifted := (s.values[s.pattern.Start[i+1]-1] - s.diagonal[i]) * x[i]
		if i < s.n {
			top += vec.Square(w * shifted)
		} else {
			bottom += vec.Square(w * shifted)
		}
		rounding += vec.Square(w * (rhs[i] - image[i] - shifted))
	}
	before := s.Shift
	switch {
	case top > bottom && top > rounding:
		s.Shift.Top = max(leastShift, before.Top/shiftStep)
	case bottom > rounding:
		s.Shift.Bottom = max(leastShift, before.Bottom/shiftStep)
	default:
		s.Shift.Top = min(largestShift, max(leastShift, before.Top*shiftStep))
		s.Shift.Bottom = min(largestShift, max(leastShift, before.Bottom*shiftStep))
	}
	return s.Shift != before
}
