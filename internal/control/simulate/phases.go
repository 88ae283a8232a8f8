package simulate

import (
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
)

// boundary is a listed time at which one phase gives way to the next.
type boundary struct {
	before, after []*problem.Derivation // the values that the problem reads on either side
	rows          []*problem.Row        // the equations that read a value after it, and none later
}

// boundariesOf returns that at the start of each phase. The first is empty.
func boundariesOf(pl *problem.Plan) []boundary {
	all := make([]boundary, len(pl.Listed))
	listed := func(d *problem.Derivation) (int, bool) {
		k := sort.SearchFloat64s(pl.Listed, d.Position)
		return k, d.When != nil && k > 0 && k < len(all) && pl.Listed[k] == d.Position
	}
	for i := range pl.Derived {
		if k, ok := listed(&pl.Derived[i]); ok && pl.Derived[i].Side == problem.After {
			all[k].after = append(all[k].after, &pl.Derived[i])
		} else if ok {
			all[k].before = append(all[k].before, &pl.Derived[i])
		}
	}
	for i := range pl.Points {
		r := &pl.Points[i]
		if d := latestRead(pl, r); d != nil && d.Side == problem.After && pl.IsHardEquation(r) {
			if k, ok := listed(d); ok {
				all[k].rows = append(all[k].rows, r)
			}
		}
	}
	return all
}

// latestRead returns the latest point value that a row reads, or nil.
func latestRead(pl *problem.Plan, r *problem.Row) (latest *problem.Derivation) {
	for _, k := range r.Symbols {
		d := pl.DerivationOf(k)
		if d != nil && d.When != nil && (latest == nil || d.Position > latest.Position || d.Position == latest.Position && d.Side == problem.After) {
			latest = d
		}
	}
	return latest
}

// enter goes on to a later phase, from the end of the one before.
func (m *march) enter(phase int) {
	old, pl, b := m.element, m.guess.Plan, m.boundaries[phase]
	old.load(old.stages-1, old.x)
	for v, k := range pl.ValueSymbols {
		old.symbols[k] = old.origin[v]
	}
	for _, d := range b.before {
		old.symbols[d.Symbol] = d.Arg.Eval(old.symbols, pl.Params)
	}
	old.symbols[pl.PhaseSymbol], m.phase = float64(phase), phase
	m.jump(b)

	if !slices.Equal(old.pairs, m.Phases[phase]) {
		m.element = newElement(old.model, m.Phases[phase], old.stages)
		m.element.tolerance, m.element.reach, m.weights = old.tolerance, old.reach, make([]float64, len(m.Phases[phase]))
	}
	for v, k := range pl.ValueSymbols {
		m.element.origin[v] = old.symbols[k]
	}
	m.element.allowStrays(m.sizes)
	clear(m.rates)
}

// jump changes the states in the symbols so that the equations of a boundary hold. If those do not
// determine the states that they read, the states stay as they are.
func (m *march) jump(b boundary) {
	el, pl := m.element, m.guess.Plan
	o := &opening{model: el.model, values: b.after}
	var states []int
	for _, r := range b.rows {
		states = append(states, slices.DeleteFunc(o.reads(r.Formula), func(k int) bool {
			return pl.Symbols[k].Kind != problem.VariableSymbol || !m.guess.IsState(pl.Symbols[k].Index)
		})...)
	}
	slices.Sort(states)
	if states = slices.Compact(states); len(states) > 0 && len(states) == len(b.rows) {
		for j, r := range b.rows {
			o.pairs = append(o.pairs, structure.Pair{Row: r, Symbol: states[j]})
		}
		if !o.solve(m.unit) {
			for _, k := range states {
				el.symbols[k] = el.origin[pl.Symbols[k].Index]
			}
		}
	}
	o.evaluate()
}
