package control

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// addSamples adds the rows of path row i on element e.
func (b *builder) addSamples(i, e int) {
	r := &b.plan.paths[i]
	s := b.stencilOf(r)
	for q, point := range s.Points {
		gain, at := b.gain(i, e, q), site{e, s, q}
		lower, upper, offset, omega := gain*r.Lower, gain*r.Upper, 0.0, 0.0
		if r.isEquation() {
			offset, lower, upper = r.Lower, 0, 0
		}
		var f model.Function
		if power := b.stretchPower(r); power == 0.5 {
			f, lower, upper = b.weightedSample(r, at, gain), 0, 0
		} else {
			f = b.sampleOf(r.formula, at, gain, offset, power == 1)
		}
		if r.isLimit() {
			f.Linear = b.appendTerms(f.Linear, b.slacks[i], e, s.values[b.degree][q], -gain)
			lower, upper = 0, 0
		} else {
			omega = b.start.omegaOn(e, r, b.omegas[i]) * gain * gain / (b.costGain * b.weight(e, q))
		}
		b.AddRow(b.name(r.Name, e, inside(point)), f, lower, upper, omega)
	}
}

// weightedSample returns a sample of a soft row under a free horizon: its excess over
// its bounds, times the root of the stretch.
func (b *builder) weightedSample(r *row, at site, gain float64) model.Function {
	g := b.Graph
	b.load(r.symbols, at)
	value := b.build(r.formula)
	nearest := g.Const(r.Lower)
	if !r.isEquation() {
		nearest = g.Binary(expr.Min, g.Binary(expr.Max, value, nearest), g.Const(r.Upper))
	}
	root := g.Unary(expr.Sqrt, b.stretchOf(at.element))
	return model.Function{Expr: b.scaled(gain, g.Binary(expr.Mul, root, g.Binary(expr.Sub, value, nearest)))}
}

// defineStatics gives each static symbol its expression: unknowns, the timeline, and
// then point values and integrals. The symbols hold their values at the start.
func (b *builder) defineStatics(symbols []float64) {
	pl := b.plan
	for k, s := range pl.unknowns {
		b.ids[pl.staticSymbols[k]] = b.addStatic(s.Name, s.Lower, s.Upper, b.start.statics[k], b.sizes.statics[k])
	}
	b.definePhases()
	for k, d := range pl.derived {
		if d.when != nil {
			e, s := b.stencilAt(b.start.mesh, d.position)
			b.load(d.arg.symbols, site{e, s, 0})
			b.ids[d.symbol] = b.build(d.arg)
			continue
		}
		b.ids[d.symbol] = b.integral(d.arg)
		if d.auxiliary {
			name, sum := fmt.Sprintf("integral %d", len(b.staticUnits)-len(pl.unknowns)+1), b.ids[d.symbol]
			guess := symbols[d.symbol]
			if !vec.IsFinite(guess) {
				guess = 0
			}
			b.ids[d.symbol] = b.addStatic(name, math.Inf(-1), math.Inf(1), guess, b.sizes.derived[k])
			b.ownRows = append(b.ownRows, ownRow{Constraint{Name: name, Expr: b.Graph.Binary(expr.Sub, sum, b.ids[d.symbol])}, b.sizes.derived[k]})
		}
	}
}

func (b *builder) addStatic(name string, lower, upper, guess, size float64) expr.ID {
	unit := b.unit(size)
	b.staticUnits = append(b.staticUnits, unit)
	return b.scaled(unit, b.AddVar(name, lower/unit, upper/unit, guess/unit))
}

// definePhases expresses the time between knots, if it is free.
func (b *builder) definePhases() {
	pl, g := b.plan, b.Graph
	if !pl.free {
		return
	}
	positions := make([]float64, len(pl.knots))
	for k, knot := range pl.knots {
		positions[k] = knot.position
	}
	times := pl.times(positions, b.start.statics)
	for k := range len(pl.knots) - 1 {
		from := b.build(pl.knots[k].time)
		length := g.Binary(expr.Sub, b.build(pl.knots[k+1].time), from)
		nominal := times[k+1] - times[k]
		b.phases = append(b.phases, phase{from, b.scaled(1/nominal, length), times[k]})
		if _, fixed := g.Value(length); !fixed && !pl.keepsOrder(k) {
			name := fmt.Sprintf("length of phase %d", k+1)
			b.ownRows = append(b.ownRows, ownRow{Constraint{Name: name, Expr: length, Upper: math.Inf(1)}, nominal})
		}
	}
}

// integral returns the quadrature of a formula over the horizon.
func (b *builder) integral(f *formula) expr.ID {
	terms := make([]expr.ID, 0, b.elements*len(b.rows.Points))
	for e := range b.elements {
		for q := range b.rows.Points {
			b.load(f.symbols, site{e, &b.rows, q})
			terms = append(terms, b.scaled(b.weight(e, q), b.Graph.Binary(expr.Mul, b.stretchOf(e), b.build(f))))
		}
	}
	return b.Graph.Sum(terms...)
}

// addStaticRows adds the user's static rows, and then those of the transcription itself.
func (b *builder) addStaticRows() {
	add := func(c Constraint, size float64) {
		gain := 1 / b.unit(size)
		b.staticGains = append(b.staticGains, gain)
		b.AddRow(c.Name, model.Function{Expr: b.scaled(gain, c.Expr)}, gain*c.Lower, gain*c.Upper, c.Omega*gain*gain/b.costGain)
	}
	for k, r := range b.plan.points {
		r.Expr = b.build(r.formula)
		add(r.Constraint, b.sizes.points[k])
	}
	for _, r := range b.ownRows {
		add(r.Constraint, r.size)
	}
}

// addTether adds soft rows that hold the derivatives of the states, and the controls,
// near those of the start. Where the problem has no curvature yet, they give it some.
func (b *builder) addTether() {
	const omega = 10 // a change of a function by its whole size costs a twentieth of the cost
	for v, c := range b.start.curves {
		for e := range b.elements {
			share := b.start.share(e)
			for j := range c.degree + 1 {
				terms, weight := []model.Term{{Var: int32(b.coefficient(v, e, j)), Coef: 1}}, share/float64(c.degree+1)
				target := b.Start[terms[0].Var]
				if b.start.IsState(v) && j > 0 {
					terms = append(terms, model.Term{Var: int32(b.coefficient(v, e, j-1)), Coef: -1})
					target, weight = target-b.Start[terms[1].Var], float64(c.degree)/share
				}
				b.AddRow("tether", model.Function{Linear: terms}, target, target, omega/(weight*float64(b.elements)))
			}
		}
	}
}
