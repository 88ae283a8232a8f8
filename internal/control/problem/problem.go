// Package problem states an optimal control problem in continuous time. A Problem is what
// a front end builds; a Plan is one that has been checked and sorted for solving.
package problem

import (
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// NoGuess leaves the guess of a state or control to Solve: a line
// through the values that point conditions fix, or else 0 or the middle of its bounds.
const NoGuess expr.ID = -1

// Problem is an optimal control problem. Its expressions are nodes of Graph, built
// from constants and from what the methods of Problem return. An expression either
// Varies in time (see Varies) or is static.
type Problem struct {
	Graph  *expr.Graph
	Params []float64 // the value of each expr.Param; may change between solves

	TimeName   string    // "t" unless set
	Start, End expr.ID   // the horizon: constants, or expressions of parameters and static unknowns
	Inner      []expr.ID // the times between them at which phases meet; see SetTimes

	Statics     []Static
	Variables   []Variable // states and controls, in the order of their declaration
	Constraints []Constraint

	Objective expr.ID // static, as written
	Maximize  bool

	Symbols []Symbol // what each expr.Var of Graph stands for
	time    expr.ID
	phase   expr.ID // the number of the present phase, if there are several
	listing listing
	values  []expr.ID // the node of each variable
	rates   []expr.ID // the derivative of each variable that is a state
	tables  []Table
	varies  []bool // for each node of Graph up to the last call of Varies
}

// Static is an unknown that does not depend on time.
type Static struct {
	Name                string
	Lower, Upper, Guess float64
}

// Variable is an unknown function of time.
type Variable struct {
	Name         string
	State        bool // continuous, with a derivative; otherwise a control or algebraic variable
	Lower, Upper float64
	Guess        expr.ID // NoGuess, or an expression of time, tables, parameters and the guesses of static unknowns
	Hold         float64 // if positive, a control is constant over each period of this length
}

// Constraint is Lower ≤ Expr ≤ Upper. It holds throughout its window if Expr varies in time.
// With Omega > 0 it is soft: its squared violation, or the integral of that, is
// added to the cost over 2·Omega.
type Constraint struct {
	Name         string
	Expr         expr.ID
	Lower, Upper float64
	Omega        float64
	During       Window
}

type symbolKind uint8

// The kinds of symbol that a formula reads.
const (
	TimeSymbol     symbolKind = iota
	StaticSymbol              // Statics[index]
	VariableSymbol            // Variables[index]
	RateSymbol                // the derivative of Variables[index]
	PointSymbol               // arg at the time when
	IntegralSymbol            // the integral of arg over a window
	PhaseSymbol               // the number of the present phase, from 0
	tableSymbol               // tables[index] at arg
)

// Symbol is the meaning of a leaf of the graph.
type Symbol struct {
	Kind      symbolKind
	Index     int
	Arg, When expr.ID
	Side      Side   // of a point value
	During    Window // of an integral
}

// New returns a problem with no unknowns and an empty horizon.
func New() *Problem {
	p := &Problem{Graph: expr.NewGraph(), TimeName: "t"}
	p.time = p.leaf(Symbol{Kind: TimeSymbol})
	return p
}

// Snapshot returns a problem that later changes to p do not affect. It shares the
// graph, so nothing may be added to it.
func (p *Problem) Snapshot() *Problem {
	copied := *p
	copied.Params, copied.Variables, copied.Statics = slices.Clone(p.Params), slices.Clone(p.Variables), slices.Clone(p.Statics)
	return &copied
}

func (p *Problem) leaf(s Symbol) expr.ID {
	p.Symbols = append(p.Symbols, s)
	return p.Graph.Var(len(p.Symbols) - 1)
}

// symbolOf returns the meaning of e, if it is a leaf that has one.
func (p *Problem) symbolOf(e expr.ID) (Symbol, bool) {
	if p.Graph.Node(e).Op != expr.Var {
		return Symbol{}, false
	}
	return p.Symbols[p.Graph.Index(e)], true
}

// Time returns the independent variable.
func (p *Problem) Time() expr.ID { return p.time }

// AddParam adds a constant that may change between solves.
func (p *Problem) AddParam(value float64) expr.ID {
	p.Params = append(p.Params, value)
	return p.Graph.Param(len(p.Params) - 1)
}

// AddStatic adds an unknown that does not depend on time.
func (p *Problem) AddStatic(name string, lower, upper, guess float64) expr.ID {
	p.Statics = append(p.Statics, Static{name, lower, upper, guess})
	return p.leaf(Symbol{Kind: StaticSymbol, Index: len(p.Statics) - 1})
}

// AddState adds a continuous function of time that has a derivative.
func (p *Problem) AddState(name string, lower, upper float64, guess expr.ID) expr.ID {
	p.rates = append(p.rates, p.leaf(Symbol{Kind: RateSymbol, Index: len(p.Variables)}))
	return p.addVariable(Variable{Name: name, State: true, Lower: lower, Upper: upper, Guess: guess})
}

// AddControl adds a function of time that may jump: a control or an algebraic variable.
func (p *Problem) AddControl(name string, lower, upper float64, guess expr.ID) expr.ID {
	p.rates = append(p.rates, expr.Zero)
	return p.addVariable(Variable{Name: name, Lower: lower, Upper: upper, Guess: guess})
}

func (p *Problem) addVariable(v Variable) expr.ID {
	p.Variables = append(p.Variables, v)
	p.values = append(p.values, p.leaf(Symbol{Kind: VariableSymbol, Index: len(p.Variables) - 1}))
	return p.ValueOf(len(p.Variables) - 1)
}

// ValueOf returns the state or control with an index in Variables.
func (p *Problem) ValueOf(variable int) expr.ID { return p.values[variable] }

// VariableOf returns the index in Variables of a state or control, and false if e is anything else.
func (p *Problem) VariableOf(e expr.ID) (int, bool) {
	s, ok := p.symbolOf(e)
	return s.Index, ok && s.Kind == VariableSymbol
}

// Derivative returns the derivative of a state, and false if e is anything else.
func (p *Problem) Derivative(e expr.ID) (expr.ID, bool) {
	v, ok := p.VariableOf(e)
	if !ok || !p.Variables[v].State {
		return expr.Zero, false
	}
	return p.rates[v], true
}

// At returns the static value of e at the time when: the start, the end, or any
// time between them, given as an expression of parameters and static unknowns.
func (p *Problem) At(e, when expr.ID) (expr.ID, error) {
	if p.Varies(when) {
		return expr.Zero, errors.New("the time of a point value must not itself vary in time")
	}
	if !p.Varies(e) {
		return e, nil
	}
	return p.leaf(Symbol{Kind: PointSymbol, Arg: e, When: when}), nil
}

// Integral returns the integral of e over the horizon, which is static.
func (p *Problem) Integral(e expr.ID) expr.ID {
	return p.leaf(Symbol{Kind: IntegralSymbol, Arg: e})
}

// Lookup returns a table's value at arg. Where arg is Time, the mesh follows the
// table's corners. The table must not change afterwards.
func (p *Problem) Lookup(t Table, arg expr.ID) (expr.ID, error) {
	if err := t.Check(); err != nil {
		return expr.Zero, err
	}
	if x, ok := p.Graph.Value(arg); ok {
		return p.Graph.Const(t.At(x)), nil
	}
	p.tables = append(p.tables, t)
	return p.leaf(Symbol{Kind: tableSymbol, Index: len(p.tables) - 1, Arg: arg}), nil
}

// Constrain adds lower ≤ e ≤ upper, soft if omega > 0. The name may be empty.
func (p *Problem) Constrain(name string, e expr.ID, lower, upper, omega float64) {
	p.Constraints = append(p.Constraints, Constraint{Name: name, Expr: e, Lower: lower, Upper: upper, Omega: omega})
}

// Varies reports whether e depends on time, a state or a control, other than
// through At and Integral. It takes constant time, amortised over the graph.
func (p *Problem) Varies(e expr.ID) bool {
	for id := expr.ID(len(p.varies)); id <= e; id++ {
		var buffer [2]expr.ID
		s, isSymbol := p.symbolOf(id)
		p.varies = append(p.varies, isSymbol && s.Varies() ||
			slices.ContainsFunc(p.operands(id, &buffer), func(a expr.ID) bool { return p.varies[a] }))
	}
	return p.varies[e]
}

// Varies reports whether s is the time, the phase, a state, a control or a derivative.
func (s Symbol) Varies() bool {
	return s.Kind == TimeSymbol || s.Kind == PhaseSymbol || s.Kind == VariableSymbol || s.Kind == RateSymbol
}

// operands returns the nodes from which id is computed at one and the same time.
func (p *Problem) operands(id expr.ID, buffer *[2]expr.ID) []expr.ID {
	switch n := p.Graph.Node(id); {
	case n.Op == expr.Var && p.Symbols[n.A].Kind == tableSymbol:
		buffer[0] = p.Symbols[n.A].Arg
		return buffer[:1]
	case n.Op.IsLeaf():
		return nil
	case n.Op.IsUnary():
		buffer[0] = n.A
		return buffer[:1]
	case n.Op.IsBinary():
		buffer[0], buffer[1] = n.A, n.B
		return buffer[:]
	}
	return p.Graph.Operands(id)
}
