package solve

import (
	"context"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/method/barrier"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/presolve"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Default is the name of the default method.
const Default = "auto"

// Methods returns the names of all methods.
func Methods() []string {
	return []string{Default, classic.MALM, classic.ALM, classic.QPM, classic.HALeqO, classic.NCL}
}

// account makes one solve of all the runs of a method that an answer takes. They share the
// limits, and their iterates are numbered on and shown in the user's variables.
type account struct {
	settings nlp.Settings
	vars     int // the user's

	deadline         time.Time
	begun            bool // before the solve was called, so the deadline stands
	runs, iterations int  // so far
}

func (a *account) open() {
	if a.runs, a.iterations = 0, 0; !a.begun {
		a.deadline = a.settings.Deadline()
	}
}

// run is the end of the path: a method on a smooth problem. Methods minimise, so it turns
// the signs round for a problem that is maximised.
type run struct {
	*account
	problem *nlp.Problem
	name    string
	method  interface {
		Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error)
	}
	watch, observe func(nlp.Iteration) bool  // the path's, and the method's
	expand         func([]float64) []float64 // for a presolved problem: the variables of the whole one
	guess          []float64                 // of the first solve, if that is known and cold
	sharpen        float64
	curtailed      bool      // the method has not always had the whole of the limits
	negated        nlp.Point // the start's multipliers, when maximising
	answer         rewrite.Answer
}

// newRun gives up soon after ctx ends, and returns its error.
func newRun(ctx context.Context, p *nlp.Problem, name string, a *account, path rewrite.Path, first presolve.Attempt) (*run, error) {
	if err := checkMemory(p); err != nil {
		return nil, err
	}
	r := &run{account: a, problem: p, name: name, watch: path.Watch, sharpen: path.Sharpen, expand: first.Expand, guess: first.Guess}
	if a.settings.OnIteration != nil || r.watch != nil {
		r.observe = r.show
	}
	return r, r.configure(ctx, a.settings)
}

func (r *run) show(it nlp.Iteration) bool {
	if it.Number == 0 && r.runs > 0 {
		return true
	}
	if r.problem.Maximize {
		it.Objective = -it.Objective
	}
	if r.expand != nil {
		it.X = r.expand(it.X)
	}
	it.Number, it.X = it.Number+r.iterations, it.X[:min(len(it.X), r.vars)]
	if show := r.settings.OnIteration; show != nil && !show(it) {
		return false
	}
	return r.watch == nil || r.watch(it)
}

// configure gives the method its settings. The default method keeps its analysis.
func (r *run) configure(ctx context.Context, settings nlp.Settings) (err error) {
	settings.OneRoute = r.expand != nil
	if settings.OnIteration = r.observe; r.sharpen != 0 {
		settings = settings.WithDefaults()
		settings.Tol *= r.sharpen
	}
	switch analysed, ok := r.method.(*barrier.Solver); {
	case ok && analysed != nil:
		analysed.Configure(settings)
	case r.name == Default:
		r.method, err = barrier.NewContext(ctx, r.problem, settings, r.guess)
	default:
		r.method, err = classic.New(r.problem, r.name, settings)
	}
	return err
}

func (r *run) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	left := r.settings.WithDefaults().MaxIter - r.iterations
	impatient := start.Patience > 0 && start.Patience < left
	if impatient {
		left = start.Patience
	}
	if r.curtailed = r.curtailed || r.runs > 0 || impatient || r.begun && !r.deadline.IsZero(); r.curtailed {
		if err := r.configure(ctx, r.settings.Within(left, r.deadline)); err != nil {
			return nil, err
		}
	}
	if r.problem.Maximize {
		start.Lambda, start.Z = negated(&r.negated.Lambda, start.Lambda), negated(&r.negated.Z, start.Z)
	}
	sol, err := r.method.Solve(ctx, start.Point)
	if err != nil {
		return nil, err
	}
	r.runs, r.iterations = r.runs+1, r.iterations+sol.Iterations
	r.answer = rewrite.Answer{Solution: *sol}
	if impatient && sol.Status == nlp.Limit && !sol.OutOfTime {
		r.answer.Status, r.answer.Reason = nlp.Failed, "a rewritten form of the model took too many iterations"
	}
	if r.problem.Maximize {
		r.answer.Objective = 0 - sol.Objective // not −0
		for _, multipliers := range [...][]float64{sol.Lambda, sol.Z} {
			for i, v := range multipliers {
				multipliers[i] = 0 - v
			}
		}
	}
	return &r.answer, nil
}

// negated returns −v, stored in *room. Nil stays nil.
func negated(room *[]float64, v []float64) []float64 {
	if v == nil {
		return nil
	}
	if *room == nil {
		*room = make([]float64, len(v))
	}
	return floats.ScaleTo(*room, -1, v)
}

// compiledRun is the rest of the path for a compiled model, whose parameters it follows.
type compiledRun struct {
	rewrite.Solver
	model    *model.Model
	compiled *ad.Compiled
	params   []float64 // as the compiled model has them
}

func (c *compiledRun) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	if !slices.Equal(c.params, c.model.Params) {
		copy(c.params, c.model.Params)
		c.compiled.SetParams(c.params)
	}
	return c.Solver.Solve(ctx, start)
}
