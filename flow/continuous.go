package flow

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// stages is the number of slopes in a step of Dormand and Prince's pair of orders 5 and 4.
const stages = 7

// The step control, with the customary factors.
const (
	safety      = 0.9
	leastFactor = 0.2
	mostFactor  = 5
	// shortestStep, relative to dt, is where time stops advancing in double precision.
	shortestStep = 1e-15
	// maxAttempts turns a flow too stiff for an explicit method into an error, not a hang.
	maxAttempts = 1_000_000
)

// integrator solves the continuous-time flow by an explicit Runge-Kutta pair. Every
// stage is clipped to the bounds, and the step control finds where x reaches one.
type integrator struct {
	system
	h                    float64 // the next step to try
	slopes               [stages][]float64
	trial, deviation     []float64
	c, jacobian, weights []float64
}

func newIntegrator(s system) (stepper, error) {
	n, m := s.problem.Size()
	in := &integrator{
		system: s, h: s.dt, trial: make([]float64, n+m), deviation: make([]float64, n+m),
		c: make([]float64, m), weights: make([]float64, m), jacobian: make([]float64, len(s.problem.Jacobian.Index)),
	}
	for k := range in.slopes {
		in.slopes[k] = make([]float64, n+m)
	}
	return in, nil
}

func (in *integrator) advance(ctx context.Context, state []float64) error {
	in.velocity(in.slopes[0], state)
	if !vec.AllFinite(in.slopes[0]) {
		return errors.New("the derivatives of the model are not finite")
	}
	for left, attempts := in.dt, 0; left > 0; attempts++ {
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case in.h < shortestStep*in.dt:
			return errors.New("the flow grows without bound, or leaves the domain of the model's functions")
		case attempts == maxAttempts:
			return fmt.Errorf("%d internal steps did not cover dt: the flow is stiff; use DT, or a smaller dt", attempts)
		}
		h := min(in.h, left)
		excess := in.attempt(state, h)
		if excess <= 1 {
			copy(state, in.trial)
			copy(in.slopes[0], in.slopes[stages-1])
			left -= h
		}
		if h == in.h || excess > 1 { // a step cut short by the end of the interval says little
			in.h = min(in.dt, h*min(max(safety*math.Pow(excess, -0.2), leastFactor), mostFactor))
		}
	}
	return nil
}

// attempt computes a step of length h into trial, and returns its error in tolerances.
func (in *integrator) attempt(state []float64, h float64) float64 {
	tableau := [stages - 1][stages - 1]float64{
		{1. / 5},
		{3. / 40, 9. / 40},
		{44. / 45, -56. / 15, 32. / 9},
		{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
		{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
		{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}, // the step itself
	}
	errorWeights := [stages]float64{71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40}

	for k, row := range tableau {
		copy(in.trial, state)
		for l, a := range row[:k+1] {
			floats.AddScaled(in.trial, h*a, in.slopes[l])
		}
		x, _ := in.split(in.trial)
		in.clip(x)
		in.velocity(in.slopes[k+1], in.trial)
	}
	clear(in.deviation)
	for k, e := range errorWeights {
		floats.AddScaled(in.deviation, h*e, in.slopes[k])
	}
	excess := 0.0
	for i, d := range in.deviation {
		excess = max(excess, math.Abs(d)/(in.Tol*(1+math.Abs(state[i]))))
	}
	if math.IsNaN(excess) {
		return math.Inf(1)
	}
	return excess
}

// velocity stores the right-hand side of the flow.
func (in *integrator) velocity(dst, state []float64) {
	p := in.problem
	x, lambda := in.split(state)
	dx, dLambda := in.split(dst)
	f := p.Values(in.c, x)
	p.FirstDerivatives(dx, in.jacobian, x)
	floats.Sub(in.c, p.RowLower)
	floats.ScaleTo(dLambda, -in.SigmaY, in.c)
	floats.AddScaledTo(in.weights, lambda, -in.Gamma, in.c)
	p.Jacobian.AddMulT(dx, -1, in.jacobian, in.weights)
	for j, slope := range dx {
		switch {
		case math.IsNaN(f): // outside its domain, an objective can still have a finite slope
			dx[j] = f
		case slope > 0 && x[j] == p.Lower[j], slope < 0 && x[j] == p.Upper[j]:
			dx[j] = 0
		default:
			dx[j] = -in.SigmaX * slope
		}
	}
}
