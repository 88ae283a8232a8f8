package builder

import (
	"errors"
	"fmt"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Instance is a copy of a model with numbers of its own: changing it does not affect
// the Model or its other instances, nor do later additions to the Model affect it.
type Instance struct {
	*model.Model
	Origin *expr.Graph // the Model's graph, by which its expressions are recognised

	paramNames []string
}

// Instance returns an instance of m, or the first mistake made in building m. It only
// reads m.
func (m *Model) Instance() (*Instance, error) {
	switch {
	case m == nil:
		return nil, errors.New("the Model is nil")
	case m.err != nil:
		return nil, m.err
	case m.model == nil || len(m.model.Lower) == 0:
		return nil, errors.New("the model has no variables")
	}
	return &Instance{Model: m.model.Clone(), Origin: m.model.Graph, paramNames: m.paramNames}, nil
}

// SetParam changes a parameter.
func (in *Instance) SetParam(r expr.Ref, value float64) error {
	k, ok := Index(in.Origin, r, expr.Param)
	if !ok || k >= len(in.Params) {
		return errors.New("the expression is not a parameter of the compiled model")
	}
	if err := symbol.CheckFinite("value", value); err != nil {
		return fmt.Errorf("%s: %w", describe("parameter", in.paramNames[k], k), err)
	}
	in.Params[k] = value
	return nil
}

// SetBounds changes the bounds of a variable.
func (in *Instance) SetBounds(r expr.Ref, lower, upper float64) error {
	j, err := in.variable(r, symbol.CheckBounds(lower, upper))
	if err == nil {
		in.Lower[j], in.Upper[j] = lower, upper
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
	j, ok := Index(in.Origin, r, expr.Var)
	if !ok || j >= len(in.Start) {
		return 0, errors.New("the expression is not a variable of the compiled model")
	}
	if objection != nil {
		return 0, fmt.Errorf("variable %q: %w", in.Names.Var(j), objection)
	}
	return j, nil
}
