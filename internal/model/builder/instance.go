package builder

import (
	"errors"
	"fmt"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/kink"
)

// Instance is a compiled model with numbers of its own: changing it does not affect
// the Model or its other instances, nor do later additions to the Model affect it.
type Instance struct {
	Problem *nlp.Problem
	Graph   *expr.Graph // the Model's, by which its expressions are recognised
	Start   []float64
	Params  []float64

	model      *model.Model
	compiled   *ad.Compiled
	paramNames []string
	stale      bool // Params changed since the evaluator last saw them
}

// Compile returns an instance of m, or the first mistake made in building m. It only
// reads m.
func (m *Model) Compile(o ad.Options) (*Instance, error) {
	switch {
	case m == nil:
		return nil, errors.New("the Model is nil")
	case m.err != nil:
		return nil, m.err
	case m.model == nil || len(m.model.Lower) == 0:
		return nil, errors.New("the model has no variables")
	}
	own := m.model.Clone()
	compiled, err := ad.Compile(own, o)
	if err != nil {
		return nil, err
	}
	return &Instance{
		Problem: &compiled.Problem, Graph: m.model.Graph, Start: own.Start, Params: own.Params,
		model: own, compiled: compiled, paramNames: m.paramNames,
	}, nil
}

// NewSolver prepares the named method for the instance.
func (in *Instance) NewSolver(method string, settings nlp.Settings) (kink.Solver, error) {
	return kink.New(in.model, in.compiled, method, settings)
}

// SetParam changes a parameter, with effect from the next Refresh.
func (in *Instance) SetParam(r expr.Ref, value float64) error {
	k, ok := Index(in.Graph, r, expr.Param)
	if !ok || k >= len(in.Params) {
		return errors.New("the expression is not a parameter of the compiled model")
	}
	if err := symbol.CheckFinite("value", value); err != nil {
		return fmt.Errorf("%s: %w", describe("parameter", in.paramNames[k], k), err)
	}
	in.Params[k], in.stale = value, true
	return nil
}

// SetBounds changes the bounds of a variable.
func (in *Instance) SetBounds(r expr.Ref, lower, upper float64) error {
	j, err := in.variable(r, symbol.CheckBounds(lower, upper))
	if err == nil {
		in.Problem.Lower[j], in.Problem.Upper[j] = lower, upper
	}
	return err
}

// SetGuess changes the starting value of a variable.
func (in *Instance) SetGuess(r expr.Ref, guess float64) error {
	j, err := in.variable(r, symbol.CheckFinite("guess", guess))
	if err == nil {
		in.Start[j] = guess
	}
	return err
}

// variable returns the number of the variable r, or else an error: that r is not a
// variable, or the given objection with the variable's name.
func (in *Instance) variable(r expr.Ref, objection error) (int, error) {
	j, ok := Index(in.Graph, r, expr.Var)
	if !ok || j >= len(in.Start) {
		return 0, errors.New("the expression is not a variable of the compiled model")
	}
	if objection != nil {
		return 0, fmt.Errorf("variable %q: %w", in.Problem.Names.Var(j), objection)
	}
	return j, nil
}

// Size returns the numbers of the model's own variables and rows. The Problem may have
// auxiliary ones after them.
func (in *Instance) Size() (n, m int) {
	n, m = in.Problem.Size()
	return n - in.compiled.Auxiliary, m - in.compiled.Auxiliary
}

// Extend completes a point of the model with the auxiliary variables and rows, if any.
func (in *Instance) Extend(p nlp.Point) nlp.Point { return in.compiled.ExtendPoint(p) }

// Refresh passes changed parameters on to the evaluator.
func (in *Instance) Refresh() {
	if in.stale {
		in.compiled.SetParams(in.Params)
		in.stale = false
	}
}
