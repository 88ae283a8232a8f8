package control

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/simulate"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// advice says what to try after a solve that gave up at s.
func (ef *effort) advice(s *stage) string {
	const few = 20 // iterations, which say nothing against the guess
	pl := s.trajectory.Plan
	if run := ef.breakdown; run != nil && run.Outcome != simulate.Stopped {
		return whyNoFurther(run, pl)
	}
	if r, found := s.runaway(); found {
		return fmt.Sprintf("%s grows to %.2g: bound it, or give it a cost", r.name, r.size)
	}
	if reached := ef.reached(s); reached <= worthOffering {
		return fmt.Sprintf("an accuracy of %.0e should be within reach", math.Pow(10, math.Ceil(math.Log10(reached))))
	}
	if ef.outOfTime() && (s.marched || s.iterations < few) {
		return "allow more time"
	}
	if s.marched {
		return "the solution is too sensitive to be followed that far: try a shorter horizon"
	}
	if ef.settings.Elements > 0 && s.converged() {
		return "try more elements"
	}
	return "try a guess for the rough course of the states and controls, bounds on them, or a finer first mesh"
}

// worthOffering is the loosest accuracy that advice suggests.
const worthOffering = 1e-2

// reached returns the accuracy that a stage has, as far as that is known; else NaN.
func (ef *effort) reached(s *stage) float64 {
	if s.marched {
		return s.stateError
	}
	wrong := s.costError()
	if math.IsNaN(wrong) {
		wrong = s.drift
	}
	return max(s.Residual, wrong/ef.tolerance(s)*ef.settings.Accuracy, 2*ef.settings.Accuracy)
}

// runaway is an unknown that has grown since the guess.
type runaway struct {
	name         string
	size, growth float64
}

// runaway returns the unknown that has grown most, and whether that is out of all proportion.
// A control or a static unknown goes before the states that it drives, which get more leeway.
func (s *stage) runaway() (most runaway, found bool) {
	const far, farForState = 300, 1e8
	pl, first := s.trajectory.Plan, s.after.First
	var state runaway
	consider := func(best *runaway, name string, now, before float64) {
		if now > best.growth*before {
			*best = runaway{name, now, now / before}
		}
	}
	for v, variable := range pl.Variables {
		if variable.State {
			consider(&state, "the state "+variable.Name, s.after.Variables[v], first.Variables[v])
		} else if !vec.IsFinite(variable.Upper - variable.Lower) {
			consider(&most, "the control "+variable.Name, s.after.Variables[v], first.Variables[v])
		}
	}
	for k, unknown := range pl.Unknowns {
		consider(&most, unknown.Name, s.after.Statics[k], first.Statics[k])
	}
	if most.growth <= far && state.growth > farForState && !s.marched {
		return state, true
	}
	return most, most.growth > far
}

// whyNoFurther explains a simulation that did not reach the end.
func whyNoFurther(run *simulate.Run, pl *problem.Plan) string {
	at := fmt.Sprintf("%s = %.7g", pl.TimeName, run.Reached)
	switch run.Outcome {
	case simulate.NoStart:
		return "no values at the start were found that meet the initial conditions and the equations: guess those of the algebraic variables"
	case simulate.Diverged:
		return fmt.Sprintf("%s grows without bound near %s, and the trajectory is held from there: check its equation, or end the horizon earlier",
			pl.Variables[run.Culprit].Name, at)
	case simulate.OutOfRoom:
		return fmt.Sprintf("a simulation ran out of steps at %s: try a shorter horizon, a looser accuracy or a higher degree", at)
	}
	return fmt.Sprintf("a simulation cannot pass %s, where an equation is undefined, singular or switches without end: bound or smooth it", at)
}
