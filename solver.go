package malm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/blackbox"
)

// Solver solves one compiled problem many times, as its numbers change. Derivatives,
// the ordering of the sparse matrices and all working memory are set up once.
//
// A Solver serves one goroutine at a time; compile one for each. Its setters affect
// neither the Model nor other Solvers. They return no errors: a call that is refused
// changes nothing, and the next solve returns its error instead of running.
type Solver struct {
	// Exactly one of these is the source of the problem and of guess.
	model     *builder.Instance
	callbacks *callback.Instance
	guess     []float64

	path interface {
		Solve(context.Context, nlp.Point) (*solve.Answer, error)
	}
	options Options
	guard   *callback.Guard
	busy    sync.Mutex
	refused error // by a setter, since the last solve
}

// Solve compiles m and solves it once, from its guesses. See [Solver.Solve].
func (m *Model) Solve(ctx context.Context, o Options) (*Result, error) {
	s, err := m.compile(ctx, o)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// Compile returns a Solver for m as it now stands.
func (m *Model) Compile(o Options) (*Solver, error) { return m.compile(nil, o) } //nolint:staticcheck // see compile

// compile takes the context of the only solve, or nil if there may be many.
func (m *Model) compile(once context.Context, o Options) (*Solver, error) {
	if err := o.check(); err != nil {
		return nil, packageError(err)
	}
	in, err := m.builder().Instance()
	if err != nil {
		return nil, packageError(err)
	}
	return newSolver(once, &Solver{model: in, guess: in.Start, options: o, guard: new(callback.Guard)})
}

// Solve compiles p and solves it once, from its guess. See [Solver.Solve].
func (p *Problem) Solve(ctx context.Context, o Options) (*Result, error) {
	s, err := p.Compile(o)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// Compile returns a Solver for p. Each of its solves reads Guess, the bounds and Omega
// from p again, so they may change in between; the other fields are read only now.
func (p *Problem) Compile(o Options) (*Solver, error) {
	in, err := callback.Compile((*callback.Problem)(p))
	if err = cmp.Or(o.check(), err); err != nil {
		return nil, packageError(err)
	}
	if in.Estimates() {
		o.Tol = cmp.Or(o.Tol, callback.DifferenceTol)
	}
	return newSolver(nil, &Solver{callbacks: in, guess: in.Start, options: o, guard: in.Guard()}) //nolint:staticcheck // see compile
}

// newSolver completes s with its path.
func newSolver(once context.Context, s *Solver) (*Solver, error) {
	o := solve.Options{Method: string(s.options.Method), Omega: s.options.Omega, Settings: s.options.settings(), Once: once}
	if s.options.Log != nil || s.options.OnIteration != nil {
		o.Settings.OnIteration = s.observe
	}
	var err error
	if s.model != nil {
		s.path, err = solve.New(s.model.Model, o)
	} else {
		s.path, err = blackbox.New(s.callbacks, o, s.options.MaxCalls)
	}
	if err = cmp.Or(s.guard.Take(), err); err != nil {
		return nil, packageError(err)
	}
	return s, nil
}

// observe shows an iterate to the user, and reports whether to go on.
func (s *Solver) observe(it nlp.Iteration) bool {
	if s.options.Log != nil {
		logIteration(s.options.Log, it)
	}
	proceed := true
	if s.options.OnIteration != nil {
		s.guard.Call("OnIteration", func() {
			proceed = s.options.OnIteration(Iteration{it.Number, it.X, it.Objective, it.Infeasibility, it.Optimality})
		})
	}
	return proceed && !s.guard.Failed()
}

// SetParam gives a new value to a parameter, made by [Model.Param].
func (s *Solver) SetParam(param Expr, value float64) {
	s.set("SetParam", func() error { return s.model.SetParam(expr.Ref(param), value) })
}

// SetBounds gives new bounds to a variable, made by [Model.Var] or [Model.Vars].
func (s *Solver) SetBounds(variable Expr, lower, upper float64) {
	s.set("SetBounds", func() error { return s.model.SetBounds(expr.Ref(variable), lower, upper) })
}

// SetGuess gives a variable a new guess, from which [Solver.Solve] starts.
func (s *Solver) SetGuess(variable Expr, guess float64) {
	s.set("SetGuess", func() error { return s.model.SetGuess(expr.Ref(variable), guess) })
}

// set makes a change to the model, and keeps the first refusal.
func (s *Solver) set(setter string, change func() error) {
	if s == nil {
		return
	}
	var err error
	if s.model == nil {
		err = errors.New("the Solver has no Model; change the fields of its Problem instead")
	} else {
		err = change()
	}
	if err != nil && s.refused == nil {
		s.refused = fmt.Errorf("%s: %w", setter, err)
	}
}

// Solve solves the problem from its guesses.
//
// An error comes with no Result. Any other end is a verdict, so check [Result.Status].
// If ctx ends, the verdict is [Interrupted] and the Result holds the best point so far.
func (s *Solver) Solve(ctx context.Context) (*Result, error) {
	r := new(Result)
	if err := s.Resolve(ctx, r); err != nil {
		return nil, err
	}
	return r, nil
}

// Resolve is like [Solver.Solve], but starts from r, multipliers included, and then
// overwrites r with the outcome. After a small change this warm start takes far fewer
// iterations, and a small Model re-solves without allocating. On an error r is unchanged.
//
// The Result may come from any problem with the same numbers of variables and
// constraints, and may be edited first. A zero or Unbounded Result stands for the
// guesses. The multipliers of a Failed or Inconsistent one are ignored.
func (s *Solver) Resolve(ctx context.Context, r *Result) error {
	switch {
	case s == nil || s.path == nil:
		return errors.New("malm: the Solver did not come from a successful Compile")
	case ctx == nil:
		return errors.New("malm: the context is nil; pass context.Background() for none")
	case r == nil:
		return errors.New("malm: the Result to start from is nil; pass a zero Result for none")
	case !s.busy.TryLock():
		return errors.New("malm: the Solver is already solving; compile one for each goroutine")
	}
	defer s.busy.Unlock()
	return packageError(s.run(ctx, r))
}

func (s *Solver) run(ctx context.Context, r *Result) error {
	if err := s.refresh(); err != nil {
		return err
	}
	start := r.startingPoint(s.guess)
	if len(start.X) != len(s.guess) {
		return fmt.Errorf("the Result to start from has %d variables; this problem has %d", len(start.X), len(s.guess))
	}
	answer, err := s.path.Solve(ctx, start)
	if err = cmp.Or(s.guard.Take(), err); err != nil {
		return err
	}
	r.store(answer, s)
	if s.options.Log != nil {
		logVerdict(s.options.Log, r)
	}
	return nil
}

// refresh brings the problem up to date with the changes made since the last solve.
func (s *Solver) refresh() error {
	if err := s.refused; err != nil {
		s.refused = nil
		return err
	}
	if s.callbacks == nil {
		return nil
	}
	return s.callbacks.Refresh()
}

// packageError marks an error, if there is one, as coming from this package.
func packageError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("malm: %w", err)
}
