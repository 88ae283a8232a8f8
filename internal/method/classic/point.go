package classic

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	epsilon = 0x1p-52
	// rounding is the relative error allowed for in a computed sum.
	rounding = 10 * epsilon
)

// point is a primal-dual point with the problem's functions there.
type point struct {
	nlp.Point
	f                     float64
	c, gradient, jacobian []float64
	force                 []float64 // ∇f − Jᵀλ − z

	// The largest errors in the optimality conditions: in c + ωλ, in the force, and in
	// the products of multipliers and gaps. Where the terms of a sum are so large that
	// its rounding exceeds the tolerance, the error is scaled down to match.
	residual, stationarity, complementarity float64
}

func newPoint(p *nlp.Problem) *point {
	n, m := p.Size()
	return &point{
		Point: nlp.Point{X: make([]float64, n), Lambda: make([]float64, m), Z: make([]float64, n)},
		c:     make([]float64, m), gradient: make([]float64, n), force: make([]float64, n),
		jacobian: make([]float64, len(p.Jacobian.Index)),
	}
}

// Multipliers implements nlp.Details.
func (at *point) Multipliers(lambda, z []float64) {
	copy(lambda, at.Lambda)
	copy(z, at.Z)
}

// Scales implements nlp.Details. These methods scale nothing.
func (*point) Scales(vars, rows []float64) float64 {
	vec.Fill(vars, 1)
	vec.Fill(rows, 1)
	return 1
}

// rowOf returns the entries of the Jacobian's row i.
func (s *Solver) rowOf(at *point, i int) (columns []int32, values []float64) {
	pattern := s.problem.Jacobian
	return pattern.Row(i), at.jacobian[pattern.Start[i]:pattern.Start[i+1]]
}

// evaluate computes f and c, and reports whether they are finite.
func (s *Solver) evaluate(at *point) bool {
	timing := s.settings.Timing
	defer timing.Evaluated(0, timing.Now())
	at.f = s.problem.Values(at.c, at.X)
	return vec.IsFinite(at.f) && vec.AllFinite(at.c)
}

// differentiate computes ∇f and J, and reports whether they are finite.
func (s *Solver) differentiate(at *point) bool {
	timing := s.settings.Timing
	defer timing.Evaluated(1, timing.Now())
	s.problem.FirstDerivatives(at.gradient, at.jacobian, at.X)
	return vec.AllFinite(at.gradient) && vec.AllFinite(at.jacobian)
}

// refresh brings all that is known of the iterate up to date with its x, λ and z,
// and reports whether the functions are defined there.
func (s *Solver) refresh() bool {
	values, derivatives := s.evaluate(s.point), s.differentiate(s.point)
	s.measure(s.point)
	return values && derivatives
}

// measure computes the errors in the optimality conditions.
func (s *Solver) measure(at *point) {
	p, size := s.problem, s.scratch
	at.residual, at.stationarity, at.complementarity = 0, 0, 0
	for j, g := range at.gradient {
		at.force[j], size[j] = g-at.Z[j], math.Abs(g)
	}
	for i, lambda := range at.Lambda {
		columns, values := s.rowOf(at, i)
		for k, j := range columns {
			at.force[j] -= values[k] * lambda
			size[j] += math.Abs(values[k] * lambda)
		}
		value, lo, hi := at.c[i]+p.Omega[i]*lambda, p.RowLower[i], p.RowUpper[i]
		at.residual = max(at.residual, discounted(nlp.Excess(value, lo, hi), s.rowSize(at, i), s.rowTol))
		if lo != hi {
			at.complementarity = max(at.complementarity, unsupported(lambda, value, lo, hi))
		}
	}
	for j, force := range at.force {
		at.stationarity = max(at.stationarity, discounted(force, size[j], s.dualTol))
		at.complementarity = max(at.complementarity, unsupported(at.Z[j], at.X[j], p.Lower[j], p.Upper[j]))
	}
}

// rowSize estimates the size of the terms that make up row i, and so of its rounding.
func (s *Solver) rowSize(at *point, i int) float64 {
	size := math.Abs(at.c[i])
	columns, values := s.rowOf(at, i)
	for k, j := range columns {
		size += math.Abs(values[k] * at.X[j])
	}
	return size
}

// discounted returns |sum|, scaled so that mere rounding in terms of the given size passes tol.
func discounted(sum, size, tol float64) float64 { return math.Abs(sum) / max(1, rounding*size/tol) }

// unsupported returns a multiplier times the distance, up to 1, of its value from
// the bound that its sign stands for.
func unsupported(multiplier, value, lo, hi float64) float64 {
	gap := hi - value
	if multiplier > 0 {
		gap = value - lo
	}
	return math.Abs(multiplier) * min(1, max(0, gap))
}

func maxAbs(values []float64) float64 {
	largest := 0.0
	for _, v := range values {
		largest = max(largest, math.Abs(v))
	}
	return largest
}
