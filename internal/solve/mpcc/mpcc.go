// Package mpcc solves models with complementarity conditions.
//
// It follows the relaxation of Scholtes, in which the product of each pair is at most t,
// as t falls. That only finds out which member of each pair vanishes: a product of 1e-8
// allows both to be 1e-4. The answer comes from the original model with those members
// held at zero, so that complementarity is met as exactly as any other constraint.
package mpcc

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// The bound on the products goes down from loosest to tightest. From telling on, it is
// small enough to show the branch.
const (
	loosest  = 1.0
	telling  = 2e-4
	tightest = 1e-12
	shrink   = 0.1
)

// mostSetbacks is how many relaxations may go unsolved. A tighter one is then no more
// likely to succeed, and the nearest branch gives the verdict.
const mostSetbacks = 3

// Step is the rewrite. The multipliers of its answers are those of their Narrowed problems.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	if len(m.Complements) == 0 {
		return rest.Prepare(m)
	}
	s := &search{model: m, reading: rewrite.NewReading(m), tol: rest.Tol, relaxed: relax(m), narrowed: m.Clone()}
	s.narrowed.Complements = nil
	var err error
	if s.relaxedSolver, err = rest.Prepare(s.relaxed.Model); err == nil {
		s.narrowedSolver, err = rest.Prepare(s.narrowed)
	}
	return s, err
}

type search struct {
	model   *model.Model
	reading *rewrite.Reading
	tol     float64

	relaxed                       *relaxation
	narrowed                      *model.Model // the model, with the bounds of one branch
	relaxedSolver, narrowedSolver rewrite.Solver
}

// answer is a solution that later solves leave alone, with the branch that it lies on or points to.
type answer struct {
	rewrite.Answer
	branch branch
}

func (s *search) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	found, err := s.tighten(ctx, start.Point)
	if err == nil {
		found, err = s.improve(ctx, found)
	}
	if err != nil {
		return nil, err
	}
	return &found.Answer, nil
}

// tighten solves ever tighter relaxations, until one leads to a branch with a solution.
func (s *search) tighten(ctx context.Context, start nlp.Point) (*answer, error) {
	s.reading.At(start.X)
	s.relaxed.begin(s.model, s.reading)
	t := loosest
	if start.Lambda != nil {
		t = telling // stay near the solution that the start came from
	}
	var near, exact *answer
	var err error
	for setbacks := 0; t >= tightest && setbacks < mostSetbacks; t *= shrink {
		if near, err = s.solveRelaxed(ctx, t, near); err != nil || near.CutShort() {
			return near, err
		}
		if !near.Status.OK() {
			setbacks++
		}
		if t > telling && setbacks < mostSetbacks || exact != nil && slices.Equal(near.branch, exact.branch) {
			continue
		}
		if exact, err = s.solveBranch(ctx, near.branch, near.X); err != nil || exact.Status.OK() || exact.CutShort() {
			return exact, err
		}
	}
	if exact.Status == nlp.Inconsistent && near.Status.OK() {
		exact.Status, exact.Reason = nlp.Failed, "the products of the complementary pairs vanish, but no choice of a member from each could be made exactly zero"
	}
	return exact, nil
}

// improve moves on to neighbouring branches while that betters the objective. The limit
// of the relaxations can be a corner from which one side of a pair still leads downhill.
func (s *search) improve(ctx context.Context, best *answer) (*answer, error) {
	for best.Status.OK() {
		next := best.branch.descend(s.model, &best.Solution)
		if next == nil {
			break
		}
		trial, err := s.solveBranch(ctx, next, best.X)
		if err != nil || trial.Status == nlp.Unbounded {
			return trial, err
		}
		if trial.CutShort() {
			best.Status, best.OutOfTime = trial.Status, trial.OutOfTime
		}
		if !trial.Status.OK() || !(s.merit(trial) < s.merit(best)-s.tol*(1+math.Abs(best.Objective))) {
			break
		}
		best = trial
	}
	return best, nil
}

// merit returns what is minimised: the objective with the penalties of the soft rows.
func (s *search) merit(a *answer) float64 {
	return senseOf(s.model)*a.Objective + a.Narrowed.Penalty(a.Rows)
}

// solveRelaxed solves the relaxation with the bound t. It returns the outcome in terms of the
// original model, with the branch that it points to. last is its previous answer, or nil.
func (s *search) solveRelaxed(ctx context.Context, t float64, last *answer) (*answer, error) {
	r := s.relaxed
	r.Params[len(r.Params)-1] = 1 / t
	found, err := s.relaxedSolver.Solve(ctx, rewrite.Start{Point: r.next})
	if err != nil {
		return nil, err
	}
	a := s.keep(found)
	if r.next = (nlp.Point{X: r.Start}); a.Status.OK() {
		r.next = found.Point
		floats.Scale(shrink, r.next.Lambda[len(a.Rows):]) // the products' rows are about to grow
	}
	s.reading.Describe(&a.Solution)
	a.Violation = violation(s.model, a.X, a.Rows)
	a.branch = nearestBranch(s.model, a.X, a.Rows)
	if last != nil && last.Status.OK() && a.Status.OK() {
		a.branch.followTrend(s.model, &last.Solution, &a.Solution, t)
	}
	a.Narrowed = a.branch.restrict(s.model)
	return a, nil
}

// keep copies the part of an answer that concerns the model's own variables and rows.
func (s *search) keep(found *rewrite.Answer) *answer {
	n, m := len(s.model.Lower), len(s.model.Rows)
	a := &answer{Answer: *found}
	a.X, a.Z = slices.Clone(a.X[:n]), slices.Clone(a.Z[:n])
	a.Lambda, a.Rows = slices.Clone(a.Lambda[:m]), slices.Clone(a.Rows[:m])
	return a
}

// violation returns the Euclidean norm over the hard rows, a pair counting by its gap.
func violation(m *model.Model, x, rows []float64) (norm float64) {
	excess := make([]float64, len(rows))
	for i, v := range rows {
		if m.Omega[i] == 0 {
			excess[i] = nlp.Excess(v, m.RowLower[i], m.RowUpper[i])
		}
	}
	for _, pair := range m.Complements {
		excess[pair.Row] = gap(m, pair, x, rows)
	}
	for _, e := range excess {
		norm = math.Hypot(norm, e)
	}
	return norm
}

func (s *search) solveBranch(ctx context.Context, b branch, x []float64) (*answer, error) {
	p := b.restrict(s.model)
	s.narrowed.Follow(&model.Model{
		Params: s.model.Params, Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower, RowUpper: p.RowUpper, Omega: p.Omega,
	})
	found, err := s.narrowedSolver.Solve(ctx, rewrite.Start{Point: nlp.Point{X: x}})
	if err != nil {
		return nil, err
	}
	a := s.keep(found)
	a.Narrowed, a.branch = p, b
	return a, nil
}
