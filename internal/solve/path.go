// Package solve is the one path from a model to an answer:
//
//	soften → rewrite → compile → presolve → method → undo → diagnose
//
// It checks what the methods take for granted, and speaks of the model as the user wrote it.
// A multiplier is the derivative of the optimal objective with respect to its bound, when
// minimising or maximising, and nothing that a rewrite adds is ever seen.
package solve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/closest"
	"github.com/malm-solver/malm/internal/solve/cone"
	"github.com/malm-solver/malm/internal/solve/fit"
	"github.com/malm-solver/malm/internal/solve/kink"
	"github.com/malm-solver/malm/internal/solve/lift"
	"github.com/malm-solver/malm/internal/solve/mpcc"
	"github.com/malm-solver/malm/internal/solve/presolve"
	"github.com/malm-solver/malm/internal/solve/retry"
	"github.com/malm-solver/malm/internal/solve/rewrite"
	"github.com/malm-solver/malm/internal/solve/singular"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// rewrites are what a model passes on its way to the compiler, in this order, and its answer
// on the way back. Each sees what those before it have made.
var rewrites = []struct {
	step  rewrite.Step
	suits func(method string) bool
}{
	{singular.Step, isAny},     // 0/0, and roots of squares
	{retry.Step, isDefault},    // what is not convex is first tried as written
	{closest.Step, isDefault},  // an inconsistent model misses its own rows only
	{kink.Step, isDefault},     // corners of abs, min and max
	{cone.Step, isDefault},     // norms
	{fit.Step, isDefault},      // sums of squares
	{mpcc.Step, isAny},         // complementarity
	{lift.Step, takesHardRows}, // long sums
}

func isAny(string) bool                { return true }
func isDefault(method string) bool     { return method == Default }
func takesHardRows(method string) bool { return method != classic.QPM }

// Options say how to solve. The zero value is the recommended setting.
type Options struct {
	Method   string // one of Methods; "" means Default
	Settings nlp.Settings
	Omega    float64 // if positive, the ω of every equation that has none of its own

	// AsWritten leaves out the rewrites, so the model must have no complementarity.
	AsWritten bool
	// OnCompiled, if set with AsWritten, is called before the method takes its memory.
	// From then on the model's graph and functions are not needed, and may be dropped.
	OnCompiled func()

	// Once, if set, says that New begins the only solve, which has this context. Compiling then
	// counts against the time limit, and can be cut short.
	Once context.Context //nolint:containedctx // New has other callers, which solve many times
}

// Solver solves one problem, again and again if its numbers change. It serves one
// goroutine at a time.
type Solver struct {
	account
	options Options
	model   *model.Model // nil for a problem given by functions
	outline *nlp.Problem // the user's bounds and names
	written *nlp.Problem // the user's problem with its functions, if it has been compiled as it is
	path    rewrite.Solver
	answer  Answer
}

// Answer is a solution of the user's problem.
type Answer struct {
	nlp.Solution
	// Bounds has the bounds and names that the solution goes with, but perhaps no functions. They are
	// the user's, but that complementarity holds each of its rows to one side.
	Bounds *nlp.Problem

	Conflicts []nlp.Conflict // with Inconsistent: the rows and bounds at odds, largest first
	Global    bool           // they prove that no point anywhere meets the rows
}

// New prepares to solve m, whose equations it softens in place. Each solve reads the bounds
// and the parameters from m again.
func New(m *model.Model, o Options) (_ *Solver, err error) {
	defer memory.Catch(&err, "preparing the model")
	s, err := newSolver(new(m.Outline()), o)
	if err != nil {
		return nil, err
	}
	path := rewrite.Path{End: s.compile, Compile: compileOptions(o.Settings), Settings: o.Settings.WithDefaults()}
	if o.Once != nil {
		s.deadline, s.begun, path.Compile.Stop = o.Settings.Deadline(), true, s.mustStop
	}
	for _, r := range rewrites {
		if !o.AsWritten && r.suits(s.options.Method) {
			path.Steps = append(path.Steps, r.step)
		}
	}
	s.model = m
	if s.path, err = path.Prepare(m); err != nil {
		return nil, err
	}
	return s, nil
}

// NewForFunctions is New for a problem that needs no compiling, and joins the path after that.
func NewForFunctions(p *nlp.Problem, o Options) (_ *Solver, err error) {
	defer memory.Catch(&err, "preparing the model")
	s, err := newSolver(p, o)
	if err != nil {
		return nil, err
	}
	s.written = p
	if s.path, err = newRun(context.Background(), p, s.options.Method, &s.account, rewrite.Path{}, presolve.Attempt{}); err != nil {
		return nil, err
	}
	return s, nil
}

func newSolver(outline *nlp.Problem, o Options) (*Solver, error) {
	if o.Method = cmp.Or(o.Method, Default); !slices.Contains(Methods(), o.Method) {
		return nil, fmt.Errorf("unknown method %q; choose one of %s", o.Method, strings.Join(Methods(), ", "))
	}
	Soften(outline, o.Omega)
	return &Solver{account: account{settings: o.Settings, vars: len(outline.Lower)}, options: o, outline: outline}, checkProblem(outline)
}

// Soften gives omega to every equation that has no ω of its own.
func Soften(p *nlp.Problem, omega float64) {
	if omega == 0 {
		return
	}
	for i, own := range p.Omega {
		if own == 0 && p.RowLower[i] == p.RowUpper[i] {
			p.Omega[i] = omega
		}
	}
}

func compileOptions(s nlp.Settings) ad.Options {
	return ad.Options{Threads: s.Threads, NoHessian: s.LimitedMemory}
}

// compile ends the path for one of the models that the rewrites have made.
func (s *Solver) compile(m *model.Model, path rewrite.Path) (rewrite.Solver, error) {
	began := s.settings.Timing.Now()
	compiled, err := ad.Compile(m, path.Compile)
	s.settings.Timing.Since(stopwatch.Compiling, began)
	if errors.Is(err, ad.ErrStopped) {
		return halted{m, s.options.Once, "the derivatives were still being compiled"}, nil
	} else if err != nil {
		return nil, err
	}
	if m == s.model {
		s.written = &compiled.Problem
	}
	if s.options.AsWritten && s.options.OnCompiled != nil {
		s.options.OnCompiled()
	}
	method := func(p *nlp.Problem, first presolve.Attempt) (rewrite.Solver, error) {
		ctx, release := s.preparing(p)
		defer release()
		r, err := newRun(ctx, p, s.options.Method, &s.account, path, first)
		switch {
		case err == nil || !errors.Is(err, ctx.Err()):
			return r, err
		case first.Expand != nil:
			return declined{}, nil
		}
		return halted{m, s.options.Once, "the Newton matrix was still being ordered"}, nil
	}
	end := &compiledRun{model: m, compiled: compiled, params: slices.Clone(m.Params)}
	// A Solver that is used again analyses the whole problem once, since any bound may change.
	if s.options.Once != nil && !s.options.AsWritten && isDefault(s.options.Method) {
		end.Solver = presolve.New(&compiled.Problem, s.settings, method)
	} else {
		end.Solver, err = method(&compiled.Problem, presolve.Attempt{})
	}
	return end, err
}

// Solve solves the problem with its present bounds and parameters. The next call
// overwrites the Answer, whose Point may serve as that call's start. With the default
// method, a solve of a small problem that follows another allocates nothing.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (_ *Answer, err error) {
	defer memory.Catch(&err, "solving the model")
	Soften(s.outline, s.options.Omega)
	if err := cmp.Or(checkProblem(s.outline), checkStart(s.outline, start)); err != nil {
		return nil, err
	}
	s.open()
	found, err := s.path.Solve(ctx, rewrite.Start{Point: start})
	if err != nil {
		return nil, err
	}
	s.answer = Answer{Solution: found.Solution, Bounds: s.outline}
	s.answer.Iterations = s.iterations
	var branch *model.Model
	if s.model != nil && len(s.model.Complements) > 0 {
		branch = narrowed(s.model, found.Narrowed)
		s.answer.Bounds = new(branch.Outline())
		s.answer.Bounds.Lower, s.answer.Bounds.Upper = s.outline.Lower, s.outline.Upper
	}
	if found.Status == nlp.Inconsistent {
		err = s.diagnose(&s.answer, branch)
	}
	return &s.answer, err
}

// narrowed returns m with the bounds that its complementary pairs have in a branch.
func narrowed(m *model.Model, branch *nlp.Problem) *model.Model {
	n := m.Clone()
	for _, pair := range m.Complements {
		i, j := pair.Row, pair.Var
		n.Lower[j], n.Upper[j], n.RowLower[i], n.RowUpper[i] = branch.Lower[j], branch.Upper[j], branch.RowLower[i], branch.RowUpper[i]
	}
	return n
}
