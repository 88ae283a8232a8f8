// Package trajectory holds states and controls as piecewise polynomials on a mesh: their
// first guess, their values, and the sizes of the functions of a problem along them.
package trajectory

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Trajectory holds the states, controls and costates as functions of time.
// Variables are numbered as in Problem.Variables.
type Trajectory struct {
	Plan     *problem.Plan
	Nodes    []float64 // the positions of the nodes
	Times    []float64 // and their times
	Statics  []float64
	Curves   []Curve // of each variable
	Costates []Curve // of each state; nil in a guess
}

// Elements returns the number of elements.
func (t *Trajectory) Elements() int { return len(t.Nodes) - 1 }

// Length returns the duration of element e, which is never quite zero.
func (t *Trajectory) Length(e int) float64 { return max(t.Times[e+1]-t.Times[e], 1e-100) }

// Share returns the length of element e in positions.
func (t *Trajectory) Share(e int) float64 { return t.Nodes[e+1] - t.Nodes[e] }

// Duration returns the length of the horizon, which is never quite zero.
func (t *Trajectory) Duration() float64 { return max(t.Times[t.Elements()]-t.Times[0], 1e-100) }

// Moved returns the states and controls of t on another mesh, with the degrees of a scheme.
func (t *Trajectory) Moved(nodes []float64, sc *Scheme) *Trajectory {
	moved := &Trajectory{Plan: t.Plan, Nodes: nodes, Times: t.Plan.Times(nodes, t.Statics), Statics: t.Statics}
	for v, c := range t.Curves {
		moved.Curves = append(moved.Curves, c.Moved(t.Nodes, nodes, sc.Fields[v].Degree, &sc.Checks))
	}
	return moved
}

// Confined moves the coefficients of t inside their bounds, and returns t.
func (t *Trajectory) Confined() *Trajectory {
	for v, c := range t.Curves {
		for j, value := range c.Coefs {
			c.Coefs[j] = vec.Clamp(value, t.Plan.Variables[v].Lower, t.Plan.Variables[v].Upper)
		}
	}
	return t
}

// comparedPoints is the number of steps across an element at which curves are compared, with their bounds or each other.
const comparedPoints = 8

// pastJump is how far from a jump a curve is read, in the length of its element.
const pastJump = 1e-6

// WithinBounds reports whether no variable leaves its bounds by more than a share of its size.
func (t *Trajectory) WithinBounds(share float64) bool {
	for v, c := range t.Curves {
		bounds, margin := t.Plan.Variables[v], share*c.largest()
		for e := range t.Elements() {
			for i := range comparedPoints + 1 {
				if value := poly.Eval(c.On(e), float64(i)/comparedPoints); !(value >= bounds.Lower-margin && value <= bounds.Upper+margin) {
					return false
				}
			}
		}
	}
	return true
}

// Distance returns the largest difference between a state of t and of other, relative to the
// size of the state in t. A state is not taken to be smaller than its entry in least.
func (t *Trajectory) Distance(other *Trajectory, least []float64) (distance float64) {
	for v, c := range t.Curves {
		var apart, size float64
		for e := 0; e < t.Elements() && t.IsState(v); e++ {
			for i := range comparedPoints + 1 {
				point := float64(i) / comparedPoints
				if len(t.Plan.Cuts[v]) > 0 { // so that both are read on one side of a jump
					point = vec.Clamp(point, pastJump, 1-pastJump)
				}
				value := poly.Eval(c.On(e), point)
				apart = max(apart, math.Abs(value-other.Curves[v].at(other.Nodes, t.Nodes[e]+point*t.Share(e))))
				size = max(size, math.Abs(value))
			}
		}
		if apart != 0 {
			distance = max(distance, apart/max(size, least[v]))
		}
	}
	return distance
}

// Load stores what f reads of the time, the variables and their derivatives at point q
// of element e. To store them all would be quadratic in the size of the problem.
func (t *Trajectory) Load(f *problem.Formula, symbols []float64, e int, s *Stencil, q int) {
	for _, k := range f.Symbols {
		switch read := &t.Plan.Symbols[k]; read.Kind {
		case problem.TimeSymbol:
			symbols[k] = t.Times[e] + Inside(s.Points[q])*t.Length(e)
		case problem.PhaseSymbol:
			symbols[k] = float64(t.Plan.PhaseOf(t.Nodes, e))
		case problem.VariableSymbol:
			c := t.Curves[read.Index]
			symbols[k] = poly.Dot(s.Values[c.Degree][q], c.On(e))
		case problem.RateSymbol:
			symbols[k] = poly.Dot(s.Slopes[q], t.Curves[read.Index].On(e)) / t.Length(e)
		default: // static, or a table, which f looks up
		}
	}
}

// StaticSymbols returns values for all symbols, of which the static ones are set.
func (t *Trajectory) StaticSymbols(sc *Scheme) []float64 { return t.staticSymbols(sc, 1) }

func (t *Trajectory) staticSymbols(sc *Scheme, th thinning) []float64 {
	pl := t.Plan
	symbols := pl.WithStatics(t.Statics)
	_, s := sc.StencilAt(t.Nodes, 0)
	for _, d := range pl.Derived {
		if d.When != nil {
			t.Load(d.Arg, symbols, sc.MoveTo(s, t.Nodes, &d), s, 0)
			symbols[d.Symbol] = d.Arg.Eval(symbols, pl.Params)
			continue
		}
		sum := 0.0
		first, end := t.In(d.During)
		for e, stride := first, th.stride(end-first); e < end; e += stride {
			stretch := max(1, (t.Times[min(e+stride, end)]-t.Times[e])/t.Length(e))
			sum += stretch * t.Integrate(d.Arg, symbols, e, &sc.Checks)
		}
		symbols[d.Symbol] = sum
	}
	return symbols
}

// Integrate returns the integral of a formula over element e, by the rule of a stencil.
func (t *Trajectory) Integrate(f *problem.Formula, symbols []float64, e int, s *Stencil) float64 {
	sum := 0.0
	for q, w := range s.Weights {
		t.Load(f, symbols, e, s, q)
		sum += w * f.Eval(symbols, t.Plan.Params)
	}
	return sum * t.Length(e)
}

// Value returns a state or a control at a time. At a jump it is the value before
// the jump, and outside the horizon the value at the nearer end.
func (t *Trajectory) Value(variable int, time float64) float64 {
	v := t.Plan.Variables[variable]
	return vec.Clamp(t.Curves[variable].at(t.Times, time), v.Lower, v.Upper)
}

// Unbounded is Value for a change of a trajectory, to which the bounds do not apply.
func (t *Trajectory) Unbounded(variable int, time float64) float64 {
	return t.Curves[variable].at(t.Times, time)
}

// IsState reports whether the problem that was solved has a state with this number.
func (t *Trajectory) IsState(variable int) bool {
	return variable < len(t.Curves) && t.Plan.Variables[variable].State
}

// Costate estimates the rate at which the optimal cost from a time onwards changes
// with a state at that time. It is 0 for a control.
func (t *Trajectory) Costate(variable int, time float64) float64 {
	if !t.IsState(variable) {
		return 0
	}
	return t.Costates[variable].at(t.Times, time)
}

// Under returns t as a trajectory of another plan of the same problem.
func (t *Trajectory) Under(pl *problem.Plan) *Trajectory {
	other := *t
	other.Plan = pl
	return &other
}

// Derivative returns the derivative of a curve with respect to time. It fades as a phase vanishes.
func (t *Trajectory) Derivative(c Curve) Curve {
	d := NewCurve(c.Degree-1, t.Elements())
	for e := range t.Elements() {
		for j := range d.On(e) {
			d.On(e)[j] = float64(c.Degree) * (c.On(e)[j+1] - c.On(e)[j]) / t.Span(e)
		}
	}
	return d
}

// Interpolate returns the curve that agrees with a path row at a stencil's points, or is 0 where
// the row is undefined. It covers only the row's window.
func (t *Trajectory) Interpolate(r *problem.Row, s *Stencil, symbols []float64) Curve {
	first, end := t.In(r.During)
	f, c, values := r.Formula, NewCurve(len(s.Points)-1, end-first), make([]float64, len(s.Points))
	for e := first; e < end; e++ {
		for q := range values {
			t.Load(f, symbols, e, s, q)
			if values[q] = f.Eval(symbols, t.Plan.Params); !vec.IsFinite(values[q]) {
				values[q] = 0
			}
		}
		s.Fit[c.Degree].Apply(c.On(e-first), values)
	}
	return c
}

// With returns a copy of t in which a variable has another curve.
func (t *Trajectory) With(variable int, c Curve) *Trajectory {
	other := *t
	other.Curves = slices.Clone(t.Curves)
	other.Curves[variable] = c
	return &other
}
