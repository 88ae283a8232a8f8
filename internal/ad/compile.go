// Package ad compiles a model's expressions into exact sparse first and second derivatives.
package ad

import (
	"errors"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
)

// Options adjust Compile. The zero value is the recommended setting.
type Options struct {
	Threads   int  // the most to use; 0 means one for each processor
	NoHessian bool // leave out second derivatives, for methods that approximate them
}

// Compiled is a model ready to be solved. It shares the model's bounds and Omega.
type Compiled struct {
	nlp.Problem
}

// Compile differentiates a model. A maximised objective is negated.
func Compile(m *model.Model, o Options) (*Compiled, error) { return nil, errors.ErrUnsupported }

// SetParams gives the parameters new values. It allocates nothing.
func (c *Compiled) SetParams(values []float64) {}
