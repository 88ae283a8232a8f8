package trajectory

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Guess returns the trajectory from which to start on a mesh. A saved start, which
// may be nil, comes before the problem's guesses; its times are stretched to fit.
func Guess(pl *problem.Plan, nodes []float64, sc *Scheme, saved *Samples) (*Trajectory, error) {
	t := &Trajectory{Plan: pl, Nodes: nodes, Statics: pl.StaticGuesses()}
	if saved != nil {
		for k, s := range pl.Unknowns {
			if v, ok := saved.Statics[s.Name]; ok && vec.IsFinite(v) {
				t.Statics[k] = vec.Clamp(v, s.Lower, s.Upper)
			}
		}
	}
	t.Times = pl.Times(nodes, t.Statics)
	symbols := pl.WithStatics(t.Statics)
	anchors := t.anchors(symbols)
	for v, variable := range pl.Variables {
		value := func(float64) float64 { return neutral(variable.Lower, variable.Upper) }
		switch {
		case saved != nil && saved.Series[variable.Name] != nil:
			value = saved.stretched(variable.Name, t)
		case pl.Guesses[v] != nil:
			value = func(time float64) float64 {
				symbols[pl.TimeSymbol] = time
				return pl.Guesses[v].Eval(symbols, pl.Params)
			}
		case len(anchors[v].X) > 0:
			value = anchors[v].At
		}
		c, err := t.follow(value, sc.Fields[v])
		if err != nil {
			return nil, err
		}
		t.Curves = append(t.Curves, c)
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
		return problem.Table{X: s.Times, Y: s.Series[name]}.At(first + (time-t.Times[0])/t.Duration()*(last-first))
	}
}

// follow returns a curve whose coefficients are evenly spaced values of a function.
// Unlike an interpolant it never overshoots, whatever corners the function has.
func (t *Trajectory) follow(value func(time float64) float64, f field) (Curve, error) {
	c := NewCurve(f.Degree, t.Elements())
	for e := range t.Elements() {
		for j := range c.On(e) {
			time := t.Times[e] + Inside(float64(j)/float64(max(1, f.Degree)))*t.Length(e)
			c.On(e)[j] = vec.Clamp(value(time), f.Lower, f.Upper)
			if !vec.IsFinite(c.On(e)[j]) {
				return c, fmt.Errorf("the guess of %s is %g at %s = %.6g", f.Name, value(time), t.Plan.TimeName, time)
			}
		}
	}
	return c, nil
}

// anchors returns, for each variable, the values that conditions such as x(0) = 1 give it.
func (t *Trajectory) anchors(symbols []float64) []problem.Table {
	pl := t.Plan
	type anchor struct {
		variable    int
		time, value float64
	}
	var all []anchor
	for _, r := range pl.Points {
		if v, d, value, ok := pl.Fixes(&r, symbols); ok && vec.IsFinite(value) {
			e, point := mesh.Locate(t.Nodes, d.Position)
			all = append(all, anchor{v, t.Times[e] + point*t.Length(e), value})
		}
	}
	slices.SortStableFunc(all, func(a, b anchor) int { return cmp.Compare(a.time, b.time) })
	tables := make([]problem.Table, len(pl.Variables))
	for _, a := range all {
		table := &tables[a.variable]
		table.X, table.Y = append(table.X, a.time), append(table.Y, a.value)
	}
	return tables
}
