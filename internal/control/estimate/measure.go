// Package estimate measures the errors of a trajectory, element by element, and chooses
// the mesh that would remove them.
package estimate

import (
	"math"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Errors describes a trajectory. All of it is measured at points that the
// transcription has not seen.
type Errors struct {
	Cost    float64 // as written
	Penalty float64 // of the user's soft constraints

	PathExcess  []float64 // of each path row: the L² norm of its violation
	PointValues []float64 // of each static row
	MeshErrors  []float64 // of each element: the L² norm of all violations

	// Relative violations of what should hold exactly. The residual of the equations
	// has a smooth part, which ω controls, and a rough part, which the mesh does.
	Residual, Smooth, Rough float64

	// Errors in the cost that are known without a second mesh.
	Bias       float64 // what the residuals are worth, at the multipliers
	Barrier    float64 // what keeping off the bounds costs
	Locked     float64 // the penalty of the rough residual, which distorts the trajectory
	Quadrature float64
	Restraint  float64 // what a tether may hold back
	Damping    float64 // the price of rough controls
	Corners    float64 // what switches may cost by being slightly out of place

	Faults []fault // of each element
}

// fault is what an element contributes to each error.
type fault struct {
	Residual   float64 // the square of the relative violation that refinement removes
	Smooth     float64 // the same for the rest of it
	Cost       float64 // its penalty, and the error of quadrature
	Resolution float64 // the square of the relative L² error in controls and derivatives

	// Where in the element a control or a derivative turns sharply, and that one's resolution.
	corner, cornerWeight float64
}

// hasCorner reports whether the element's fault lies at one point.
func (f *fault) hasCorner() bool {
	const noticeable = 0.03 // beside the worst resolved function, which may only be ringing in response
	return f.cornerWeight > noticeable*f.Resolution
}

// Locking returns what the elements' faults add to the cost.
func (m *Errors) Locking() (sum float64) {
	for _, f := range m.Faults {
		sum += f.Cost
	}
	return sum
}

// AddPrices counts what each element adds to the cost by damping, and by bounds on coefficients.
// The comparison of two meshes shows the second, so that only steers refinement.
func (m *Errors) AddPrices(damping, bounding []float64) {
	const share = 0.25 // the price of bounding is that of the first order, which overstates it
	for e := range m.Faults {
		m.Faults[e].Cost += damping[e] + share*bounding[e]
		m.Damping += damping[e]
	}
}

// Measure measures t, which was solved with the given ω for each path row. It completes z with the cost.
func Measure(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes, omegas []float64) *Errors {
	symbols := t.StaticSymbols(sc)
	m := measureValues(t, sc, z, omegas, symbols)
	m.measureQuadrature(t, sc, z, symbols)
	m.measureShapes(t, sc, z)
	return m
}

// MeasureStart is Measure for a trajectory that was not solved for. It spares the errors of the integrals, which take longest.
func MeasureStart(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes, omegas []float64) *Errors {
	m := measureValues(t, sc, z, omegas, t.StaticSymbols(sc))
	m.measureShapes(t, sc, z)
	return m
}

// measureValues measures the cost and the residuals.
func measureValues(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes, omegas, symbols []float64) *Errors {
	pl := t.Plan
	m := &Errors{
		Cost:       pl.Cost.Eval(symbols, pl.Params),
		PathExcess: make([]float64, len(pl.Paths)),
		MeshErrors: make([]float64, t.Elements()),
		Faults:     make([]fault, t.Elements()),
	}
	for k, r := range pl.Points {
		m.PointValues = append(m.PointValues, r.Eval(symbols, pl.Params))
		if excess := nlp.Excess(m.PointValues[k], r.Lower, r.Upper); r.Omega > 0 {
			m.Penalty += vec.Square(excess) / (2 * r.Omega)
		} else {
			m.Residual = max(m.Residual, math.Abs(excess)/z.Points[k])
		}
	}
	for i := range pl.Paths {
		m.measurePath(t, sc, z, symbols, i, omegas[i])
	}
	for _, tear := range t.Tears() {
		m.Residual = max(m.Residual, tear.Gap)
	}
	m.Smooth, m.Rough = math.Sqrt(m.Smooth), math.Sqrt(m.Rough)
	for e, squares := range m.MeshErrors {
		m.MeshErrors[e] = math.Sqrt(squares)
	}
	z.SetCost(z.Magnitude(m.Cost, m.Penalty))
	return m
}

func (m *Errors) measureShapes(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes) {
	m.measureResolution(t, sc, z)
	if !t.Plan.IsFlat() {
		m.measureCorners(t, z)
	}
}

func (m *Errors) measurePath(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes, symbols []float64, i int, omega float64) {
	r, s := &t.Plan.Paths[i], &sc.Checks
	excess, low := make([]float64, len(s.Points)), make([]float64, sc.Degree)
	var total, relative, peak float64
	flat := t.Plan.IsFlat()
	differential := !r.IsLimit() && t.Plan.Reads(r.Formula, problem.RateSymbol)
	for e, end := t.In(r.During); e < end; e++ {
		var squares, rough, largest float64
		length := t.Length(e)
		if differential { // what counts in a phase that vanishes is the error that it leaves in the states
			length *= length / t.Span(e)
		}
		for q := range excess {
			t.Load(r.Formula, symbols, e, s, q)
			excess[q] = nlp.Excess(r.Eval(symbols, t.Plan.Params), r.Lower, r.Upper)
			largest = max(largest, math.Abs(excess[q]))
		}
		if omega > 0 {
			s.Fit[sc.Degree-1].Apply(low, excess)
		}
		for q, w := range s.Weights {
			squares += w * length * vec.Square(excess[q])
			rough += w * length * vec.Square(excess[q]-poly.Dot(s.Values[sc.Degree-1][q], low))
		}
		total, peak, m.MeshErrors[e] = total+squares, max(peak, largest), m.MeshErrors[e]+squares
		share := z.Share(i, t.Nodes[e+1])
		size := vec.Square(share * z.Paths[i])
		relative += squares / size
		if omega > 0 && !flat {
			locked := rough / r.OmegaOn(t.Share(e), omega*share*share)
			m.Faults[e].Cost, m.Locked = m.Faults[e].Cost+locked, m.Locked+locked
		}
		switch {
		case r.IsLimit():
			m.Faults[e].Residual += vec.Square(largest / z.Limits[i])
		case r.Penalised:
			m.Faults[e].Residual += rough / size
			m.Rough += rough / size
			smooth := max(0, squares-rough) / size
			m.Faults[e].Smooth, m.Smooth = m.Faults[e].Smooth+smooth, m.Smooth+smooth
		}
	}
	m.PathExcess[i] = math.Sqrt(total)
	switch {
	case r.IsLimit():
		m.Residual = max(m.Residual, peak/z.Limits[i])
	case r.Penalised:
		m.Residual = max(m.Residual, math.Sqrt(relative))
	default:
		m.Penalty += total / (2 * omega)
	}
}

// measureQuadrature compares the transcription's integrals with finer ones. An integral
// outside the objective is taken to weigh on the cost in proportion to its size.
func (m *Errors) measureQuadrature(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes, symbols []float64) {
	for k, d := range t.Plan.Derived {
		if d.When != nil {
			continue
		}
		weight := min(z.Objective, z.Cost) / z.Derived[k]
		for _, term := range t.Plan.Cost.Linear {
			if term.Symbol == d.Symbol {
				weight = math.Abs(term.Coef)
			}
		}
		for e, end := t.In(d.During); e < end; e++ {
			wrong := weight * math.Abs(t.Integrate(d.Arg, symbols, e, &sc.Checks)-t.Integrate(d.Arg, symbols, e, &sc.Sampling))
			m.Faults[e].Cost += wrong
			m.Quadrature += wrong
		}
	}
}
