package ocp

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// Uncertainty says how well the data determine the static unknowns of a fit, to first order.
// Its fields are those of [malm.Uncertainty].
type Uncertainty struct {
	VarianceEstimated bool
	ChiSquare         float64
	DegreesOfFreedom  int // −1 where residuals are integrated over time, and so cannot be counted

	OnBound        []string
	Unidentifiable [][]string
	Warnings       []string

	reader tangent.Reader
	errors *control.Errors
}

// StandardError returns that of a static unknown, or of an expression of those. It is NaN for any
// other expression, for what the data do not determine, and for an unknown on a bound.
func (u *Uncertainty) StandardError(e malm.Expr) float64 {
	if u == nil || u.errors == nil {
		return math.NaN()
	}
	return u.reader.StandardError(u.errors.Errors, expr.Ref(e))
}

// Correlation returns that of two such expressions, or NaN unless both have a positive standard error.
func (u *Uncertainty) Correlation(a, b malm.Expr) float64 {
	if u == nil || u.errors == nil {
		return math.NaN()
	}
	return u.reader.Correlation(u.errors.Errors, expr.Ref(a), expr.Ref(b))
}

// Uncertainty returns the standard errors of a fit: a problem with soft constraints, or whose
// objective is a sum of squares of values at given times. r must be a success of this Solver.
func (s *Solver) Uncertainty(ctx context.Context, r *Result) (*Uncertainty, error) {
	reader, err := s.reader(ctx, r)
	if err != nil {
		return nil, err
	}
	e, err := r.solution.Errors(ctx, s.inner.Settings())
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	u := &Uncertainty{VarianceEstimated: e.Estimated, ChiSquare: e.ChiSquare, DegreesOfFreedom: -1, Warnings: e.Warnings, reader: reader, errors: e}
	if !math.IsNaN(e.Freedom) {
		u.DegreesOfFreedom = int(e.Freedom)
	}
	u.OnBound, u.Unidentifiable = e.Names(func(k int) string { return s.own.Statics[k].Name })
	return u, nil
}

// Sensitivity holds the derivatives of a solution with respect to one parameter. One that does not exist is NaN.
type Sensitivity struct {
	Objective float64 // of [Result.Objective]
	Warning   string  // why some derivatives do not exist, or ""

	reader tangent.Reader
	found  tangent.Sensitivity
	param  int
}

// Of returns the derivative of a static unknown, or of an expression of those and of parameters.
// It is NaN for any other expression.
func (s *Sensitivity) Of(e malm.Expr) float64 {
	if s == nil {
		return math.NaN()
	}
	return s.reader.Derivative(s.found, s.param, expr.Ref(e))
}

// Sensitivities differentiates a solution with respect to each of some parameters, made by
// [Problem.Param]. r must be a success of this Solver.
func (s *Solver) Sensitivities(ctx context.Context, r *Result, params ...malm.Expr) ([]*Sensitivity, error) {
	reader, err := s.reader(ctx, r)
	if err != nil {
		return nil, err
	}
	var all []*Sensitivity
	var asked []control.Param
	for i, param := range params {
		k, ok := builder.Index(s.own.Graph, expr.Ref(param), expr.Param)
		if !ok || k >= len(reader.Params) {
			return nil, fmt.Errorf("ocp: Sensitivities: expression %d is not a parameter of the problem that was compiled", i)
		}
		all = append(all, &Sensitivity{reader: reader, param: k})
		asked = append(asked, control.Param{Name: param.String(), Value: reader.Params[k], At: func(value float64) (*problem.Problem, error) {
			near := r.solution.Plan.Snapshot()
			near.Params[k] = value
			return near, nil
		}})
	}
	found, err := r.solution.Sensitivities(ctx, s.inner.Settings(), asked)
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	for i, f := range found {
		all[i].Objective, all[i].Warning, all[i].found = f.Objective, f.Warning, f
	}
	return all, nil
}

// reader checks that r is a solution of the solver's problem, and returns its static unknowns.
func (s *Solver) reader(ctx context.Context, r *Result) (none tangent.Reader, err error) {
	switch {
	case s == nil || s.inner == nil:
		return none, errors.New("ocp: the Solver did not come from a successful Compile")
	case ctx == nil:
		return none, errors.New("ocp: the context is nil; pass context.Background() for none")
	case r == nil || r.problem != s.source || len(r.solution.Statics) != len(s.own.Statics):
		return none, errors.New("ocp: the Result is not from this Solver's problem")
	case !r.solution.Status.OK():
		return none, fmt.Errorf("ocp: the Result is no solution: its status is %v", r.Status)
	}
	pl := r.solution.Plan
	return tangent.Reader{Graph: pl.Graph, Values: r.solution.Statics, Params: pl.Params, Leaves: append([]int{}, pl.StaticSymbols...)}, nil
}
