// Package lift keeps derivatives sparse. A long sum under a nonlinear function, or a link of
// a long recurrence, becomes a variable with an equation of its own.
//
// Which nodes need that is a by-product of compiling, so this is the last rewrite: it lets
// the model through, and steps in only if the compiler hands it back.
package lift

import (
	"errors"
	"strconv"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Step is the rewrite.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	wary := rest
	wary.Compile.RefuseDense = true
	solver, err := wary.Prepare(m)
	dense, ok := errors.AsType[*ad.DenseError](err)
	if !ok {
		return solver, err
	}
	e := extend(m, dense.Nodes)
	return e, e.Prepare(rest)
}

// Compile compiles m for inspection, lifted if need be, and returns x as a point of the result.
func Compile(m *model.Model, o ad.Options, x []float64) (*ad.Compiled, []float64, error) {
	compiled, at, err := CompileAt(m, o, nlp.Point{X: x})
	return compiled, at.X, err
}

// CompileAt is Compile for a point with multipliers.
func CompileAt(m *model.Model, o ad.Options, at nlp.Point) (*ad.Compiled, nlp.Point, error) {
	wary := o
	wary.RefuseDense = true
	compiled, err := ad.Compile(m, wary)
	if dense, ok := errors.AsType[*ad.DenseError](err); ok {
		e := extend(m, dense.Nodes)
		at = e.Forth(at)
		compiled, err = ad.Compile(e.Model, o)
	}
	return compiled, at, err
}

func extend(m *model.Model, nodes []expr.ID) *rewrite.Extension {
	e := rewrite.Extend(m, nodes, func(lifted *model.Model, k, variable int, meaning expr.ID) {
		name := "auxiliary[" + strconv.Itoa(k+1) + "]"
		lifted.NameVar(variable, name)
		lifted.AddRow(name, rewrite.Minus(meaning, variable), 0, 0, 0)
	})
	e.Share = func(_ int, weight float64, lambda []float64) bool {
		lambda[0] = -weight
		return false
	}
	return e
}
