package main

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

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

// A dynamics is flow.CT, flow.DT or flow.DTUpd.
type dynamics func(context.Context, *malm.Model, float64, int, flow.Options) ([]flow.State, error)

// A tracer follows flows and keeps their errors, so that a figure reads as its contents.
type tracer struct {
	ctx context.Context
	err error
}

// flowFigures returns figures 1 to 4.
func flowFigures(ctx context.Context) ([]figure, error) {
	t := &tracer{ctx: ctx}
	figures := []figure{t.pendulum(1), t.pendulum(10), t.continuousConcave(), t.discreteConcave()}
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

// The coordinates of a state.
func clock(s flow.State) float64      { return s.Time }
func first(s flow.State) float64      { return s.X[0] }
func second(s flow.State) float64     { return s.X[1] }
func multiplier(s flow.State) float64 { return s.Multipliers[0] }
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

func gammaLabel(gamma float64) string { return fmt.Sprintf("γ = %g", gamma) }

func (t *tracer) pendulum(sigmaY float64) figure {
	circle := sample(math.Pi/90, 2*math.Pi, math.Sincos)
	plane := panel{xLabel: "x₁", yLabel: "x₂", curves: []curve{{points: circle, colour: guide}}}
	violation := panel{xLabel: "t", yLabel: "c(x)", curves: []curve{level(0, horizon)}}
	dual := panel{xLabel: "t", yLabel: "λ", curves: []curve{level(-0.5, horizon)}}
	for k, gamma := range []float64{0, 1, 10} {
		states := t.follow(flow.CT, papers.Pendulum(), smoothStep, horizon, flow.Options{Gamma: gamma, SigmaY: sigmaY})
		plane.curves = append(plane.curves, curve{label: gammaLabel(gamma), points: trace(states, first, second), colour: k})
		violation.curves = append(violation.curves, curve{points: trace(states, clock, stretch), colour: k})
		dual.curves = append(dual.curves, curve{points: trace(states, clock, multiplier), colour: k})
	}
	return figure{fmt.Sprintf("The pendulum under CT, with σx = 1 and σy = %g", sigmaY), []panel{plane, violation, dual}}
}

func (t *tracer) continuousConcave() figure {
	const until, lastGamma = 7, 10 // the diverging trajectory soon dwarfs the rest
	plane := panel{xLabel: "x", yLabel: "λ"}
	course := panel{xLabel: "t", yLabel: "x", curves: []curve{level(0, until)}}
	for k, gamma := range []float64{0.75, 1, 2, 4} {
		states := t.follow(flow.CT, papers.Concave(), smoothStep, until, flow.Options{Gamma: gamma})
		plane.curves = append(plane.curves, curve{label: gammaLabel(gamma), points: trace(states, first, multiplier), colour: k})
		course.curves = append(course.curves, curve{points: trace(states, clock, first), colour: k})
	}
	growth := sample(0.05, lastGamma, func(gamma float64) (x, y float64) {
		return gamma, math.Log(t.spectralRadius(flow.CT, gamma)) / eulerStep
	})
	rate := panel{xLabel: "γ", yLabel: "growth rate", curves: []curve{level(0, lastGamma), {points: growth}}}
	return figure{"The unbounded problem under CT, with σx = σy = 1: stable for γ > 1", []panel{plane, course, rate}}
}

func (t *tracer) discreteConcave() figure {
	const gamma, lastGamma = 4, 10
	plane := panel{xLabel: "x", yLabel: "λ"}
	decay := panel{xLabel: "t", yLabel: "|(x, λ)|", logY: true}
	rate := panel{xLabel: "γ", yLabel: "spectral radius", curves: []curve{level(1, lastGamma)}}
	for k, s := range []struct {
		name   string
		system dynamics
		dt     float64
	}{{"CT", flow.CT, smoothStep}, {"DT", flow.DT, eulerStep}, {"DT-upd", flow.DTUpd, eulerStep}} {
		states := t.follow(s.system, papers.Concave(), s.dt, horizon/2.0, flow.Options{Gamma: gamma})
		discrete := s.dt == eulerStep
		radius := sample(0.05, lastGamma, func(gamma float64) (x, y float64) { return gamma, t.spectralRadius(s.system, gamma) })
		plane.curves = append(plane.curves, curve{label: s.name, points: trace(states, first, multiplier), colour: k, dots: discrete})
		decay.curves = append(decay.curves, curve{points: trace(states, clock, remoteness), colour: k, dots: discrete})
		rate.curves = append(rate.curves, curve{points: radius, colour: k})
	}
	title := fmt.Sprintf("The unbounded problem in discrete time, with σx = σy = 1 and Δt = %g; the trajectories have γ = %d", eulerStep, gamma)
	return figure{title, []panel{plane, decay, rate}}
}

// spectralRadius measures the map that a system applies to the unbounded problem over
// one Δt. The map is linear, so the images of two unit vectors are its matrix.
func (t *tracer) spectralRadius(system dynamics, gamma float64) float64 {
	a := t.follow(system, papers.ConcaveFrom(1, 0), eulerStep, eulerStep, flow.Options{Gamma: gamma})
	b := t.follow(system, papers.ConcaveFrom(0, 1), eulerStep, eulerStep, flow.Options{Gamma: gamma})
	if t.err != nil {
		return math.NaN()
	}
	mean := (first(a[1]) + multiplier(b[1])) / 2
	determinant := first(a[1])*multiplier(b[1]) - first(b[1])*multiplier(a[1])
	return cmplx.Abs(complex(math.Abs(mean), 0) + cmplx.Sqrt(complex(mean*mean-determinant, 0)))
}
