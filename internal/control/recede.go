package control

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/memory"
)

// softShare is the violation of a softened bound, relative to the size of its state, which
// costs as much as the whole objective if it lasts for the whole horizon. A stiffer
// bound takes more iterations, and a softer one is traded for the objective.
const softShare = 1e-3

// excursionPatience is how many iterations are spent on a plan that is back within its bounds after
// one period. Where there is none, the solver would take several times as many to say so.
const excursionPatience = 25

// excursion is a state that is given a start outside its bounds.
type excursion struct {
	state  int
	excess float64 // negative below the lower bound
}

// Advance is Solve for a horizon that has receded by a period since from, which may be nil.
//
// A state that is given a start outside its bounds has one period to return, if the compiled
// transcription can be used again. Failing that, its bounds are soft. Each such state gets a warning.
func (s *Solver) Advance(ctx context.Context, from *Solution, period float64) (_ *Solution, _ []string, err error) {
	defer memory.Catch(&err, "solving the model")
	pl, err := problem.NewPlan(s.problem, s.settings.Omega)
	if err != nil {
		return nil, nil, err
	}
	outside := startingOutside(pl)
	if outside == nil {
		solution, err := s.solve(ctx, from, period)
		return solution, nil, err
	}
	spent := 0
	if from != nil && from == s.last {
		if solution, err := s.again(ctx, period, outside); solution != nil || err != nil {
			return solution, excuses(pl, outside, "which hold from the second period on"), err
		}
		if s.program != nil {
			spent = s.effort.iterations
		}
		s.last, s.program = nil, nil
	}
	states := make([]int, len(outside))
	for k, x := range outside {
		states[k] = x.state
	}
	if !slices.Equal(states, s.softened) {
		lenient, err := s.soften(ctx, states, from)
		if err != nil {
			return nil, nil, err
		}
		s.lenient, s.softened = lenient, states
	}
	copy(s.lenient.problem.Params, s.problem.Params)
	solution, err := s.lenient.solve(ctx, from, period)
	if err == nil {
		solution.Iterations += spent
	}
	return solution, excuses(pl, outside, "which are soft in this plan"), err
}

// Forget drops what is compiled. It must be called when the bounds of the problem have changed.
func (s *Solver) Forget() { s.last, s.program, s.lenient, s.softened = nil, nil, nil, nil }

// startingOutside returns the excursions that the initial conditions of a plan demand.
func startingOutside(pl *problem.Plan) (outside []excursion) {
	symbols := pl.WithStatics(nil)
	for k := range pl.Points {
		r := &pl.Points[k]
		v, at, value, ok := pl.Fixes(r, symbols)
		if !ok || r.Omega > 0 || len(r.Symbols) > 1 || !at.IsInitial() {
			continue
		}
		if slices.ContainsFunc(outside, func(x excursion) bool { return x.state == v }) {
			continue
		}
		if x := pl.Variables[v]; x.State && (value < x.Lower || value > x.Upper) {
			outside = append(outside, excursion{v, value - vec.Clamp(value, x.Lower, x.Upper)})
		}
	}
	return outside
}

// excuses returns a warning for each excursion, which ends in what has become of the bounds.
func excuses(pl *problem.Plan, outside []excursion, remedy string) (warnings []string) {
	for _, x := range outside {
		v := pl.Variables[x.state]
		warnings = append(warnings, fmt.Sprintf("%s starts %.3g outside its bounds [%g, %g], %s", v.Name, math.Abs(x.excess), v.Lower, v.Upper, remedy))
	}
	return warnings
}

// widen moves the bounds of a plan past the excursions, with as much room again for a state that is still moving out.
func widen(pl *problem.Plan, outside []excursion, sizes *trajectory.Sizes) {
	for _, x := range outside {
		v, room := &pl.Variables[x.state], 2*math.Abs(x.excess)+softShare*sizes.Variables[x.state]
		if x.excess > 0 {
			v.Upper += room
		} else {
			v.Lower -= room
		}
	}
}

// soften returns a solver for the problem with soft bounds on some states. An earlier solution, which
// may be nil, tells what the sizes are.
func (s *Solver) soften(ctx context.Context, states []int, from *Solution) (*Solver, error) {
	_, guess, err := begin(ctx, s.problem, s.settings)
	if err != nil {
		return nil, err
	}
	sizes := guess.sizes
	if from != nil && from.Status.OK() && from.Plan.Graph == s.problem.Graph && len(from.Curves) == len(guess.Curves) {
		sizes = from.last.after
	}
	p := s.problem.Snapshot()
	p.Constraints = slices.Clip(p.Constraints)
	for _, v := range states {
		x, size := &p.Variables[v], max(sizes.Variables[v], guess.sizes.Variables[v])
		omega := vec.Square(softShare*size) * guess.Duration() / (2 * max(sizes.Cost, trajectory.Negligible*guess.sizes.Cost))
		p.Constrain("the bounds of "+x.Name, p.ValueOf(v), x.Lower, x.Upper, omega)
		x.Lower, x.Upper = math.Inf(-1), math.Inf(1)
	}
	return &Solver{problem: p, settings: s.settings}, nil
}
