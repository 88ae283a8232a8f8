package ocp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Problem is an optimal control problem. The zero Problem is empty and ready to use.
// A Problem must not be copied once in use.
//
// The methods that build a problem return no errors: the first mistake is kept, and
// [Problem.Solve] and [Problem.Compile] return it. No two unknowns or parameters may
// share a name, nor may two constraints; an empty name stands for one made from a count.
//
// Any number of goroutines may solve one Problem at once, so long as none is changing
// it. Making a new expression from its unknowns is a change.
type Problem struct {
	inner            *problem.Problem
	names, rowNames  map[string]bool
	paramNames       []string
	signals          map[expr.ID]signalParams
	scope            *lang.Scope // nil unless it was read from text
	staticRows       int
	hasTime, hasCost bool
	err              error
}

// Constraint identifies a constraint of a [Problem], for [Result.Multiplier].
type Constraint struct {
	graph *expr.Graph // nil for a path constraint
	row   int         // among the static ones
}

// NewProblem returns an empty problem.
func NewProblem() *Problem { return new(Problem) }

// ready returns p, initialised; or for a nil p, a problem to throw away.
func (p *Problem) ready() *Problem {
	if p == nil {
		p = new(Problem)
	}
	if p.inner == nil {
		p.start(problem.New())
	}
	return p
}

func (p *Problem) start(from *problem.Problem) {
	p.inner, p.names, p.rowNames = from, map[string]bool{}, map[string]bool{}
	from.Graph.NameLeaves(p.leafName)
}

// record keeps err, if it is the first mistake, with the thing that it concerns.
func (p *Problem) record(what string, err error) {
	if err != nil && p.err == nil {
		p.err = fmt.Errorf("%s: %w", what, err)
	}
}

// claim returns a name, or one made from kind if it is empty, and records any fault in its declaration.
func (p *Problem) claim(taken map[string]bool, kind, name string, err error) string {
	name = cmp.Or(name, kind+" "+strconv.Itoa(len(taken)+1))
	if taken[name] {
		err = errors.New("the name is used twice")
	}
	taken[name] = true
	p.record(fmt.Sprintf("%s %q", kind, name), err)
	return name
}

func (p *Problem) node(what string, o malm.Operand) expr.ID {
	id, err := symbol.Resolve(p.inner.Graph, expr.Ref(malm.Const(0).Add(o)))
	p.record(what, err)
	return id
}

func (p *Problem) expr(id expr.ID) malm.Expr { return malm.Expr(p.inner.Graph.Ref(id)) }

// Time sets the horizon, and returns the time as an expression. Each end is a number,
// or an expression of parameters and of unknowns made by [Problem.Var].
func (p *Problem) Time(start, end malm.Operand) malm.Expr { return p.ready().list("Time", start, end) }

// Var adds an unknown that does not depend on time, such as a free end time or a
// parameter to be estimated.
func (p *Problem) Var(name string, options ...malm.VarOption) malm.Expr {
	p = p.ready()
	d, err := symbol.Declare(1, options)
	return p.expr(p.inner.AddStatic(p.claim(p.names, "variable", name, err), d.Lower, d.Upper, d.Guess(0)))
}

// State adds a continuous function of time, whose derivative is [Problem.Der]. Its
// bounds hold at all times. Without a guess it starts as a line through the values
// that conditions such as p.Initial(x).Eq(1) give it.
func (p *Problem) State(name string, options ...malm.VarOption) malm.Expr {
	p = p.ready()
	return p.function("state", name, options, p.inner.AddState)
}

// Control adds a function of time that may jump: a control, or an algebraic variable
// that the equations determine. Its bounds hold at all times.
func (p *Problem) Control(name string, options ...malm.VarOption) malm.Expr {
	p = p.ready()
	return p.function("control", name, options, p.inner.AddControl)
}

func (p *Problem) function(kind, name string, options []malm.VarOption, add func(string, float64, float64, expr.ID) expr.ID) malm.Expr {
	d, err := symbol.Declare(1, options)
	guess := problem.NoGuess
	if len(d.Guesses) > 0 {
		guess = p.inner.Graph.Const(d.Guess(0))
	}
	return p.expr(add(p.claim(p.names, kind, name, err), d.Lower, d.Upper, guess))
}

// Guess makes a state or a control start as an expression of time.
func (p *Problem) Guess(variable, guess malm.Expr) {
	p = p.ready()
	v, ok := p.inner.VariableOf(p.node("Guess", variable))
	if !ok {
		p.record("Guess", errors.New("its first argument is not a state or a control"))
		return
	}
	p.inner.Variables[v].Guess = p.node("the guess of "+p.inner.Variables[v].Name, guess)
}

// Param adds a parameter: a number that [Solver.SetParam] can change between solves.
func (p *Problem) Param(name string, value float64) malm.Expr {
	p = p.ready()
	p.paramNames = append(p.paramNames, p.claim(p.names, "parameter", name, symbol.CheckFinite("value", value)))
	return p.expr(p.inner.AddParam(value))
}

// Der returns the derivative of a state with respect to time.
func (p *Problem) Der(state malm.Expr) malm.Expr {
	p = p.ready()
	id, ok := p.inner.Derivative(p.node("Der", state))
	if !ok {
		p.record("Der", errors.New("its argument is not a state"))
	}
	return p.expr(id)
}

// At returns the value of e at one time in the horizon: a number, or an expression of
// parameters and of unknowns made by [Problem.Var]. Such times keep the order that
// they have at the guess.
func (p *Problem) At(e malm.Expr, time malm.Operand) malm.Expr {
	p = p.ready()
	id, err := p.inner.At(p.node("At", e), p.node("At", time))
	p.record("At", err)
	return p.expr(id)
}

// Initial returns the value of e at the start time. Call [Problem.Time] first.
func (p *Problem) Initial(e malm.Expr) malm.Expr {
	p = p.timed("Initial")
	return p.At(e, p.expr(p.inner.Start))
}

// Final returns the value of e at the end time. Call [Problem.Time] first.
func (p *Problem) Final(e malm.Expr) malm.Expr {
	p = p.timed("Final")
	return p.At(e, p.expr(p.inner.End))
}

// timed is ready for a method that needs the horizon.
func (p *Problem) timed(method string) *Problem {
	if p = p.ready(); !p.hasTime {
		p.record(method, errors.New("the problem has no horizon yet; call Time first"))
	}
	return p
}

// Integral returns the integral of e over the horizon. It may appear anywhere in the
// objective or in a constraint.
func (p *Problem) Integral(e malm.Expr) malm.Expr {
	p = p.ready()
	return p.expr(p.inner.Integral(p.node("Integral", e)))
}

// Interpolate returns the value at x, usually the time, of the function that joins the
// points (xs[i], ys[i]) by straight lines and is constant beyond them. The xs must
// ascend; one that is repeated makes a jump.
func (p *Problem) Interpolate(xs, ys []float64, x malm.Expr) malm.Expr {
	p = p.ready()
	id, err := p.inner.Lookup(problem.Table{X: slices.Clone(xs), Y: slices.Clone(ys)}, p.node("Interpolate", x))
	p.record("Interpolate", err)
	return p.expr(id)
}

// SubjectTo adds a constraint. It holds at all times if it mentions the time, a state
// or a control other than through At, Initial, Final and Integral. If it is then made
// soft, the penalty is the integral of its squared violation over 2ω.
func (p *Problem) SubjectTo(name string, r malm.Relation) Constraint {
	p = p.ready()
	row, err := symbol.Relation(r).Resolve(p.inner.Graph)
	p.inner.Constrain(p.claim(p.rowNames, "constraint", name, err), row.Body, row.Lower, row.Upper, row.Omega)
	if p.inner.Varies(row.Body) {
		return Constraint{}
	}
	p.staticRows++
	return Constraint{p.inner.Graph, p.staticRows - 1}
}

// Minimize sets the objective, or cost, which must not vary in time: build it from
// Integral, Final, At and static unknowns. A problem has at most one; without any, a solve
// looks for a trajectory that meets the constraints.
func (p *Problem) Minimize(objective malm.Expr) { p.ready().setObjective(objective, false) }

// Maximize sets an objective to be made large. See [Problem.Minimize].
func (p *Problem) Maximize(objective malm.Expr) { p.ready().setObjective(objective, true) }

func (p *Problem) setObjective(e malm.Expr, maximize bool) {
	if p.hasCost {
		p.record("the objective", errors.New("it is set twice; add the terms with Sum"))
	}
	p.inner.Objective, p.inner.Maximize, p.hasCost = p.node("the objective", e), maximize, true
}
