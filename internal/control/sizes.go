package control

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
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

// guessedSizes returns the sizes along a guess. Much of a guess is zero only for want
// of knowledge, so there a typical value takes its place.
func guessedSizes(guess *Trajectory, sc *scheme) *sizes {
	t, z := *guess, &sizes{}
	t.curves, t.statics, z.first = slices.Clone(t.curves), slices.Clone(t.statics), z
	typical := func(size, lower, upper float64) float64 {
		if upper <= 0 {
			size = -size
		}
		return clamp(size/2, lower, upper)
	}
	for v, c := range t.curves {
		f := sc.fields[v]
		z.variables = append(z.variables, guessedSize(c.largest(), f.lower, f.upper, !t.IsState(v)))
		if c.largest() == 0 {
			t.curves[v].coefs = slices.Repeat([]float64{typical(z.variables[v], f.lower, f.upper)}, len(c.coefs))
		}
	}
	for k, s := range t.plan.unknowns {
		z.statics = append(z.statics, guessedSize(math.Abs(t.statics[k]), s.Lower, s.Upper, false))
		t.statics[k] = cmp.Or(t.statics[k], typical(z.statics[k], s.Lower, s.Upper))
	}
	z.measureFormulas(newGauge(&t, sc, z))
	z.cost = z.objective
	return z
}

// along returns the sizes along a solution t that followed the guess of z. The cost is left for setCost.
func (z *sizes) along(t *Trajectory, sc *scheme) *sizes {
	next := &sizes{first: z.first}
	for v, c := range t.curves {
		next.variables = append(next.variables, max(c.largest(), negligible*z.first.variables[v]))
	}
	for k, value := range t.statics {
		next.statics = append(next.statics, max(math.Abs(value), negligible*z.first.statics[k]))
	}
	next.measureFormulas(newGauge(t, sc, next))
	return next
}

// setCost sets the unit of the cost from its magnitude, but keeps a cost that nearly cancels from shrinking it.
func (z *sizes) setCost(magnitude float64) {
	const leastShare = 0.03
	if z.cost = max(magnitude, leastShare*z.objective); !(z.cost < 1e100) {
		z.cost = z.objective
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
	sc           *scheme
	z            *sizes
	symbols, own []float64 // the value and the size of each symbol
}

func newGauge(t *Trajectory, sc *scheme, z *sizes) *gauge {
	pl := t.plan
	g := &gauge{t: t, sc: sc, z: z, symbols: t.staticSymbols(sc), own: pl.withStatics(z.statics)}
	g.sizer = sizer{pl.Graph, pl.Params, make([]float64, pl.Graph.Len()), make([]float64, pl.Graph.Len())}
	for v, size := range z.variables {
		g.own[pl.valueSymbols[v]] = negligible * size
		if pl.Variables[v].State {
			g.own[pl.rateSymbols[v]] = negligible * size / t.duration()
		}
	}
	return g
}

func (g *gauge) size(f *formula) float64 {
	f.eval(g.symbols, g.params)
	if size := g.of(f, g.symbols, g.own); vec.IsFinite(size) {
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
			t.load(f, g.symbols, e, s, q)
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
			g.t.load(d.arg, g.symbols, e, s, 0)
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

	// A condition such as x(T) = 0 is as large as x is anywhere.
	for v, size := range z.variables {
		g.own[pl.valueSymbols[v]] = size
	}
	for _, d := range pl.derived {
		if d.when != nil {
			e, s := g.sc.stencilAt(g.t.mesh, d.position)
			g.t.load(d.arg, g.symbols, e, s, 0)
			g.own[d.symbol] = g.size(d.arg)
		}
	}
	for _, r := range pl.points {
		z.points = append(z.points, usable(g.size(r.formula)))
	}
	if len(pl.objective.symbols) == 0 {
		z.objective = negligible * (penaltySize(pl.points, z.points) + penaltySize(pl.paths, z.paths))
	}
	z.objective = usable(z.objective)
}

// penaltySize returns the penalty of the soft rows, were each violated by its whole size.
func penaltySize(rows []row, sizes []float64) (sum float64) {
	for i, r := range rows {
		if r.Omega > 0 && (vec.IsFinite(r.Lower) || vec.IsFinite(r.Upper)) {
			sum += square(sizes[i]) / (2 * r.Omega)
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

// powerOfTwo returns a power of two near x. Scaling by it is exact.
func powerOfTwo(x float64) float64 { return math.Exp2(math.Round(math.Log2(x))) }
