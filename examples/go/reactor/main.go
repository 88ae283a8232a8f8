// Reactor holds an exothermic stirred tank at its unstable operating point by
// receding-horizon control. The problem is stated in continuous time and compiled
// once; each period changes two parameters and re-solves from the last plan.
//
// The model is that of Henson and Seborg, "Nonlinear Process Control". Its middle
// steady state is 0.5 mol/l and 350 K, with the coolant at 300 K.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"os"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

const (
	period  = 0.05 // min
	horizon = 1.0  // min
	periods = 60

	rateFactor, activation = 7.2e10, 8750.0 // 1/min, K
	heating, cooling       = 209.2, 2.092   // K·l/mol, 1/min
	feedTemperature        = 350.0          // K; the feed is 1 mol/l and renews the tank each minute
)

// tank is the state of the plant.
type tank struct{ concentration, temperature float64 }

// advance simulates the plant for one period, in small Euler steps.
func (s tank) advance(coolant float64) tank {
	const steps = 500
	for range steps {
		reaction := rateFactor * math.Exp(-activation/s.temperature) * s.concentration
		s.concentration += period / steps * (1 - s.concentration - reaction)
		s.temperature += period / steps * (feedTemperature - s.temperature + heating*reaction + cooling*(coolant-s.temperature))
	}
	return s
}

// run controls the plant from a state, writes a line for each period, and returns the last state.
func run(ctx context.Context, out io.Writer, plant tank) (tank, error) {
	p := ocp.NewProblem()
	p.Time(0, horizon)
	c := p.State("concentration", malm.Bounds(0, 1))
	T := p.State("temperature", malm.Bounds(280, 400))
	coolant := p.Control("coolant", malm.Bounds(280, 320), malm.Guess(300))
	p.Hold(coolant, period)
	measuredC, measuredT := p.Param("measured c", plant.concentration), p.Param("measured T", plant.temperature)

	reaction := malm.Exp(malm.Const(-activation).Div(T)).Mul(rateFactor).Mul(c)
	p.SubjectTo("mass", p.Der(c).Eq(c.Neg().Add(1).Sub(reaction)))
	p.SubjectTo("heat", p.Der(T).Eq(malm.Sum(T.Neg().Add(feedTemperature), reaction.Mul(heating), coolant.Sub(T).Mul(cooling))))
	p.SubjectTo("", p.Initial(c).Eq(measuredC))
	p.SubjectTo("", p.Initial(T).Eq(measuredT))
	p.Minimize(p.Integral(malm.Sum(c.Sub(0.5).Mul(100).Pow(2), T.Sub(350).Pow(2), coolant.Sub(300).Pow(2).Mul(0.1))))

	solver, err := p.Compile(ocp.Options{Elements: horizon / period, Degree: 3})
	if err != nil {
		return plant, err
	}
	var plan ocp.Result
	for k := range periods {
		solver.SetParam(measuredC, plant.concentration)
		solver.SetParam(measuredT, plant.temperature)
		if err := solver.Advance(ctx, &plan, period); err != nil {
			return plant, err
		}
		if !plan.Status.OK() {
			return plant, errors.New(plan.Message())
		}
		move := plan.At(coolant, period/2)
		fmt.Fprintf(out, "%4.2f min  %.4f mol/l  %6.2f K  coolant %6.2f K  %2d iterations\n",
			float64(k)*period, plant.concentration, plant.temperature, move, plan.Iterations)
		plant = plant.advance(move)
	}
	return plant, nil
}

func main() {
	if _, err := run(context.Background(), os.Stdout, tank{0.877, 324.5}); err != nil {
		log.Fatal(err)
	}
}
