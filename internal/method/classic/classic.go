// Package classic holds the published augmented Lagrangian methods, with their
// published parameters and without scaling:
//
//   - MALM, ALM and QPM from Neuenhofen and Kerrigan, "A Direct Method for Solving
//     Integral Penalty Transcriptions of Optimal Control Problems" and "A Modified
//     Augmented Lagrangian Method for Problems with Inconsistent Constraints";
//   - HALeqO from De Marchi, "Augmented Lagrangian methods as dynamical systems for
//     constrained optimization";
//   - NCL from Ma, Judd, Orban and Saunders, "Stabilized Optimization Via an NCL Algorithm".
//
// All of them work on one function. Given an estimate λ̂ and a parameter ρ, and with
// μ = ω + ρ and c the distance of a row from its right-hand side, it is
//
//	Ψ(x) = f − λ̂ᵀc + Σ (c + ωλ̂)²/(2μ),  whose multipliers are  λ⁺(x) = λ̂ − (c + ωλ̂)/μ.
//
// They differ in how they minimise Ψ, and in when they move λ̂ and lower ρ.
package classic

import (
	"cmp"
	"context"
	"time"

	"github.com/malm-solver/malm/internal/nlp"
)

// The methods, by the names that users give.
const (
	MALM   = "malm"
	ALM    = "alm"
	QPM    = "qpm"
	HALeqO = "haleqo"
	NCL    = "ncl"
)

// Solver applies one method to one problem, any number of times.
type Solver struct {
	method   string
	problem  *nlp.Problem
	settings nlp.Settings
	// The tolerances on the three optimality conditions, in the user's units.
	rowTol, dualTol, complementTol float64

	*point             // the iterate
	estimate []float64 // λ̂
	rho      float64
	anchor   nlp.Point // where the present subproblem started
	moved    float64   // how far the last subproblem took x

	// Each is built when a solve first needs it.
	newton   *newton
	interior *interior

	ctx         context.Context // of the solve under way
	deadline    time.Time       // zero if there is none
	warm        bool            // the iterate has multipliers worth starting from
	subproblems int
	solution    nlp.Solution // holds the count of steps and, once there is one, the verdict
	ended       bool         // there is a verdict
	scratch     []float64    // one entry for each variable
}

// New prepares a method for a problem, or says why the method does not apply.
func New(p *nlp.Problem, method string, settings nlp.Settings) (*Solver, error) {
	if method == HALeqO {
		settings.Tol = cmp.Or(settings.Tol, haleqoTol)
	}
	settings = settings.WithDefaults()
	capped := func(limit float64) float64 { return min(settings.Tol, cmp.Or(limit, settings.Tol)) }
	n, m := p.Size()
	s := &Solver{
		method: method, problem: p, settings: settings,
		rowTol:        capped(settings.ViolationTol),
		dualTol:       capped(settings.DualTol),
		complementTol: capped(settings.ComplementTol),
		point:         newPoint(p),
		estimate:      make([]float64, m),
		anchor:        nlp.Point{X: make([]float64, n), Lambda: make([]float64, m), Z: make([]float64, n)},
		scratch:       make([]float64, n),
	}
	if err := s.applies(); err != nil {
		return nil, err
	}
	return s, nil
}

// Solve runs the method from start, whose multipliers, if any, are the first λ̂.
// The next call overwrites the Solution.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error) {
	if err := s.begin(ctx, start); err != nil {
		return nil, err
	}
	var err error
	if s.method == HALeqO {
		err = s.haleqo()
	} else {
		err = s.outerLoop()
	}
	if err != nil {
		return nil, err
	}
	return s.describe(), nil
}

// begin forgets the last solve and moves to start.
func (s *Solver) begin(ctx context.Context, start nlp.Point) error {
	if err := s.applies(); err != nil { // bounds and ω may have changed since New
		return err
	}
	clear(s.Lambda[copy(s.Lambda, start.Lambda):])
	clear(s.Z[copy(s.Z, start.Z):])
	for j, x := range start.X {
		s.X[j] = min(max(x, s.problem.Lower[j]), s.problem.Upper[j])
	}
	copy(s.estimate, s.Lambda)
	s.warm = start.Lambda != nil || start.Z != nil
	s.ctx, s.deadline = ctx, s.settings.Deadline()
	s.solution, s.ended, s.subproblems, s.moved = nlp.Solution{}, false, 0, 0
	return nil
}

// announce shows an iterate to the user's callback, which may end the solve. Its
// Number counts from the steps that the solver has booked so far.
func (s *Solver) announce(it nlp.Iteration) {
	it.Number, it.Rho, it.Details = s.solution.Iterations+it.Number, s.rho, s.point
	if s.settings.OnIteration != nil && !s.settings.OnIteration(it) {
		s.end(nlp.Interrupted, "")
	}
}

// announceHere is announce for the solver's own iterate, which it describes.
func (s *Solver) announceHere(it nlp.Iteration) {
	it.X, it.Objective, it.Infeasibility, it.Optimality = s.X, s.f, s.residual, s.stationarity
	s.announce(it)
}

// mayStep reports whether another step is allowed, and ends the solve if not.
func (s *Solver) mayStep() bool {
	if s.solution.Iterations >= s.settings.MaxIter {
		s.end(nlp.Limit, "")
	}
	return s.inTime()
}

// inTime reports whether the solve goes on, after a look at the context and the clock.
func (s *Solver) inTime() bool {
	switch {
	case s.ended:
	case s.ctx.Err() != nil:
		s.end(nlp.Interrupted, "")
	case !s.deadline.IsZero() && time.Now().After(s.deadline):
		s.end(nlp.Limit, "")
		s.solution.OutOfTime = true
	}
	return !s.ended
}

// end gives the verdict, unless there is one already.
func (s *Solver) end(status nlp.Status, reason string) {
	if !s.ended {
		s.ended, s.solution.Status, s.solution.Reason = true, status, reason
	}
}
