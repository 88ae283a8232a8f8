// Package control solves optimal control problems. Solve transcribes a problem on a mesh,
// solves the finite problem, measures the error, and refines the mesh until the accuracy is met.
package control

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The size of a transcription counts its variables and rows together.
const (
	maxSamples     = 50_000_000
	bytesPerSample = 400 // a solve takes more: 580 to 1,050 were measured
)

// scatteredStarts is how many further starts must fail to meet nonlinear constraints, before they are called inconsistent.
const scatteredStarts = 4

// Solve solves a problem. An error means that the problem or the settings are at
// fault; every other outcome is the Status of a Solution.
func Solve(ctx context.Context, p *problem.Problem, settings Settings) (_ *Solution, err error) {
	defer memory.Catch(&err, "solving the model")
	ef, guess, err := begin(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	simulator := ef.simulator(guess)
	if simulator != nil && simulator.IsInitialValueProblem() && !guess.Plan.Piecewise() && ef.settings.mayMarch() {
		if solution := ef.integrate(guess, simulator); solution != nil {
			return solution, nil
		}
	}
	starts := ef.starts(guess, simulator)
	s, end, err := ef.search(starts, false)
	if err != nil {
		return nil, err
	}
	if ef.isInDoubt(end) {
		return ef.settleDoubt(starts, s, end)
	}
	return ef.finish(s, end), nil
}

// finish returns the solution of a search that ended at s. One that met the accuracy is first moved
// off a plateau, and given sharp switches.
func (ef *effort) finish(s *stage, end ending) *Solution {
	if end != accurate {
		return ef.conclude(s, end)
	}
	s = ef.leavePlateau(s)
	sharp := ef.sharpened(s)
	solution := ef.conclude(cmp.Or(sharp, s), end)
	if sharp != nil {
		solution.blunt = ef.conclude(s, end)
	}
	return solution
}

// isInDoubt reports whether a search may have ended because the constraints cannot be met.
func (ef *effort) isInDoubt(end ending) bool {
	return !end.isDecisive() && !ef.best.undefined() && (end == stalled || ef.best.Residual > ef.conflictLevel())
}

// settleDoubt finds out whether the constraints can be met, after a search that ended at s. Unless they
// cannot, the search begins again: from where they are met, or with more patience.
func (ef *effort) settleDoubt(starts []start, s *stage, end ending) (*Solution, error) {
	pl := starts[0].Plan
	trials := append([]start{ef.resumed(pl, ef.best.trajectory)}, starts...)
	for k := 0; k < scatteredStarts && !pl.IsLinear(); k++ {
		trials = append(trials, ef.scattered(ef.guess, k))
	}
	nearest, found, err := ef.closest(pl, trials)
	switch {
	case err != nil:
		return nil, err
	case found == accurate && len(ef.conflicts(pl, nearest)) > 0:
		return ef.inconsistent(pl, nearest), nil
	case found == accurate:
		s, end, err = ef.search([]start{ef.resumed(pl, nearest.trajectory)}, true)
	case found.isDecisive():
		end = found
	case end == stalled:
		s, end, err = ef.search(slices.Concat(trials[1+len(starts):], starts), true)
	}
	if err != nil {
		return nil, err
	}
	return ef.finish(s, end), nil
}

// Transcribe returns the finite problem on the fixed mesh, or else on the first, in
// the user's units and with readable names.
func Transcribe(p *problem.Problem, settings Settings) (_ *model.Model, err error) {
	defer memory.Catch(&err, "transcribing the model")
	ef, guess, err := begin(context.Background(), p, settings)
	if err == nil && settings.Elements > 0 {
		guess, err = ef.guessedOn(guess.Plan, guess.Plan.Uniform(settings.Elements), settings.Start)
	}
	if err != nil {
		return nil, err
	}
	spec := transcription.Spec{From: guess.Trajectory, Sizes: guess.sizes, PathOmega: ef.settings.Accuracy}
	return transcription.New(spec, ef.settings.scheme(guess.Plan, settings.Transcription), true).Model, nil
}

// begin checks a problem and its settings, opens the account of a solve, and returns the guess.
func begin(ctx context.Context, p *problem.Problem, settings Settings) (*effort, start, error) {
	settings, err := settings.resolved()
	if err != nil {
		return nil, start{}, err
	}
	pl, err := problem.NewPlan(p, settings.Omega)
	if err != nil {
		return nil, start{}, err
	}
	sc := settings.scheme(pl, settings.Transcription)
	elements := cmp.Or(settings.Elements, max(mesh.FirstElements, settings.FirstElements, len(pl.Breaks)))
	if err = checkMesh(pl, sc, elements); err != nil {
		return nil, start{}, err
	}
	trajectory.GuessHorizon(pl, sc)
	ef := &effort{settings: settings}
	ef.reset(ctx)
	guess, err := ef.guessed(pl, settings.Start)
	ef.guess = guess
	return ef, guess, err
}

// checkMesh refuses a mesh that is beyond the limit, or whose solve cannot fit in memory.
func checkMesh(pl *problem.Plan, sc *trajectory.Scheme, elements int) error {
	variables, rows := transcription.Size(pl, sc, elements)
	if variables+rows > maxSamples {
		return fmt.Errorf("%d elements of degree %d make %d variables and %d rows; the limit is %d together", elements, sc.Degree, variables, rows, maxSamples)
	}
	return memory.Check(meshWork(elements), bytesPerSample*int64(variables+rows))
}

// meshWork names the work on a mesh, should it not fit in memory.
func meshWork(elements int) string { return "a mesh of " + count(elements, "element") }

// Examine returns what the equations of a problem leave free, and a warning for each probable slip in it.
func Examine(p *problem.Problem) (structure.Freedom, []string, error) {
	pl, err := problem.NewPlan(p, 0)
	if err != nil {
		return structure.Freedom{}, nil, err
	}
	s := structure.Of(pl, nil)
	return s.Freedom, s.Slips(), nil
}
