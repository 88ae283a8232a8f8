package control

import (
	"math"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Eval returns the value of any expression of p at a time, which does not matter if
// the expression is static. The problem must be the one that was solved; it may have
// gained expressions since. Those that read a newer unknown or parameter are NaN.
func (s *Solution) Eval(p *problem.Problem, e expr.ID, time float64) float64 {
	ev := evaluation{Solution: s, problem: p, statics: map[int]float64{}}
	return ev.formula(problem.NewFormula(p, e), time)
}

// Sampler is that of the trajectory, under the scheme that made it.
func (s *Solution) Sampler() func(e expr.ID, during problem.Window) (times, values []float64) {
	return s.Trajectory.Sampler(s.last.scheme)
}

// nodeRounding is how far, relatively, a node may lie from the time that it stands for.
const nodeRounding = 1e-15

// evaluation is one call of Eval.
type evaluation struct {
	*Solution
	problem *problem.Problem
	statics map[int]float64 // the point values and integrals found so far
	after   bool            // at a jump, the later value is wanted
}

// locate returns the element that holds a time, and where in it the time lies.
func (ev *evaluation) locate(time float64) (e int, point float64) {
	if ev.after {
		return problem.PhaseAt(ev.Times, time+mesh.SameTime*ev.Duration()), 0
	}
	e, point = mesh.Locate(ev.Times, time)
	if e > 0 && ev.Plan.Piecewise() && time-ev.Times[e] < nodeRounding*math.Abs(time) {
		return e - 1, 1
	}
	return e, point
}

func (ev *evaluation) formula(f *problem.Formula, time float64) float64 {
	symbols := make([]float64, len(ev.problem.Symbols))
	for _, k := range f.Symbols {
		symbols[k] = ev.symbol(k, time)
	}
	params := ev.Plan.Params
	for range len(ev.problem.Params) - len(params) {
		params = append(params[:len(params):len(params)], math.NaN())
	}
	return f.Eval(symbols, params)
}

func (ev *evaluation) symbol(k int, time float64) float64 {
	switch s := ev.problem.Symbols[k]; {
	case s.Kind == problem.TimeSymbol:
		return vec.Clamp(time, ev.Times[0], ev.Times[ev.Elements()])
	case s.Kind == problem.PhaseSymbol:
		e, _ := ev.locate(time)
		return float64(ev.Plan.PhaseOf(ev.Nodes, e))
	case s.Kind == problem.StaticSymbol && s.Index < len(ev.Statics):
		return ev.Statics[s.Index]
	case s.Kind == problem.VariableSymbol && s.Index < len(ev.Curves):
		e, point := ev.locate(time)
		v := ev.Plan.Variables[s.Index]
		return vec.Clamp(poly.Eval(ev.Curves[s.Index].On(e), point), v.Lower, v.Upper)
	case s.Kind == problem.RateSymbol && s.Index < len(ev.Curves):
		e, point := ev.locate(time)
		return poly.Dot(poly.Slopes(ev.last.scheme.Degree, []float64{point})[0], ev.Curves[s.Index].On(e)) / ev.Length(e)
	case s.Kind == problem.PointSymbol || s.Kind == problem.IntegralSymbol:
		if _, known := ev.statics[k]; !known {
			ev.statics[k] = ev.derived(s)
		}
		return ev.statics[k]
	}
	return math.NaN() // or a table, which its formula looks up
}

func (ev *evaluation) derived(s problem.Symbol) float64 {
	arg := problem.NewFormula(ev.problem, s.Arg)
	if s.Kind == problem.PointSymbol {
		beside := *ev
		beside.after = s.Side == problem.After
		return beside.formula(arg, ev.formula(problem.NewFormula(ev.problem, s.When), 0))
	}
	sum, rule := 0.0, ev.last.scheme.Checks.Rule
	for e, end := ev.In(s.During); e < end; e++ {
		for q, point := range rule.Points {
			sum += rule.Weights[q] * ev.Length(e) * ev.formula(arg, ev.Times[e]+point*ev.Length(e))
		}
	}
	return sum
}
