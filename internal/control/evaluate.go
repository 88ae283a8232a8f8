package control

import (
	"math"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Eval returns the value of any expression of p at a time, which does not matter if
// the expression is static. The problem must be the one that was solved; it may have
// gained expressions since. Those that read a newer unknown or parameter are NaN.
func (s *Solution) Eval(p *Problem, e expr.ID, time float64) float64 {
	ev := evaluation{Solution: s, problem: p, statics: map[int]float64{}}
	return ev.formula(newFormula(p, e), time)
}

// evaluation is one call of Eval.
type evaluation struct {
	*Solution
	problem *Problem
	statics map[int]float64 // the point values and integrals found so far
}

func (ev *evaluation) formula(f *formula, time float64) float64 {
	symbols := make([]float64, len(ev.problem.symbols))
	for _, k := range f.symbols {
		symbols[k] = ev.symbol(k, time)
	}
	params := ev.plan.Params
	for range len(ev.problem.Params) - len(params) {
		params = append(params[:len(params):len(params)], math.NaN())
	}
	return f.eval(symbols, params)
}

func (ev *evaluation) symbol(k int, time float64) float64 {
	switch s := ev.problem.symbols[k]; {
	case s.kind == timeSymbol:
		return clamp(time, ev.times[0], ev.times[ev.elements()])
	case s.kind == staticSymbol && s.index < len(ev.Statics):
		return ev.Statics[s.index]
	case s.kind == variableSymbol && s.index < len(ev.curves):
		return ev.Value(s.index, time)
	case s.kind == rateSymbol && s.index < len(ev.curves):
		e, point := locate(ev.times, time)
		return poly.Dot(poly.Slopes(ev.scheme.degree, []float64{point})[0], ev.curves[s.index].on(e)) / ev.length(e)
	case s.kind == pointSymbol || s.kind == integralSymbol:
		if _, known := ev.statics[k]; !known {
			ev.statics[k] = ev.derived(s)
		}
		return ev.statics[k]
	}
	return math.NaN() // or a table, which its formula looks up
}

func (ev *evaluation) derived(s symbol) float64 {
	arg := newFormula(ev.problem, s.arg)
	if s.kind == pointSymbol {
		return ev.formula(arg, ev.formula(newFormula(ev.problem, s.when), 0))
	}
	sum, rule := 0.0, ev.scheme.checks.Rule
	for e := range ev.elements() {
		for q, point := range rule.Points {
			sum += rule.Weights[q] * ev.length(e) * ev.formula(arg, ev.times[e]+point*ev.length(e))
		}
	}
	return sum
}
