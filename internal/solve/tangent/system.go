package tangent

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// faint is the least entry on the diagonal of the equilibrated matrix. It is well above rounding, so
	// that repeated rows and flat directions have pivots, and below what any model means by a number.
	faint = 1e-12
	// mostDamping is the negative curvature beyond which a solve's tolerance is no excuse.
	mostDamping, dampingStep = 1e-5, 30
	// sweeps of equilibration: each halves the logarithm of a column's distance from size 1.
	sweeps = 12
)

// system is a Newton matrix in units of its own,
//
//	[ gain·CHC + top    CJᵀR   ]
//	[      RJC        −bottom  ]
//
// for diagonal C and R. Rows that do not hold are zero.
type system struct {
	*local
	factors     *kkt.System
	column, row []float64 // C and R
	gain        float64
	top, bottom []float64
	damping     float64 // the part of top that only makes the matrix regular
	stabilised  bool
}

func newSystem(l *local, hessian sparse.Pattern) (*system, error) {
	factors, err := kkt.New(l.n, hessian, l.pattern, kkt.Options{Threads: l.Threads, Omega: l.omega})
	m := len(l.c)
	s := &system{
		local: l, factors: factors, gain: 1,
		column: make([]float64, l.n), row: make([]float64, m), top: make([]float64, l.n), bottom: make([]float64, m),
	}
	vec.Fill(s.column, 1)
	return s, err
}

// largestIn returns the largest entry of row i of JC.
func (s *system) largestIn(i int) (largest float64) {
	columns, values := s.local.row(i)
	for k, j := range columns {
		largest = max(largest, math.Abs(values[k])*s.column[j])
	}
	return largest
}

// reciprocal returns 1/v, or 1 where that is not finite.
func reciprocal(v float64) float64 {
	if vec.IsFinite(1 / v) {
		return 1 / v
	}
	return 1
}

// eachCurvature visits the sizes of the entries of CHC, for a Hessian H.
func (s *system) eachCurvature(hessian []float64, visit func(i, j int, size float64)) {
	p := s.problem.Hessian
	for i := range s.n {
		for k, j := range p.Row(i) {
			visit(i, int(j), math.Abs(hessian[int(p.Start[i])+k])*s.column[i]*s.column[j])
		}
	}
}

// equilibrate chooses units in which each variable has an entry near 1 and none has a larger, as
// in Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices".
func (s *system) equilibrate() {
	// The curvature that soft rows add is as small as their residuals, so it is no measure of the objective.
	lambda, own := make([]float64, s.rows), make([]float64, len(s.hessian))
	for i := range lambda {
		if s.grips[i] == firm {
			lambda[i] = s.lambda[i]
		}
	}
	s.problem.SecondDerivatives(own, s.x, 1, lambda)
	largest := make([]float64, s.n)
	for range sweeps {
		s.gain = reciprocal(s.sizeOfObjective(own))
		s.scaleRows()
		if s.Mesh != nil {
			return
		}
		clear(largest)
		s.eachCurvature(s.hessian, func(i, j int, size float64) {
			size = math.Sqrt(s.gain * size)
			largest[i], largest[j] = max(largest[i], size), max(largest[j], size)
		})
		for i := range s.rows {
			columns, values := s.local.row(i)
			for k, j := range columns {
				largest[j] = max(largest[j], math.Abs(values[k])*s.row[i]*s.column[j])
			}
		}
		for j, size := range largest {
			s.column[j] *= math.Sqrt(reciprocal(size))
		}
	}
	s.scaleRows()
}

// sizeOfObjective returns its largest curvature; failing that, that of the penalties; failing that, its slope.
func (s *system) sizeOfObjective(hessian []float64) (size float64) {
	if s.Mesh != nil {
		return 1
	}
	s.eachCurvature(hessian, func(_, _ int, entry float64) { size = max(size, entry) })
	if size > 0 {
		return size
	}
	for i, g := range s.grips {
		if g == soft {
			size = max(size, vec.Square(s.largestIn(i))/s.omega[i])
		}
	}
	if size > 0 {
		return size
	}
	for j, slope := range s.gradient {
		size = max(size, math.Abs(slope)*s.column[j])
	}
	return size
}

// scaleRows gives each row that holds a largest entry of 1, its diagonal included.
func (s *system) scaleRows() {
	for i := range s.row {
		if s.row[i], s.bottom[i] = 0, 1; s.holds(i) {
			give := s.give(i) / s.gain
			s.row[i] = reciprocal(max(s.largestIn(i), math.Sqrt(give)))
			s.bottom[i] = max(give*vec.Square(s.row[i]), faint)
		}
	}
}

// scaledJacobian returns RJC.
func (s *system) scaledJacobian() []float64 {
	scaled := make([]float64, 0, len(s.jacobian))
	for i, unit := range s.row {
		columns, values := s.local.row(i)
		for k, j := range columns {
			scaled = append(scaled, unit*values[k]*s.column[j])
		}
	}
	return scaled
}

// factorNewton factors the Newton matrix at the present point and grips.
func (s *system) factorNewton(ctx context.Context) error {
	s.scaleRows()
	p, scaled := s.problem.Hessian, make([]float64, 0, len(s.hessian))
	for i := range s.n {
		for _, j := range p.Row(i) {
			scaled = append(scaled, s.gain*s.column[i]*s.hessian[len(scaled)]*s.column[j])
		}
	}
	s.factors.Load(scaled, s.scaledJacobian())
	clear(s.top)
	s.damping = 0
	return s.factor(ctx)
}

// factor factors what has been loaded, with the least damping that gives it the inertia of a minimum.
func (s *system) factor(ctx context.Context) error {
	for damping := faint; damping <= mostDamping; {
		floats.AddConst(damping-s.damping, s.top)
		s.damping = damping
		switch {
		case s.factors.Factor(ctx, s.top, s.bottom):
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case !s.stabilise():
			damping *= dampingStep
		}
	}
	return errNoMinimum
}

// stabilise turns to pivots that are chosen by size, and reports whether that is new.
func (s *system) stabilise() bool {
	first := !s.stabilised
	s.stabilised = true
	return first && s.factors.Stabilise()
}

// solve solves the system in its own units.
func (s *system) solve(ctx context.Context, rhs []float64) ([]float64, error) {
	const aim = 1e-14 // as near as rounding allows
	u := make([]float64, len(rhs))
	if residual := s.factors.Solve(u, rhs, aim); !(residual <= kkt.Accurate) && s.stabilise() {
		if err := s.factor(ctx); err != nil {
			return nil, err
		}
		s.factors.Solve(u, rhs, aim)
	}
	if !vec.AllFinite(u) {
		return nil, errUndefined
	}
	return u, ctx.Err()
}

// against returns the right-hand side that cancels residuals in the model's units.
func (s *system) against(residuals []float64) []float64 {
	rhs := make([]float64, len(residuals))
	for j, unit := range s.column {
		rhs[j] = -s.gain * unit * residuals[j]
	}
	for i, unit := range s.row {
		if unit != 0 {
			rhs[s.n+i] = -unit * residuals[s.n+i]
		}
	}
	return rhs
}

// inModelUnits returns the steps of the variables and of the multipliers in a solution of the system.
func (s *system) inModelUnits(u []float64) (dx, dLambda []float64) {
	dx, dLambda = floats.MulTo(make([]float64, s.n), u[:s.n], s.column), floats.MulTo(make([]float64, len(s.row)), u[s.n:], s.row)
	floats.Scale(-1/s.gain, dLambda)
	return dx, dLambda
}

// newtonStep factors the matrix, and returns the step that would meet the optimality conditions.
func (s *system) newtonStep(ctx context.Context) (dx, dLambda []float64, err error) {
	if err = s.factorNewton(ctx); err != nil {
		return nil, nil, err
	}
	u, err := s.solve(ctx, s.against(s.residuals()))
	if err != nil {
		return nil, nil, err
	}
	dx, dLambda = s.inModelUnits(u)
	return dx, dLambda, nil
}

// probes returns a source of random directions, the same on every run.
func probes() *rand.Rand { return rand.New(rand.NewPCG(1, 1)) }

func largest(v []float64) float64 { return floats.Norm(v, math.Inf(1)) }
