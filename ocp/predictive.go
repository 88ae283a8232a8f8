package ocp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/builder"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// signalParams is the parameters that hold the values of a function made by [Problem.Signal].
type signalParams struct{ first, count int }

// Signal adds a function of time that [Solver.SetSignal] can change between solves, such as a
// reference or a forecast. It joins the points (times[i], values[i]) by straight lines, and is constant
// beyond them. The times must ascend; one that is repeated makes a jump.
func (p *Problem) Signal(name string, times, values []float64) malm.Expr {
	p = p.ready()
	err := problem.Table{X: times, Y: values}.Check()
	if name = p.claim(p.names, "signal", name, err); err != nil {
		return p.expr(expr.Zero)
	}
	own, params := signalParams{len(p.inner.Params), len(values)}, make([]expr.ID, len(values))
	for i, value := range values {
		p.paramNames, params[i] = append(p.paramNames, fmt.Sprintf("%s[%d]", name, i)), p.inner.AddParam(value)
	}
	g, t := p.inner.Graph, p.inner.Time()
	var pieces func(first, last int) expr.ID // piece i lies between points i−1 and i
	pieces = func(first, last int) expr.ID {
		switch middle := (first + last) / 2; {
		case first < last:
			return g.If(g.Binary(expr.Less, t, g.Const(times[middle])), pieces(first, middle), pieces(middle+1, last))
		case first == 0 || first == len(times) || times[first] == times[first-1]:
			return params[min(first, len(times)-1)]
		}
		share := g.Binary(expr.Div, g.Binary(expr.Sub, t, g.Const(times[first-1])), g.Const(times[first]-times[first-1]))
		return g.Binary(expr.Add, params[first-1], g.Binary(expr.Mul, share, g.Binary(expr.Sub, params[first], params[first-1])))
	}
	id := pieces(0, len(times))
	if p.signals == nil {
		p.signals = map[expr.ID]signalParams{}
	}
	p.signals[id] = own
	return p.expr(id)
}

// refuse keeps the first error of a setter, for the next solve.
func (s *Solver) refuse(method string, err error) {
	s.refused = cmp.Or(s.refused, fmt.Errorf("ocp: %s: %w", method, err))
}

// SetSignal gives new values to a signal, made by [Problem.Signal], one for each of its
// times. It is otherwise like [Solver.SetParam].
func (s *Solver) SetSignal(signal malm.Expr, values []float64) {
	if s == nil || s.inner == nil {
		return
	}
	var own signalParams
	if ref := expr.Ref(signal); ref.Graph() == s.own.Graph {
		own = (*s.signals)[ref.In(s.own.Graph)]
	}
	switch bad := slices.IndexFunc(values, func(v float64) bool { return symbol.CheckFinite("value", v) != nil }); {
	case own.count == 0:
		s.refuse("SetSignal", errors.New("the expression is not a signal of the problem that was compiled"))
	case len(values) != own.count:
		s.refuse("SetSignal", fmt.Errorf("there are %d values for %d times", len(values), own.count))
	case bad >= 0:
		s.refuse("SetSignal", fmt.Errorf("value %d is %g; want a finite one", bad, values[bad]))
	default:
		copy(s.own.Params[own.first:], values)
	}
}

// SetBounds gives new bounds to a state, a control or a static unknown. It is otherwise like
// [Solver.SetParam], but after a change the next solve transcribes the problem again. A limit that
// changes every period is cheaper as a constraint with a parameter.
func (s *Solver) SetBounds(unknown malm.Expr, lower, upper float64) {
	if s == nil || s.inner == nil {
		return
	}
	var low, high *float64
	if k, ok := builder.Index(s.own.Graph, expr.Ref(unknown), expr.Var); ok && k < len(s.own.Symbols) {
		switch sym := s.own.Symbols[k]; sym.Kind {
		case problem.StaticSymbol:
			low, high = &s.own.Statics[sym.Index].Lower, &s.own.Statics[sym.Index].Upper
		case problem.VariableSymbol:
			low, high = &s.own.Variables[sym.Index].Lower, &s.own.Variables[sym.Index].Upper
		default:
		}
	}
	switch {
	case low == nil:
		s.refuse("SetBounds", errors.New("the expression is not an unknown of the problem that was compiled"))
	case !(lower <= upper && lower < math.Inf(1) && upper > math.Inf(-1)):
		s.refuse("SetBounds", fmt.Errorf("no number meets the bounds [%g, %g]", lower, upper))
	case lower != *low || upper != *high:
		*low, *high = lower, upper
		s.inner.Forget()
	}
}

// Advance is [Solver.Resolve] for predictive control, where a period has passed since the plan in r was made.
// It starts from that plan, moved earlier by the period.
//
// A condition such as p.Initial(x).Eq(measured) may put a state outside its bounds, which Resolve
// reports as [malm.Inconsistent]. Where Resolve would reuse its transcription, Advance gives the state one
// period to return. Otherwise, or if it cannot, its bounds are soft for this solve. [Result.Warnings] says which.
func (s *Solver) Advance(ctx context.Context, r *Result, period float64) error {
	if !(period > 0) || math.IsInf(period, 0) {
		return fmt.Errorf("ocp: Advance: the period is %g; want a positive and finite one", period)
	}
	return s.resolve(ctx, r, period)
}
