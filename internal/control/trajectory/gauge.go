package trajectory

import (
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// sizedElements is the number of elements that suffices for measuring sizes.
	sizedElements = 1000
	// cancelledShare is the least share of its terms that the size of a formula may be. Below
	// it the accuracy would be lost in their rounding errors.
	cancelledShare = 1e-7
	// resultMargin is how far the size of a differential equation may exceed that of its
	// derivatives. In a stiff one those are the small difference of large terms.
	resultMargin = 1000
)

// gauge measures formulas along a trajectory.
type gauge struct {
	point *Stencil // of the last point value
	sizer
	t  *Trajectory
	sc *Scheme
	th thinning // of the integrals
	// Of each symbol: its value, the size that it has even where it vanishes, how much of it the
	// unknowns can change, and its value after each unknown is nudged by a negligible share.
	symbols, own, levers, nudged []float64
	gradient                     []float64
}

// reading describes a formula at one time, or over the horizon.
type reading struct {
	value    float64
	terms    float64 // the size of its largest term
	lever    float64 // its change, were each unknown to change by its own size: constants, and terms that cancel, do not count
	result   float64 // the part of that which is due to derivatives
	lead     float64 // its slope in the derivatives
	nudge    float64 // its change when the unknowns are nudged
	rounding float64 // its rounding error, over the machine's precision
}

// size returns the size against which to judge an error in the formula.
func (r reading) size() float64 {
	return min(r.terms, max(r.lever, math.Abs(r.value), cancelledShare*r.terms))
}

func newGauge(t *Trajectory, sc *Scheme, z *Sizes) *gauge {
	pl := t.Plan
	room := func() []float64 { return make([]float64, len(pl.Symbols)) }
	g := &gauge{t: t, sc: sc, th: t.thinning(), symbols: t.RoughSymbols(sc), own: pl.WithStatics(z.Statics), levers: room(), nudged: room(), gradient: room()}
	g.sizer = sizer{pl.Graph, pl.Params, make([]float64, pl.Graph.Len()), make([]float64, pl.Graph.Len())}
	for v, size := range z.Variables {
		g.own[pl.ValueSymbols[v]] = Negligible * size
		if pl.Variables[v].State {
			g.own[pl.RateSymbols[v]] = Negligible * size / t.Duration()
		}
	}
	return g
}

// read measures a formula whose symbols have been loaded.
func (g *gauge) read(f *problem.Formula) (r reading) {
	pl := g.t.Plan
	r.value, r.rounding = f.Gradient(g.gradient, g.symbols, g.params)
	r.terms = g.of(f, g.symbols, g.own)
	for _, k := range f.Symbols {
		// The factors differ, so that the nudges do not cancel in a difference.
		_, uneven := math.Modf(float64(k) * math.Phi)
		switch value, kind := g.symbols[k], pl.Symbols[k].Kind; {
		case kind == problem.VariableSymbol || kind == problem.RateSymbol:
			g.levers[k], g.nudged[k] = max(math.Abs(value), g.own[k]), value+(0.5+uneven)*g.own[k]
		case kind == problem.StaticSymbol:
			g.levers[k], g.nudged[k] = g.own[k], value+(0.5+uneven)*Negligible*g.own[k]
		case kind == problem.TimeSymbol && pl.Free:
			g.levers[k], g.nudged[k] = g.t.Duration(), value
		case kind == problem.TimeSymbol, kind == problem.PhaseSymbol:
			g.nudged[k] = value
		}
		r.lever += finite(math.Abs(g.gradient[k]) * g.levers[k])
		if pl.Symbols[k].Kind == problem.RateSymbol {
			r.lead += finite(math.Abs(g.gradient[k]))
			r.result += finite(math.Abs(g.gradient[k]) * max(math.Abs(g.symbols[k]), g.own[k]/Negligible))
		}
	}
	r.nudge = finite(f.Eval(g.nudged, g.params) - r.value)
	r.value, r.terms, r.lever = finite(r.value), finite(r.terms), max(r.lever, math.Abs(r.nudge))
	return r
}

func finite(x float64) float64 {
	if vec.IsFinite(x) {
		return x
	}
	return 0
}

// along calls visit with the readings of a formula over a window, and the weight of each in an integral.
func (g *gauge) along(f *problem.Formula, during problem.Window, th thinning, visit func(r reading, weight float64)) {
	t, s := g.t, &g.sc.Sampling
	first, end := t.In(during)
	stride := max(1+(end-first)/sizedElements, th.stride(end-first))
	for e := first; e < end; e += stride {
		next := min(e+stride, end)
		length := t.SpanOf(t.Times[next]-t.Times[e], t.Nodes[next]-t.Nodes[e])
		for q, w := range s.Weights {
			t.Load(f, g.symbols, e, s, q)
			for _, k := range f.Symbols {
				if t.Plan.Symbols[k].Kind == problem.RateSymbol {
					g.symbols[k] *= t.Length(e) / t.Span(e)
				}
			}
			visit(g.read(f), w*length)
		}
	}
}

// derive measures a point value or an integral, for the formulas that read it.
func (g *gauge) derive(d *problem.Derivation) (sum reading) {
	if d.When != nil {
		if g.point == nil {
			_, g.point = g.sc.StencilAt(g.t.Nodes, 0)
		}
		g.t.Load(d.Arg, g.symbols, g.sc.MoveTo(g.point, g.t.Nodes, d), g.point, 0)
		sum = g.read(d.Arg)
	} else {
		g.along(d.Arg, d.During, g.th, func(r reading, weight float64) {
			if r.value = math.Abs(r.value); g.t.Plan.Free {
				r.lever += r.value
			}
			sum.value, sum.terms, sum.lever = sum.value+weight*r.value, sum.terms+weight*r.terms, sum.lever+weight*r.lever
			sum.nudge, sum.rounding = sum.nudge+weight*r.nudge, sum.rounding+weight*r.rounding
		})
	}
	g.own[d.Symbol], g.levers[d.Symbol], g.nudged[d.Symbol] = sum.size(), sum.lever, g.symbols[d.Symbol]+sum.nudge
	return sum
}

// path returns the L² norm of the size of a path row, its largest size, and its largest slope in the derivatives.
// The norm is what it would be if the row held at all times, so an equation weighs the same when it is split into phases.
func (g *gauge) path(row *problem.Row) (norm, largest, lead float64) {
	var squares, results, terms, length float64
	g.along(row.Formula, row.During, 1, func(r reading, weight float64) {
		squares, largest = squares+weight*vec.Square(r.size()), max(largest, r.size())
		lead, length = max(lead, r.lead), length+weight
		results, terms = results+weight*vec.Square(r.result), terms+weight*vec.Square(r.terms)
	})
	if results > 0 && row.IsEquation() {
		squares = min(squares, max(vec.Square(resultMargin)*results, vec.Square(cancelledShare)*terms))
	}
	if row.During != (problem.Window{}) {
		squares *= g.t.Duration() / length
	}
	return math.Sqrt(squares), largest, lead
}
