package control

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
)

// transcription is the finite problem on one mesh.
//
// A path row F is sampled as gain·F at each point. Its ω is chosen so that the
// penalty of all samples is the quadrature of ∫F²dt/(2ω), whatever the gains.
type transcription struct {
	*model.Model
	layout
	request // the times of its start give the quadrature weights
	// omegas holds the ω of each path row in the user's units; 0 makes a row hard.
	omegas []float64
	// readable asks for the user's units and a name for everything, to be read by
	// people. Otherwise every quantity is scaled to about 1, to be solved.
	readable bool

	pins        []pin
	costGain    float64
	units       []float64 // of each field
	staticUnits []float64 // of each static unknown, then of each auxiliary integral
	staticGains []float64 // of each static row: the user's, then those of the transcription itself
}

// transcribe returns the finite problem on the mesh of a request's start, which is its guess.
func transcribe(q request, sc *scheme, readable bool) *transcription {
	pl, start, z := q.start.plan, q.start, q.sizes
	tr := &transcription{
		Model: model.New(), layout: newLayout(pl, sc, start.elements()),
		request: q, omegas: q.omegasOf(sc), readable: readable, costGain: 1,
	}
	if !readable {
		// With a cost of about 1 for each element, the solver's tolerance on one
		// bound is a tolerance on the whole cost, however fine the mesh.
		tr.costGain = float64(tr.elements) / z.cost
	}
	tr.Params, tr.Maximize = pl.Params, pl.Maximize
	symbols := start.staticSymbols(sc)
	tr.addCoefficients(symbols)

	b := newBuilder(tr)
	b.defineStatics(symbols)
	for e := range tr.elements {
		for i := range pl.paths {
			b.addSamples(i, e)
		}
	}
	b.addStaticRows()
	if q.tethered {
		b.addTether()
	}
	tr.Objective.Expr = b.scaled(tr.costGain, b.build(pl.objective))
	return tr
}

// unit returns the unit in which to measure a quantity of the given size.
func (tr *transcription) unit(size float64) float64 {
	if tr.readable {
		return 1
	}
	return powerOfTwo(size)
}

// name returns the name of a variable or row that belongs to a time.
func (tr *transcription) name(stem string, e int, point float64) string {
	if !tr.readable {
		return stem
	}
	return fmt.Sprintf("%s(%.12g)", stem, tr.start.times[e]+point*tr.start.length(e))
}

// addCoefficients adds the variables of the fields.
func (tr *transcription) addCoefficients(symbols []float64) {
	curves := slices.Clone(tr.start.curves)
	for _, size := range tr.sizes.variables {
		tr.units = append(tr.units, tr.unit(size))
	}
	for i, r := range tr.start.plan.paths {
		if r.isLimit() {
			curves = append(curves, tr.start.interpolate(r.formula, &tr.limits, symbols))
			tr.units = append(tr.units, tr.unit(tr.sizes.limits[i]))
		}
	}
	n := tr.static(0)
	tr.Lower, tr.Upper, tr.Start, tr.Names.Vars = make([]float64, n), make([]float64, n), make([]float64, n), make([]string, n)
	for k, f := range tr.fields {
		for e := range tr.elements {
			for j, value := range curves[k].on(e) {
				v, unit := tr.coefficient(k, e, j), tr.units[k]
				tr.Lower[v], tr.Upper[v], tr.Start[v] = f.lower/unit, f.upper/unit, clamp(value, f.lower, f.upper)/unit
				point := float64(j+1-f.shared()) / float64(f.degree+2-2*f.shared())
				tr.Names.Vars[v] = tr.name(f.name, e, point)
			}
		}
	}
}

// barrierWeights gives each coefficient the length of its element, relative to the mean.
// The barrier is then an integral. Unweighted, it would pull the controls on short
// elements to the middle of their range wherever the cost holds them weakly.
func (tr *transcription) barrierWeights() []float64 {
	weights, mesh := make([]float64, len(tr.Start)), tr.start.mesh
	for j := range weights {
		weights[j] = 1
		if j < tr.static(0) {
			e := max(0, j-tr.firstBlock) / tr.blockSize
			weights[j] = (mesh[e+1] - mesh[e]) * float64(tr.elements)
		}
	}
	return weights
}

// interpolate returns the curve that agrees with a formula at a stencil's points,
// or is 0 where the formula is undefined.
func (t *Trajectory) interpolate(f *formula, s *stencil, symbols []float64) curve {
	c, values := newCurve(len(s.Points)-1, t.elements()), make([]float64, len(s.Points))
	for e := range t.elements() {
		for q := range values {
			t.load(f, symbols, e, s, q)
			if values[q] = f.eval(symbols, t.plan.Params); !vec.IsFinite(values[q]) {
				values[q] = 0
			}
		}
		s.fit[c.degree].Apply(c.on(e), values)
	}
	return c
}

// weight returns the quadrature weight, in time, of point q of element e.
func (tr *transcription) weight(e, q int) float64 { return tr.rows.Weights[q] * tr.start.length(e) }

// gain returns the factor of path row i at point q of element e. Scaled, it includes the
// element's length, so that the Jacobian's entries do not grow as elements shrink.
func (tr *transcription) gain(i, e, q int) float64 {
	switch {
	case tr.start.plan.paths[i].isLimit():
		return 1 / tr.units[tr.slacks[i]]
	case tr.readable:
		return math.Sqrt(tr.weight(e, q))
	}
	gain := math.Sqrt(tr.weight(e, q)*float64(tr.elements)*tr.start.share(e)) / tr.sizes.paths[i]
	if tr.start.plan.paths[i].positional && !tr.collocated {
		gain /= 10 * tr.start.share(e) // with its ω, so that the scaled ω stays above the solver's own shift
	}
	return gain
}

// omegaOn returns the ω of a path row on element e, which for a penalised row depends
// on the element's length h.
//
// The stiffness of a differential equation is 1/(ωh), and the rounding errors in the
// Newton matrix grow with it, so on short elements its ω is larger. An equation among
// states alone is in effect differentiated, and so would its residual be: its ω falls with h².
func (t *Trajectory) omegaOn(e int, r *row, omega float64) float64 {
	const short = 0.1 // of the horizon
	if !r.penalised {
		return omega
	}
	omega *= max(1, short/t.share(e))
	if r.positional {
		omega *= square(t.share(e))
	}
	return omega
}

// stretchPower returns the power to which a path row is multiplied by the stretch of
// a free horizon. A user's ω needs the true weights. Otherwise time is cleared from the
// denominator of the derivatives: that is closer to linear, and a long horizon cannot
// dilute a residual. But it lets the horizon shrink to nothing at a finite penalty.
func (tr *transcription) stretchPower(r *row) float64 {
	switch pl := tr.start.plan; {
	case !pl.free || r.isLimit():
		return 0
	case r.Omega > 0:
		return 0.5
	case pl.reads(r.formula, rateSymbol) && !tr.propped:
		return 1
	}
	return 0
}
