package control

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// guess returns the trajectory from which to start on a mesh. A saved start, which
// may be nil, comes before the problem's guesses; its times are stretched to fit.
func (pl *plan) guess(mesh []float64, sc *scheme, saved *Samples) (*Trajectory, error) {
	t := &Trajectory{plan: pl, mesh: mesh, statics: pl.staticGuesses()}
	if saved != nil {
		for k, s := range pl.unknowns {
			if v, ok := saved.Statics[s.Name]; ok && vec.IsFinite(v) {
				t.statics[k] = clamp(v, s.Lower, s.Upper)
			}
		}
	}
	t.times = pl.times(mesh, t.statics)
	symbols := pl.withStatics(t.statics)
	anchors := pl.anchors(t, symbols)
	for v, variable := range pl.Variables {
		value := func(float64) float64 { return neutral(variable.Lower, variable.Upper) }
		switch {
		case saved != nil && saved.Series[variable.Name] != nil:
			value = saved.stretched(variable.Name, t)
		case pl.guesses[v] != nil:
			value = func(time float64) float64 {
				symbols[pl.timeSymbol] = time
				return pl.guesses[v].eval(symbols, pl.Params)
			}
		case len(anchors[v].X) > 0:
			value = anchors[v].At
		}
		c, err := t.follow(value, sc.fields[v])
		if err != nil {
			return nil, err
		}
		t.curves = append(t.curves, c)
	}
	return t, nil
}

// neutral returns 0, or the middle of a finite range that 0 is not inside.
func neutral(lower, upper float64) float64 {
	if vec.IsFinite(upper-lower) && (lower >= 0 || upper <= 0) {
		return (lower + upper) / 2
	}
	return 0
}

// stretched returns a saved series as a function of the time of t.
func (s *Samples) stretched(name string, t *Trajectory) func(float64) float64 {
	first, last := s.Times[0], s.Times[len(s.Times)-1]
	return func(time float64) float64 {
		return Table{s.Times, s.Series[name]}.At(first + (time-t.times[0])/t.duration()*(last-first))
	}
}

// follow returns a curve whose coefficients are evenly spaced values of a function.
// Unlike an interpolant it never overshoots, whatever corners the function has.
func (t *Trajectory) follow(value func(time float64) float64, f field) (curve, error) {
	c := newCurve(f.degree, t.elements())
	for e := range t.elements() {
		for j := range c.on(e) {
			time := t.times[e] + inside(float64(j)/float64(max(1, f.degree)))*t.length(e)
			c.on(e)[j] = clamp(value(time), f.lower, f.upper)
			if !vec.IsFinite(c.on(e)[j]) {
				return c, fmt.Errorf("the guess of %s is %g at %s = %.6g", f.name, value(time), t.plan.TimeName, time)
			}
		}
	}
	return c, nil
}

// anchors returns, for each variable, the values that conditions such as x(0) = 1 give it.
func (pl *plan) anchors(t *Trajectory, symbols []float64) []Table {
	type anchor struct {
		variable    int
		time, value float64
	}
	var all []anchor
	for _, r := range pl.points {
		if v, d, value, ok := pl.fixes(&r, symbols); ok && vec.IsFinite(value) {
			e, point := locate(t.mesh, d.position)
			all = append(all, anchor{v, t.times[e] + point*t.length(e), value})
		}
	}
	slices.SortStableFunc(all, func(a, b anchor) int { return cmp.Compare(a.time, b.time) })
	tables := make([]Table, len(pl.Variables))
	for _, a := range all {
		table := &tables[a.variable]
		table.X, table.Y = append(table.X, a.time), append(table.Y, a.value)
	}
	return tables
}

// fixes reports whether a static row gives one variable a value at one time, for the
// static unknowns in symbols, and if so returns the three.
func (pl *plan) fixes(r *row, symbols []float64) (variable int, at *derivation, value float64, ok bool) {
	for _, k := range r.symbols {
		if d := pl.derivationOf(k); d != nil && at != nil {
			return 0, nil, 0, false
		} else if d != nil {
			at = d
		}
	}
	if at == nil || at.when == nil || !r.isEquation() || slices.Contains(r.rest.Vars(), at.symbol) {
		return 0, nil, 0, false
	}
	variable, ok = pl.VariableOf(pl.symbols[at.symbol].arg)
	i := slices.IndexFunc(r.linear, func(t term) bool { return t.symbol == at.symbol })
	if !ok || i < 0 {
		return 0, nil, 0, false
	}
	symbols[at.symbol] = 0
	return variable, at, (r.Lower - r.eval(symbols, pl.Params)) / r.linear[i].coef, true
}
