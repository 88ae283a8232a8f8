package malm

import (
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/model/builder"
)

// Params replaces params of a model in text, by name, as the command's --set does. A value is a
// number, a slice of numbers or of such slices, or a string: a constant expression, or the file
// of a data table. A name such as "cost[2]" sets one element.
type Params map[string]any

// Adjustable marks a value in [Params] as one that [Solver.SetParam] will change, given the
// expression that [Model.Lookup] returns for it. Params computed from it follow. It cannot stand
// where the text needs a constant: in an index, a bound, an omega, the guess of a var or the table of a spline.
func Adjustable(value any) any { return lang.Adjustable{Value: value} }

// Load reads a static model from a file in the model language; for a control model, see package
// ocp. params may be nil. The Model takes further variables and constraints like any other.
func Load(path string, params Params) (*Model, error) { return adopt(lang.Open(path, params)) }

// Parse is [Load] for the text of a model. Data files are found from the current folder.
func Parse(text string, params Params) (*Model, error) { return adopt(lang.Read(text, params)) }

func adopt(s *lang.Scope, err error) (*Model, error) {
	if err == nil && s.Static == nil {
		err = errors.New("the model has a time, so it is a control model; read it with package ocp")
	}
	if err != nil {
		return nil, packageError(err)
	}
	return (*Model)(builder.Adopt(s.Static, s.ParamNames, s.HasObjective, s)), nil
}

// scope returns the text that m came from, or nil.
func (m *Model) scope() *lang.Scope {
	s, _ := m.builder().Source().(*lang.Scope)
	return s
}

// Lookup returns what a name stands for in a model from [Load] or [Parse], for use with
// [Result.Value], the setters of a [Solver], or a new constraint. It takes any expression
// of the model language that is one number, such as "x[2]" or "norm(r) - 1".
//
// Like making any expression, it counts as a change to the Model.
func (m *Model) Lookup(expression string) (Expr, error) {
	ref, err := m.scope().Lookup(expression)
	return Expr(ref), packageError(err)
}

// LookupArray is [Model.Lookup] for a vector or a matrix, whose elements it returns row by row.
func (m *Model) LookupArray(expression string) ([]Expr, error) {
	refs, err := m.scope().LookupArray(expression)
	return exprs(refs), packageError(err)
}

// LookupConstraint returns the constraint with a name, such as "capacity" or "step[2]".
func (m *Model) LookupConstraint(name string) (Constraint, error) {
	c, err := m.builder().FindConstraint(name)
	return Constraint(c), packageError(err)
}

// Warnings returns what the reader of a model's text and data should know before trusting
// its answer, such as that missing measurements were left out.
func (m *Model) Warnings() []string {
	if s := m.scope(); s != nil {
		return slices.Clone(s.Warnings)
	}
	return nil
}
