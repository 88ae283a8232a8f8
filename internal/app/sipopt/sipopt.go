// Package sipopt answers the suffixes and options of sIPOPT, which Pyomo's sensitivity_toolbox calls as ipopt_sens.
//
// There a parameter is a variable that an equation of its own fixes. The suffix sens_init_constr marks those equations,
// sens_state_k the variables that step k moves, and sens_state_value_k their new values.
package sipopt

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// Request is what a file and the options ask for.
type Request struct {
	model   *model.Model
	steps   []tangent.Param
	leeway  float64
	reduced []int // the variables of the reduced Hessian
	options options.Sens
}

// Reply is what goes back to the client.
type Reply struct {
	Suffixes []ampl.Suffix
	Lines    []string // for standard output
	Warnings []string
}

// defaultLeeway is sIPOPT's default for sens_bound_eps.
const defaultLeeway = 1e-3

// NewRequest reads the suffixes that the options call for.
func NewRequest(f *ampl.File, o options.Sens) (q *Request, err error) {
	q = &Request{model: f.Model, leeway: math.Inf(1), options: o}
	if o.BoundCheck {
		q.leeway = cmp.Or(o.BoundEps, defaultLeeway)
	}
	for k := 1; o.Run && k <= cmp.Or(o.Steps, 1); k++ {
		step, err := readStep(f, strconv.Itoa(k))
		if err != nil {
			return nil, err
		}
		q.steps = append(q.steps, step)
	}
	if o.ReducedHessian {
		q.reduced, err = readOrder(f)
	}
	return q, err
}

// readStep returns the model as a function of the share of a step that is taken.
func readStep(f *ampl.File, k string) (tangent.Param, error) {
	m, name := f.Model, "sens_state_"+k
	marks, targets := f.Suffix(ampl.OnVars, name), f.Suffix(ampl.OnVars, "sens_state_value_"+k)
	if !slices.ContainsFunc(marks, func(mark float64) bool { return mark != 0 }) {
		return tangent.Param{}, fmt.Errorf("run_sens needs the suffix %s on the variables that stand for parameters, and none has it", name)
	}
	if targets == nil { // a client leaves out a suffix that is all zeros
		targets = make([]float64, len(marks))
	}
	shifts, fixed := map[int]float64{}, make([]bool, len(marks))
	for i, mark := range f.Suffix(ampl.OnRows, "sens_init_constr") {
		if mark == 0 {
			continue
		}
		terms := slices.DeleteFunc(slices.Clone(m.Rows[i].Linear), func(t model.Term) bool { return t.Coef == 0 })
		constant, linear := m.Graph.Value(m.Rows[i].Expr)
		if len(terms) != 1 || !linear || m.RowLower[i] != m.RowUpper[i] {
			return tangent.Param{}, fmt.Errorf("%s has the suffix sens_init_constr, but is not of the form variable = number", m.Names.Row(i))
		}
		if t := terms[0]; marks[t.Var] != 0 {
			shifts[i], fixed[t.Var] = constant+t.Coef*targets[t.Var]-m.RowLower[i], true
		}
	}
	for j, mark := range marks {
		switch {
		case mark != 0 && !fixed[j]:
			return tangent.Param{}, fmt.Errorf("%s has the suffix %s, but no constraint with the suffix sens_init_constr fixes it", m.Names.Var(j), name)
		case mark != 0 && !vec.IsFinite(targets[j]):
			return tangent.Param{}, fmt.Errorf("the suffix sens_state_value_%s of %s is %g", k, m.Names.Var(j), targets[j])
		}
	}
	return tangent.Param{Name: name, At: func(share float64) (*model.Model, error) {
		near := m.Clone()
		for i, shift := range shifts {
			near.RowLower[i] += share * shift
			near.RowUpper[i] += share * shift
		}
		return near, nil
	}}, nil
}

// Answer returns the estimates for a solution.
func (q *Request) Answer(ctx context.Context, sol *nlp.Solution, threads int) (r Reply) {
	at := tangent.Solved{Model: q.model, Solution: sol, Threads: threads}
	if q.steps != nil {
		found, _ := tangent.Predict(ctx, at, q.steps, q.leeway) // an interruption is in their warnings
		for k, p := range found {
			if p.Warning != "" {
				r.Warnings = append(r.Warnings, p.Warning)
			}
			if p.X != nil {
				r.Suffixes = append(r.Suffixes, q.suffixes("sens_sol_state_"+strconv.Itoa(k+1), p.Point)...)
			}
		}
	}
	if q.reduced != nil {
		q.addReducedHessian(ctx, at, &r)
	}
	return r
}

// suffixes returns an estimate with the signs that Ipopt has within: its Lagrangian adds the rows to
// a minimised objective, and the multipliers of both bounds are positive.
func (q *Request) suffixes(name string, p nlp.Point) []ampl.Suffix {
	m := q.model
	rows, lower, upper := make([]float64, len(p.Lambda)), make([]float64, len(p.Z)), make([]float64, len(p.Z))
	for i, lambda := range p.Lambda {
		rows[i] = 0 - m.Sense()*lambda
	}
	for j, z := range p.Z {
		if z *= m.Sense(); m.Upper[j]-p.X[j] < p.X[j]-m.Lower[j] || m.Lower[j] == m.Upper[j] && z < 0 {
			upper[j] = 0 - z
		} else {
			lower[j] = z + 0
		}
	}
	all := func(int) bool { return true }
	return []ampl.Suffix{
		{Kind: ampl.OnVars, Name: name, Values: p.X, Listed: all},
		{Kind: ampl.OnRows, Name: name, Values: rows, Listed: all},
		{Kind: ampl.OnVars, Name: name + "_z_L", Values: lower, Listed: all},
		{Kind: ampl.OnVars, Name: name + "_z_U", Values: upper, Listed: all},
	}
}

// tilted returns m with a slope taken from the minimised objective, along variable j.
func tilted(m *model.Model, j int, slope float64) *model.Model {
	near := m.Clone()
	g := near.Graph
	near.Objective.Expr = g.Binary(expr.Sub, near.Objective.Expr, g.Binary(expr.Mul, g.Const(m.Sense()*slope), g.Var(j)))
	return near
}
