package callback

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// slopeStep is so short that a slope seldom meets a jump.
const slopeStep = 1e-7

// stretch is the values and the slopes at five even points of a line.
type stretch struct {
	length         float64
	values, slopes [5][]float64
}

// stretchLengths are those of the stretches, which all start at the same point.
var stretchLengths = [...]float64{3e-3, 0.1, 1, mostGrowth}

// The numbers of stretches up to each of the longer ones.
const toLong, toWhole, toFar = 2, 3, 4

// stretches returns the first so many.
func (l *line) stretches(count int) []stretch {
	for len(l.sampled) < count {
		s := stretch{length: stretchLengths[len(l.sampled)]}
		for k := range s.values {
			if t := s.length * float64(k) / 4; k > 0 || l.sampled == nil {
				s.values[k] = l.values(t)
				s.slopes[k] = floats.SubTo(make([]float64, l.outputs), l.values(t+slopeStep), s.values[k])
				floats.Scale(1/slopeStep, s.slopes[k])
			} else {
				s.values[0], s.slopes[0] = l.sampled[0].values[0], l.sampled[0].slopes[0]
			}
		}
		l.sampled = append(l.sampled, s)
	}
	return l.sampled[:count]
}

// hiddenSlopes returns, for each half of a stretch, the rate at which function i changes beyond
// what its slopes account for. It is 0 where they are irregular enough to blame corners or waves.
func (s *stretch) hiddenSlopes(i int, reach float64) (hidden [2]float64) {
	var f, g [5]float64
	for k := range f {
		f[k], g[k] = s.values[k][i], s.slopes[k][i]
	}
	doubt := max(math.Abs(g[3]-3*g[2]+3*g[1]-g[0]), math.Abs(g[4]-3*g[3]+3*g[2]-g[1]))
	for half := range hidden {
		k := 2 * half
		gap := math.Abs((f[k+2]-f[k])/(s.length/2) - (g[k]+4*g[k+1]+g[k+2])/6) // Simpson's rule
		if gap > standsOut*doubt+DifferenceTol*reach {
			hidden[half] = gap
		}
	}
	return hidden
}

// isSuspect reports whether function i has a jump on the stretch, or is constant on half of it.
func (s *stretch) isSuspect(i int, reach float64) bool {
	return s.hiddenSlopes(i, reach) != [2]float64{} || s.values[2][i] == s.values[0][i] || s.values[2][i] == s.values[4][i]
}

func (s *stretch) isConstant(i int) bool {
	return !slices.ContainsFunc(s.values[:], func(v []float64) bool { return v[i] != s.values[0][i] })
}

// stepSlope returns the slope that the steps of function i hide, or 0. One jump makes no
// staircase, unless the function does nothing else.
func stepSlope(stretches []stretch, i int, reach float64) float64 {
	for _, s := range stretches {
		hidden := s.hiddenSlopes(i, reach)
		slope := min(hidden[0], hidden[1])
		if !slices.ContainsFunc(s.slopes[:], func(g []float64) bool { return g[i] != 0 }) {
			slope = max(hidden[0], hidden[1])
		}
		if slope > 0 {
			return slope
		}
	}
	return 0
}

// variation returns the larger of the slope and the curvature of function i, each from the
// shortest stretch on which it stands out of noise of the given level.
func variation(stretches []stretch, i int, level float64) float64 {
	slope, curvature := 0.0, 0.0
	for _, s := range slices.Backward(stretches) {
		first, middle, last := s.values[0][i], s.values[2][i], s.values[4][i]
		if d := math.Abs(last - first); d > standsOut*level && vec.IsFinite(d) {
			slope = d / s.length
		}
		if d := math.Abs(last - 2*middle + first); d > standsOut*level && vec.IsFinite(d) {
			curvature = 4 * d / (s.length * s.length)
		}
	}
	return max(slope, curvature)
}
