// Cartpole balances a pole on a cart by nonlinear model predictive control, while the
// cart travels to the origin. The model is compiled once; each period changes four
// parameters and re-solves from the last plan.
//
// The equations of motion are those of Barto, Sutton and Anderson, "Neuronlike adaptive
// elements that can solve difficult learning control problems", without friction.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/malm-solver/malm"
)

const (
	cartMass, poleMass = 1.0, 0.1 // kg
	halfLength         = 0.5      // of the pole, m
	gravity            = 9.81     // m/s²
	maxForce           = 10.0     // N
	halfTrack          = 2.4      // m
	period             = 0.04     // s
	horizon            = 50       // periods in a plan
	periods            = 150      // in the run
)

// The parts of the state. The angle is 0 when the pole is upright.
const (
	position = iota
	speed
	angle
	spin
	states
)

// step returns the state one period later, by the semi-implicit Euler rule.
func step(s [states]malm.Expr, force malm.Expr) (next [states]malm.Expr) {
	const mass = cartMass + poleMass
	sin, cos := malm.Sin(s[angle]), malm.Cos(s[angle])
	push := force.Add(s[spin].Pow(2).Mul(sin).Mul(poleMass * halfLength)).Div(mass)
	inertia := malm.Const(4.0 / 3).Sub(cos.Pow(2).Mul(poleMass / mass)).Mul(halfLength)
	turning := sin.Mul(gravity).Sub(cos.Mul(push)).Div(inertia)
	moving := push.Sub(turning.Mul(cos).Mul(poleMass * halfLength / mass))

	next[speed] = s[speed].Add(moving.Mul(period))
	next[spin] = s[spin].Add(turning.Mul(period))
	next[position] = s[position].Add(next[speed].Mul(period))
	next[angle] = s[angle].Add(next[spin].Mul(period))
	return next
}

// controller plans the forces over the horizon.
type controller struct {
	solver   *malm.Solver
	plan     malm.Result
	measured [states]malm.Expr // parameters
	force    malm.Expr         // in the first period
	expected [states]malm.Expr // the state after it
}

func newController() (*controller, error) {
	var c controller
	m := malm.NewModel()
	for i := range c.measured {
		c.measured[i] = m.Param("", 0)
	}
	var cost malm.Expr
	now := c.measured
	for k := range horizon {
		force := m.Var("", malm.Bounds(-maxForce, maxForce))
		next := [states]malm.Expr{m.Var("", malm.Bounds(-halfTrack, halfTrack)), m.Var(""), m.Var(""), m.Var("")}
		for i, predicted := range step(now, force) {
			m.SubjectTo("", next[i].Eq(predicted))
		}
		cost = malm.Sum(cost, next[position].Pow(2), next[speed].Pow(2).Mul(0.1),
			next[angle].Pow(2).Mul(2), next[spin].Pow(2).Mul(0.1), force.Pow(2).Mul(0.01))
		if now = next; k == 0 {
			c.force, c.expected = force, next
		}
	}
	m.Minimize(cost)

	var err error
	c.solver, err = m.Compile(malm.Options{})
	return &c, err
}

// control plans from a measured state, and returns the state that it expects next.
func (c *controller) control(ctx context.Context, state [states]float64) (next [states]float64, err error) {
	for i, value := range state {
		c.solver.SetParam(c.measured[i], value)
	}
	c.advancePlan()
	if err := c.solver.Resolve(ctx, &c.plan); err != nil {
		return next, err
	}
	if !c.plan.Status.OK() {
		return next, errors.New(c.plan.Message())
	}
	for i, e := range c.expected {
		next[i] = c.plan.Value(e)
	}
	return next, nil
}

// advancePlan drops the first period of the plan, if there is one, and repeats the last.
// A period has a force and a state as its variables, and a constraint for each state.
func (c *controller) advancePlan() {
	if p := &c.plan; p.X != nil {
		copy(p.X, p.X[1+states:])
		copy(p.BoundMultipliers, p.BoundMultipliers[1+states:])
		copy(p.Multipliers, p.Multipliers[states:])
	}
}

// release is the state in which the controller takes over.
func release() [states]float64 { return [states]float64{position: 1, angle: 0.4} }

// run closes the loop round a plant that does as the model expects, and returns
// the final state.
func run(ctx context.Context, w io.Writer) (state [states]float64, err error) {
	c, err := newController()
	if err != nil {
		return state, err
	}
	state = release()
	for k := range periods {
		if state, err = c.control(ctx, state); err != nil {
			return state, err
		}
		if k%10 == 0 {
			_, _ = fmt.Fprintf(w, "%4.2f s  force %7.3f  position %6.3f  angle %6.3f  iterations %d\n",
				float64(k+1)*period, c.plan.Value(c.force), state[position], state[angle], c.plan.Iterations)
		}
	}
	return state, nil
}

func main() {
	if _, err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}
