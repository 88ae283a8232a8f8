package blackbox

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/nlp"
)

// band is the most, in units of the noise, by which two measurements of one value are taken to differ.
const band = 5

// steadied is a noisy problem as a method should see it. Where a value is within the noise of
// what the last derivatives predict, the prediction stands. So no step is refused for noise
// alone, and equations can be met exactly.
type steadied struct {
	nlp.Evaluator
	functions *callback.Instance
	underWay  bool      // the method has chosen its units
	level     []float64 // of the objective, and then of the rows

	anchor, latest     sample // where the derivatives were last taken, and the values
	gradient, jacobian []float64
	step               []float64
}

// sample is the functions at a point.
type sample struct {
	x, rows         []float64 // x is empty until there is a sample
	measured, shown float64   // the objective; only its changes matter, so the two may drift apart
}

func newSteadied(functions *callback.Instance, level []float64) *steadied {
	p := functions.Problem
	n, m := p.Size()
	return &steadied{
		Evaluator: p.Evaluator, functions: functions, level: level,
		anchor: sample{rows: make([]float64, m)}, latest: sample{rows: make([]float64, m)},
		gradient: make([]float64, n), jacobian: make([]float64, len(p.Jacobian.Index)), step: make([]float64, n),
	}
}

func (s *sample) set(to *sample) {
	s.x, s.measured, s.shown = append(s.x[:0], to.x...), to.measured, to.shown
	copy(s.rows, to.rows)
}

// Values implements nlp.Evaluator.
func (s *steadied) Values(c, x []float64) float64 {
	if slices.Equal(x, s.anchor.x) {
		s.latest.set(&s.anchor)
	} else {
		s.measure(x)
	}
	copy(c, s.latest.rows)
	return s.latest.shown
}

func (s *steadied) measure(x []float64) {
	now, from := &s.latest, &s.anchor
	now.x = append(now.x[:0], x...)
	now.measured = s.Evaluator.Values(now.rows, x)
	if now.shown = now.measured; len(from.x) == 0 {
		return
	}
	floats.SubTo(s.step, x, from.x)
	now.shown = from.shown + steady(now.measured-from.measured, floats.Dot(s.gradient, s.step), s.level[0])
	pattern := &s.functions.Problem.Jacobian
	for i, measured := range now.rows {
		predicted := from.rows[i]
		for k, j := range pattern.Row(i) {
			predicted += s.jacobian[int(pattern.Start[i])+k] * s.step[j]
		}
		now.rows[i] = steady(measured, predicted, s.level[1+i])
	}
}

func steady(measured, predicted, level float64) float64 {
	if math.Abs(measured-predicted) <= band*level {
		return predicted
	}
	return measured
}

// FirstDerivatives implements nlp.Evaluator.
func (s *steadied) FirstDerivatives(gradient, jacobian, x []float64) {
	if !slices.Equal(x, s.anchor.x) {
		if !slices.Equal(x, s.latest.x) {
			s.measure(x)
		}
		s.Evaluator.FirstDerivatives(gradient, jacobian, x)
		if math.IsNaN(0 * (s.latest.shown + floats.Sum(gradient) + floats.Sum(jacobian))) {
			return // the method will not move here
		}
		s.anchor.set(&s.latest)
		copy(s.gradient, gradient)
		copy(s.jacobian, jacobian)
	}
	copy(gradient, s.gradient)
	copy(jacobian, s.jacobian)
	if !s.underWay { // a tiny slope would suggest a huge unit
		s.functions.DropDoubtful(gradient, jacobian, x)
	}
}
