package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Solver solves one problem many times, as its parameters change. It serves one
// goroutine at a time; compile one for each.
type Solver struct {
	source   *problem.Problem // which may gain expressions for results to evaluate
	own      *problem.Problem // with this solver's parameters
	inner    *control.Solver
	log      io.Writer
	warnings *[]string                 // behind a pointer, so that solvers stay comparable
	signals  *map[expr.ID]signalParams // likewise
	busy     sync.Mutex
	refused  error // by a setter, since the last solve
}

// Solve compiles p and solves it once, from its guesses. See [Solver.Solve].
func (p *Problem) Solve(ctx context.Context, o Options) (*Result, error) {
	s, err := p.Compile(o)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// Compile checks p, and returns a Solver for it as it now stands.
func (p *Problem) Compile(o Options) (*Solver, error) {
	if p == nil || !p.hasTime {
		return nil, errors.New("ocp: the problem has no horizon; call Time")
	}
	settings, err := o.settings()
	s := &Solver{source: p.inner, own: p.inner.Snapshot(), log: o.Log, warnings: new([]string), signals: new(maps.Clone(p.signals))}
	if err = cmp.Or(p.err, err); err == nil {
		s.inner, err = control.NewSolver(s.own, settings)
	}
	if err == nil {
		_, *s.warnings, err = control.Examine(s.own)
	}
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	return s, nil
}

// SetParam gives a new value to a parameter, made by [Problem.Param]. It affects neither
// the Problem nor other Solvers. A call that is refused changes nothing, and the next
// solve returns its error instead of running.
func (s *Solver) SetParam(param malm.Expr, value float64) {
	if s == nil || s.inner == nil {
		return
	}
	k, ok := builder.Index(s.own.Graph, expr.Ref(param), expr.Param)
	err := symbol.CheckFinite("value", value)
	if !ok || k >= len(s.own.Params) {
		err = errors.New("the expression is not a parameter of the problem that was compiled")
	}
	if err != nil {
		s.refuse("SetParam", err)
		return
	}
	s.own.Params[k] = value
}

// Solve solves the problem from its guesses.
//
// An error means misuse or a problem too large for memory, and comes with no Result. Any
// other end is a verdict, so check [Result.Status]. If ctx ends, the verdict is
// [malm.Interrupted] and the Result holds the trajectory so far.
func (s *Solver) Solve(ctx context.Context) (*Result, error) {
	r := new(Result)
	if err := s.Resolve(ctx, r); err != nil {
		return nil, err
	}
	return r, nil
}

// Resolve is like [Solver.Solve], but starts from r and then overwrites it. On an error
// r is unchanged. To keep a Result, copy the struct first.
//
// The Result may come from any problem and mesh: its unknowns are matched by name, and
// its horizon is stretched to fit. A zero Result stands for the guesses. Resolve is
// fastest when Options.Elements is set, Options.Accuracy is not, and r is this Solver's
// last result. It then reuses the transcription, and has no estimate of the cost's error.
func (s *Solver) Resolve(ctx context.Context, r *Result) error { return s.resolve(ctx, r, 0) }

// resolve is Advance, or Resolve for a period of 0.
func (s *Solver) resolve(ctx context.Context, r *Result, period float64) (err error) {
	switch {
	case s == nil || s.inner == nil:
		return errors.New("ocp: the Solver did not come from a successful Compile")
	case ctx == nil:
		return errors.New("ocp: the context is nil; pass context.Background() for none")
	case r == nil:
		return errors.New("ocp: the Result to start from is nil; pass a zero Result for none")
	case !s.busy.TryLock():
		return errors.New("ocp: the Solver is already solving; compile one for each goroutine")
	}
	defer s.busy.Unlock()
	if err = s.refused; err != nil {
		s.refused = nil
		return err
	}
	var solution *control.Solution
	var warnings []string
	if period > 0 {
		solution, warnings, err = s.inner.Advance(ctx, r.solution, period)
	} else {
		solution, err = s.inner.Solve(ctx, r.solution)
	}
	if err != nil {
		return fmt.Errorf("ocp: %w", err)
	}
	*r = newResult(s.source, solution)
	r.Warnings = slices.Concat(*s.warnings, warnings, solution.Warnings)
	if s.log != nil {
		fmt.Fprintln(s.log, solution.Message)
	}
	return nil
}
