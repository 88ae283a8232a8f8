package simulate

import (
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// model evaluates the equations of a plan at one time.
type model struct {
	plan              *problem.Plan
	symbols, gradient []float64
}

// residual returns by how much an equation is missed.
func (m *model) residual(r *problem.Row) float64 {
	value := r.Eval(m.symbols, m.plan.Params)
	if math.IsNaN(value) && m.confine(r) {
		value = r.Eval(m.symbols, m.plan.Params)
	}
	return value - r.Lower
}

// linearised is residual that also sets the gradient, and estimates the rounding error over epsilon.
func (m *model) linearised(r *problem.Row) (residual, rounding float64) {
	value, rounding := r.Gradient(m.gradient, m.symbols, m.plan.Params)
	if math.IsNaN(value) && m.confine(r) {
		value, rounding = r.Gradient(m.gradient, m.symbols, m.plan.Params)
	}
	return value - r.Lower, rounding
}

// confine moves the variables of an equation inside their bounds, and reports whether any was
// outside. A polynomial overshoots a bound that the solution only touches, as when a tank runs dry.
func (m *model) confine(r *problem.Row) (moved bool) {
	for _, k := range r.Symbols {
		if s := m.plan.Symbols[k]; s.Kind == problem.VariableSymbol {
			v := &m.plan.Variables[s.Index]
			moved = moved || m.symbols[k] < v.Lower || m.symbols[k] > v.Upper
			m.symbols[k] = vec.Clamp(m.symbols[k], v.Lower, v.Upper)
		}
	}
	return moved
}
