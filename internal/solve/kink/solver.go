package kink

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// noiseMargin times the tolerance is what a solve leaves in a multiplier or a row that should be 0.
const noiseMargin = 100

// Solver solves one problem, again and again, as solve.Solver does.
type Solver interface {
	Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error)
}

// New is solve.New for own, which is m compiled. With the default method it solves the
// smooth form of m, if there is one. Starts and solutions are those of own all the
// same, and each solve takes its bounds from own and its parameters from m.
func New(m *model.Model, own *ad.Compiled, method string, settings nlp.Settings) (Solver, error) {
	var kinks []kink
	if method == "" || method == solve.Default {
		kinks = find(m)
	}
	if len(kinks) == 0 {
		return solve.New(&own.Problem, method, settings)
	}
	smooth, err := newSmooth(m, kinks, &own.Problem, settings)
	if err != nil {
		return nil, err
	}
	n, rows := own.Size()
	return &solver{
		own: own, smooth: smooth, settings: settings.WithDefaults(),
		x: make([]float64, len(m.Lower)), z: make([]float64, n), lambda: make([]float64, rows), rows: make([]float64, rows),
	}, nil
}

type solver struct {
	own      *ad.Compiled
	smooth   *smooth
	settings nlp.Settings

	solution           nlp.Solution
	x, z, lambda, rows []float64 // its storage
}

func (s *solver) Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error) {
	n, m := s.own.Size()
	if len(start.X) != n || start.Lambda != nil && len(start.Lambda) != m || start.Z != nil && len(start.Z) != n {
		return nil, fmt.Errorf("the start does not fit a problem of %d variables and %d rows", n, m)
	}
	deadline := s.settings.Deadline()
	s.smooth.follow(&s.own.Problem)
	sol, err := s.smooth.solve(ctx, start)
	if err != nil {
		return nil, err
	}
	s.adopt(s.smooth, sol)
	if sol.Status == nlp.Inconsistent && s.piecesGaveWay(sol) {
		err = s.leastViolation(ctx, deadline)
	}
	return &s.solution, err
}

// adopt makes a solution of a smooth form the answer, with the figures of the user's model.
func (s *solver) adopt(from *smooth, sol *nlp.Solution) {
	n, m := len(s.x), len(from.model.Rows)
	copy(s.x, sol.X)
	copy(s.z, sol.Z[:n])
	copy(s.lambda, sol.Lambda[:m])
	a := &s.solution
	*a = *sol
	a.X, a.Z, a.Lambda, a.Rows = s.own.Extend(s.x), s.z, s.lambda, s.rows
	if a.Objective = s.own.Values(a.Rows, a.X); s.own.Maximize {
		a.Objective = 0 - a.Objective // not −0
	}
	a.Violation, a.Residual = s.own.Distances(a.Rows[:m])
	a.OnKink = sol.Status.OK() && from.onKink(sol, noiseMargin*s.settings.Tol)
}

// piecesGaveWay reports whether rows that the user never wrote took a share of the violation.
func (s *solver) piecesGaveWay(sol *nlp.Solution) bool {
	first := len(s.smooth.model.Rows)
	for i := first; i < first+len(s.smooth.shares); i++ {
		if math.Abs(nlp.Excess(sol.Rows[i], s.smooth.RowLower[i], s.smooth.RowUpper[i])) > noiseMargin*s.settings.Tol {
			return true
		}
	}
	return false
}

// leastViolation answers an inconsistent model with the rows of its pieces kept hard.
// It minimises the violation of the user's rows, and then the objective with those
// rows moved to where they ended.
func (s *solver) leastViolation(ctx context.Context, deadline time.Time) error {
	a := &s.solution
	loose := s.variant()
	loose.Objective, loose.Maximize = model.Function{Expr: expr.Zero}, false
	for i, omega := range loose.Omega {
		if loose.Omega[i] = 1; omega > 0 {
			loose.RowLower[i], loose.RowUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	form, sol, err := s.solveVariant(ctx, loose, deadline)
	if err != nil {
		return err
	}
	if s.adopt(form, sol); !sol.Status.OK() {
		return nil
	}
	consistent := a.Violation <= noiseMargin*s.settings.Tol
	moved := s.variant()
	for i, c := range a.Rows[:len(moved.Rows)] {
		if excess := nlp.Excess(c, moved.RowLower[i], moved.RowUpper[i]); moved.Omega[i] == 0 && !consistent {
			moved.RowLower[i], moved.RowUpper[i] = moved.RowLower[i]+excess, moved.RowUpper[i]+excess
		}
	}
	if form, sol, err = s.solveVariant(ctx, moved, deadline); err != nil {
		return err
	}
	if a.Iterations = sol.Iterations; sol.Status.OK() || consistent {
		s.adopt(form, sol)
	} else {
		a.Reason = "the objective may not be the best among the points of least violation"
	}
	if !consistent {
		a.Status, a.OnKink = nlp.Inconsistent, false
	}
	return nil
}

// variant returns a copy of the user's model with its present bounds.
func (s *solver) variant() *model.Model {
	v := s.smooth.model.Clone()
	copy(v.Lower, s.own.Lower)
	copy(v.Upper, s.own.Upper)
	copy(v.RowLower, s.own.RowLower)
	copy(v.RowUpper, s.own.RowUpper)
	copy(v.Omega, s.own.Omega)
	return v
}

// solveVariant solves v from the answer so far, with the iterations and the time that are left.
func (s *solver) solveVariant(ctx context.Context, v *model.Model, deadline time.Time) (*smooth, *nlp.Solution, error) {
	settings := s.settings.Within(s.settings.MaxIter-s.solution.Iterations, deadline)
	p := s.own.Problem
	p.Lower, p.Upper, p.RowLower, p.RowUpper, p.Omega = v.Lower, v.Upper, v.RowLower, v.RowUpper, v.Omega
	form, err := newSmooth(v, find(v), &p, settings)
	if err != nil {
		return nil, nil, err
	}
	sol, err := form.solve(ctx, nlp.Point{X: s.x})
	if err == nil {
		sol.Iterations += s.solution.Iterations
	}
	return form, sol, err
}
