package trajectory

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Sizes holds the natural size of each quantity along a trajectory. They scale the
// transcription, and they are what "relative" refers to. None is zero.
type Sizes struct {
	Variables []float64 // the largest magnitude
	Statics   []float64
	Derived   []float64
	Paths     []float64 // the L² norm of the largest term
	Limits    []float64 // the largest term at any time
	Points    []float64 // the largest term
	Objective float64   // the same
	Cost      float64   // the unit of the cost in a transcription

	First *Sizes // those of the guess
}

const (
	// Negligible is the share of its former or its largest size below which a
	// quantity counts as zero, and stops shrinking its own tolerance.
	Negligible = 1e-3
	// sizedElements is the number of elements that suffices for measuring sizes.
	sizedElements = 1000
)

// GuessedSizes returns the sizes along a guess. Much of a guess is zero only for want
// of knowledge, so there a typical value takes its place.
func GuessedSizes(start *Trajectory, sc *Scheme) *Sizes {
	t, z := *start, &Sizes{}
	t.Curves, t.Statics, z.First = slices.Clone(t.Curves), slices.Clone(t.Statics), z
	typical := func(size, lower, upper float64) float64 {
		if upper <= 0 {
			size = -size
		}
		return vec.Clamp(size/2, lower, upper)
	}
	for v, c := range t.Curves {
		f := sc.Fields[v]
		z.Variables = append(z.Variables, guessedSize(c.largest(), f.Lower, f.Upper, !t.IsState(v)))
		if c.largest() == 0 {
			t.Curves[v].Coefs = slices.Repeat([]float64{typical(z.Variables[v], f.Lower, f.Upper)}, len(c.Coefs))
		}
	}
	for k, s := range t.Plan.Unknowns {
		z.Statics = append(z.Statics, guessedSize(math.Abs(t.Statics[k]), s.Lower, s.Upper, false))
		t.Statics[k] = cmp.Or(t.Statics[k], typical(z.Statics[k], s.Lower, s.Upper))
	}
	z.measureFormulas(newGauge(&t, sc, z))
	z.Cost = z.Objective
	return z
}

// Along returns the sizes along a solution t that followed the guess of z. The cost is left for setCost.
func (z *Sizes) Along(t *Trajectory, sc *Scheme) *Sizes {
	next := &Sizes{First: z.First}
	for v, c := range t.Curves {
		next.Variables = append(next.Variables, max(c.largest(), Negligible*z.First.Variables[v]))
	}
	for k, value := range t.Statics {
		next.Statics = append(next.Statics, max(math.Abs(value), Negligible*z.First.Statics[k]))
	}
	next.measureFormulas(newGauge(t, sc, next))
	return next
}

// SetCost sets the unit of the cost from its magnitude, but keeps a cost that nearly cancels from shrinking it.
func (z *Sizes) SetCost(magnitude float64) {
	const leastShare = 0.03
	if z.Cost = max(magnitude, leastShare*z.Objective); !(z.Cost < 1e100) {
		z.Cost = z.Objective
	}
}

// guessedSize returns the size of an unknown from that of its guess and from its
// bounds. A control is likely to use its range; a state's bounds may be mere caution.
func guessedSize(guess, lower, upper float64, fillsRange bool) float64 {
	reach := 0.0
	for _, bound := range []float64{lower, upper} {
		if vec.IsFinite(bound) {
			reach = max(reach, math.Abs(bound))
		}
	}
	switch boxed := vec.IsFinite(upper - lower); {
	case boxed && fillsRange:
		return cmp.Or(reach, 1)
	case boxed:
		return cmp.Or(guess, min(reach, 1), 1)
	}
	return cmp.Or(guess, 1)
}

// gauge evaluates formulas, and the sizes of their terms, along a trajectory.
type gauge struct {
	sizer
	t            *Trajectory
	sc           *Scheme
	z            *Sizes
	symbols, own []float64 // the value and the size of each symbol
}

func newGauge(t *Trajectory, sc *Scheme, z *Sizes) *gauge {
	pl := t.Plan
	g := &gauge{t: t, sc: sc, z: z, symbols: t.StaticSymbols(sc), own: pl.WithStatics(z.Statics)}
	g.sizer = sizer{pl.Graph, pl.Params, make([]float64, pl.Graph.Len()), make([]float64, pl.Graph.Len())}
	for v, size := range z.Variables {
		g.own[pl.ValueSymbols[v]] = Negligible * size
		if pl.Variables[v].State {
			g.own[pl.RateSymbols[v]] = Negligible * size / t.Duration()
		}
	}
	return g
}

func (g *gauge) size(f *problem.Formula) float64 {
	f.Eval(g.symbols, g.params)
	if size := g.of(f, g.symbols, g.own); vec.IsFinite(size) {
		return size
	}
	return 0
}

// over returns the integrals of a formula's size and of its square, and its largest size.
func (g *gauge) over(f *problem.Formula) (integral, squares, largest float64) {
	t, s := g.t, &g.sc.Sampling
	stride := 1 + t.Elements()/sizedElements
	for e := 0; e < t.Elements(); e += stride {
		length := t.Times[min(e+stride, t.Elements())] - t.Times[e]
		for q, w := range s.Weights {
			t.Load(f, g.symbols, e, s, q)
			size := g.size(f)
			integral, squares, largest = integral+w*length*size, squares+w*length*size*size, max(largest, size)
		}
	}
	return integral, squares, largest
}

func (z *Sizes) measureFormulas(g *gauge) {
	pl := g.t.Plan
	usable := func(size float64) float64 {
		if size > 1e-100 && size < 1e100 {
			return size
		}
		return 1
	}
	for _, d := range pl.Derived {
		if d.When == nil {
			g.own[d.Symbol], _, _ = g.over(d.Arg)
		} else {
			e, s := g.sc.StencilAt(g.t.Nodes, d.Position)
			g.t.Load(d.Arg, g.symbols, e, s, 0)
			g.own[d.Symbol] = g.size(d.Arg)
		}
		z.Derived = append(z.Derived, usable(g.own[d.Symbol]))
	}
	for _, r := range pl.Paths {
		_, squares, largest := g.over(r.Formula)
		bound := nearerBound(r.Lower, r.Upper)
		z.Paths = append(z.Paths, usable(max(math.Sqrt(squares), bound*math.Sqrt(g.t.Duration()))))
		z.Limits = append(z.Limits, usable(max(largest, bound)))
	}
	z.Objective = g.size(pl.Cost)

	// A condition such as x(T) = 0 is as large as x is anywhere.
	for v, size := range z.Variables {
		g.own[pl.ValueSymbols[v]] = size
	}
	for _, d := range pl.Derived {
		if d.When != nil {
			e, s := g.sc.StencilAt(g.t.Nodes, d.Position)
			g.t.Load(d.Arg, g.symbols, e, s, 0)
			g.own[d.Symbol] = g.size(d.Arg)
		}
	}
	for _, r := range pl.Points {
		z.Points = append(z.Points, usable(g.size(r.Formula)))
	}
	if len(pl.Cost.Symbols) == 0 {
		z.Objective = Negligible * (penaltySize(pl.Points, z.Points) + penaltySize(pl.Paths, z.Paths))
	}
	z.Objective = usable(z.Objective)
}

// penaltySize returns the penalty of the soft rows, were each violated by its whole size.
func penaltySize(rows []problem.Row, sizes []float64) (sum float64) {
	for i, r := range rows {
		if r.Omega > 0 && (vec.IsFinite(r.Lower) || vec.IsFinite(r.Upper)) {
			sum += vec.Square(sizes[i]) / (2 * r.Omega)
		}
	}
	return sum
}

// nearerBound returns the smaller magnitude of two bounds, or 0 if both are infinite.
func nearerBound(lower, upper float64) float64 {
	if bound := slices.Min([]float64{math.Abs(lower), math.Abs(upper)}); vec.IsFinite(bound) {
		return bound
	}
	return 0
}
