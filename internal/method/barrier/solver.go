// Package barrier is the default method: the modified augmented Lagrangian method in
// root form, with a logarithmic barrier on bounds and on the slacks of inequalities.
//
// Every step solves one system,
//
//	[ H + Σ + δ      Jᵀ    ]
//	[     J      −(ω + ρ)  ]
//
// which is regular whatever the number and rank of the rows. The three modes (bold,
// careful and restoration) differ in how they choose ρ and the multiplier estimate,
// and in how they accept a step. Read bold.go for the main loop, choose.go for the units,
// termination.go for the verdicts, engine.go for the parts
// that it drives, modes.go for which mode runs when, and restarts.go for
// what is tried before a verdict of failure or inconsistency.
package barrier

import (
	"context"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// Solver solves one problem, again and again if its numbers change. It decides which
// mode runs when, and from where. It serves one goroutine at a time.
type Solver struct {
	*engine
	bold        *boldMode
	careful     carefulMode
	restoration *restoration
	escape      *saddleEscape

	fitted    bool // the variables have their units for the next start
	route     route
	closest   record // the least violation at which a route came to rest
	confirmed bool   // a second route has come to rest at much the same
	saddle    record // the last stationary point that was left
	runnerUp  runnerUp
	remark    string // what the verdict leaves unsaid
	result    nlp.Solution
}

// New analyses a problem.
func New(p *nlp.Problem, settings nlp.Settings) (*Solver, error) {
	return NewContext(context.Background(), p, settings, nil)
}

// NewContext is New that gives up soon after ctx ends, and returns its error. A guess, if not nil, promises that
// the first solve follows at once, as a cold start from there. Its units are then fitted while the matrix is ordered.
func NewContext(ctx context.Context, p *nlp.Problem, settings nlp.Settings, guess []float64) (*Solver, error) {
	s, complete := new(Solver), settings.WithDefaults()
	return s, s.analyse(ctx, p, &complete, guess)
}

// Configure replaces the settings for later solves, but for Threads, LimitedMemory,
// History and Timing, which stay as New found them.
func (s *Solver) Configure(settings nlp.Settings) {
	old := s.settings
	settings.Threads, settings.LimitedMemory, settings.History, settings.Timing = old.Threads, old.LimitedMemory, old.History, old.Timing
	*s.settings = settings.WithDefaults()
}

// Solve solves the problem with its present bounds, which must not cross. The next
// call overwrites the Solution, which may serve as that call's start. An error arises
// only if new bounds fix other variables and the new matrix cannot be analysed.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error) {
	if !s.it.stillFits() {
		if err := s.analyse(context.Background(), s.it.user, s.settings, nil); err != nil {
			return nil, err
		}
	}
	s.reset(ctx)
	if deadline := s.ledger.deadline; !deadline.IsZero() && !s.it.isSmall() { // one factorisation may take long
		var release context.CancelFunc
		s.newton.ctx, release = context.WithDeadline(ctx, deadline)
		defer release()
	}
	if !s.start(start) {
		return s.finishUndefined(), nil
	}
	return s.finish(s.run()), nil
}

func (s *Solver) analyse(ctx context.Context, p *nlp.Problem, settings *nlp.Settings, guess []float64) (err error) {
	var (
		f      = newForm(p, settings)
		fitted = guess != nil && !f.isSmall() && settings.Scaling == nlp.ScaleAutomatically
		system *kkt.System
		e      *engine
	)
	order := func() {
		system, err = kkt.New(f.n, f.hessian, f.jacobian, kkt.Options{Threads: settings.Threads, Timing: settings.Timing, Omega: f.omega, Context: ctx})
	}
	if fitted {
		parallel.New(settings.Threads).Run(2, func(_, item int) {
			if item == 0 {
				order()
			} else {
				e = newFittedEngine(f, settings, guess)
			}
		})
	} else if order(); err == nil {
		e = newEngine(f, settings)
	}
	if err != nil {
		return err
	}
	e.newton.system = system
	escape := &saddleEscape{engine: e}
	n, m := p.Size()
	*s = Solver{
		engine: e, fitted: fitted, escape: escape, careful: carefulMode{e}, restoration: &restoration{engine: e, escape: escape},
		bold:   &boldMode{engine: e, watchdog: watchdog{engine: e}},
		result: nlp.Solution{Point: nlp.Point{X: vector(n), Lambda: vector(m), Z: vector(n)}, Rows: vector(m)},
	}
	return nil
}

// reset forgets the last solve.
func (s *Solver) reset(ctx context.Context) {
	s.ledger.open(ctx)
	s.newton.ctx = ctx
	s.newton.forget()
	s.take(route{})
	s.stop.nearest.held, s.closest.held, s.runnerUp.held, s.confirmed = false, false, false, false
	s.it.flat, s.mu.depth, s.scaler.changes, s.escape.count, s.remark = false, 1, 0, 0, ""
}

// sizeForBounds gives room to the vectors that have an entry for each bound.
func (s *Solver) sizeForBounds() {
	it, nt := s.it, s.newton
	for _, v := range [...]*[]float64{&it.now.z, &it.now.gap, &it.trial.z, &it.trial.gap, &nt.step.z, &nt.corrected.z, &nt.secondOrder} {
		*v = resized(*v, len(it.bounds))
	}
	if it.isSmall() { // a large problem pays only for the records that it uses; a control loop must not allocate
		s.restoration.makeRoom()
		for _, r := range [...]*record{
			&s.ledger.best, &s.stop.nearest, &s.stop.fallback.record, &s.closest, &s.saddle, &s.runnerUp.record, &s.scaler.spare, &s.bold.watchdog.takeOff,
		} {
			r.makeRoom(it.form)
		}
	}
	clear(it.lagrangian) // an equation's entry is never written
}
