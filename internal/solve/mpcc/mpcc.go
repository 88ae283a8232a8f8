// Package mpcc solves models with complementarity conditions.
//
// It follows the relaxation of Scholtes, in which the product of each pair is at most t,
// as t falls. That only finds out which member of each pair vanishes: a product of 1e-8
// allows both to be 1e-4. Each member is measured against its own size.
// The answer comes from the original model with those members
// held at zero, so that complementarity is met as exactly as any other constraint.
package mpcc

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// The bound on the products goes down from loosest, in at most mostRounds. Once they are below
// telling, they are small enough to show the branch.
const (
	loosest    = 0.1
	telling    = 2e-4
	shrink     = 0.1
	mostRounds = 13
)

// mostSetbacks is how many relaxations may go unsolved. A tighter one is then no more
// likely to succeed, and the nearest branch gives the verdict.
const mostSetbacks = 3

// A relaxation, or a branch that is only a guess, is given up after so many iterations. One that
// has a solution seldom takes a third of them.
const relaxedPatience, guessPatience = 300, 100

// Step is the rewrite. The multipliers of its answers are those of their Narrowed problems.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	if len(m.Complements) == 0 {
		return rest.Prepare(m)
	}
	s := &search{model: m, reading: rewrite.NewReading(m), tol: rest.Settings.Tol, noise: rest.Noise(), relaxed: relax(m), narrowed: m.Clone()}
	s.sizes, s.narrowed.Complements = rewrite.NewSizes(s.reading), nil
	var err error
	if s.relaxedSolver, err = rest.Prepare(s.relaxed.Model); err == nil {
		s.narrowedSolver, err = rest.Prepare(s.narrowed)
	}
	return s, err
}

type search struct {
	model      *model.Model
	reading    *rewrite.Reading
	sizes      *rewrite.Sizes
	tol, noise float64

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
// A warm start first tries the branch that it lies on.
func (s *search) tighten(ctx context.Context, start nlp.Point) (exact *answer, err error) {
	s.reading.At(start.X)
	s.sizes.Grow(s.reading)
	s.relaxed.begin(s.model, s.reading)
	t := loosest
	if start.Lambda != nil {
		rows := make([]float64, len(s.model.Rows))
		for _, pair := range s.model.Complements {
			rows[pair.Row] = s.reading.Value(s.model.Rows[pair.Row])
		}
		if exact, err = s.solveBranch(ctx, s.nearestBranch(s.reading.X, rows), rewrite.Start{Point: start, Patience: guessPatience}); err != nil || exact.Status.OK() || exact.CutShort() {
			return exact, err
		}
		t = telling // stay near the solution that the start came from
	}
	var near *answer
	for round, setbacks := 1, 0; round <= mostRounds && setbacks < mostSetbacks; round, t = round+1, t*shrink {
		if near, err = s.solveRelaxed(ctx, t, near); err != nil || near.CutShort() {
			return near, err
		}
		switch {
		case near.Status.OK():
			t = min(t, max(s.relaxed.largestProduct(s.model, &near.Solution, s.sizes), t*telling))
		case near.Status == nlp.Inconsistent: // and so is any tighter one
			setbacks = mostSetbacks
		default:
			setbacks++
		}
		if t > telling && setbacks < mostSetbacks || exact != nil && slices.Equal(near.branch, exact.branch) {
			continue
		}
		if exact, err = s.solveBranch(ctx, near.branch, rewrite.Start{Point: near.Point}); err != nil || exact.Status.OK() || exact.CutShort() {
			return exact, err
		}
	}
	if exact.Status == nlp.Inconsistent && near.Status != nlp.Inconsistent {
		exact.Status, exact.Reason = nlp.Failed, "no choice of a member from each complementary pair could be made exactly zero"
	}
	return exact, nil
}

// improve moves on to neighbouring branches while that betters the objective. The limit
// of the relaxations can be a corner from which one side of a pair still leads downhill.
func (s *search) improve(ctx context.Context, best *answer) (*answer, error) {
	var tried branch
	// A barrier method leaves members that vanish together at about the square root of its
	// tolerance. If pairs that near a corner lead nowhere, those right on one may.
	for corner := math.Sqrt(s.noise); best.Status.OK(); {
		if next := s.descend(best, corner); next != nil && !slices.Equal(next, tried) {
			trial, err := s.solveBranch(ctx, next, rewrite.Start{Point: best.Point, Patience: guessPatience})
			if err != nil {
				return nil, err
			}
			if tried = next; s.improves(trial, best) {
				best = trial
				continue
			}
			best.Settle(&trial.Answer)
		}
		if corner == s.noise {
			break
		}
		corner = s.noise
	}
	return best, nil
}

// improves reports whether a trial has gained more than the error of the solves.
func (s *search) improves(trial, best *answer) bool {
	gain := s.model.Merit(&best.Solution) - s.model.Merit(&trial.Solution)
	return trial.Status == nlp.Unbounded || trial.Status.OK() && gain > s.tol*s.largestForce(best)
}

// solveRelaxed solves the relaxation with the bound t. It returns the outcome in terms of the
// original model, with the branch that it points to. last is its previous answer, or nil.
func (s *search) solveRelaxed(ctx context.Context, t float64, last *answer) (*answer, error) {
	r := s.relaxed
	r.bound(s.model, t, s.sizes)
	found, err := s.relaxedSolver.Solve(ctx, rewrite.Start{Point: r.next, Patience: relaxedPatience})
	if err != nil {
		return nil, err
	}
	a := s.keep(found)
	s.reading.Describe(&a.Solution)
	switch {
	case a.Status.OK():
		r.next = found.Point
		s.sizes.Grow(s.reading)
	case a.Status == nlp.Failed:
		r.next = nlp.Point{X: found.X}
	default:
		r.next = nlp.Point{X: r.Start}
	}
	a.Violation = violation(s.model, a.X, a.Rows)
	a.branch = s.nearestBranch(a.X, a.Rows)
	if last != nil && last.Status.OK() && a.Status.OK() {
		s.followTrend(a, last, t)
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

func (s *search) solveBranch(ctx context.Context, b branch, start rewrite.Start) (*answer, error) {
	p := b.restrict(s.model)
	s.narrowed.Follow(&model.Model{
		Params: s.model.Params, Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower, RowUpper: p.RowUpper, Omega: p.Omega,
	})
	found, err := s.narrowedSolver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	a := s.keep(found)
	a.Narrowed, a.branch = p, b
	return a, nil
}
