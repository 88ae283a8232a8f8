// Package model holds a finite optimisation problem in symbolic form. Every front
// end (.nl files, the model language, Go calls, transcriptions) produces one.
package model

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Term is Coef times variable Var.
type Term struct {
	Var  int32
	Coef float64
}

// Function is an expression plus a linear part. The linear part is an economy for
// front ends that have it at hand; the expression may have linear terms of its own.
// The zero Function is 0.
type Function struct {
	Expr   expr.ID
	Linear []Term
}

// Complement says that a row is complementary to a variable: the row is ≥ 0 where
// the variable is on its lower bound, ≤ 0 on its upper, and 0 between them.
type Complement struct {
	Row, Var int
}

// Model is the problem of package nlp with its functions as expressions.
type Model struct {
	Graph  *expr.Graph
	Params []float64 // the value of each expr.Param

	Lower, Upper, Start []float64

	Objective Function // as written
	Maximize  bool

	Rows               []Function
	RowLower, RowUpper []float64
	Omega              []float64
	SquaresAsRows      bool // as in nlp.Problem
	Complements        []Complement

	// The scale factors and barrier weights of nlp.Problem. VarScale and RowScale may be short.
	VarScale, RowScale []float64
	ObjectiveScale     float64
	BarrierWeight      []float64

	Names nlp.Names
}

// New returns an empty model.
func New() *Model { return &Model{Graph: expr.NewGraph()} }

// Clone returns a model with numbers of its own, which grows apart from m.
func (m *Model) Clone() *Model {
	const bytesPerItem = 24 // of a variable or a row, in what is copied
	memory.Need(bytesPerItem * int64(len(m.Lower)+len(m.Rows)))
	c := *m
	c.Graph, c.Rows, c.Complements = m.Graph.Clone(), slices.Clip(m.Rows), slices.Clip(m.Complements)
	c.Names.Vars = slices.Clip(m.Names.Vars[:min(len(m.Lower), len(m.Names.Vars))])
	c.Names.Rows = slices.Clip(m.Names.Rows[:min(len(m.Rows), len(m.Names.Rows))])
	for _, numbers := range []*[]float64{&c.Params, &c.Lower, &c.Upper, &c.Start, &c.RowLower, &c.RowUpper, &c.Omega} {
		*numbers = slices.Clone(*numbers)
	}
	return &c
}

// Detach returns a clone of m in which some nodes have become free variables, after m's own,
// and for each of them a new node that computes what it did.
func (m *Model) Detach(nodes []expr.ID) (*Model, []expr.ID) {
	c := m.Clone()
	var meanings []expr.ID
	c.Graph, meanings = m.Graph.Detach(nodes, len(m.Lower))
	for range nodes {
		c.AddVar("", math.Inf(-1), math.Inf(1), 0)
	}
	c.BarrierWeight = nil // those of the new variables are not known
	return c, meanings
}

// Follow takes over the numbers that may change between solves from the model that m is a clone of.
func (m *Model) Follow(original *Model) {
	copy(m.Params, original.Params)
	copy(m.Lower, original.Lower)
	copy(m.Upper, original.Upper)
	copy(m.RowLower, original.RowLower)
	copy(m.RowUpper, original.RowUpper)
	copy(m.Omega, original.Omega)
}

// Outline returns m without its functions. It shares the bounds of m.
func (m *Model) Outline() nlp.Problem {
	return nlp.Problem{
		Lower: m.Lower, Upper: m.Upper, RowLower: m.RowLower, RowUpper: m.RowUpper, Omega: m.Omega,
		Maximize: m.Maximize, Names: m.Names, SquaresAsRows: m.SquaresAsRows,
	}
}

// Sense returns the factor that turns the objective into one that is minimised.
func (m *Model) Sense() float64 {
	if m.Maximize {
		return -1
	}
	return 1
}

// Merit returns what is minimised at a solution: the objective with the penalties of the soft rows.
func (m *Model) Merit(sol *nlp.Solution) float64 {
	outline := m.Outline()
	return m.Sense()*sol.Objective + outline.Penalty(sol.Rows)
}

// NameVar names variable j, which follows all that have a name.
func (m *Model) NameVar(j int, name string) { m.Names.Vars = named(m.Names.Vars, j, name) }

// The bytes that the arrays take for each variable and row when they move to longer ones.
const bytesPerVar, bytesPerRow = 50, 90

// AddVar adds a variable, whose name may be empty, and returns its expression.
func (m *Model) AddVar(name string, lower, upper, start float64) expr.ID {
	j := len(m.Lower)
	if j == cap(m.Lower) {
		memory.Need(bytesPerVar * int64(j))
	}
	m.NameVar(j, name)
	m.Lower, m.Upper, m.Start = append(m.Lower, lower), append(m.Upper, upper), append(m.Start, start)
	return m.Graph.Var(j)
}

// AddParam adds a parameter and returns its expression.
func (m *Model) AddParam(value float64) expr.ID {
	m.Params = append(m.Params, value)
	return m.Graph.Param(len(m.Params) - 1)
}

// AddRow adds the row lower ≤ f ≤ upper, soft if omega > 0, and returns its number.
func (m *Model) AddRow(name string, f Function, lower, upper, omega float64) int {
	i := len(m.Rows)
	if i == cap(m.Rows) {
		memory.Need(bytesPerRow * int64(i))
	}
	m.Names.Rows = named(m.Names.Rows, i, name)
	m.Rows, m.Omega = append(m.Rows, f), append(m.Omega, omega)
	m.RowLower, m.RowUpper = append(m.RowLower, lower), append(m.RowUpper, upper)
	return i
}

// named gives entry i a name. Models without names store none.
func named(names []string, i int, name string) []string {
	if name == "" {
		return names
	}
	return append(append(names, make([]string, i-len(names))...), name)
}
