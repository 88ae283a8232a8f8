package malm

import (
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/spline"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Interp returns the function that joins the points (xs[i], ys[i]) by straight lines and is
// constant beyond them. The xs must ascend; one that is repeated makes a step. It has corners,
// so prefer [Spline] for an argument that the solver moves. For a function of time in package ocp,
// use that package's Interpolate, whose corners the mesh follows.
func Interp(xs, ys []float64) (func(x Expr) Expr, error) { return curve(spline.Linear(xs, ys)) }

// Spline returns the natural cubic spline through the points (xs[i], ys[i]), continued as a
// straight line beyond them. The xs must increase. The function keeps a copy of its table, and
// serves any number of models; each use is one operation, with exact derivatives.
func Spline(xs, ys []float64) (func(x Expr) Expr, error) { return curve(spline.Cubic(xs, ys)) }

func curve(c *spline.Curve, err error) (func(Expr) Expr, error) {
	if err != nil {
		return nil, packageError(err)
	}
	return func(x Expr) Expr { return Expr(symbol.Call(c, expr.Ref(x))) }, nil
}

// Spline2D is [Spline] in two directions, with the value z[i][j] at xs[i] and ys[j].
func Spline2D(xs, ys []float64, z [][]float64) (func(x, y Expr) Expr, error) {
	s, err := spline.NewSurface(xs, ys, z)
	if err != nil {
		return nil, packageError(err)
	}
	return func(x, y Expr) Expr { return Expr(symbol.Call(s, expr.Ref(x), expr.Ref(y))) }, nil
}
