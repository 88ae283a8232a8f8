package malm

import (
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Model is an optimisation problem stated in expressions, whose exact sparse
// derivatives are found automatically. It may have any number of constraints,
// redundant or contradictory ones included. The zero Model is empty and ready to use.
// A Model must not be copied once in use.
//
// The methods that build a model return no errors: the first mistake is kept, and
// [Model.Solve] and [Model.Compile] return it with the name of the thing at fault.
// Names appear in such errors and in conflicts. No two constraints may share a name,
// nor may two variables or parameters. An empty one stands for x[j] or c[i], by position.
//
// Any number of goroutines may solve or compile one Model at once, so long as none
// is changing it. Making a new expression from its variables is a change.
type Model builder.Model

// Constraint identifies a constraint of a [Model], for [Result.Multiplier].
type Constraint builder.Constraint

// NewModel returns an empty model.
func NewModel() *Model { return new(Model) }

func (m *Model) builder() *builder.Model { return (*builder.Model)(m) }

// Var adds a variable.
func (m *Model) Var(name string, options ...VarOption) Expr {
	return Expr(m.builder().Var(name, attributes(options)))
}

// Vars adds n variables, named name[0] to name[n-1].
func (m *Model) Vars(name string, n int, options ...VarOption) []Expr {
	return exprs(m.builder().Vars(name, n, attributes(options)))
}

func attributes(options []VarOption) []symbol.Attribute {
	list := make([]symbol.Attribute, len(options))
	for i, o := range options {
		list[i] = symbol.Attribute(o)
	}
	return list
}

// Param adds a parameter: a number that [Solver.SetParam] can change between solves
// at no cost in compiling.
func (m *Model) Param(name string, value float64) Expr {
	return Expr(m.builder().Param(name, value))
}

// Minimize sets the objective. A model has at most one; without any, a solve looks
// for a point that meets the constraints.
func (m *Model) Minimize(objective Expr) { m.builder().SetObjective(expr.Ref(objective), false) }

// Maximize sets an objective to be made large. Penalties of soft constraints are
// subtracted from it.
func (m *Model) Maximize(objective Expr) { m.builder().SetObjective(expr.Ref(objective), true) }

// SubjectTo adds a constraint, which is hard unless made by [Relation.Soft].
func (m *Model) SubjectTo(name string, r Relation) Constraint {
	return Constraint(m.builder().AddConstraint(name, symbol.Relation(r)))
}
