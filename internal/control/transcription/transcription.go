// Package transcription turns a control problem on one mesh into a finite problem, and
// carries points and multipliers between the two.
package transcription

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
)

// Transcription is the finite problem on one mesh.
//
// A path row F is sampled as gain·F at each point. Its ω is chosen so that the
// penalty of all samples is the quadrature of ∫F²dt/(2ω), whatever the gains.
type Transcription struct {
	*model.Model
	layout
	Spec // the times of its start give the quadrature weights
	// Omegas holds the ω of each path row in the user's units; 0 makes a row hard.
	Omegas []float64
	// readable asks for the user's units and a name for everything, to be read by
	// people. Otherwise every quantity is scaled to about 1, to be solved.
	readable bool

	dampers     []damper
	firstTether int // the row
	pins        []pin
	costOffset  float64
	costGain    float64
	units       []float64 // of each field
	staticUnits []float64 // of each static unknown, then of each auxiliary integral
	staticGains []float64 // of each static row: the user's, then those of the transcription itself
}

// New returns the finite problem on the mesh of a spec's start, which is its guess.
// If it does not fit in memory, New panics as memory.Need does.
func New(q Spec, sc *trajectory.Scheme, readable bool) *Transcription {
	return transcribe(q, sc, readable, func() bool { return false })
}

// NewUnless is New for a problem to be solved. It asks stop as it goes, and returns nil if that says so.
func NewUnless(q Spec, sc *trajectory.Scheme, stop func() bool) *Transcription {
	return transcribe(q, sc, false, stop)
}

func transcribe(q Spec, sc *trajectory.Scheme, readable bool, stop func() bool) *Transcription {
	pl, start, z := q.From.Plan, q.From, q.Sizes
	tr := &Transcription{
		Model: model.New(), layout: newLayout(start, sc),
		Spec: q, Omegas: q.omegasOf(sc), readable: readable, costGain: 1,
	}
	if !readable {
		// With a cost of about 1 for each element, the solver's tolerance on one
		// bound is a tolerance on the whole cost, however fine the mesh.
		tr.costGain = float64(tr.elements) / z.Cost
	}
	tr.Params, tr.Maximize = pl.Params, pl.Maximize
	symbols := start.StaticSymbols(sc)
	if stop() {
		return nil
	}
	tr.addCoefficients(symbols)

	b := newBuilder(tr, stop)
	b.defineStatics(symbols)
	for e := range tr.elements {
		if b.mustStop() {
			return nil
		}
		for _, i := range tr.pathsOn[e] {
			b.addSamples(i, e)
		}
	}
	b.addStaticRows()
	b.addSeams()
	b.addDamping()
	if b.addTether(); b.stopped {
		return nil
	}
	cost := *pl.Cost
	if atStart := cost.Eval(symbols, pl.Params); !readable && vec.IsFinite(atStart) && z.Lever < trajectory.Negligible*math.Abs(atStart) {
		// A large constant would loosen every test of the solver that is relative to the objective.
		tr.costOffset, cost.Constant = atStart, cost.Constant-atStart
	}
	tr.Objective.Expr = b.scaled(tr.costGain, b.build(&cost))
	return tr
}

// Cost returns the cost at which the finite problem has an objective.
func (tr *Transcription) Cost(objective float64) float64 {
	return objective/tr.costGain + tr.costOffset
}

// unit returns the unit in which to measure a quantity of the given size.
func (tr *Transcription) unit(size float64) float64 {
	if tr.readable {
		return 1
	}
	return powerOfTwo(size)
}

// name returns the name of a variable or row that belongs to a time.
func (tr *Transcription) name(stem string, e int, point float64) string {
	if !tr.readable {
		return stem
	}
	return fmt.Sprintf("%s(%.12g)", stem, tr.From.Times[e]+point*tr.From.Length(e))
}

// addCoefficients adds the variables of the fields.
func (tr *Transcription) addCoefficients(symbols []float64) {
	curves := slices.Clone(tr.From.Curves)
	for _, size := range tr.Sizes.Variables {
		tr.units = append(tr.units, tr.unit(size))
	}
	for i, r := range tr.From.Plan.Paths {
		if r.IsLimit() {
			curves = append(curves, tr.From.Interpolate(&r, &tr.Limits, symbols))
			tr.units = append(tr.units, tr.unit(tr.Sizes.Limits[i]))
		}
	}
	n := tr.static(0)
	tr.Lower, tr.Upper, tr.Start, tr.Names.Vars = make([]float64, n), make([]float64, n), make([]float64, n), make([]string, n)
	for k, f := range tr.Fields {
		tr.eachCoefficient(k, func(e, j, v int) {
			value, unit := curves[k].On(e - tr.fields[k].first)[j], tr.units[k]
			tr.Lower[v], tr.Upper[v], tr.Start[v] = f.Lower/unit, f.Upper/unit, vec.Clamp(value, f.Lower, f.Upper)/unit
			if bound, fixed := tr.From.Plan.Saturation(k, tr.From.Nodes[e]); fixed {
				tr.Lower[v], tr.Upper[v], tr.Start[v] = bound/unit, bound/unit, bound/unit
			}
			point := float64(j+1-f.Shared()) / float64(f.Degree+2-2*f.Shared())
			tr.Names.Vars[v] = tr.name(f.Name, e, point)
			if f.Continuous && j == 0 && e > 0 && v != tr.coefficient(k, e-1, f.Degree) && tr.readable {
				tr.Names.Vars[v] = strings.TrimSuffix(tr.Names.Vars[v], ")") + "+)"
			}
		})
	}
}

// BarrierWeights gives each coefficient the length of its element, relative to the mean.
// The barrier is then an integral. Unweighted, it would pull the controls on short
// elements to the middle of their range wherever the cost holds them weakly.
func (tr *Transcription) BarrierWeights() []float64 {
	weights := make([]float64, len(tr.Start))
	for k, f := range tr.Fields {
		tr.eachCoefficient(k, func(e, j, v int) {
			if weights[v] == 0 || f.Held && j == 0 {
				weights[v] += tr.From.Share(e) * float64(tr.elements)
			}
		})
	}
	for j := tr.static(0); j < len(weights); j++ {
		weights[j] = 1
	}
	return weights
}

// weight returns the quadrature weight, in time, of point q of element e.
func (tr *Transcription) weight(e, q int) float64 { return tr.Sampling.Weights[q] * tr.From.Span(e) }

// gain returns the factor of path row i at point q of element e. Scaled, it includes the
// element's length, so that the Jacobian's entries do not grow as elements shrink.
func (tr *Transcription) gain(i, e, q int) float64 {
	switch {
	case tr.From.Plan.Paths[i].IsLimit():
		return 1 / tr.units[tr.Slacks[i]]
	case tr.readable:
		return math.Sqrt(tr.weight(e, q))
	}
	gain := math.Sqrt(tr.weight(e, q)*float64(tr.elements)*tr.From.Share(e)) / (tr.Sizes.Paths[i] * tr.share(i, e))
	if tr.From.Plan.Paths[i].Positional && !tr.Collocated {
		gain /= 10 * tr.From.Share(e) // with its ω, so that the scaled ω stays above the solver's own shift
	}
	return gain
}

// stretchPower returns the power to which a path row is multiplied by the stretch of
// a free horizon. A user's ω needs the true weights. Otherwise time is cleared from the
// denominator of the derivatives: that is closer to linear, and a long horizon cannot
// dilute a residual. But it lets the horizon shrink to nothing at a finite penalty.
func (tr *Transcription) stretchPower(r *problem.Row) float64 {
	switch pl := tr.From.Plan; {
	case !pl.Free || r.IsLimit():
		return 0
	case r.Omega > 0:
		return 0.5
	case pl.Reads(r.Formula, problem.RateSymbol) && !tr.Propped:
		return 1
	}
	return 0
}

// Spec says which finite problem to make.
type Spec struct {
	From      *trajectory.Trajectory // on the mesh
	Sizes     *trajectory.Sizes
	PathOmega float64 // of the penalised rows, relative to their sizes and that of the cost

	// Tether pulls the trajectory towards From, which tames the first steps but biases the result.
	// It is what a change of a function by its whole size costs, over the cost.
	Tether  float64
	Damped  []int // the controls whose roughness has a price
	Propped bool  // keep a free horizon from collapsing
}

// omegasOf returns the ω of each path row, in the user's units.
func (q *Spec) omegasOf(sc *trajectory.Scheme) []float64 {
	pl := q.From.Plan
	omegas := q.SoftOmegas()
	for i, r := range pl.Paths {
		if r.Penalised && !sc.Collocated {
			omegas[i] = q.PathOmega * vec.Square(q.Sizes.Paths[i]) / q.Sizes.Cost
		}
	}
	return omegas
}

// powerOfTwo returns a power of two near x. Scaling by it is exact.
func powerOfTwo(x float64) float64 { return math.Exp2(math.Round(math.Log2(x))) }

// SoftOmegas returns the ω of each path row that is soft, and 0 for the others.
func (q *Spec) SoftOmegas() []float64 {
	omegas := make([]float64, len(q.From.Plan.Paths))
	for i, r := range q.From.Plan.Paths {
		omegas[i] = r.Omega
	}
	return omegas
}

// share returns how much of the size of path row i counts on element e.
func (tr *Transcription) share(i, e int) float64 { return tr.Sizes.Share(i, tr.From.Nodes[e+1]) }
