package ocp

import (
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
)

// leafName writes an unknown, a parameter or what stands for a function of them, for [malm.Expr.String].
func (p *Problem) leafName(id expr.ID) string {
	g := p.inner.Graph
	if g.Node(id).Op == expr.Param {
		return p.paramNames[g.Index(id)]
	}
	switch s := p.inner.Symbols[g.Index(id)]; s.Kind {
	case problem.TimeSymbol:
		return p.inner.TimeName
	case problem.PhaseSymbol:
		return "phase"
	case problem.StaticSymbol:
		return p.inner.Statics[s.Index].Name
	case problem.VariableSymbol:
		return p.inner.Variables[s.Index].Name
	case problem.RateSymbol:
		return p.inner.Variables[s.Index].Name + "'"
	case problem.PointSymbol:
		when := "(" + g.Format(s.When) + [...]string{problem.Before: "-", problem.After: "+"}[s.Side] + ")"
		if g.Node(s.Arg).Op == expr.Var {
			return g.Format(s.Arg) + when
		}
		return "(" + g.Format(s.Arg) + ")" + when
	case problem.IntegralSymbol:
		if times := p.inner.ListedTimes(); s.During != (problem.Window{}) {
			return "integral(" + g.Format(s.Arg) + ", " + g.Format(times[s.During.From]) + ", " + g.Format(times[s.During.To]) + ")"
		}
		return "integral(" + g.Format(s.Arg) + ")"
	default:
		return "interp(" + g.Format(s.Arg) + ")"
	}
}
