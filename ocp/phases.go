package ocp

import (
	"errors"
	"fmt"
	"math"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Phases is [Problem.Time] for a horizon of several phases. It takes the start, the times at
// which one phase gives way to the next, and the end. The solver keeps them in order, and a phase
// may shrink to nothing. These are the listed times that other methods ask for.
func (p *Problem) Phases(times ...malm.Operand) malm.Expr { return p.ready().list("Phases", times...) }

func (p *Problem) list(method string, times ...malm.Operand) malm.Expr {
	if p.hasTime {
		p.record(method, errors.New("the horizon is set twice"))
		return p.expr(p.inner.Time())
	}
	ids := make([]expr.ID, len(times))
	for k, time := range times {
		what := fmt.Sprintf("time %d", k+1)
		switch k {
		case 0:
			what = "the start time"
		case len(times) - 1:
			what = "the end time"
		}
		ids[k] = p.node(what, time)
	}
	p.record(method, p.inner.SetTimes(ids))
	p.hasTime = true
	return p.expr(p.inner.Time())
}

func (p *Problem) window(method string, from, to malm.Operand) problem.Window {
	w, err := p.inner.Between(p.node(method, from), p.node(method, to))
	p.record(method, err)
	return w
}

// During is [Problem.SubjectTo] for a constraint that holds only between two listed times.
func (p *Problem) During(from, to malm.Operand, name string, r malm.Relation) Constraint {
	p = p.timed("During")
	w, c := p.window("During", from, to), p.SubjectTo(name, r)
	p.inner.Constraints[len(p.inner.Constraints)-1].During = w
	return c
}

// IntegralBetween returns the integral of e between two listed times.
func (p *Problem) IntegralBetween(e malm.Expr, from, to malm.Operand) malm.Expr {
	p = p.timed("IntegralBetween")
	return p.expr(p.inner.IntegralOver(p.node("IntegralBetween", e), p.window("IntegralBetween", from, to)))
}

// Indicator returns a function of time that is 1 between two listed times, and 0 elsewhere.
// Unlike a comparison with the time it is decided phase by phase, so it is smooth as those times move.
func (p *Problem) Indicator(from, to malm.Operand) malm.Expr {
	p = p.timed("Indicator")
	p.window("Indicator", from, to)
	g, t := p.inner.Graph, p.inner.Time()
	inside := g.Const(1)
	for _, pair := range [][2]expr.ID{{p.node("Indicator", from), t}, {t, p.node("Indicator", to)}} {
		if holds, ok := p.inner.ByPhase(pair[0], pair[1]); ok {
			inside = g.Binary(expr.Mul, inside, holds)
		}
	}
	return p.expr(inside)
}

// Before returns the value of e just before a listed time.
func (p *Problem) Before(e malm.Expr, time malm.Operand) malm.Expr {
	return p.timed("Before").beside("Before", e, time, problem.Before)
}

// After returns the value of e just after a listed time. If the objective or a constraint uses it,
// the states in e may jump at that time, and [Problem.At] may not read them there.
func (p *Problem) After(e malm.Expr, time malm.Operand) malm.Expr {
	return p.timed("After").beside("After", e, time, problem.After)
}

func (p *Problem) beside(method string, e malm.Expr, time malm.Operand, side problem.Side) malm.Expr {
	id, err := p.inner.Beside(p.node(method, e), p.node(method, time), side)
	p.record(method, err)
	return p.expr(id)
}

// Hold makes a control constant over each period of a length, counted from the start.
// No time in the problem may then depend on an unknown.
func (p *Problem) Hold(control malm.Expr, period float64) {
	p = p.ready()
	switch v, ok := p.inner.VariableOf(p.node("Hold", control)); {
	case !ok || p.inner.Variables[v].State:
		p.record("Hold", errors.New("its first argument is not a control"))
	case !(period > 0) || math.IsInf(period, 0):
		p.record("Hold", fmt.Errorf("the period is %g; want a positive and finite one", period))
	default:
		p.inner.Variables[v].Hold = period
	}
}
