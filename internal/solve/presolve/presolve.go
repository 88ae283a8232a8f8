// Package presolve makes a compiled problem smaller before the method sees it. It removes the variables
// that an equation defines, and the rows that repeat others, and afterwards gives back their values and
// multipliers.
//
// A least violation shares itself out among all rows, those that were
// used to eliminate included, so that, like a failure, is tried again on the whole problem.
package presolve

import (
	"context"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

const (
	// A problem of fewer than leastSize variables and rows takes less time than the process does to start.
	leastSize = 500
	// leastGain is the share of them that must go, to pay for mapping the derivatives at every step.
	leastGain = 0.15
)

// Method prepares the method for a problem, whose first solve follows at once.
type Method func(p *nlp.Problem, first Attempt) (rewrite.Solver, error)

// Attempt describes that solve.
type Attempt struct {
	Guess []float64 // its start, or nil if that is warm
	// Expand, if not nil, turns the variables of a reduced problem into the whole one's. Such a problem gets only this attempt.
	Expand func(x []float64) []float64
}

// Solver presolves its first solve. Later ones may have other bounds, and get the whole problem.
type Solver struct {
	problem *nlp.Problem
	tol     float64
	suits   bool // the next solve may be presolved
	method  Method
	whole   rewrite.Solver // nil until needed
}

// suits reports whether a problem may gain, and has the same answers after presolving under these settings.
func suits(p *nlp.Problem, s nlp.Settings) bool {
	n, m := p.Size()
	return n+m >= leastSize && m > 0 && p.Nonlinear != nil && !p.SquaresAsRows && p.BarrierWeight == nil &&
		s.MuTarget == 0 && s.Scaling == nlp.ScaleAutomatically && s.MaxIter != nlp.NoIterations
}

// New returns a solver of p, which has analysed nothing yet.
func New(p *nlp.Problem, s nlp.Settings, method Method) *Solver {
	return &Solver{problem: p, tol: s.WithDefaults().Tol, suits: suits(p, s), method: method}
}

// Solve implements rewrite.Solver.
func (s *Solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	var first Attempt
	if start.Lambda == nil && start.Z == nil {
		first.Guess = start.X
	}
	if s.suits = s.suits && first.Guess != nil; s.suits {
		s.suits = false
		if answer, stands, err := s.solveReduced(ctx, start); stands || err != nil {
			return answer, err
		}
	}
	if s.whole == nil {
		whole, err := s.method(s.problem, first)
		if err != nil {
			return nil, err
		}
		s.whole = whole
	}
	return s.whole.Solve(ctx, start)
}

// solveReduced also reports whether its answer stands, so that the whole problem need not be solved.
func (s *Solver) solveReduced(ctx context.Context, start rewrite.Start) (*rewrite.Answer, bool, error) {
	plan := newPlan(s.problem, start.X)
	if plan == nil {
		return nil, false, nil
	}
	small := reduce(plan)
	guess := small.start(start.X)
	method, err := s.method(&small.Problem, Attempt{guess, small.expand})
	if err != nil {
		return nil, false, err
	}
	found, err := method.Solve(ctx, rewrite.Start{Point: nlp.Point{X: guess}, Patience: start.Patience})
	if err != nil || found.Status == nlp.Failed || found.Status == nlp.Inconsistent {
		return nil, false, err
	}
	answer, exact := small.postsolve(found, s.tol)
	return answer, exact || !found.Status.OK(), nil
}
