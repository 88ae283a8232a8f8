// Package fit turns an objective that is a sum of squares into soft rows, one for each square.
//
// The minimum is the same, but the method now sees the residuals and their Jacobian. It can take
// Gauss-Newton steps, which find their way from a poor guess, and need not square the Jacobian's
// condition, which would cost an ill-conditioned fit half its digits.
package fit

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/algebra"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// mostUnknowns is more than a fit has. Beyond it a sum of squares is an energy on a mesh, whose
// rows would only double the Newton matrix.
const mostUnknowns = 500

// Step is the rewrite. It takes models without rows, and with a square for each unknown at least.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	n := len(m.Lower)
	if len(m.Rows) > 0 || n > mostUnknowns || rest.Settings.Scaling != nlp.ScaleAutomatically ||
		slices.ContainsFunc(m.Objective.Linear, func(t model.Term) bool { return t.Coef != 0 }) {
		return rest.Prepare(m)
	}
	view := algebra.View{Graph: m.Graph}
	number, squares := view.SumOfSquares(m.Objective.Expr, m.Sense())
	if len(squares) < max(n, 1) || !vec.IsFinite(number) ||
		slices.ContainsFunc(squares, func(s algebra.Square) bool { return !vec.IsFinite(s.Weight + 1/s.Weight) }) {
		return rest.Prepare(m)
	}
	rows := m.Clone()
	rows.Objective, rows.SquaresAsRows = model.Function{Expr: rows.Graph.Const(m.Sense() * number)}, true
	for _, s := range squares {
		rows.AddRow("", model.Function{Expr: s.Root.Build(rows.Graph)}, 0, 0, 0.5/s.Weight)
	}
	inner, err := rest.Prepare(rows)
	return &solver{original: m, rows: rows, asRows: inner, rest: rest}, err
}

type solver struct {
	original, rows    *model.Model
	asRows, asWritten rewrite.Solver // the second is nil until it is needed
	rest              rewrite.Path
	reading           *rewrite.Reading // nil until a warm start needs it
	start, lambda     []float64
}

// Solve falls back on the objective as written. Where residuals are large, or their terms cancel,
// Newton's steps on that do better. They begin at the user's start and, if that ends
// poorer than the rows did, where those stopped.
func (s *solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	s.start = append(s.start[:0], start.X...) // which may be the last answer
	first, err := s.solveRows(ctx, start)
	if err != nil || first.Status == nlp.Solved || first.Status == nlp.Interrupted {
		return first, err
	}
	if s.asWritten == nil {
		if s.asWritten, err = s.rest.Prepare(s.original); err != nil {
			return nil, err
		}
	}
	second, err := s.asWritten.Solve(ctx, rewrite.Start{Point: nlp.Point{X: s.start}})
	if err != nil || !s.isClearlyLower(first, second) {
		return second, err
	}
	if second.CutShort() {
		return first.Settle(second), nil
	}
	second = second.Clone()
	third, err := s.asWritten.Solve(ctx, rewrite.Start{Point: nlp.Point{X: first.X}})
	if err != nil || third.Status.OK() || !second.Status.OK() {
		return third, err
	}
	return second, nil
}

// isClearlyLower reports whether a has a better objective than b, by more than solves differ.
func (s *solver) isClearlyLower(a, b *rewrite.Answer) bool {
	number := s.rows.Graph.Node(s.rows.Objective.Expr).Value()
	return math.Abs(a.Objective-number) < math.Abs(b.Objective-number)*(1-math.Sqrt(s.rest.Noise()))
}

func (s *solver) solveRows(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	s.rows.Follow(s.original)
	if start.Lambda != nil || start.Z != nil {
		start.Lambda = s.multipliersAt(start.X)
	}
	a, err := s.asRows.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	a.Objective = s.rows.Sense() * s.rows.Merit(&a.Solution)
	a.Lambda, a.Rows, a.Residual = a.Lambda[:0], a.Rows[:0], 0
	return a, nil
}

// multipliersAt returns those of the rows, which their residuals decide.
func (s *solver) multipliersAt(x []float64) []float64 {
	if s.reading == nil {
		s.reading, s.lambda = rewrite.NewReading(s.rows), make([]float64, len(s.rows.Rows))
	}
	s.reading.At(x)
	for i, row := range s.rows.Rows {
		if s.lambda[i] = -s.rows.Sense() * s.reading.Value(row) / s.rows.Omega[i]; !vec.IsFinite(s.lambda[i]) {
			s.lambda[i] = 0
		}
	}
	return s.lambda
}
