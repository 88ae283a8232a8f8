// Package papers holds the small problems of the published methods, which cmd/papers and the
// tests of the methods and of package flow share.
package papers

import (
	"math"

	"github.com/malm-solver/malm"
)

// Problem is a model with the multipliers that its paper starts from.
type Problem struct {
	Model  *malm.Model
	Lambda []float64 // nil for zeros
}

// Circle pulls a point along two circles whose centres are 2ε apart. They cross
// near (0, √2); where ω is large enough to hide that, the answer is near (1, 1).
func Circle(omega, eps float64) Problem {
	const angle, lambda = 3 * math.Pi / 8, 0.4619
	m := malm.NewModel()
	x := m.Vars("x", 2, malm.Guess(math.Sqrt2*math.Cos(angle), math.Sqrt2*math.Sin(angle)))
	m.Minimize(x[0].Add(x[1]).Neg())
	addCircles(m, x, omega, eps)
	return Problem{m, []float64{lambda, lambda}}
}

// CircleInWedge has the same circles, another objective and two linear
// inequalities, one of which the start violates. The data are the corrected ones.
func CircleInWedge(omega, eps float64) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2, malm.Guess(2, 1))
	m.Minimize(x[0].Neg())
	addCircles(m, x, omega, eps)
	m.SubjectTo("right of the axis", x[0].Ge(0))
	m.SubjectTo("above the diagonal", x[1].Sub(x[0]).Ge(0))
	return Problem{Model: m}
}

func addCircles(m *malm.Model, x []malm.Expr, omega, eps float64) {
	m.SubjectTo("left circle", x[0].Add(eps).Pow(2).Add(x[1].Pow(2)).Eq(2).Soft(omega))
	m.SubjectTo("right circle", x[0].Sub(eps).Pow(2).Add(x[1].Pow(2)).Eq(2).Soft(omega))
}

// Pendulum lowers a point on the unit circle from just beside the top, which is
// a maximiser. The minimiser is (0, −1), with λ = −1/2.
func Pendulum() Problem { return PendulumFrom(0.01, 1, 0.5) }

// PendulumFrom is Pendulum from another start.
func PendulumFrom(x1, x2, lambda float64) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2, malm.Guess(x1, x2))
	m.Minimize(x[1])
	m.SubjectTo("rod", x[0].Pow(2).Add(x[1].Pow(2)).Eq(1))
	return Problem{m, []float64{lambda}}
}

// Concave minimises −x²/2 subject to x = 0. Its augmented Lagrangian is
// unbounded unless the weight of the penalty exceeds 1.
func Concave() Problem { return ConcaveFrom(1, -1) }

// ConcaveFrom is Concave from another start.
func ConcaveFrom(guess, lambda float64) Problem {
	m := malm.NewModel()
	x := m.Var("x", malm.Guess(guess))
	m.Minimize(x.Pow(2).Div(-2))
	m.SubjectTo("origin", x.Eq(0))
	return Problem{m, []float64{lambda}}
}

// ParallelLines asks that x₁ + x₂ be both 1 and 3. The solution is (4, 2)/(3 + ω).
func ParallelLines(omega float64) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2)
	m.Minimize(x[0].Pow(2).Div(2).Add(x[1].Pow(2)))
	m.SubjectTo("near line", x[0].Add(x[1]).Eq(1).Soft(omega))
	m.SubjectTo("far line", x[0].Add(x[1]).Eq(3).Soft(omega))
	return Problem{Model: m}
}

// Rings asks that ‖x‖² be both 1 and 3. The solution is (t, t), where t is the
// largest root of 8t³ − 8t = ω.
func Rings(omega float64) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2, malm.Guess(2, 1))
	squared := x[0].Pow(2).Add(x[1].Pow(2))
	m.Minimize(x[0].Add(x[1]).Neg())
	m.SubjectTo("inner ring", squared.Eq(1).Soft(omega))
	m.SubjectTo("outer ring", squared.Eq(3).Soft(omega))
	return Problem{Model: m}
}

// NoRealRoot asks that x₁² + 1 be 0, so that the Jacobian vanishes where the
// violation is least. The solution has 2x₁(x₁² + 1) = −ω and x₂ = 1.
func NoRealRoot(omega float64) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2, malm.Guess(2, 1))
	m.Minimize(x[0].Add(x[1].Sub(1).Pow(2)))
	m.SubjectTo("parabola", x[0].Pow(2).Add(1).Eq(0).Soft(omega))
	return Problem{Model: m}
}

// Quadratic has affine rows and a quadratic objective, so that each outer
// iteration maps λ̂ to λ affinely. If capped, it has the further row −x₂ ≥ −1.
func Quadratic(omega float64, capped bool) Problem {
	m := malm.NewModel()
	x := m.Vars("x", 2)
	m.Minimize(x[0].Pow(2).Add(x[1].Pow(2)).Div(2))
	m.SubjectTo("first", x[0].Eq(1).Soft(omega))
	m.SubjectTo("sum", x[0].Add(x[1]).Eq(3).Soft(omega))
	if capped {
		m.SubjectTo("cap", x[1].Neg().Ge(-1))
	}
	return Problem{Model: m}
}
