// Package barrier is the default method: the modified augmented Lagrangian method in
// root form, with a logarithmic barrier on bounds and on the slacks of inequalities.
//
// Every step solves one system,
//
//	[ H + Σ + δ      Jᵀ    ]
//	[     J      −(ω + ρ)  ]
//
// which is regular whatever the number and rank of the rows. The three modes differ in
// how they choose ρ and the multiplier estimate, and in how they accept a step: see
// bold, careful and leastViolation. The file routes.go says which runs when.
package barrier

import (
	"context"
	"time"

	"github.com/malm-solver/malm/internal/kkt"
	"github.com/malm-solver/malm/internal/nlp"
)

// Solver solves one problem, again and again if its numbers change. It serves one
// goroutine at a time.
type Solver struct {
	settings nlp.Settings
	timing   *nlp.Timing
	*form

	now, trial                      *point
	gradient, jacValues, hessValues []float64 // at now
	errors
	subproblem
	newton
	filter filter
	quasi  *quasiNewton // stands in for the Hessian, if not nil

	origin                         []float64 // the user's start
	best, closest, saddle, nearest record
	varWork, rowWork               []float64
	attempt
	result nlp.Solution
}

// attempt is what each solve starts afresh.
type attempt struct {
	ctx                context.Context
	deadline           time.Time
	outOfTime          bool
	iterations, budget int
	reported           int // iterates passed to the callback
	progress           nlp.Iteration

	startSlope              float64 // the objective's largest derivative at the start
	hugeObjective           float64
	flat                    bool // the objective has been constant so far
	nearlyDone              int  // acceptable iterates in a row
	lastError               float64
	meritGain               float64 // of the last step, beyond rounding
	adaptive, bent          bool
	recent                  [4]float64
	past                    [20]float64
	pastN                   int
	pastMu                  float64
	runaway, jammed, streak int
	content                 bool
	metFor                  int
	nearlyCost, lastCost    float64
	lastBias, nearlyError   float64
	agreeing                int
	lastEnd                 float64
	lastLength              float64
	route                   route
	curvature               float64
	escapes                 int
}

// New analyses a problem.
func New(p *nlp.Problem, settings nlp.Settings) (*Solver, error) {
	s := &Solver{settings: settings.WithDefaults(), timing: settings.Timing}
	return s, s.analyse(p)
}

// Configure replaces the settings for later solves, but for Threads, LimitedMemory,
// History and Timing, which stay as New found them.
func (s *Solver) Configure(settings nlp.Settings) {
	old := s.settings
	s.settings = settings.WithDefaults()
	s.settings.Threads, s.settings.LimitedMemory, s.settings.History = old.Threads, old.LimitedMemory, old.History
}

func (s *Solver) analyse(p *nlp.Problem) error {
	exact := p.HasHessian() && !s.settings.LimitedMemory
	f := newForm(p, exact)
	n, m := f.n, f.m
	system, err := kkt.New(n, f.hessian, f.jacobian, s.settings.Threads, s.timing)
	if err != nil {
		return err
	}
	s.form, s.newton, s.errors = f, newNewton(system, n, m), newErrors(n, m)
	s.now, s.trial = newPoint(n, m), newPoint(n, m)
	s.gradient, s.origin, s.varWork, s.rowWork = vector(n), vector(n), vector(n), vector(m)
	s.jacValues = vector(len(p.Jacobian.Index))[:len(f.jacobian.Index)]
	if exact {
		s.hessValues = vector(len(p.Hessian.Index))[:len(f.hessian.Index)]
	} else {
		s.quasi = newQuasiNewton(n, m, s.settings.History)
	}
	s.rho, s.estimate, s.metric = vector(m), vector(m), vector(n+m)
	s.best.primalDual, s.closest.primalDual, s.saddle.primalDual = newPrimalDual(n, m), newPrimalDual(n, m), newPrimalDual(n, m)
	s.nearest.primalDual = newPrimalDual(n, m)
	s.filter.entries = make([]filterEntry, 0, 64)
	userN, userM := p.Size()
	s.result = nlp.Solution{Point: nlp.Point{X: vector(userN), Lambda: vector(userM), Z: vector(userN)}, Rows: vector(userM)}
	return nil
}

// sizeForBounds gives room to the vectors that have an entry for each bound.
func (s *Solver) sizeForBounds() {
	for _, v := range [...]*[]float64{&s.now.z, &s.now.gap, &s.trial.z, &s.trial.gap, &s.step.z, &s.corrected.z, &s.target} {
		*v = resized(*v, len(s.bounds))
	}
	clear(s.lagrangian)
}

// Solve solves the problem with its present bounds, which must not cross. The next
// call overwrites the Solution, which may serve as that call's start. An error arises
// only if new bounds fix other variables and the new matrix cannot be analysed.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error) {
	if !s.stillFits() {
		if err := s.analyse(s.user); err != nil {
			return nil, err
		}
	}
	s.attempt = attempt{ctx: ctx, budget: max(0, s.settings.MaxIter), progress: nlp.Iteration{Phase: "start"}}
	if s.settings.TimeLimit > 0 {
		s.deadline = time.Now().Add(s.settings.TimeLimit)
	}
	s.nearest.held = false
	s.best.held, s.closest.held, s.delta, s.lastDelta, s.weight = false, false, 0, 0, 1
	s.system.ResetShift()
	s.system.Shift = kkt.Shift{Top: tune("st", 1e-9), Bottom: tune("sb", 1e-9)}
	if s.quasi != nil {
		s.quasi.forget()
	}
	if !s.start(start) {
		s.bounds = s.bounds[:0]
		clear(s.now.lambda)
		return s.finish(nlp.Failed, s.whyUndefined()), nil
	}
	status, reason := s.run()
	s.report()
	return s.finish(status, reason), nil
}
