// Package nlp is the contract between a model and a method. The problem is
//
//	minimise    f(x) + Σ over soft rows of dist(cᵢ(x), [loᵢ, hiᵢ])² / (2ωᵢ)
//	subject to  loᵢ ≤ cᵢ(x) ≤ hiᵢ on hard rows (ωᵢ = 0),  l ≤ x ≤ u
//
// with any number of rows, of any rank. The Lagrangian is f − λᵀc − zᵀx, so at a
// solution ∇f = Jᵀλ + z, and a multiplier is positive on a lower bound.
package nlp

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// Problem is a smooth problem with sparse derivatives. A missing bound is ±Inf.
// Between two solves the numbers in it may change; its sizes and patterns may not.
type Problem struct {
	Lower, Upper       []float64 // bounds on the n variables
	RowLower, RowUpper []float64 // bounds on the m rows
	Omega              []float64 // ω of each row; 0 makes it hard

	Jacobian sparse.Pattern // m rows
	Hessian  sparse.Pattern // n rows, lower triangle; the zero Pattern if second derivatives are unknown

	// Nonlinear marks the rows that are not known to be affine; nil marks them all.
	Nonlinear []bool

	// Quadratic says that the rows are known to be affine and the objective at most quadratic.
	Quadratic bool

	// SquaresAsRows says that the soft rows stand for the squares in the user's objective. Logs
	// and messages then speak of that objective, and a method makes only one attempt.
	SquaresAsRows bool

	// BarrierWeight, if not nil, holds a positive factor for each variable's barrier terms.
	// With quadrature weights here, the central path does not depend on a mesh.
	BarrierWeight []float64

	// Maximize records that the user's objective is −f. Methods ignore it: they minimise f.
	Maximize bool

	// The user's scale factors (scaled = factor·value). Nil and 0 stand for 1.
	VarScale, RowScale []float64
	ObjectiveScale     float64

	Evaluator
	Names Names
}

// Size returns the numbers of variables and of rows.
func (p *Problem) Size() (n, m int) { return len(p.Lower), len(p.RowLower) }

// HasHessian reports whether the evaluator supplies second derivatives.
func (p *Problem) HasHessian() bool { return p.Hessian.Start != nil }

// IsLinear reports whether row i is known to be affine.
func (p *Problem) IsLinear(i int) bool { return p.Nonlinear != nil && !p.Nonlinear[i] }

// Evaluator computes a problem's functions. What is undefined comes out as NaN or
// ±Inf, in the affected entries only. Each call overwrites its outputs in full, stands
// on its own, and allocates nothing. An Evaluator serves one solve at a time.
type Evaluator interface {
	// Values stores c(x) and returns f(x).
	Values(c, x []float64) float64
	// FirstDerivatives stores ∇f(x), and the Jacobian of c in its pattern's order.
	FirstDerivatives(gradient, jacobian, x []float64)
	// SecondDerivatives stores σ∇²f(x) − Σλᵢ∇²cᵢ(x) in its pattern's order.
	SecondDerivatives(hessian, x []float64, sigma float64, lambda []float64)
}

// Explainer is an Evaluator that can say why something is undefined.
type Explainer interface {
	// Explain names the first operation of a row (or of the objective, for the row
	// Objective) whose value or derivatives are not finite at x, such as
	// "log(-2) is undefined". It returns "" if there is none.
	Explain(row int, x []float64) string
}

// Objective stands for the objective where a row number is expected.
const Objective = -1

// Distances returns the Euclidean distances of the rows c from their bounds, over the
// hard rows and over the soft ones.
func (p *Problem) Distances(c []float64) (violation, residual float64) {
	for i, v := range c {
		if excess := Excess(v, p.RowLower[i], p.RowUpper[i]); p.Omega[i] > 0 {
			residual += excess * excess
		} else {
			violation += excess * excess
		}
	}
	return math.Sqrt(violation), math.Sqrt(residual)
}

// Penalty returns what the soft rows among c add to the objective.
func (p *Problem) Penalty(c []float64) (sum float64) {
	for i, omega := range p.Omega {
		if omega > 0 {
			excess := Excess(c[i], p.RowLower[i], p.RowUpper[i])
			sum += excess * excess / (2 * omega)
		}
	}
	return sum
}
