// Package blackbox solves a problem that is given by a user's functions, which may be slow and
// may be noisy. It holds each call to the limits. Where derivatives come from differences, it
// measures the noise at the start and at the answer, and with noise it gives the verdict itself:
// a method cannot tell a slope of 0 from one that the differences fail to show.
package blackbox

import (
	"cmp"
	"context"
	"time"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

const (
	// maxRounds bounds how often a solve goes on with differences that were tuned anew.
	maxRounds = 6
	// surveyEvery is the number of iterations after which a long solve is searched for noise again.
	surveyEvery = 100
)

// Solver solves one problem, again and again if its numbers change. It serves one
// goroutine at a time.
type Solver struct {
	functions *callback.Instance
	options   solve.Options
	maxCalls  int
	show      func(nlp.Iteration) bool // the user's
	smooth    *solve.Solver            // for a first round without noise
	wasSmooth bool                     // the last answer had no noise, so a warm start needs no survey

	deadline   time.Time
	rounds     int    // begun so far
	iterations int    // of the earlier ones
	watch      *watch // nil in a round without noise
	refused    bool   // the user's callback has ended the round
}

// New prepares to solve a problem with at most maxCalls calls of each function, or any number if that is 0.
func New(functions *callback.Instance, o solve.Options, maxCalls int) (s *Solver, err error) {
	s = &Solver{functions: functions, options: o, maxCalls: maxCalls, show: o.Settings.OnIteration}
	s.options.Settings.OnIteration = s.observe
	s.smooth, err = solve.NewForFunctions(functions.Problem, s.options)
	return s, err
}

// Solve is as for solve.Solver. The limits stay on the functions until the next call.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (*solve.Answer, error) {
	untilStopped, stop := context.WithCancel(ctx)
	defer stop()
	s.deadline, s.iterations = s.options.Settings.Deadline(), 0
	s.functions.Begin(callback.Limits{Context: ctx, Deadline: s.deadline, MaxCalls: s.maxCalls, OnStop: stop})
	a, err := s.inRounds(untilStopped, start)
	if err != nil {
		return nil, err
	}
	if stop := s.functions.Stopped(); stop != callback.NotStopped {
		s.cutShort(a, stop)
	}
	return a, nil
}

// inRounds solves until the noise at the answer bears the answer out.
func (s *Solver) inRounds(ctx context.Context, start nlp.Point) (*solve.Answer, error) {
	var assumed *callback.Noise
	if warm := start.Lambda != nil || start.Z != nil; (!warm || !s.wasSmooth) && vec.AllFinite(start.X) {
		assumed = s.functions.Survey(start.X, nil)
	}
	s.wasSmooth = false
	for s.rounds = 1; ; s.rounds++ {
		a, err := s.run(ctx, start, assumed)
		if err != nil || a.Status == nlp.Limit || a.Status == nlp.Interrupted || a.Status == nlp.Unbounded || !vec.IsFinite(a.Objective) {
			return a, err
		}
		found := s.functions.Survey(a.X, assumed)
		stopped := s.functions.Halted() // which leaves the survey without meaning
		s.wasSmooth = found == nil && assumed == nil && !stopped
		if stopped || s.wasSmooth || found != nil && s.newJudge(found).conclude(a, assumed.Covers(found)) || s.rounds == maxRounds {
			return a, nil
		}
		assumed, start, s.iterations = found, nlp.Point{X: a.X}, a.Iterations
	}
}

// run runs the method once, on a problem with the given noise or none.
func (s *Solver) run(ctx context.Context, start nlp.Point, noise *callback.Noise) (a *solve.Answer, err error) {
	solver := s.smooth
	if s.watch, s.refused = nil, false; noise != nil || s.rounds > 1 {
		p, o := *s.functions.Problem, s.options
		o.Settings = o.Settings.Within(o.Settings.WithDefaults().MaxIter-s.iterations, s.deadline)
		if noise != nil {
			s.watch = newWatch(s.newJudge(noise))
			p.Evaluator = s.watch.steadied
			if s.rounds%2 == 1 && s.rounds > 1 && o.Settings.Scaling == nlp.ScaleAutomatically { // its own units have failed twice
				o.Settings.Scaling = nlp.ScaleByUser
				s.scaleByRanges(&p, start.X, noise)
			}
		}
		if solver, err = solve.NewForFunctions(&p, o); err != nil {
			return nil, err
		}
	}
	if a, err = solver.Solve(ctx, start); err != nil {
		return nil, err
	}
	a.Iterations += s.iterations
	if a.Status == nlp.Interrupted && !s.refused && ctx.Err() == nil { // by observe itself
		a.Status, a.Reason = nlp.Failed, "no step makes progress; the functions may be noisy or not smooth here"
		s.watch.storeBest(a)
	}
	if s.watch != nil {
		s.setValues(a, s.functions.Problem.Values(a.Rows, a.X))
	}
	return a, nil
}

// scaleByRanges gives p the units in which the noise was measured at x.
func (s *Solver) scaleByRanges(p *nlp.Problem, x []float64, noise *callback.Noise) {
	factor := func(size float64) float64 { return 1 / cmp.Or(size, 1) }
	p.ObjectiveScale, p.VarScale, p.RowScale = factor(noise.Range[0]), nil, nil
	for j := range x {
		p.VarScale = append(p.VarScale, factor(s.functions.Size(j, x[j])))
	}
	for _, reach := range noise.Range[1:] {
		p.RowScale = append(p.RowScale, factor(reach))
	}
}

// observe shows an iterate to the user, and stops the method once its differences are of no more use.
func (s *Solver) observe(it nlp.Iteration) (goOn bool) {
	if s.watch != nil {
		goOn = s.watch.follow(&it)
	} else {
		goOn = it.Number == 0 || it.Number%surveyEvery != 0 || s.functions.Survey(it.X, nil) == nil
	}
	if s.show != nil && (it.Number > 0 || s.rounds == 1) {
		it.Number += s.iterations
		s.refused = !s.show(it)
	}
	return goOn && !s.refused
}

// cutShort makes a the answer of a solve that reached a limit, whatever the method made of the NaNs that followed.
func (s *Solver) cutShort(a *solve.Answer, stop callback.Stop) {
	a.Status, a.OutOfTime, a.OutOfCalls = nlp.Limit, stop == callback.OutOfTime, stop == callback.OutOfCalls
	if stop == callback.Cancelled {
		a.Status = nlp.Interrupted
	}
	if a.Reason, a.Conflicts, a.Global = "", nil, false; !vec.IsFinite(a.Objective) || !vec.AllFinite(a.Rows) {
		s.setValues(a, s.functions.LastValues(a.Rows, a.X))
	}
}

// setValues completes a, whose rows have been evaluated, with the objective that is minimised.
func (s *Solver) setValues(a *solve.Answer, f float64) {
	p := s.functions.Problem
	if a.Objective = f; p.Maximize {
		a.Objective = 0 - f // not −0
	}
	a.Violation, a.Residual = p.Distances(a.Rows)
}
