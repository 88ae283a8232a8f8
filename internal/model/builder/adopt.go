package builder

import (
	"fmt"

	"github.com/malm-solver/malm/internal/model"
)

// Adopt returns a Model that goes on from one that was built elsewhere, from source.
func Adopt(built *model.Model, paramNames []string, hasObjective bool, source any) *Model {
	m := &Model{paramNames: paramNames, hasObjective: hasObjective, source: source}
	m.start(built)
	for _, names := range [][]string{built.Names.Vars, paramNames} {
		for k, name := range names {
			m.symbols[name] = k
		}
	}
	for i, name := range built.Names.Rows {
		m.constraints[name] = i
	}
	return m
}

// Source returns what was given to Adopt, or nil.
func (m *Model) Source() any {
	if m == nil {
		return nil
	}
	return m.source
}

// FindConstraint returns the row with a name.
func (m *Model) FindConstraint(name string) (Constraint, error) {
	if m != nil {
		if i, ok := m.constraints[name]; ok {
			return Constraint{m.model.Graph, i}, nil
		}
	}
	return Constraint{}, fmt.Errorf("the model has no constraint %q", name)
}
