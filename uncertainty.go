package malm

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// Uncertainty says how well the data determine the variables of a fit, to first order.
type Uncertainty struct {
	// VarianceEstimated reports that the variance comes from the residuals of an objective that is
	// a sum of squares. Otherwise the ω of each soft constraint is taken for its variance.
	VarianceEstimated bool
	// ChiSquare is the sum of the squared residuals, each over its ω, or with its weight in the objective.
	ChiSquare float64
	// DegreesOfFreedom is the number of residuals less that of the directions which they determine.
	DegreesOfFreedom int

	OnBound        []string   // the variables that a bound holds
	Unidentifiable [][]string // groups of variables that the data cannot tell apart
	Warnings       []string   // those two in words, and any other reason for doubt

	reader tangent.Reader
	errors *tangent.Errors
}

// StandardError returns that of a variable, or of any expression of the model, such as a
// prediction. It is NaN for what the data do not determine, and for a variable on a bound.
func (u *Uncertainty) StandardError(e Expr) float64 {
	if u == nil {
		u = new(Uncertainty)
	}
	return u.reader.StandardError(u.errors, expr.Ref(e))
}

// Correlation returns that of two variables or expressions, or NaN unless both have a positive standard error.
func (u *Uncertainty) Correlation(a, b Expr) float64 {
	if u == nil {
		u = new(Uncertainty)
	}
	return u.reader.Correlation(u.errors, expr.Ref(a), expr.Ref(b))
}

// Uncertainty returns the standard errors of a fit: a Model with soft constraints, or whose
// objective is a sum of squares. r must be a success of this Solver, with its present bounds.
func (s *Solver) Uncertainty(ctx context.Context, r *Result) (*Uncertainty, error) {
	at, reader, err := s.solved(ctx, r)
	if err != nil {
		return nil, packageError(err)
	}
	e, err := tangent.FindErrors(ctx, at)
	if err != nil {
		return nil, packageError(err)
	}
	u := &Uncertainty{VarianceEstimated: e.Estimated, ChiSquare: e.ChiSquare, DegreesOfFreedom: int(e.Freedom), Warnings: e.Warnings, reader: reader, errors: e}
	u.OnBound, u.Unidentifiable = e.Names(at.Model.Names.Var)
	return u, nil
}

// Sensitivity holds the derivatives of a solution with respect to one parameter. One that
// does not exist is NaN, as where a constraint is about to become active.
type Sensitivity struct {
	Objective float64 // of [Result.Objective]
	Warning   string  // why some derivatives do not exist, or ""

	reader tangent.Reader
	found  tangent.Sensitivity
	param  int
}

// Of returns the derivative of a variable, or of any expression of the model.
func (s *Sensitivity) Of(e Expr) float64 {
	if s == nil {
		s = new(Sensitivity)
	}
	return s.reader.Derivative(s.found, s.param, expr.Ref(e))
}

// Sensitivities differentiates a solution with respect to each of some parameters, made by
// [Model.Param]. r must be a success of this Solver, with its present bounds.
func (s *Solver) Sensitivities(ctx context.Context, r *Result, params ...Expr) ([]*Sensitivity, error) {
	at, reader, err := s.solved(ctx, r)
	if err != nil {
		return nil, packageError(err)
	}
	var all []*Sensitivity
	var asked []tangent.Param
	for i, param := range params {
		k, ok := builder.Index(s.model.Origin, expr.Ref(param), expr.Param)
		if !ok || k >= len(r.params) {
			return nil, fmt.Errorf("malm: Sensitivities: expression %d is not a parameter of the compiled model", i)
		}
		all = append(all, &Sensitivity{reader: reader, param: k})
		asked = append(asked, tangent.Param{Name: param.String(), Value: r.params[k], At: func(value float64) (*model.Model, error) {
			near := at.Model.Clone()
			near.Params[k] = value
			return near, nil
		}})
	}
	found, err := tangent.Sensitivities(ctx, at, asked)
	if err != nil {
		return nil, packageError(err)
	}
	for i, f := range found {
		all[i].Objective, all[i].Warning, all[i].found = f.Objective, f.Warning, f
	}
	return all, nil
}

// solved returns a copy of a result and of its model, with the parameters as they were then.
func (s *Solver) solved(ctx context.Context, r *Result) (at tangent.Solved, reader tangent.Reader, err error) {
	switch {
	case s == nil || s.path == nil:
		return at, reader, errors.New("the Solver did not come from a successful Compile")
	case s.model == nil:
		return at, reader, errors.New("errors and sensitivities need a Model, and the Solver has a Problem")
	case ctx == nil:
		return at, reader, errors.New("the context is nil; pass context.Background() for none")
	case r == nil || r.graph != s.model.Origin || len(r.params) != len(s.model.Params) ||
		len(r.X) != len(s.guess) || len(r.BoundMultipliers) != len(s.guess) || len(r.Multipliers) != len(s.model.Rows):
		return at, reader, errors.New("the Result is not from this Solver's model")
	case !r.verdict.Status.OK():
		return at, reader, fmt.Errorf("the Result is no solution: its status is %v", r.Status)
	}
	r = r.Clone()
	m, sol := s.model.Clone(), r.verdict
	m.Params, sol.Point = r.params, nlp.Point{X: r.X, Lambda: r.Multipliers, Z: r.BoundMultipliers}
	solve.Soften(new(m.Outline()), s.options.Omega)
	for j, x := range r.X {
		if nlp.Excess(x, m.Lower[j], m.Upper[j]) != 0 {
			return at, reader, fmt.Errorf("the Result has %s outside its present bounds; solve again", m.Names.Var(j))
		}
	}
	reader = tangent.Reader{Graph: r.graph, Values: r.X, Params: slices.Clone(r.params)}
	return tangent.Solved{Model: m, Solution: &sol, Threads: s.options.Threads}, reader, nil
}
