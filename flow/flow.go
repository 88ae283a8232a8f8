// Package flow follows an optimisation problem's augmented Lagrangian flow: a dynamical
// system whose points of rest are the problem's first-order solutions. It is for studying
// and teaching such methods; to solve a problem, use package malm.
//
// The model minimises f(x) subject to hard equations c(x) = 0 and bounds on x. Write an
// inequality as an equation with a bounded slack variable. With
//
//	L(x, λ) = f(x) − λᵀc(x) + γ‖c(x)‖²/2
//
// the flow descends in x and ascends in λ:
//
//	dx/dt = σx·Π(x, −∇ₓL),    dλ/dt = −σy·c(x),
//
// where Π removes each component that would take x across a bound. [CT] integrates
// these equations; [DT] and [DTUpd] take implicit steps of any length.
//
// All three start from the model's guesses, moved inside the bounds, and return the
// states at the times 0, dt, …, steps·dt. If they have to stop early, they return the
// states so far along with the error. None of them changes the model.
//
// The systems are those of A. De Marchi, "Augmented Lagrangian methods as dynamical
// systems for constrained optimization" (2021), whose y is −λ.
package flow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Options choose among the flows of a model. The zero value is the plain Lagrangian
// flow, from zero multipliers.
type Options struct {
	// Gamma is γ ≥ 0, the weight of the penalty term. A large enough γ makes a strict
	// local minimiser attract the flow, even if the problem is not convex.
	Gamma float64

	// SigmaX and SigmaY are σx and σy, which scale time for the variables and for the
	// multipliers. 0 means 1.
	SigmaX, SigmaY float64

	// Multipliers holds λ at time 0, in the order of the constraints. Nil
	// means zeros.
	Multipliers []float64

	// Tol is the error allowed in one internal step of CT, or in the equations of one
	// step of DT and DTUpd. 0 means 1e-10.
	Tol float64
}

// State is a point of a trajectory.
type State struct {
	Time float64

	// X holds the variables in the order of their declaration. It is inside the bounds.
	X []float64

	// Multipliers holds λ in the order of the constraints. Their signs are
	// those of a [malm.Result]: at rest, ∇f = Jᵀλ for the objective as written, whether
	// it is minimised or maximised.
	Multipliers []float64
}

// CT integrates the continuous-time flow. It chooses its own internal steps, so dt
// says only how often to record a state. A large γ or σ makes the flow stiff, and CT slow.
func CT(ctx context.Context, m *malm.Model, dt float64, steps int, o Options) ([]State, error) {
	return follow(ctx, m, dt, steps, o, newIntegrator)
}

// DT takes backward Euler steps of length dt. Each is one iteration of the proximal
// method of multipliers: it minimises
//
//	L(x, λ̂) + σy·dt·‖c(x)‖²/2 + ‖x − x̂‖²/(2σx·dt)
//
// within the bounds, locally from the last state (x̂, λ̂), and sets λ = λ̂ − σy·dt·c(x).
func DT(ctx context.Context, m *malm.Model, dt float64, steps int, o Options) ([]State, error) {
	return follow(ctx, m, dt, steps, o, func(s system) (stepper, error) { return newEuler(s, false) })
}

// DTUpd follows each step of [DT] with the update λ ← λ − γ·c(x). That is the same as DT
// with γ = 0 and σy raised by γ/dt, so a large γ no longer slows the multipliers down.
func DTUpd(ctx context.Context, m *malm.Model, dt float64, steps int, o Options) ([]State, error) {
	return follow(ctx, m, dt, steps, o, func(s system) (stepper, error) { return newEuler(s, true) })
}

// system is a flow, with no option left at 0 that stands for a default.
type system struct {
	Options
	problem *nlp.Problem
	dt      float64
}

// A stepper moves a state on by dt, in place. The state is x followed by λ.
type stepper interface {
	advance(ctx context.Context, state []float64) error
}

func follow(ctx context.Context, m *malm.Model, dt float64, steps int, o Options, build func(system) (stepper, error)) ([]State, error) {
	if ctx == nil {
		return nil, errors.New("flow: the context is nil; pass context.Background() for none")
	}
	s, state, err := prepare(m, dt, steps, o)
	if err != nil {
		return nil, fmt.Errorf("flow: %w", err)
	}
	method, err := build(s)
	if err != nil {
		return nil, fmt.Errorf("flow: %w", err)
	}
	states := []State{s.record(0, state)}
	for k := range steps {
		if err := method.advance(ctx, state); err != nil {
			return states, fmt.Errorf("flow: after t = %g: %w", states[k].Time, err)
		}
		states = append(states, s.record(float64(k+1)*dt, state))
	}
	return states, nil
}

// prepare checks the arguments, and returns the system with its first state.
func prepare(m *malm.Model, dt float64, steps int, o Options) (system, []float64, error) {
	o.SigmaX, o.SigmaY, o.Tol = cmp.Or(o.SigmaX, 1), cmp.Or(o.SigmaY, 1), cmp.Or(o.Tol, 1e-10)
	if err := checkNumbers(dt, steps, o); err != nil {
		return system{}, nil, err
	}
	in, err := (*builder.Model)(m).Instance()
	if err != nil {
		return system{}, nil, err
	}
	p, err := solve.Compile(in.Model, nlp.Settings{})
	if err != nil {
		return system{}, nil, err
	}
	if err := checkRows(p, o.Multipliers); err != nil {
		return system{}, nil, err
	}
	s := system{Options: o, problem: p, dt: dt}
	state := make([]float64, len(in.Start)+len(p.Omega))
	x, lambda := s.split(state)
	copy(x, in.Start)
	s.clip(x)
	copy(lambda, s.asWritten(o.Multipliers))
	return s, state, checkDefined(p, x)
}

func checkNumbers(dt float64, steps int, o Options) error {
	positive := func(v float64) bool { return v > 0 && v <= math.MaxFloat64 }
	switch {
	case !positive(dt):
		return fmt.Errorf("dt is %g; want a positive number", dt)
	case steps < 0:
		return fmt.Errorf("steps is %d; want 0 or more", steps)
	case o.Gamma != 0 && !positive(o.Gamma):
		return fmt.Errorf("Options.Gamma is %g; want 0 or a positive number", o.Gamma)
	case !positive(o.SigmaX):
		return fmt.Errorf("Options.SigmaX is %g; want a positive number, or 0 for 1", o.SigmaX)
	case !positive(o.SigmaY):
		return fmt.Errorf("Options.SigmaY is %g; want a positive number, or 0 for 1", o.SigmaY)
	case !(o.Tol > 0 && o.Tol < 1):
		return fmt.Errorf("Options.Tol is %g; want 0 < Tol < 1, or 0 for the default", o.Tol)
	}
	return nil
}

func checkRows(p *nlp.Problem, lambda []float64) error {
	for i, omega := range p.Omega {
		switch {
		case p.RowLower[i] != p.RowUpper[i]:
			return fmt.Errorf("%s is an inequality; write it as an equation with a bounded slack variable", p.Names.Row(i))
		case omega > 0:
			return fmt.Errorf("%s is soft; make it hard, or move its penalty into the objective", p.Names.Row(i))
		}
	}
	if lambda != nil && len(lambda) != len(p.Omega) {
		return fmt.Errorf("Options.Multipliers has %d entries; want one for each constraint, %d", len(lambda), len(p.Omega))
	}
	if i := vec.FirstNotFinite(lambda); i >= 0 {
		return fmt.Errorf("Options.Multipliers[%d] is %g; want a finite number", i, lambda[i])
	}
	return nil
}

func checkDefined(p *nlp.Problem, x []float64) error {
	c := make([]float64, len(p.Omega))
	row, value := nlp.Objective, p.Values(c, x)
	if i := vec.FirstNotFinite(c); i >= 0 {
		row, value = i, c[i]
	}
	if !vec.IsFinite(value) {
		return fmt.Errorf("%s cannot be evaluated at the guess: it is %g", p.Names.Row(row), value)
	}
	return nil
}

func (s system) split(state []float64) (x, lambda []float64) {
	n := len(s.problem.Lower)
	return state[:n], state[n:]
}

// clip moves x to the nearest point inside the bounds.
func (s system) clip(x []float64) {
	for j := range x {
		x[j] = min(max(x[j], s.problem.Lower[j]), s.problem.Upper[j])
	}
}

// asWritten converts multipliers between the minimised objective and the user's, either way.
func (s system) asWritten(lambda []float64) []float64 {
	lambda = slices.Clone(lambda)
	if s.problem.Maximize {
		for i := range lambda {
			lambda[i] = 0 - lambda[i] // keeps 0 from turning into −0
		}
	}
	return lambda
}

func (s system) record(time float64, state []float64) State {
	x, lambda := s.split(state)
	return State{Time: time, X: slices.Clone(x), Multipliers: s.asWritten(lambda)}
}
