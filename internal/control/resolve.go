package control

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// reusedElements is the largest refined mesh that is handed on to the next solve.
// Refinement never removes a node, so a mesh handed on for ever would only grow.
const reusedElements = 128

// Solver solves one problem again and again as its Params change. On a fixed mesh it
// keeps the compiled transcription. It serves one goroutine at a time.
type Solver struct {
	problem  *problem.Problem
	settings Settings

	// What the last solve has left, if it succeeded on a fixed mesh.
	last    *Solution
	effort  *effort
	program *program
	request request   // from which program was compiled
	point   nlp.Point // the solution of program

	widened  bool    // the bounds of program are, at the start
	lenient  *Solver // for the problem with soft bounds on the states in softened
	softened []int
}

// NewSolver checks a problem and its settings. Only the problem's Params may change afterwards,
// and its bounds; see Forget.
func NewSolver(p *problem.Problem, settings Settings) (_ *Solver, err error) {
	defer memory.Catch(&err, "preparing the model")
	_, _, err = begin(context.Background(), p, settings)
	return &Solver{problem: p, settings: settings}, err
}

// Solve solves the problem from an earlier solution of any problem with the same
// names, or from its guesses if from is nil.
func (s *Solver) Solve(ctx context.Context, from *Solution) (*Solution, error) {
	return s.solve(ctx, from, 0)
}

// solve is Solve with the earlier solution moved earlier by a period.
func (s *Solver) solve(ctx context.Context, from *Solution, period float64) (_ *Solution, err error) {
	defer memory.Catch(&err, "solving the model")
	if from != nil && from == s.last {
		if solution, err := s.again(ctx, period, nil); solution != nil || err != nil {
			return solution, err
		}
	}
	settings := s.settings
	if from != nil && from.Status != nlp.Failed && from.Status != nlp.Unbounded {
		if settings.Start = from.Samples().Shifted(period); from.Elements() > reusedElements {
			settings.Start.Mesh = nil
		}
	}
	solution, err := Solve(ctx, s.problem, settings)
	s.last, s.program = nil, nil
	// Without a second mesh there is no error estimate, so a demand for accuracy rules out the short cut.
	if err == nil && solution.Status == nlp.Solved && settings.Elements > 0 && settings.Accuracy == 0 && !solution.last.marched {
		s.last = solution
	}
	return solution, err
}

// again solves on the mesh of the last solution, from that solution. It returns nil
// if that does not settle the matter. The excursions are allowed for the first period.
func (s *Solver) again(ctx context.Context, period float64, outside []excursion) (*Solution, error) {
	// A large change moves the multipliers so far that the penalty must be centred more than once.
	const rounds = 3
	last := s.last.last
	pl, err := problem.NewPlan(s.problem, s.settings.Omega)
	if err != nil {
		return nil, err
	}
	if !hasTimelineOf(pl, last.trajectory) {
		return nil, nil
	}
	if s.program == nil {
		if err := s.compile(); err != nil {
			return nil, err
		}
	}
	s.effort.reset(ctx)
	if s.program.cutoff = 0; outside != nil {
		widen(pl, outside, last.after)
		s.program.cutoff = excursionPatience
	}
	if outside != nil || s.widened {
		s.program.Allow(pl, period/last.trajectory.Duration())
	}
	s.widened = outside != nil
	s.program.From = s.program.From.Under(pl)
	s.program.Params = pl.Params
	if !s.program.PinEnds() {
		return nil, nil
	}
	if period > 0 {
		s.program.Shift(s.point, period/last.trajectory.Duration())
	}
	for range rounds {
		s.request.multipliers = last.duals
		s.program.Centre(last.duals)
		if last, err = s.effort.run(s.program, s.request, &s.point); err != nil {
			return nil, err
		}
		s.effort.record(last)
		if !last.converged() {
			break
		}
		if s.effort.isFinal(last) {
			s.last = s.effort.conclude(last, accurate)
			return s.last, nil
		}
	}
	return nil, nil
}

// compile prepares the transcription of the last solution for many solves.
func (s *Solver) compile() error {
	settings, err := s.settings.resolved()
	if err != nil {
		return err
	}
	last := s.last.last
	s.effort = &effort{settings: settings}
	s.effort.reset(context.Background())
	s.request = request{Spec: transcription.Spec{From: last.trajectory, Sizes: last.Sizes, PathOmega: last.PathOmega}, multipliers: last.duals, tol: last.tol, patience: meshPatience, moved: true}
	if s.program, err = s.effort.compile(s.request, last.scheme, false); err != nil {
		return err
	}
	s.point = s.program.WarmStart(last.duals)
	s.point.X = slices.Clone(s.point.X)
	return nil
}

// hasTimelineOf reports whether pl places time as the plan of t did.
func hasTimelineOf(pl *problem.Plan, t *trajectory.Trajectory) bool {
	old := t.Plan
	return slices.Equal(pl.Times(t.Nodes, t.Statics), t.Times) && slices.Equal(pl.Listed, old.Listed) &&
		slices.EqualFunc(pl.Unknowns, old.Unknowns, func(a, b problem.Static) bool { return a.Lower == b.Lower && a.Upper == b.Upper }) &&
		slices.EqualFunc(pl.Derived, old.Derived, func(a, b problem.Derivation) bool { return a.Position == b.Position })
}
