// Package simulate integrates the equations of a control problem forward in time, from their
// initial conditions and with the guessed controls. It marches one element of Radau collocation
// at a time, so the equations may be stiff, implicit or algebraic.
package simulate

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// The choice of the next step.
const (
	stepSafety   = 0.85
	leastStepCut = 0.1
	mostStepGain = 4
	newtonCut    = 0.25 // after Newton's method has failed
	// shortestStep, in units of the rounding of time, leaves room for the stages.
	shortestStep = 200
	// earliest stands in for the start, where positions have digits without end.
	earliest = 1e-20
)

// Simulator integrates one problem, as often as asked.
type Simulator struct {
	*structure.Structure
	guess      *trajectory.Trajectory
	sizes      *trajectory.Sizes
	first      *element  // of the first phase
	initial    []float64 // of each variable; nil if no consistent start was found
	boundaries []boundary
}

// Request says how to march.
type Request struct {
	Nodes     []float64 // steps end at each of these, which include those of the guess
	Tolerance float64   // of one step, relative to each variable
	Fixed     bool      // the steps are exactly the elements of Nodes
	MaxSteps  int
	Stop      func() bool // asked before each step
}

// Outcome says why a march ended.
type Outcome int

// The outcomes.
const (
	Finished  Outcome = iota
	NoStart           // no values at the start meet the initial conditions and the equations
	Stuck             // no step can be taken, however short
	Diverged          // the same, since a variable grows without bound
	OutOfRoom         // MaxSteps were taken
	Stopped           // by Request.Stop
)

// Run is the result of a march.
type Run struct {
	Outcome
	// Trajectory has the controls of Radau collocation. From where the march ended it is
	// constant. It is nil with NoStart.
	*trajectory.Trajectory
	Reached float64   // the time at which the march ended
	Culprit int       // with Diverged: the variable
	Noise   []float64 // of each variable: what rounding may have added up to
}

// New prepares to simulate with polynomials of the scheme's degree. The guess gives
// whatever the equations and the initial conditions leave open.
func New(guess *trajectory.Trajectory, sc *trajectory.Scheme, sizes *trajectory.Sizes) *Simulator {
	pl := guess.Plan
	m := &model{plan: pl, symbols: guess.StaticSymbols(sc), gradient: make([]float64, len(pl.Symbols))}
	_, start := sc.StencilAt(guess.Nodes, 0)
	for _, r := range pl.Paths {
		guess.Load(r.Formula, m.symbols, 0, start, 0)
	}
	for v, c := range guess.Curves {
		m.symbols[pl.ValueSymbols[v]] = c.Coefs[0]
	}
	s := &Simulator{Structure: structure.Of(pl, m.preference(sizes)), guess: guess, sizes: sizes}
	if slices.ContainsFunc(s.Phases, func(pairs []structure.Pair) bool { return len(pairs) == 0 }) || !atStart(m, s.AtStart).solve(s.unit) {
		return s
	}
	for _, k := range pl.ValueSymbols {
		s.initial = append(s.initial, m.symbols[k])
	}
	s.first, s.boundaries = newElement(m, s.Along, sc.Degree), boundariesOf(pl)
	return s
}

// unit returns the size of a variable or a derivative.
func (s *Simulator) unit(symbol int) float64 {
	read := s.guess.Plan.Symbols[symbol]
	if read.Kind == problem.RateSymbol {
		return s.sizes.Variables[read.Index] / s.guess.Duration()
	}
	return s.sizes.Variables[read.Index]
}

// preference solves an equation for the control that has the most effect on it at the start,
// and rather for one that has no guess.
func (m *model) preference(sizes *trajectory.Sizes) structure.Preference {
	const guessed, slight = 0.2, 0.8
	var last *problem.Row
	var terms float64
	return func(r *problem.Row, v int) float64 {
		if r != last {
			_, terms = m.linearised(r)
			last = r
		}
		effect := math.Abs(m.gradient[m.plan.ValueSymbols[v]]) * sizes.Variables[v]
		dislike := slight * terms / (terms + effect)
		if !vec.IsFinite(dislike) {
			dislike = slight
		}
		if m.plan.Guesses[v] != nil {
			dislike += guessed * (1 - dislike)
		}
		return dislike
	}
}

// March integrates from the start to the end, or as far as it can.
func (s *Simulator) March(q Request) *Run {
	if s.initial == nil {
		return &Run{Outcome: NoStart, Reached: s.guess.Times[0]}
	}
	m := s.begin(q)
	outcome := Finished
	for e, node := range q.Nodes[1:] {
		if phase := s.guess.Plan.PhaseOf(q.Nodes, e); phase > m.phase {
			m.enter(phase)
		}
		if outcome = m.advanceTo(node); outcome != Finished {
			break
		}
	}
	return m.finish(outcome)
}

// march is one call of March.
type march struct {
	*Simulator
	Request
	run     *Run
	phase   int
	element *element
	step    float64   // the next to try, in positions
	rates   []float64 // of each variable, at the end of the last step
	largest []float64 // of each variable so far
	weights []float64 // of each pair in the error
}

func (s *Simulator) begin(q Request) *march {
	g, el := s.guess, s.first
	t := &trajectory.Trajectory{Plan: g.Plan, Nodes: []float64{0}, Statics: g.Statics}
	for _, v := range g.Plan.Variables {
		if v.State {
			t.Curves = append(t.Curves, trajectory.Curve{Degree: el.stages})
		} else {
			t.Curves = append(t.Curves, trajectory.Curve{Degree: el.stages - 1})
		}
	}
	el.tolerance = q.Tolerance
	copy(el.origin, s.initial)
	el.allowStrays(s.sizes)
	if len(g.Plan.Inner) > 0 {
		el.symbols[g.Plan.PhaseSymbol] = 0
	}
	n := len(s.initial)
	return &march{
		Simulator: s, Request: q, element: el, run: &Run{Trajectory: t, Noise: make([]float64, n)}, step: 1,
		rates: make([]float64, n), largest: make([]float64, n), weights: make([]float64, len(s.Along)),
	}
}

func (m *march) position() float64 { return m.run.Nodes[len(m.run.Nodes)-1] }

// timeAt returns the time of a position. The guess of a free horizon keeps the two in proportion.
func (m *march) timeAt(position float64) float64 {
	e, point := mesh.Locate(m.guess.Nodes, position)
	return m.guess.Times[e] + point*m.guess.Length(e)
}

// advanceTo takes steps until one ends at a node.
func (m *march) advanceTo(node float64) Outcome {
	for from := m.position(); from < node; from = m.position() {
		to := node
		if pieces := math.Ceil((node - from) / m.step); pieces > 1 && !m.Fixed {
			to = from + (node-from)/pieces
		}
		switch {
		case m.Stop():
			return Stopped
		case len(m.run.Nodes) > m.MaxSteps:
			return OutOfRoom
		}
		excess, solved := m.try(from, to)
		if solved && (excess <= 1 || m.Fixed) {
			m.accept(to)
		}
		gain := newtonCut
		if solved {
			gain = vec.Clamp(stepSafety*math.Pow(excess, -1/float64(m.element.stages+1)), leastStepCut, mostStepGain)
		}
		if next := gain * (to - from); gain < 1 || next > m.step {
			m.step = next
		}
		if m.position() == from && (m.Fixed || m.step < shortestStep*epsilon*max(from, earliest, math.Abs(m.timeAt(from))/m.guess.Duration())) {
			return Stuck
		}
	}
	return Finished
}

// try solves the step between two positions, and returns its error over what is allowed.
func (m *march) try(from, to float64) (excess float64, solved bool) {
	el := m.element
	m.place(from, to)
	for j := range el.pairs {
		v := el.variable(j)
		for q := range el.stages {
			el.x[j*el.stages+q] = m.rates[v] * el.points[q] * el.length
			el.units[j*el.stages+q] = max(m.largest[v], math.Abs(el.origin[v]), m.sizes.Variables[v])
		}
		m.weights[j] = m.weight(v, to-from)
	}
	if !el.solve(el, el.x, stepPatience) {
		return 0, false
	}
	for v := range el.reach {
		el.reach[v] = max(el.reach[v], el.magnitude(v, el.x))
	}
	excess = el.estimate(m.weights)
	return excess, m.Fixed || !math.IsNaN(excess)
}

// weight returns how much the error of a variable counts on a step. That of an algebraic one
// does not last, and where it jumps or has a high index a shorter step does not lessen it.
func (m *march) weight(v int, share float64) float64 {
	const brief = 1e-2 // of the horizon
	switch {
	case m.guess.IsState(v):
		return 1
	case m.HighIndex:
		return 0
	}
	return min(1, share/brief)
}

// place sets the times of a step, and the variables that follow their guess.
func (m *march) place(from, to float64) {
	el, g := m.element, m.guess
	e, _ := mesh.Locate(g.Nodes, (from+to)/2)
	// Data that jump at a break are read on the step's own side of it.
	b, _ := mesh.Locate(g.Plan.Breaks, (from+to)/2)
	hair := min(2*mesh.SameTime, trajectory.Negligible*(to-from))
	el.length = (to - from) / g.Share(e) * g.Length(e)
	for p, point := range el.points {
		position := vec.Clamp(from+point*(to-from), g.Plan.Breaks[b]+hair, g.Plan.Breaks[b+1]-hair)
		within := (position - g.Nodes[e]) / g.Share(e)
		el.times[p] = g.Times[e] + within*g.Length(e)
		for v, j := range el.pairOf {
			if j == structure.None && p < el.stages {
				el.held[v][p] = poly.Eval(g.Curves[v].On(e), within) - el.origin[v]
			}
		}
	}
}

// accept appends the step that was just tried.
func (m *march) accept(to float64) {
	el, t := m.element, m.run.Trajectory
	t.Nodes = append(t.Nodes, to)
	for v := range t.Curves {
		z, coefs := el.increments(v, el.x), el.controlCoefs
		if t.IsState(v) {
			coefs, m.rates[v] = el.stateCoefs, poly.Dot(el.slope[el.stages-1], z)/el.length
		}
		for _, weights := range coefs {
			t.Curves[v].Coefs = append(t.Curves[v].Coefs, el.origin[v]+poly.Dot(weights, z))
		}
		m.largest[v] = max(m.largest[v], el.magnitude(v, el.x))
		el.origin[v] = t.Curves[v].Coefs[len(t.Curves[v].Coefs)-1]
		if j := el.pairOf[v]; j != structure.None {
			m.run.Noise[v] += el.noiseOf(j)
		}
	}
}

// finish completes the trajectory.
func (m *march) finish(outcome Outcome) *Run {
	run, t := m.run, m.run.Trajectory
	run.Outcome, run.Reached = outcome, m.timeAt(m.position())
	if outcome == Stuck {
		m.findDivergence()
	}
	if m.position() < 1 {
		t.Nodes = append(t.Nodes, 1)
		for v := range t.Curves {
			c := &t.Curves[v]
			c.Coefs = append(c.Coefs, slices.Repeat(m.element.origin[v:v+1], c.Degree+1)...)
		}
	}
	t.Times = t.Plan.Times(t.Nodes, t.Statics)
	return run
}

// findDivergence looks for a state that has left its size far behind, and is still growing.
func (m *march) findDivergence() {
	growth := 1e5
	for v, value := range m.element.origin {
		if g := math.Abs(value) / m.sizes.Variables[v]; g > growth && value*m.rates[v] > 0 {
			growth, m.run.Outcome, m.run.Culprit = g, Diverged, v
		}
	}
}
