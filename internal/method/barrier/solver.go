// Package barrier is the default method: the modified augmented Lagrangian method in
// root form, with a logarithmic barrier on bounds and on the slacks of inequalities.
//
// Every step solves one system,
//
//	[ H + Σ + δ      Jᵀ    ]
//	[     J      −(ω + ρ)  ]
//
// which is regular whatever the number and rank of the rows. The three modes (bold,
// careful and leastViolation) differ in how they choose ρ and the multiplier estimate,
// and in how they accept a step. Read modes.go for which runs when, and routes.go for
// what is tried before a verdict of failure or inconsistency.
package barrier

import (
	"context"
	"time"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// Solver solves one problem, again and again if its numbers change. It serves one
// goroutine at a time.
type Solver struct {
	settings nlp.Settings
	timing   *stopwatch.Timing
	*form

	now, trial                      *point
	gradient, jacValues, hessValues []float64 // at now
	misfit                                    // of now
	subproblem
	newton
	filter filter
	quasi  *quasiNewton // stands in for the Hessian, if not nil

	attempt
	records
	origin           []float64 // the user's start
	varWork, rowWork []float64
	result           nlp.Solution
}

// attempt is what each solve starts afresh.
type attempt struct {
	ctx                context.Context
	deadline           time.Time
	outOfTime          bool
	stopped            bool          // by the context or the callback
	routeSteps         int           // the steps taken on the present route
	remark             string        // what the verdict leaves unsaid
	iterations, budget int           // the steps taken, and the count at which to stop
	progress           nlp.Iteration // the last step, for the callback
	reported           int           // iterates passed to the callback

	startSlope    float64 // the objective's largest derivative at the start
	hugeObjective float64 // an objective below minus this is taken for −∞
	flat          bool    // the objective has been constant so far
	restSlope     float64 // of the violation, where it last came to rest
	escapes       int     // from saddle points
	route         route
	endgame       endgame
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
	s.deadline = s.settings.Deadline()
	s.forgetRecords()
	s.forgetSteps()
	if !s.start(start) {
		return s.finishUndefined(), nil
	}
	return s.finish(s.run()), nil
}

// analyse orders the Newton matrix and makes room for everything.
func (s *Solver) analyse(p *nlp.Problem) error {
	withHessian := p.HasHessian() && !s.settings.LimitedMemory
	f := newForm(p, withHessian)
	n, m := f.n, f.m
	system, err := kkt.New(n, f.hessian, f.jacobian, kkt.Options{Threads: s.settings.Threads, Timing: s.timing, Omega: f.omega})
	if err != nil {
		return err
	}
	s.form, s.newton, s.misfit, s.records = f, newNewton(system, n, m), newMisfit(n, m), newRecords(n, m)
	s.now, s.trial = newPoint(n, m), newPoint(n, m)
	s.gradient, s.origin, s.varWork, s.rowWork = vector(n), vector(n), vector(n), vector(m)
	s.rho, s.estimate, s.metric = vector(m), vector(m), vector(n+m)
	s.filter = newFilter()
	// The evaluator writes all entries; those of dropped rows and columns are squeezed out.
	s.jacValues = vector(len(p.Jacobian.Index))[:len(f.jacobian.Index)]
	if withHessian {
		s.hessValues = vector(len(p.Hessian.Index))[:len(f.hessian.Index)]
	} else {
		s.quasi = newQuasiNewton(n, m, s.settings.History)
	}
	userN, userM := p.Size()
	s.result = nlp.Solution{Point: nlp.Point{X: vector(userN), Lambda: vector(userM), Z: vector(userN)}, Rows: vector(userM)}
	return nil
}

// sizeForBounds gives room to the vectors that have an entry for each bound.
func (s *Solver) sizeForBounds() {
	for _, v := range [...]*[]float64{&s.now.z, &s.now.gap, &s.trial.z, &s.trial.gap, &s.step.z, &s.corrected.z, &s.target,
		&s.best.z, &s.closest.z, &s.nearest.z, &s.saddle.z, &s.takeOff.z} {
		*v = resized(*v, len(s.bounds))
	}
	clear(s.lagrangian) // an equation's entry is never written
}
