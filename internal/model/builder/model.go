// Package builder builds a model from Go calls and makes private copies of it.
// It checks all that it is given, and keeps the first mistake for Instance to report.
package builder

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// maxCount is the most variables that one declaration may ask for. It is the limit for
// a .nl file too, and turns a wild count into an error before memory runs out.
const maxCount = 20_000_000

// Model is a model under construction. The zero Model is empty; a nil one takes
// every call and has no instance. The public model type is defined on it.
type Model struct {
	model        *model.Model
	symbols      map[string]int // the names of variables and parameters
	constraints  map[string]int // the row of each name
	paramNames   []string
	hasObjective bool
	source       any // what it was read from, if anything
	err          error
}

// Constraint identifies a row. The public constraint type is defined on it.
type Constraint struct {
	graph *expr.Graph
	row   int
}

// Row returns the number of c, and whether c is a row of the model whose graph is g.
func (c Constraint) Row(g *expr.Graph) (int, bool) { return c.row, g != nil && c.graph == g }

// Index returns the number of the variable or parameter r, and whether r is a node of
// g with the operation leaf, which is expr.Var or expr.Param.
func Index(g *expr.Graph, r expr.Ref, leaf expr.Op) (int, bool) {
	if g == nil || r.Graph() != g || g.Node(r.In(g)).Op != leaf {
		return 0, false
	}
	return g.Index(r.In(g)), true
}

// ready returns m, initialised; or for a nil m, a model to throw away.
func (m *Model) ready() *Model {
	if m == nil {
		m = new(Model)
	}
	if m.model == nil {
		m.start(model.New())
		m.model.Names.FromZero = true
	}
	return m
}

func (m *Model) start(from *model.Model) {
	m.model, m.symbols, m.constraints = from, map[string]int{}, map[string]int{}
	from.Graph.NameLeaves(func(id expr.ID) string {
		k := from.Graph.Index(id)
		if from.Graph.Node(id).Op == expr.Var {
			return from.Names.Var(k)
		}
		return cmp.Or(m.paramNames[k], "p["+strconv.Itoa(k)+"]")
	})
}

// record keeps err, if it is the first mistake, with the thing that it concerns.
func (m *Model) record(err error, kind, name string, index int) {
	if err != nil && m.err == nil {
		m.err = fmt.Errorf("%s: %w", describe(kind, name, index), err)
	}
}

func describe(kind, name string, index int) string {
	if name == "" {
		return fmt.Sprintf("the unnamed %s with index %d", kind, index)
	}
	return fmt.Sprintf("%s %q", kind, name)
}

// claim takes a name for the thing with an index, unless it is empty.
func claim(taken map[string]int, name string, index int) error {
	if _, used := taken[name]; used {
		return errors.New("the name is used twice")
	}
	if name != "" {
		taken[name] = index
	}
	return nil
}

// Var adds a variable.
func (m *Model) Var(name string, attributes []symbol.Attribute) expr.Ref {
	m = m.ready()
	d, err := symbol.Declare(1, attributes)
	m.record(err, "variable", name, len(m.model.Lower))
	return m.addVar(name, d, 0)
}

// Vars adds the variables name[0] to name[n-1].
func (m *Model) Vars(name string, n int, attributes []symbol.Attribute) []expr.Ref {
	m = m.ready()
	d, err := symbol.Declare(n, attributes)
	if n < 0 || n > maxCount {
		n, err = 0, fmt.Errorf("the count is %d; want 0 to %d", n, maxCount)
	}
	m.record(err, "variable", name, len(m.model.Lower))
	for _, numbers := range []*[]float64{&m.model.Lower, &m.model.Upper, &m.model.Start} {
		*numbers = slices.Grow(*numbers, n)
	}
	vars := make([]expr.Ref, n)
	for i := range vars {
		element := ""
		if name != "" {
			element = name + "[" + strconv.Itoa(i) + "]"
		}
		vars[i] = m.addVar(element, d, i)
	}
	return vars
}

func (m *Model) addVar(name string, d symbol.Declaration, i int) expr.Ref {
	m.record(claim(m.symbols, name, len(m.model.Lower)), "variable", name, len(m.model.Lower))
	return m.model.Graph.Ref(m.model.AddVar(name, d.Lower, d.Upper, d.Guess(i)))
}

// Param adds a parameter.
func (m *Model) Param(name string, value float64) expr.Ref {
	m = m.ready()
	m.record(cmp.Or(claim(m.symbols, name, len(m.paramNames)), symbol.CheckFinite("value", value)), "parameter", name, len(m.paramNames))
	m.paramNames = append(m.paramNames, name)
	return m.model.Graph.Ref(m.model.AddParam(value))
}

// SetObjective gives the model its one objective.
func (m *Model) SetObjective(r expr.Ref, maximize bool) {
	m = m.ready()
	id, err := symbol.Resolve(m.model.Graph, r)
	if v, constant := m.model.Graph.Value(id); constant && math.IsInf(v, 0) {
		err = errors.New("it is infinite")
	}
	if m.hasObjective {
		err = errors.New("it is set twice; add the terms with Sum")
	}
	if err != nil && m.err == nil {
		m.err = fmt.Errorf("the objective: %w", err)
	}
	m.model.Objective, m.model.Maximize, m.hasObjective = model.Function{Expr: id}, maximize, true
}

// AddConstraint adds a row.
func (m *Model) AddConstraint(name string, r symbol.Relation) Constraint {
	m = m.ready()
	row, err := r.Resolve(m.model.Graph)
	i := m.model.AddRow(name, model.Function{Expr: row.Body}, row.Lower, row.Upper, row.Omega)
	m.record(cmp.Or(err, claim(m.constraints, name, i)), "constraint", name, i)
	return Constraint{m.model.Graph, i}
}
