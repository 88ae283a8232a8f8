package callback

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// fineSpacing, of the first table, is a little below the usual step.
	fineSpacing = 1e-6
	// A short table shows whether there is noise, and a long one gives its level.
	shortTable, longTable = 8, 24
)

// table returns the level of each function's noise from a table of differences, after Moré and
// Wild, "Estimating computational noise". The higher the order, the less of a smooth function is
// left in it. The points are uneven, or a staircase could have equal rises between all of them.
func (l *line) table(spacing float64, points int) []float64 {
	const order = 5
	t, values := make([]float64, points), make([][]float64, points)
	for k := range t {
		t[k] = float64(k) + l.random.Float64()/2
		values[k] = l.values(t[k] * spacing)
	}
	level, difference := make([]float64, l.outputs), make([]float64, l.outputs)
	for first := range points - order {
		weights := dividedDifference(t[first : first+order+1])
		clear(difference)
		for k, weight := range weights {
			for i, v := range values[first+k] {
				difference[i] += weight * (v - values[first][i])
			}
		}
		for i, d := range difference {
			level[i] = math.Hypot(level[i], d)
		}
	}
	floats.Scale(1/math.Sqrt(float64(points-order)), level)
	return level
}

// dividedDifference returns the weights of the divided difference over the points t, scaled
// so that independent errors keep their standard deviation.
func dividedDifference(t []float64) []float64 {
	weights := make([]float64, len(t))
	for k := range t {
		weights[k] = 1
		for other := range t {
			if other != k {
				weights[k] /= t[k] - t[other]
			}
		}
	}
	floats.Scale(1/floats.Norm(weights, 2), weights)
	return weights
}

// The long tables form a ladder of growing spacing. The last spans most of the longest stretch.
const rungs, rungFactor = 11, 4.5

func rungSpacing(k int) float64 { return fineSpacing * math.Pow(rungFactor, float64(k)) }

// rung returns the levels in long table k.
func (l *line) rung(k int) []float64 {
	for len(l.ladder) <= k {
		l.ladder = append(l.ladder, l.table(rungSpacing(len(l.ladder)), longTable))
	}
	return l.ladder[k]
}

// firstSteps returns the level of function i in the finest table that has steps large enough to
// hide the given slope. They are then further apart than its points, which lowers the level
// that it shows, so the next table has its say too.
func (l *line) firstSteps(i int, slope float64) float64 {
	for k := range rungs {
		if level := l.rung(k)[i]; standsOut*level >= slope*rungSpacing(k) {
			const mostUnderstated = 3
			return max(level, min(mostUnderstated*level, l.rung(min(k+1, rungs-1))[i]))
		}
	}
	return 0
}
