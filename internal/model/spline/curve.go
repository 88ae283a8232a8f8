package spline

import (
	"errors"
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Curve is a tabulated function of one argument. It implements expr.Function.
type Curve struct {
	axis
	knots []knot
}

// Linear returns the function that joins the points (xs[i], ys[i]) by straight lines, and is
// constant beyond them. A repeated x makes a step, at which the value is the later one.
func Linear(xs, ys []float64) (*Curve, error) { return newCurve(xs, ys, false) }

// Cubic returns the natural cubic spline through the points, continued as a straight line beyond them.
func Cubic(xs, ys []float64) (*Curve, error) { return newCurve(xs, ys, true) }

func newCurve(xs, ys []float64, cubic bool) (*Curve, error) {
	if len(xs) != len(ys) {
		return nil, fmt.Errorf("a table needs a value for each point, but has %d for %d", len(ys), len(xs))
	}
	a, err := newAxis(xs, cubic, "the points of the table")
	if err != nil {
		return nil, err
	}
	c := &Curve{a, make([]knot, len(ys))}
	for i, y := range ys {
		c.knots[i][0] = y
	}
	if cubic {
		a.bend(func(i int) *knot { return &c.knots[i] })
	}
	return c, checkKnots(c.knots...)
}

func checkKnots(knots ...knot) error {
	for _, k := range knots {
		if !vec.IsFinite(k[0]) || !vec.IsFinite(k[1]) {
			return errors.New("the values of a table must be finite, and so must its slopes")
		}
	}
	return nil
}

// Name returns the function's name in the model language.
func (c *Curve) Name() string {
	if c.cubic {
		return "spline"
	}
	return "interp"
}

// Serial is false: a Curve does not change.
func (*Curve) Serial() bool { return false }

// Eval returns the value at args[0], and stores the derivatives that are asked for.
func (c *Curve) Eval(args, first, second []float64) (float64, error) {
	if math.IsNaN(args[0]) { // the constant beyond the end would hide it
		return 0, errUndefined
	}
	b := c.basis(c.piece(args[0]), args[0])
	if first != nil {
		first[0] = c.derivative(&b, 1)
	}
	if second != nil {
		second[0] = c.derivative(&b, 2)
	}
	return c.derivative(&b, 0), nil
}

var errUndefined = errors.New("its argument is undefined")

func (c *Curve) derivative(b *basis, order int) float64 {
	return b.combine(order, c.knots[b.at[0]], c.knots[b.at[1]])
}
