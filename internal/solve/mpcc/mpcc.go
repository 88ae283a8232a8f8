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
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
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

// Answer is a solution, with the ordinary problem that it solves.
type Answer struct {
	*nlp.Solution
	// Problem is the original with its bounds narrowed to one side of each pair.
	Problem *nlp.Problem

	branch branch
}

// Solve solves m, whose compiled form is p. Limits in the settings count over all the
// solves that this takes. The multipliers are those of the Answer's problem.
func Solve(ctx context.Context, m *model.Model, p *nlp.Problem, method string, settings nlp.Settings, start nlp.Point) (*Answer, error) {
	s := &search{model: m, problem: p, method: method, settings: settings.WithDefaults(), deadline: settings.Deadline()}
	answer, err := s.tighten(ctx, start)
	if err == nil {
		answer, err = s.improve(ctx, answer)
	}
	if err != nil {
		return nil, err
	}
	answer.Iterations = s.iterations
	return answer, nil
}

type search struct {
	model    *model.Model
	problem  *nlp.Problem
	method   string
	settings nlp.Settings

	deadline   time.Time
	iterations int // so far
	solves     int
}

// tighten solves ever tighter relaxations, until one leads to a branch with a solution.
func (s *search) tighten(ctx context.Context, start nlp.Point) (*Answer, error) {
	relaxed, err := s.relaxation(start.X)
	if err != nil {
		return nil, err
	}
	t := loosest
	if start.Lambda != nil {
		t = telling // stay near the solution that the start came from
	}
	var near, answer *Answer
	for setbacks := 0; t >= tightest && setbacks < mostSetbacks; t *= shrink {
		if near, err = s.solveRelaxed(ctx, relaxed, t, near); err != nil || isCutShort(near.Solution) {
			return near, err
		}
		if !near.Status.OK() {
			setbacks++
		}
		if t > telling && setbacks < mostSetbacks || answer != nil && slices.Equal(near.branch, answer.branch) {
			continue
		}
		if answer, err = s.solveBranch(ctx, near.branch, near.X); err != nil || answer.Status.OK() || isCutShort(answer.Solution) {
			return answer, err
		}
	}
	if answer.Status == nlp.Inconsistent && near.Status.OK() {
		answer.Status, answer.Reason = nlp.Failed, "the products of the complementary pairs vanish, but no choice of a member from each could be made exactly zero"
	}
	return answer, nil
}

// improve moves on to neighbouring branches while that betters the objective. The limit
// of the relaxations can be a corner from which one side of a pair still leads downhill.
func (s *search) improve(ctx context.Context, best *Answer) (*Answer, error) {
	for best.Status.OK() {
		next := best.branch.descend(s.model, best.Solution)
		if next == nil {
			break
		}
		trial, err := s.solveBranch(ctx, next, best.X)
		if err != nil || trial.Status == nlp.Unbounded {
			return trial, err
		}
		if isCutShort(trial.Solution) {
			best.Status, best.OutOfTime = trial.Status, trial.OutOfTime
		}
		if !trial.Status.OK() || !(s.merit(trial) < s.merit(best)-s.settings.Tol*(1+math.Abs(best.Objective))) {
			break
		}
		best = trial
	}
	return best, nil
}

// merit returns what is minimised: the objective with the penalties of the soft rows.
func (s *search) merit(a *Answer) float64 {
	return senseOf(s.model)*a.Objective + a.Problem.Penalty(a.Rows)
}

// relaxation is the relaxed problem, with the points that its solves start from.
type relaxation struct {
	*ad.Compiled
	first, next nlp.Point
}

func (s *search) relaxation(x []float64) (*relaxation, error) {
	x = slices.Clone(x)
	for j := range x {
		x[j] = min(max(x[j], s.model.Lower[j]), s.model.Upper[j])
	}
	m := relax(s.model, x, s.rowsAt(x))
	compiled, err := ad.Compile(m, ad.Options{Threads: s.settings.Threads, NoHessian: !s.problem.HasHessian()})
	return &relaxation{Compiled: compiled, first: nlp.Point{X: m.Start}, next: nlp.Point{X: m.Start}}, err
}

func (s *search) rowsAt(x []float64) []float64 {
	rows := make([]float64, len(s.model.Rows))
	s.problem.Values(rows, x)
	return rows
}

// solveRelaxed solves the relaxation with the bound t. It returns the outcome in terms of the
// original model, with the branch that it points to. last is its previous answer, or nil.
func (s *search) solveRelaxed(ctx context.Context, r *relaxation, t float64, last *Answer) (*Answer, error) {
	r.SetParams(append(slices.Clip(s.model.Params), 1/t))
	sol, err := s.run(ctx, &r.Problem, r.next)
	if err != nil {
		return nil, err
	}
	n, m := s.problem.Size()
	if r.next = r.first; sol.Status.OK() {
		r.next = sol.Point
		floats.Scale(shrink, r.next.Lambda[m:]) // the products' rows are about to grow
	}
	sol.Point = nlp.Point{X: sol.X[:n], Lambda: sol.Lambda[:m], Z: sol.Z[:n]}
	sol.Rows = s.rowsAt(sol.X)
	sol.Violation = violation(s.model, sol.X, sol.Rows)
	b := nearestBranch(s.model, sol.X, sol.Rows)
	if last != nil && last.Status.OK() && sol.Status.OK() {
		b.followTrend(s.model, last.Solution, sol, t)
	}
	return &Answer{Solution: sol, Problem: b.restrict(s.problem, s.model.Complements), branch: b}, nil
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

func (s *search) solveBranch(ctx context.Context, b branch, x []float64) (*Answer, error) {
	p := b.restrict(s.problem, s.model.Complements)
	sol, err := s.run(ctx, p, nlp.Point{X: x})
	return &Answer{Solution: sol, Problem: p, branch: b}, err
}

// run solves one problem within what is left of the limits, and numbers its iterates on
// from those of the last.
func (s *search) run(ctx context.Context, p *nlp.Problem, start nlp.Point) (*nlp.Solution, error) {
	settings := s.settings.Within(s.settings.MaxIter-s.iterations, s.deadline)
	if report := settings.OnIteration; report != nil {
		settings.OnIteration = func(it nlp.Iteration) bool {
			repeated := it.Number == 0 && s.solves > 0
			it.Number, it.X = it.Number+s.iterations, it.X[:min(len(it.X), len(s.model.Lower))]
			return repeated || report(it)
		}
	}
	solver, err := solve.New(p, s.method, settings)
	if err != nil {
		return nil, err
	}
	sol, err := solver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	s.iterations += sol.Iterations
	s.solves++
	return sol, nil
}

func isCutShort(sol *nlp.Solution) bool {
	return sol.Status == nlp.Limit || sol.Status == nlp.Interrupted
}
