package main

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/flow"
	"github.com/malm-solver/malm/internal/app/papers"
)

const (
	horizon    = 15   // of every trajectory
	smoothStep = 0.02 // between the points that draw a continuous one
	eulerStep  = 0.25 // Δt in the paper
)

// sigmas are the values of σy on a family of curves.
var sigmas = []float64{1, 2, 4, 8}

// A dynamics is flow.CT, flow.DT or flow.DTUpd.
type dynamics func(context.Context, *malm.Model, float64, int, flow.Options) ([]flow.State, error)

// A tracer follows flows and keeps their errors, so that a figure reads as its contents.
type tracer struct {
	ctx context.Context
	err error
}

// flowFigures returns figures 1 to 6.
func flowFigures(ctx context.Context) ([]figure, error) {
	t := &tracer{ctx: ctx}
	figures := []figure{t.pendulumByGamma(), t.pendulumBySigma(), t.continuousEigenvalues(), t.discreteEigenvalues(), t.phasePlane(), t.errorsOverTime()}
	return figures, t.err
}

func (t *tracer) follow(system dynamics, p papers.Problem, dt, until float64, o flow.Options) []flow.State {
	o.Multipliers = p.Lambda
	states, err := system(t.ctx, p.Model, dt, int(math.Round(until/dt)), o)
	if t.err == nil {
		t.err = err
	}
	return states
}

// The coordinates of a state. The multiplier is the paper's y.
func clock(s flow.State) float64      { return s.Time }
func first(s flow.State) float64      { return s.X[0] }
func second(s flow.State) float64     { return s.X[1] }
func multiplier(s flow.State) float64 { return -s.Multipliers[0] }
func stretch(s flow.State) float64    { return s.X[0]*s.X[0] + s.X[1]*s.X[1] - 1 }
func remoteness(s flow.State) float64 { return math.Hypot(s.X[0], s.Multipliers[0]) }

func trace(states []flow.State, x, y func(flow.State) float64) plotter.XYs {
	points := make(plotter.XYs, len(states))
	for k, s := range states {
		points[k] = plotter.XY{X: x(s), Y: y(s)}
	}
	return points
}

// sample returns a curve for the parameters 0, step, 2·step, … up to last.
func sample(step, last float64, at func(float64) (x, y float64)) plotter.XYs {
	points := make(plotter.XYs, int(math.Round(last/step))+1)
	for k := range points {
		points[k].X, points[k].Y = at(float64(k) * step)
	}
	return points
}

func level(y, last float64) curve {
	return curve{points: plotter.XYs{{X: 0, Y: y}, {X: last, Y: y}}, colour: guide}
}

func gammaLabel(gamma float64) string  { return fmt.Sprintf("γ = %g", gamma) }
func sigmaYLabel(sigma float64) string { return fmt.Sprintf("σy = %g", sigma) }

// courses returns the panels for the pendulum's multiplier and violation over time.
func courses(title string) (dual, violation panel) {
	return panel{title: title, xLabel: "t", yLabel: "y", curves: []curve{level(0.5, horizon)}},
		panel{title: title, xLabel: "t", yLabel: "c(x)", curves: []curve{level(0, horizon)}}
}

func (t *tracer) pendulumByGamma() figure {
	circle := sample(math.Pi/90, 2*math.Pi, math.Sincos)
	plane := panel{xLabel: "x₁", yLabel: "x₂", curves: []curve{{points: circle, colour: guide}}}
	dual, violation := courses("")
	for k, gamma := range []float64{0, 1, 4, 16} {
		states := t.follow(flow.CT, papers.Pendulum(), smoothStep, horizon, flow.Options{Gamma: gamma})
		plane.add(curve{label: gammaLabel(gamma), points: trace(states, first, second), colour: k})
		dual.add(curve{points: trace(states, clock, multiplier), colour: k})
		violation.add(curve{points: trace(states, clock, stretch), colour: k})
	}
	return figure{title: "The pendulum under CT, with σx = σy = 1", panels: []panel{plane, dual, violation}}
}

func (t *tracer) pendulumBySigma() figure {
	f := figure{title: "The pendulum under CT, with σx = 1", rows: 2}
	for _, gamma := range []float64{1, 0} {
		dual, violation := courses(gammaLabel(gamma))
		for k, sigma := range sigmas {
			states := t.follow(flow.CT, papers.Pendulum(), smoothStep, horizon, flow.Options{Gamma: gamma, SigmaY: sigma})
			dual.add(curve{label: sigmaYLabel(sigma), points: trace(states, clock, multiplier), colour: k})
			violation.add(curve{points: trace(states, clock, stretch), colour: k})
		}
		f.panels = append(f.panels, dual, violation)
	}
	return f
}

func (t *tracer) continuousEigenvalues() figure {
	const lastGamma, dt = 10, 0.1
	p := panel{xLabel: "γ", yLabel: "real parts of the eigenvalues", curves: []curve{level(0, lastGamma)}}
	for k, sigma := range sigmas {
		p.addBranches(sigmaYLabel(sigma), k, sample(0.02, lastGamma, onAxis), func(gamma float64) (lower, upper float64) {
			small, large := t.moduli(flow.CT, dt, flow.Options{Gamma: gamma, SigmaY: sigma})
			return math.Log(small) / dt, math.Log(large) / dt
		})
	}
	return figure{title: "The unbounded problem under CT, with σx = 1: stable for γ > 1", panels: []panel{p}}
}

func (t *tracer) discreteEigenvalues() figure {
	const lastStep = 1.5
	p := panel{xLabel: "Δt", yLabel: "moduli of the eigenvalues", curves: []curve{level(1, lastStep)}}
	for k, sigma := range sigmas {
		p.addBranches(sigmaYLabel(sigma), k, sample(0.01, lastStep, onAxis)[1:], func(dt float64) (lower, upper float64) {
			return t.moduli(flow.DT, dt, flow.Options{SigmaY: sigma})
		})
	}
	return figure{title: "The unbounded problem under DT, with σx = 1 and γ = 0: stable for Δt > 1/σy", panels: []panel{p}}
}

func onAxis(x float64) (_, y float64) { return x, 0 }

// addBranches adds the two curves of a pair of values, at the X of the given points.
func (p *panel) addBranches(label string, colour int, at plotter.XYs, pair func(x float64) (lower, upper float64)) {
	lower, upper := slices.Clone(at), slices.Clone(at)
	for k, point := range at {
		lower[k].Y, upper[k].Y = pair(point.X)
	}
	p.add(curve{label: label, points: lower, colour: colour})
	p.add(curve{points: upper, colour: colour})
}

// moduli returns those of the eigenvalues of the map that a system applies to the unbounded
// problem over the time dt. The map is linear, so the images of two unit vectors are its matrix.
func (t *tracer) moduli(system dynamics, dt float64, o flow.Options) (small, large float64) {
	a := t.follow(system, papers.ConcaveFrom(1, 0), dt, dt, o)
	b := t.follow(system, papers.ConcaveFrom(0, -1), dt, dt, o)
	if t.err != nil {
		return math.NaN(), math.NaN()
	}
	mean := complex(math.Abs(first(a[1])+multiplier(b[1]))/2, 0)
	determinant := complex(first(a[1])*multiplier(b[1])-first(b[1])*multiplier(a[1]), 0)
	spread := cmplx.Sqrt(mean*mean - determinant)
	return cmplx.Abs(mean - spread), cmplx.Abs(mean + spread)
}

// systems are the three that figures 5 and 6 compare.
var systems = []struct {
	name   string
	system dynamics
	dt     float64
}{{"CT", flow.CT, smoothStep}, {"DT", flow.DT, eulerStep}, {"DT-upd", flow.DTUpd, eulerStep}}

func (t *tracer) phasePlane() figure {
	const gamma = 4
	p := panel{xLabel: "x", yLabel: "y"}
	for k, s := range systems {
		states := t.follow(s.system, papers.Concave(), s.dt, horizon, flow.Options{Gamma: gamma})
		p.add(curve{label: s.name, points: trace(states, first, multiplier), colour: k, dots: s.dt == eulerStep})
	}
	return figure{title: fmt.Sprintf("The unbounded problem from (1, 1), with σx = σy = 1, γ = %d and Δt = %g", gamma, eulerStep), panels: []panel{p}}
}

func (t *tracer) errorsOverTime() figure {
	const until = 10 // by when DT-upd nears the tolerance of its steps
	f := figure{title: fmt.Sprintf("The error on the unbounded problem from (1, 1), with σx = σy = 1 and Δt = %g", eulerStep)}
	for _, s := range systems {
		p := panel{title: s.name, xLabel: "t", yLabel: "‖(x, y)‖", logY: true}
		p.add(curve{points: plotter.XYs{{Y: 1e-9}, {Y: 500}}, colour: guide}) // gives the panels one scale
		for k, gamma := range []float64{0, 2, 4, 8} {
			states := t.follow(s.system, papers.Concave(), s.dt, until, flow.Options{Gamma: gamma})
			p.add(curve{label: gammaLabel(gamma), points: trace(states, clock, remoteness), colour: k, dots: s.dt == eulerStep})
		}
		f.panels = append(f.panels, p)
	}
	return f
}
