package transcription

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// addSamples adds the rows of path row i on element e.
func (b *builder) addSamples(i, e int) {
	r := &b.plan.Paths[i]
	s := b.StencilOf(r)
	for q, point := range s.Points {
		gain, at := b.gain(i, e, q), site{e, s, q}
		lower, upper, offset, omega := gain*r.Lower, gain*r.Upper, 0.0, 0.0
		if r.IsEquation() {
			offset, lower, upper = r.Lower, 0, 0
		}
		var f model.Function
		if power := b.stretchPower(r); power == 0.5 {
			f, lower, upper = b.weightedSample(r, at, gain), 0, 0
		} else {
			f = b.sampleOf(r.Formula, at, gain, offset, power == 1)
		}
		if r.IsLimit() {
			f.Linear = b.appendTerms(f.Linear, b.Slacks[i], e, s.Values[b.Degree][q], -gain)
			lower, upper = 0, 0
		} else {
			omega = r.OmegaOn(b.From.Share(e), b.Omegas[i]*vec.Square(b.share(i, e))) * gain * gain / (b.costGain * b.weight(e, q))
		}
		b.AddRow(b.name(r.Name, e, trajectory.Inside(point)), f, lower, upper, omega)
	}
}

// weightedSample returns a sample of a soft row under a free horizon: its excess over
// its bounds, times the root of the stretch.
func (b *builder) weightedSample(r *problem.Row, at site, gain float64) model.Function {
	g := b.Graph
	b.load(r.Symbols, at)
	value := b.build(r.Formula)
	nearest := g.Const(r.Lower)
	if !r.IsEquation() {
		nearest = g.Binary(expr.Min, g.Binary(expr.Max, value, nearest), g.Const(r.Upper))
	}
	root := g.Unary(expr.Sqrt, b.stretchOf(at.element))
	return model.Function{Expr: b.scaled(gain, g.Binary(expr.Mul, root, g.Binary(expr.Sub, value, nearest)))}
}

// defineStatics gives each static symbol its expression: unknowns, the timeline, and
// then point values and integrals. The symbols hold their values at the start.
func (b *builder) defineStatics(symbols []float64) {
	pl := b.plan
	for k, s := range pl.Unknowns {
		b.ids[pl.StaticSymbols[k]] = b.addStatic(s.Name, s.Lower, s.Upper, b.From.Statics[k], b.Sizes.Statics[k])
	}
	b.definePhases()
	_, s := b.StencilAt(b.From.Nodes, 0)
	for k, d := range pl.Derived {
		if b.mustStop() {
			return
		}
		if d.When != nil {
			b.load(d.Arg.Symbols, site{b.MoveTo(s, b.From.Nodes, &d), s, 0})
			b.ids[d.Symbol] = b.build(d.Arg)
			for _, symbol := range d.Arg.Symbols { // the stencil moves on
				delete(b.bases, basisKey{s, 0, symbol})
				delete(b.cache, basisKey{s, 0, symbol})
			}
			continue
		}
		b.ids[d.Symbol] = b.integral(d.Arg, d.During)
		if d.Auxiliary {
			name, sum := fmt.Sprintf("integral %d", len(b.staticUnits)-len(pl.Unknowns)+1), b.ids[d.Symbol]
			guess := symbols[d.Symbol]
			if !vec.IsFinite(guess) {
				guess = 0
			}
			b.ids[d.Symbol] = b.addStatic(name, math.Inf(-1), math.Inf(1), guess, b.Sizes.Derived[k])
			b.ownRows = append(b.ownRows, ownRow{problem.Constraint{Name: name, Expr: b.Graph.Binary(expr.Sub, sum, b.ids[d.Symbol])}, b.Sizes.Derived[k]})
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
	if !pl.Free {
		return
	}
	positions := pl.KnotPositions()
	times := pl.Times(positions, b.From.Statics)
	for k := range len(pl.Knots) - 1 {
		from := b.build(pl.Knots[k].Time)
		length := g.Binary(expr.Sub, b.build(pl.Knots[k+1].Time), from)
		share := positions[k+1] - positions[k]
		nominal := b.From.SpanOf(times[k+1]-times[k], share)
		b.phases = append(b.phases, phase{from, b.scaled(1/nominal, length), times[k], positions[k], nominal / share})
		if _, fixed := g.Value(length); !fixed && !pl.KeepsOrder(k) {
			name := fmt.Sprintf("length of phase %d", k+1)
			b.ownRows = append(b.ownRows, ownRow{problem.Constraint{Name: name, Expr: length, Upper: math.Inf(1)}, nominal})
		}
	}
}

// integral returns the quadrature of a formula over a window.
func (b *builder) integral(f *problem.Formula, during problem.Window) expr.ID {
	first, end := b.From.In(during)
	terms := make([]expr.ID, 0, (end-first)*len(b.Sampling.Points))
	for e := first; e < end && !b.mustStop(); e++ {
		for q := range b.Sampling.Points {
			b.load(f.Symbols, site{e, &b.Sampling, q})
			terms = append(terms, b.scaled(b.weight(e, q), b.Graph.Binary(expr.Mul, b.stretchOf(e), b.build(f))))
		}
	}
	return b.Graph.Sum(terms...)
}

// addStaticRows adds the user's static rows, and then those of the transcription itself.
func (b *builder) addStaticRows() {
	add := func(c problem.Constraint, size float64) {
		gain := 1 / b.unit(size)
		b.staticGains = append(b.staticGains, gain)
		b.AddRow(c.Name, model.Function{Expr: b.scaled(gain, c.Expr)}, gain*c.Lower, gain*c.Upper, c.Omega*gain*gain/b.costGain)
	}
	for k, r := range b.plan.Points {
		r.Expr = b.build(r.Formula)
		add(r.Constraint, b.Sizes.Points[k])
	}
	for _, r := range b.ownRows {
		add(r.Constraint, r.size)
	}
}

// addSeams adds a row that closes each tear of the start. To close it in the start itself would send
// the state through values that nobody guessed, such as a path through the Earth, on a single element.
func (b *builder) addSeams() {
	for _, tear := range b.tears {
		v, e := tear.Variable, tear.Node
		terms := []model.Term{{Var: int32(b.coefficient(v, e, 0)), Coef: 1}, {Var: int32(b.coefficient(v, e-1, b.Degree)), Coef: -1}}
		b.AddRow(b.name("continuity of "+b.Fields[v].Name, e, 0), model.Function{Linear: terms}, 0, 0, 0)
	}
}
