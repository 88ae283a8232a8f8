package ad

import (
	"math"
	"slices"
	"strconv"

	"github.com/malm-solver/malm/internal/expr"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// maxDense is the side of the largest dense block that one second derivative may put
	// in the Hessian. Factoring a block of this size takes about ten milliseconds.
	maxDense = 1000

	// The gradients of the intermediates may have freeEntries, and entriesPerNode for each
	// node of the graph. More is the sign of a recurrence whose gradients grow at each
	// step; from then on it is broken wherever one has more than maxGrown entries.
	freeEntries    = 1 << 21
	entriesPerNode = 8
	maxGrown       = 32
)

// shortenOvergrown reports whether the last intermediate should be lifted to break a
// recurrence. If so it leaves it one entry, as a variable has, which spoils the sheet.
func (s *splitter) shortenOvergrown() bool {
	first := s.pattern.Start[s.function()-1]
	if s.entries.first-first <= maxGrown || len(s.linear) <= freeEntries+entriesPerNode*len(s.nodes) {
		return false
	}
	for _, j := range s.pattern.Index[first:] {
		s.entries.at[j] = 0
	}
	s.entries.first = first + 1
	s.pattern.Start[s.function()], s.pattern.Index, s.linear = s.entries.first, s.pattern.Index[:s.entries.first], s.linear[:s.entries.first]
	return true
}

// nodesToLift returns the intermediates that are better made variables.
func (p *parts) nodesToLift() []expr.ID {
	nodes := p.overgrown
	if len(p.inner.linear) <= maxDense {
		return nodes
	}
	width := func(place int32) int { return len(p.inner.pattern.Row(int(place) - p.vars)) }
	eachCurve([...]*sheet{p.rows, p.objective, p.inner}, func(_ *block, _ int, first, second []int32) {
		if int(min(first[0], second[0])) < p.vars {
			return
		}
		for k, u := range first {
			if v := second[k]; width(u)*width(v) > maxDense*maxDense {
				if width(v) > width(u) {
					u = v
				}
				nodes = append(nodes, p.cuts[int(u)-p.vars])
			}
		}
	})
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// lift returns a model in which some nodes are free variables, each with an equation.
func lift(m *model.Model, nodes []expr.ID) *model.Model {
	vars, rows := len(m.Lower), len(m.Rows)
	l := *m
	l.Lower, l.Upper, l.Start = slices.Clip(m.Lower), slices.Clip(m.Upper), nil
	l.Rows, l.Omega = slices.Clip(m.Rows), slices.Clip(m.Omega)
	l.RowLower, l.RowUpper = slices.Clip(m.RowLower), slices.Clip(m.RowUpper)
	l.Names = nlp.Names{
		Vars: slices.Clip(m.Names.Vars[:min(vars, len(m.Names.Vars))]),
		Rows: slices.Clip(m.Names.Rows[:min(rows, len(m.Names.Rows))]),
	}
	var definitions []expr.ID
	l.Graph, definitions = m.Graph.Detach(nodes, vars)
	for k, id := range definitions {
		name := "auxiliary[" + strconv.Itoa(k+1) + "]"
		l.AddVar(name, math.Inf(-1), math.Inf(1), 0)
		l.AddRow(name, model.Function{Expr: id, Linear: []model.Term{{Var: int32(vars + k), Coef: -1}}}, 0, 0, 0)
	}
	return &l
}

// Extend returns the model's variables followed by the values of the auxiliary ones.
// If there are none it returns x itself.
func (c *Compiled) Extend(x []float64) []float64 {
	if c.Auxiliary == 0 {
		return x
	}
	vars := len(c.Lower) - c.Auxiliary
	full, values := make([]float64, len(c.Lower)), make([]float64, c.unlifted.Len())
	for j := range vars {
		full[j] = min(max(x[j], c.Lower[j]), c.Upper[j])
	}
	c.unlifted.EvalAll(values, full, c.evaluator.params)
	for k, id := range c.lifted {
		if isFinite(values[id]) {
			full[vars+k] = values[id]
		}
	}
	copy(full, x[:vars])
	return full
}
