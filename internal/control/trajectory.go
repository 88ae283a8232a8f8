package control

import (
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/poly"
)

// curve is a piecewise polynomial: the Bernstein coefficients of each element in turn.
type curve struct {
	degree int
	coefs  []float64
}

func newCurve(degree, elements int) curve {
	return curve{degree, make([]float64, elements*(degree+1))}
}

// on returns the coefficients of element e.
func (c curve) on(e int) []float64 { return c.coefs[e*(c.degree+1) : (e+1)*(c.degree+1)] }

// locate returns the element that holds x, and where in it x lies, from 0 to 1. A
// node belongs to the element that it ends. Points outside go to the nearest end.
func locate(nodes []float64, x float64) (e int, point float64) {
	e = sort.Search(len(nodes)-2, func(e int) bool { return nodes[e+1] >= x })
	if nodes[e+1] <= nodes[e] {
		return e, 0
	}
	return e, clamp((x-nodes[e])/(nodes[e+1]-nodes[e]), 0, 1)
}

func (c curve) at(nodes []float64, x float64) float64 {
	e, point := locate(nodes, x)
	return poly.Eval(c.on(e), point)
}

// moved returns c, which lives on the mesh from, on another mesh. It is the same
// function wherever the new mesh refines the old one.
func (c curve) moved(from, to []float64, s *stencil) curve {
	moved, values := newCurve(c.degree, len(to)-1), make([]float64, len(s.Points))
	for e := range len(to) - 1 {
		if old, _ := locate(from, (to[e]+to[e+1])/2); from[old] == to[e] && from[old+1] == to[e+1] {
			copy(moved.on(e), c.on(old))
			continue
		}
		for q, point := range s.Points {
			values[q] = c.at(from, to[e]+point*(to[e+1]-to[e]))
		}
		s.fit[c.degree].Apply(moved.on(e), values)
	}
	return moved
}

// Trajectory holds the states, controls and costates as functions of time.
// Variables are numbered as in Problem.Variables.
type Trajectory struct {
	plan     *plan
	mesh     []float64 // the positions of the nodes
	times    []float64 // and their times
	statics  []float64
	curves   []curve // of each variable
	costates []curve // of each state; nil in a guess
}

func (t *Trajectory) elements() int { return len(t.mesh) - 1 }

// length returns the duration of element e, which is never quite zero.
func (t *Trajectory) length(e int) float64 { return max(t.times[e+1]-t.times[e], 1e-100) }

// share returns the length of element e in positions.
func (t *Trajectory) share(e int) float64 { return t.mesh[e+1] - t.mesh[e] }

func (t *Trajectory) duration() float64 { return max(t.times[t.elements()]-t.times[0], 1e-100) }

// moved returns the states and controls of t on another mesh.
func (t *Trajectory) moved(mesh []float64, sc *scheme) *Trajectory {
	moved := &Trajectory{plan: t.plan, mesh: mesh, times: t.plan.times(mesh, t.statics), statics: t.statics}
	for _, c := range t.curves {
		moved.curves = append(moved.curves, c.moved(t.mesh, mesh, &sc.checks))
	}
	return moved
}

// load stores what f reads of the time, the variables and their derivatives at point q
// of element e. To store them all would be quadratic in the size of the problem.
func (t *Trajectory) load(f *formula, symbols []float64, e int, s *stencil, q int) {
	for _, k := range f.symbols {
		switch read := &t.plan.symbols[k]; read.kind {
		case timeSymbol:
			symbols[k] = t.times[e] + inside(s.Points[q])*t.length(e)
		case variableSymbol:
			c := t.curves[read.index]
			symbols[k] = poly.Dot(s.values[c.degree][q], c.on(e))
		case rateSymbol:
			symbols[k] = poly.Dot(s.slopes[q], t.curves[read.index].on(e)) / t.length(e)
		default: // static, or a table, which f looks up
		}
	}
}

// staticSymbols returns values for all symbols, of which the static ones are set.
func (t *Trajectory) staticSymbols(sc *scheme) []float64 {
	pl := t.plan
	symbols := pl.withStatics(t.statics)
	for _, d := range pl.derived {
		if d.when != nil {
			e, s := sc.stencilAt(t.mesh, d.position)
			t.load(d.arg, symbols, e, s, 0)
			symbols[d.symbol] = d.arg.eval(symbols, pl.Params)
			continue
		}
		sum := 0.0
		for e := range t.elements() {
			sum += t.integrate(d.arg, symbols, e, &sc.checks)
		}
		symbols[d.symbol] = sum
	}
	return symbols
}

// integrate returns the integral of a formula over element e, by the rule of a stencil.
func (t *Trajectory) integrate(f *formula, symbols []float64, e int, s *stencil) float64 {
	sum := 0.0
	for q, w := range s.Weights {
		t.load(f, symbols, e, s, q)
		sum += w * f.eval(symbols, t.plan.Params)
	}
	return sum * t.length(e)
}

// Value returns a state or a control at a time. At a jump it is the value before
// the jump, and outside the horizon the value at the nearer end.
func (t *Trajectory) Value(variable int, time float64) float64 {
	v := t.plan.Variables[variable]
	return clamp(t.curves[variable].at(t.times, time), v.Lower, v.Upper)
}

// IsState reports whether the problem that was solved has a state with this number.
func (t *Trajectory) IsState(variable int) bool {
	return variable < len(t.curves) && t.plan.Variables[variable].State
}

// Costate estimates the rate at which the optimal cost from a time onwards changes
// with a state at that time. It is 0 for a control.
func (t *Trajectory) Costate(variable int, time float64) float64 {
	if !t.IsState(variable) {
		return 0
	}
	return t.costates[variable].at(t.times, time)
}

// largest returns a bound on the curve's magnitude.
func (c curve) largest() float64 { return max(slices.Max(c.coefs), -slices.Min(c.coefs)) }
