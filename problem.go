package malm

import (
	"github.com/malm-solver/malm/internal/model/callback"
)

// Problem is an optimisation problem given by Go functions, for when they cannot be
// written as expressions:
//
//	minimise    Objective(x)
//	subject to  ConstraintLower ≤ Constraints(x) ≤ ConstraintUpper,  Lower ≤ x ≤ Upper
//
// Only Guess and one of Objective and Constraints are required. A missing Gradient or
// Jacobian is estimated by finite differences, and a missing Hessian by a
// limited-memory quasi-Newton method.
//
// The functions are called one at a time, and only at points within Lower and Upper.
// They may return NaN where they are undefined; the solver then takes a shorter step.
// They must not keep their slices. The derivatives receive dst filled with zeros. A
// panic in any of them ends the solve with an error. The context and the limits are checked
// before each call; after a stop, Objective and Constraints are called once more, at the result.
//
// Finite differences are suited to any noise or rounding in the functions. A result that
// the noise keeps from the tolerance is at best [Acceptable], and its message gives the noise.
type Problem struct {
	// Guess is where the search starts. Its length n is the number of variables.
	Guess []float64
	// Lower and Upper bound the variables. Nil, or an infinite entry, means no bound.
	Lower, Upper []float64

	// Objective returns the value to minimise, or to maximise if Maximize is set.
	Objective func(x []float64) float64
	// Maximize reverses the sense of the objective.
	Maximize bool
	// Gradient stores the n first derivatives of Objective in dst.
	Gradient func(dst, x []float64)

	// Constraints assigns the value of each of the m constraints to dst.
	Constraints func(dst, x []float64)
	// ConstraintLower and ConstraintUpper bound the constraints; equal bounds make an
	// equation. Their length is m. One of them may be nil, for no bounds on that side.
	ConstraintLower, ConstraintUpper []float64
	// Omega makes soft the constraints whose entry is positive; see [Relation.Soft].
	// Nil leaves them all hard.
	Omega []float64

	// Jacobian stores the first derivatives of Constraints in dst: one for each entry of
	// JacobianPattern, or if that is nil, all m×n, with ∂cᵢ/∂xⱼ in dst[i*n+j].
	Jacobian func(dst, x []float64)
	// JacobianPattern lists the {constraint, variable} pairs whose derivative can be
	// nonzero, in any order; the values of repeated pairs are added. Without Jacobian it
	// is still worth giving: variables that share no constraint are then varied together.
	JacobianPattern [][2]int

	// Hessian stores in dst the second derivatives of sigma·Objective + Σ weights[i]·cᵢ:
	// one for each entry of HessianPattern, or if that is nil, n×n, with ∂²/∂xᵢ∂xⱼ in
	// dst[i*n+j], of which only those with j ≤ i are read.
	Hessian func(dst, x []float64, sigma float64, weights []float64)
	// HessianPattern lists the pairs {i, j}, with j ≤ i, whose second derivative can be
	// nonzero, in any order; the values of repeated pairs are added.
	HessianPattern [][2]int

	// VarNames and ConstraintNames are used in errors and conflicts. Nil stands for
	// x[0], x[1], … and c[0], c[1], ….
	VarNames, ConstraintNames []string
}

// CheckDerivatives compares the derivatives and patterns that p supplies with finite
// differences at x, or at p.Guess if x is nil. It returns nil if they agree, and
// otherwise an error that names the wrong entries. Choose a point with no special
// values: at 0 or 1 many mistakes vanish. It calls each function about 4n times.
func (p *Problem) CheckDerivatives(x []float64) error {
	return packageError(callback.Check((*callback.Problem)(p), x))
}
