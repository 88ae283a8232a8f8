package control

import (
	"cmp"
	"math"
	"slices"
)

// sizes holds the natural size of each quantity along a trajectory. They scale the
// transcription, and they are what "relative" refers to. None is zero.
type sizes struct {
	variables []float64 // the largest magnitude
	statics   []float64
	derived   []float64
	paths     []float64 // the L² norm of the largest term
	limits    []float64 // the largest term at any time
	points    []float64 // the largest term
	objective float64   // the same
	cost      float64   // the unit of the cost in a transcription

	first *sizes // those of the guess
}

const (
	// negligible is the share of its former or its largest size below which a
	// quantity counts as zero, and stops shrinking its own tolerance.
	negligible = 1e-3
	// sizedElements is the number of elements that suffices for measuring sizes.
	sizedElements = 1000
)

// sizesOf measures sizes along t. Those of the guess, which has before = nil, are
// generous, since much of a guess is zero only for want of knowledge.
func sizesOf(t *Trajectory, sc *scheme, before *sizes) *sizes {
	pl := t.plan
	z := &sizes{}
	var first *sizes
	if z.first = z; before != nil {
		first, z.first = before.first, before.first
	}
	for v, c := range t.curves {
		if first == nil {
			z.variables = append(z.variables, guessedSize(c.largest(), sc.fields[v].lower, sc.fields[v].upper, !pl.Variables[v].State))
		} else {
			z.variables = append(z.variables, max(c.largest(), negligible*first.variables[v]))
		}
	}
	for k, s := range pl.unknowns {
		if first == nil {
			z.statics = append(z.statics, guessedSize(math.Abs(t.statics[k]), s.Lower, s.Upper, false))
		} else {
			z.statics = append(z.statics, max(math.Abs(t.statics[k]), negligible*first.statics[k]))
		}
	}
	floor := negligible
	if first == nil {
		floor = 1
	}
	z.measureFormulas(newGauge(t, sc, z, floor))
	z.cost = z.objective
	return z
}

// guessedSize returns the size of an unknown from that of its guess and from its
// bounds. A control is likely to use its range; a state's bounds may be mere caution.
func guessedSize(guess, lower, upper float64, fillsRange bool) float64 {
	reach := 0.0
	for _, bound := range []float64{lower, upper} {
		if finite(bound) {
			reach = max(reach, math.Abs(bound))
		}
	}
	switch boxed := finite(upper - lower); {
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
	sc           *scheme
	z            *sizes
	symbols, own []float64 // the value and the size of each symbol
}

func newGauge(t *Trajectory, sc *scheme, z *sizes, floor float64) *gauge {
	pl := t.plan
	g := &gauge{t: t, sc: sc, z: z, symbols: t.staticSymbols(sc), own: pl.withStatics(z.statics)}
	g.sizer = sizer{pl.Graph, pl.Params, floor, make([]float64, pl.Graph.Len()), make([]float64, pl.Graph.Len())}
	for v, size := range z.variables {
		g.own[pl.valueSymbols[v]] = floor * size
		if pl.Variables[v].State {
			g.own[pl.rateSymbols[v]] = floor * size / t.duration()
		}
	}
	return g
}

func (g *gauge) size(f *formula) float64 {
	f.eval(g.symbols, g.params)
	if size := g.of(f, g.symbols, g.own); finite(size) {
		return size
	}
	return 0
}

// over returns the integrals of a formula's size and of its square, and its largest size.
func (g *gauge) over(f *formula) (integral, squares, largest float64) {
	t, s := g.t, &g.sc.rows
	stride := 1 + t.elements()/sizedElements
	for e := 0; e < t.elements(); e += stride {
		length := t.times[min(e+stride, t.elements())] - t.times[e]
		for q, w := range s.Weights {
			t.load(g.symbols, e, s, q)
			size := g.size(f)
			integral, squares, largest = integral+w*length*size, squares+w*length*size*size, max(largest, size)
		}
	}
	return integral, squares, largest
}

func (z *sizes) measureFormulas(g *gauge) {
	pl := g.t.plan
	usable := func(size float64) float64 {
		if size > 1e-100 && size < 1e100 {
			return size
		}
		return 1
	}
	for _, d := range pl.derived {
		if d.when == nil {
			g.own[d.symbol], _, _ = g.over(d.arg)
		} else {
			e, s := g.sc.stencilAt(g.t.mesh, d.position)
			g.t.load(g.symbols, e, s, 0)
			g.own[d.symbol] = g.size(d.arg)
		}
		z.derived = append(z.derived, usable(g.own[d.symbol]))
	}
	for _, r := range pl.paths {
		_, squares, largest := g.over(r.formula)
		bound := nearerBound(r.Lower, r.Upper)
		z.paths = append(z.paths, usable(max(math.Sqrt(squares), bound*math.Sqrt(g.t.duration()))))
		z.limits = append(z.limits, usable(max(largest, bound)))
	}
	z.objective = g.size(pl.objective)
	floor := g.floor

	// A condition such as x(T) = 0 is as large as x is anywhere.
	g.floor = 1
	for v, size := range z.variables {
		g.own[pl.valueSymbols[v]] = size
	}
	for _, d := range pl.derived {
		if d.when != nil {
			e, s := g.sc.stencilAt(g.t.mesh, d.position)
			g.t.load(g.symbols, e, s, 0)
			g.own[d.symbol] = g.size(d.arg)
		}
	}
	for _, r := range pl.points {
		z.points = append(z.points, usable(g.size(r.formula)))
	}
	if len(pl.objective.symbols) == 0 {
		z.objective = floor * (penaltySize(pl.points, z.points) + penaltySize(pl.paths, z.paths))
	}
	z.objective = usable(z.objective)
}

// penaltySize returns the penalty of the soft rows, were each violated by its whole size.
func penaltySize(rows []row, sizes []float64) (sum float64) {
	for i, r := range rows {
		if r.Omega > 0 && (finite(r.Lower) || finite(r.Upper)) {
			sum += square(sizes[i]) / (2 * r.Omega)
		}
	}
	return sum
}

// nearerBound returns the smaller magnitude of two bounds, or 0 if both are infinite.
func nearerBound(lower, upper float64) float64 {
	if bound := slices.Min([]float64{math.Abs(lower), math.Abs(upper)}); finite(bound) {
		return bound
	}
	return 0
}

// powerOfTwo returns a power of two near x. Scaling by it is exact.
func powerOfTwo(x float64) float64 { return math.Exp2(math.Round(math.Log2(x))) }
