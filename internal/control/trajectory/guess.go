package trajectory

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Guess returns the trajectory from which to start on a mesh. A saved start, which
// may be nil, comes before the problem's guesses; its times are stretched to fit.
func Guess(pl *problem.Plan, nodes []float64, sc *Scheme, saved *Samples) (*Trajectory, error) {
	t := &Trajectory{Plan: pl, Nodes: nodes, Statics: guessedStatics(pl, saved)}
	t.Times = pl.Times(nodes, t.Statics)
	for v, value := range guessFunctions(pl, t.Statics, saved) {
		c, err := t.follow(value, sc.Fields[v], &sc.Checks)
		if err != nil {
			return nil, err
		}
		t.Curves = append(t.Curves, c)
	}
	return t, nil
}

func guessedStatics(pl *problem.Plan, saved *Samples) []float64 {
	statics := pl.StaticGuesses()
	for k := 0; k < len(statics) && saved != nil; k++ {
		s := pl.Unknowns[k]
		if v, ok := saved.Statics[s.Name]; ok && vec.IsFinite(v) {
			statics[k] = vec.Clamp(v, s.Lower, s.Upper)
		}
	}
	return statics
}

// guessFunctions returns the guess of each variable as a function of time.
func guessFunctions(pl *problem.Plan, statics []float64, saved *Samples) []func(time float64) float64 {
	symbols, listed := pl.WithStatics(statics), pl.Times(pl.Listed, statics)
	functions := make([]func(float64) float64, len(pl.Variables))
	for v, anchors := range anchors(pl, statics) {
		switch variable := pl.Variables[v]; {
		case saved.has(variable.Name):
			functions[v] = saved.stretched(variable.Name, saved.fitting(pl), listed)
		case pl.Guesses[v] != nil:
			functions[v] = func(time float64) float64 {
				symbols[pl.PhaseSymbol] = float64(problem.PhaseAt(listed, time))
				symbols[pl.TimeSymbol] = time
				return pl.Guesses[v].Eval(symbols, pl.Params)
			}
		case len(anchors.X) > 0:
			functions[v] = anchors.At
		default:
			functions[v] = func(float64) float64 { return neutral(variable.Lower, variable.Upper) }
		}
	}
	return functions
}

// neutral returns 0, or the middle of a finite range that 0 is not inside.
func neutral(lower, upper float64) float64 {
	if vec.IsFinite(upper-lower) && (lower >= 0 || upper <= 0) {
		return (lower + upper) / 2
	}
	return 0
}

// stretched returns a saved series as a function of time on another horizon, with the listed times to.
// If the saved times from correspond to those, each phase is stretched by itself.
func (s *Samples) stretched(name string, from, to []float64) func(float64) float64 {
	if from != nil {
		return func(time float64) float64 {
			return problem.Table{X: s.Times, Y: s.Series[name]}.At(problem.Table{X: to, Y: from}.At(time))
		}
	}
	start, end := to[0], to[len(to)-1]
	first, last := s.Times[0], s.Times[len(s.Times)-1]
	return func(time float64) float64 {
		return problem.Table{X: s.Times, Y: s.Series[name]}.At(first + (time-start)/(end-start)*(last-first))
	}
}

// follow returns a curve near a function. On each element it is the best fit, if that is close and within
// the bounds. Otherwise its coefficients are evenly spaced values, which never overshoot a corner.
func (t *Trajectory) follow(value func(time float64) float64, f field, s *Stencil) (Curve, error) {
	const near = 0.01 // of the function's range on the element
	c, values, fit := NewCurve(f.Degree, t.Elements()), make([]float64, len(s.Points)), make([]float64, f.Degree+1)
	for e := range t.Elements() {
		for j := range c.On(e) {
			time := t.Times[e] + Inside(float64(j)/float64(max(1, f.Degree)))*t.Length(e)
			c.On(e)[j] = vec.Clamp(value(time), f.Lower, f.Upper)
			if !vec.IsFinite(c.On(e)[j]) {
				return c, fmt.Errorf("the guess of %s is %g at %s = %.6g", f.Name, value(time), t.Plan.TimeName, time)
			}
		}
		if f.Degree < 2 {
			continue
		}
		for q, point := range s.Points {
			values[q] = value(t.Times[e] + point*t.Length(e))
		}
		s.Fit[f.Degree].Apply(fit, values)
		wrong := 0.0
		for q, v := range values {
			wrong = max(wrong, math.Abs(v-poly.Dot(s.Values[f.Degree][q], fit)))
		}
		if wrong < near*(slices.Max(values)-slices.Min(values)) && slices.Min(fit) >= f.Lower && slices.Max(fit) <= f.Upper {
			copy(c.On(e)[1:f.Degree], fit[1:])
		}
	}
	return c, nil
}

// anchors returns, for each variable, the values that conditions such as x(0) = 1 give it.
func anchors(pl *problem.Plan, statics []float64) []problem.Table {
	symbols := pl.WithStatics(statics)
	type anchor struct {
		variable    int
		time, value float64
	}
	var all []anchor
	for _, r := range pl.Points {
		if v, d, value, ok := pl.Fixes(&r, symbols); ok && vec.IsFinite(value) {
			all = append(all, anchor{v, d.When.Eval(symbols, pl.Params), value})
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

// Scattered returns another guess, for each number a different one. Its static unknowns are
// scaled, and its controls swing over their sizes.
func (t *Trajectory) Scattered(number int, sc *Scheme, z *Sizes) *Trajectory {
	factors := [...]float64{1, 3, 10, 0.3}
	pl, random := t.Plan, rand.New(rand.NewPCG(uint64(number), 0))
	other := &Trajectory{Plan: pl, Nodes: t.Nodes, Curves: slices.Clone(t.Curves)}
	for k, s := range pl.Unknowns {
		other.Statics = append(other.Statics, vec.Clamp(factors[number%len(factors)]*cmp.Or(t.Statics[k], z.Statics[k]), s.Lower, s.Upper))
	}
	other.Times = pl.Times(t.Nodes, other.Statics)
	for v, f := range sc.Fields[:len(t.Curves)] {
		if t.IsState(v) {
			continue
		}
		lower, upper := max(f.Lower, -z.Variables[v]), min(f.Upper, z.Variables[v])
		pace, phase := math.Pi*float64(number+1)*(0.5+random.Float64())/other.Duration(), 2*math.Pi*random.Float64()
		other.Curves[v], _ = other.follow(func(time float64) float64 { // which is finite
			return lower + (upper-lower)*(1+math.Sin(phase+pace*(time-other.Times[0])))/2
		}, f, &sc.Checks)
	}
	return other
}

// Tilted returns t with a slight arch in each state that has no guess and is zero throughout. A straight
// path through the middle of an obstacle has no reason to pass it on either side.
func (t *Trajectory) Tilted(sc *Scheme, z *Sizes) *Trajectory {
	const slight = 0.01
	for v, c := range t.Curves {
		if t.IsState(v) && t.Plan.Guesses[v] == nil && c.largest() == 0 {
			arch, _ := t.follow(func(time float64) float64 { // which is finite
				return slight * z.Variables[v] * math.Sin(math.Pi*(time-t.Times[0])/t.Duration())
			}, sc.Fields[v], &sc.Checks)
			arch.Coefs[0] = 0
			t = t.With(v, arch)
		}
	}
	return t
}
