package control

import (
	"math"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// measures describes a trajectory. All of it is measured at points that the
// transcription has not seen.
type measures struct {
	cost    float64 // as written
	penalty float64 // of the user's soft constraints

	pathExcess  []float64 // of each path row: the L² norm of its violation
	pointValues []float64 // of each static row
	meshErrors  []float64 // of each element: the L² norm of all violations

	// Relative violations of what should hold exactly. The residual of the equations
	// has a smooth part, which ω controls, and a rough part, which the mesh does.
	residual, smooth, rough float64

	// Errors in the cost that are known without a second mesh.
	bias       float64 // what the residuals are worth, at the multipliers
	barrier    float64 // what keeping off the bounds costs
	quadrature float64
	corners    float64 // what switches may cost by being slightly out of place

	faults []fault // of each element
}

// fault is what an element contributes to each error.
type fault struct {
	residual   float64 // the square of the relative violation that refinement removes
	cost       float64 // its penalty, and the error of quadrature
	resolution float64 // the square of the relative L² error in controls and derivatives

	// Where in the element a control or a derivative turns sharply, and that one's resolution.
	corner, cornerWeight float64
}

// hasCorner reports whether the element's fault lies at one point.
func (f *fault) hasCorner() bool {
	const noticeable = 0.03 // beside the worst resolved function, which may only be ringing in response
	return f.cornerWeight > noticeable*f.resolution
}

// locking returns what the elements' faults add to the cost.
func (m *measures) locking() (sum float64) {
	for _, f := range m.faults {
		sum += f.cost
	}
	return sum
}

// measure measures t, which was solved with the given ω for each path row. It completes z with the cost.
func measure(t *Trajectory, sc *scheme, z *sizes, omegas []float64) *measures {
	pl, symbols := t.plan, t.staticSymbols(sc)
	m := &measures{
		cost:       pl.objective.eval(symbols, pl.Params),
		pathExcess: make([]float64, len(pl.paths)),
		meshErrors: make([]float64, t.elements()),
		faults:     make([]fault, t.elements()),
	}
	for k, r := range pl.points {
		m.pointValues = append(m.pointValues, r.eval(symbols, pl.Params))
		if excess := nlp.Excess(m.pointValues[k], r.Lower, r.Upper); r.Omega > 0 {
			m.penalty += square(excess) / (2 * r.Omega)
		} else {
			m.residual = max(m.residual, math.Abs(excess)/z.points[k])
		}
	}
	for i := range pl.paths {
		m.measurePath(t, sc, z, symbols, i, omegas[i])
	}
	m.smooth, m.rough = math.Sqrt(m.smooth), math.Sqrt(m.rough)
	for e, squares := range m.meshErrors {
		m.meshErrors[e] = math.Sqrt(squares)
	}
	z.setCost(math.Abs(m.cost) + m.penalty)
	m.measureQuadrature(t, sc, z, symbols)
	m.measureResolution(t, sc, z)
	if !pl.isFlat() {
		m.measureCorners(t, z)
	}
	return m
}

func (m *measures) measurePath(t *Trajectory, sc *scheme, z *sizes, symbols []float64, i int, omega float64) {
	r, s := &t.plan.paths[i], &sc.checks
	excess, low := make([]float64, len(s.Points)), make([]float64, sc.degree)
	var total, peak float64
	flat := t.plan.isFlat()
	for e := range t.elements() {
		var squares, rough, largest float64
		for q := range excess {
			t.load(r.formula, symbols, e, s, q)
			excess[q] = nlp.Excess(r.eval(symbols, t.plan.Params), r.Lower, r.Upper)
			largest = max(largest, math.Abs(excess[q]))
		}
		if omega > 0 {
			s.fit[sc.degree-1].Apply(low, excess)
		}
		for q, w := range s.Weights {
			squares += w * t.length(e) * square(excess[q])
			rough += w * t.length(e) * square(excess[q]-poly.Dot(s.values[sc.degree-1][q], low))
		}
		total, peak, m.meshErrors[e] = total+squares, max(peak, largest), m.meshErrors[e]+squares
		if omega > 0 && !flat {
			m.faults[e].cost += rough / t.omegaOn(e, r, omega)
		}
		switch {
		case r.isLimit():
			m.faults[e].residual += square(largest / z.limits[i])
		case r.penalised:
			m.faults[e].residual += rough / square(z.paths[i])
			m.rough += rough / square(z.paths[i])
			m.smooth += max(0, squares-rough) / square(z.paths[i])
		}
	}
	m.pathExcess[i] = math.Sqrt(total)
	switch {
	case r.isLimit():
		m.residual = max(m.residual, peak/z.limits[i])
	case r.penalised:
		m.residual = max(m.residual, m.pathExcess[i]/z.paths[i])
	default:
		m.penalty += total / (2 * omega)
	}
}

// measureQuadrature compares the transcription's integrals with finer ones. An integral
// outside the objective is taken to weigh on the cost in proportion to its size.
func (m *measures) measureQuadrature(t *Trajectory, sc *scheme, z *sizes, symbols []float64) {
	for k, d := range t.plan.derived {
		if d.when != nil {
			continue
		}
		weight := min(z.objective, z.cost) / z.derived[k]
		for _, term := range t.plan.objective.linear {
			if term.symbol == d.symbol {
				weight = math.Abs(term.coef)
			}
		}
		for e := range t.elements() {
			wrong := weight * math.Abs(t.integrate(d.arg, symbols, e, &sc.checks)-t.integrate(d.arg, symbols, e, &sc.rows))
			m.faults[e].cost += wrong
			m.quadrature += wrong
		}
	}
}

// measureSolver sets the errors in the cost that follow from the multipliers.
func (m *measures) measureSolver(tr *transcription, s *nlp.Solution) {
	pl := tr.start.plan
	var bias, barrier float64
	slack := func(multiplier, value, lower, upper float64) {
		if gap := min(value-lower, upper-value); vec.IsFinite(gap) {
			barrier += math.Abs(multiplier * gap)
		}
	}
	for i, r := range pl.paths {
		sum := 0.0
		for e := 0; e < tr.elements && r.Omega == 0; e++ {
			for q := range tr.stencilOf(&r).Points {
				sum += s.Lambda[tr.sample(i, e, q)] * s.Rows[tr.sample(i, e, q)]
			}
		}
		bias += math.Abs(sum)
	}
	for k := tr.staticRow(0); k < len(s.Rows); k++ {
		if tr.Omega[k] == 0 {
			slack(s.Lambda[k], s.Rows[k], tr.RowLower[k], tr.RowUpper[k])
		}
	}
	for j, x := range s.X {
		slack(s.Z[j], x, tr.Lower[j], tr.Upper[j])
	}
	m.bias, m.barrier = bias/tr.costGain, barrier/tr.costGain
}
