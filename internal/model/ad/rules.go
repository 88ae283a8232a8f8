package ad

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// partials are the first and second derivatives of an operation by its operands a and b.
type partials struct {
	a, b       value
	aa, ab, bb value
}

// unaryRule returns the derivatives of t = op(a). At its kink abs has slope 1, as in
// the AMPL Solver Library.
func (c *code) unaryRule(op expr.Op, a, t value) partials {
	var d, dd value
	switch op {
	case expr.Neg:
		d = c.neg(one)
	case expr.Abs:
		d = c.sub(one, c.scaled(2, c.binary(expr.Less, a, zero)))
	case expr.Sqrt:
		d = c.binary(expr.Div, c.literal(0.5), t)
		dd = c.scaled(-2, c.times(d, c.square(d)))
	case expr.Exp:
		d, dd = t, t
	case expr.Log:
		d = c.inverse(a)
		dd = c.neg(c.square(d))
	case expr.Log10:
		d = c.scaled(math.Log10E, c.inverse(a))
		dd = c.neg(c.times(d, c.inverse(a)))
	case expr.Sin:
		d, dd = c.unary(expr.Cos, a), c.neg(t)
	case expr.Cos:
		d, dd = c.neg(c.unary(expr.Sin, a)), c.neg(t)
	case expr.Tan:
		d = c.add(one, c.square(t))
		dd = c.scaled(2, c.times(t, d))
	case expr.Sinh:
		d, dd = c.unary(expr.Cosh, a), t
	case expr.Cosh:
		d, dd = c.unary(expr.Sinh, a), t
	case expr.Tanh:
		d = c.square(c.inverse(c.unary(expr.Cosh, a))) // 1 − t² would cancel
		dd = c.scaled(-2, c.times(t, d))
	case expr.Asin, expr.Acos, expr.Atan, expr.Asinh, expr.Acosh, expr.Atanh:
		d, dd = c.inverseRule(op, a)
	default: // piecewise constant
	}
	return partials{a: d, aa: dd}
}

// inverseRule returns the derivatives of the inverse circular and hyperbolic functions.
func (c *code) inverseRule(op expr.Op, a value) (d, dd value) {
	// The first derivative is ±q^(halves/2), where q is quadratic and q′ = 2·sign·a.
	q, sign, halves := c.times(c.sub(one, a), c.add(one, a)), -1.0, -1
	switch op {
	case expr.Atan, expr.Asinh:
		q, sign = c.add(one, c.square(a)), 1
	case expr.Acosh:
		q, sign = c.neg(q), 1
	default:
	}
	if op == expr.Atan || op == expr.Atanh {
		halves = -2
	}
	if d = c.power(q, halves); op == expr.Acos {
		d = c.neg(d)
	}
	return d, c.scaled(sign*float64(halves), c.times(a, c.binary(expr.Div, d, q)))
}

// powerRule returns the derivatives of a^(halves/2).
func (c *code) powerRule(a value, halves int) partials {
	e := float64(halves) / 2
	return partials{a: c.scaled(e, c.power(a, halves-2)), aa: c.scaled(e*(e-1), c.power(a, halves-4))}
}

// binaryRule returns the derivatives of t = a op b. At a tie, min and max follow a.
func (c *code) binaryRule(op expr.Op, a, b, t value) (p partials) {
	switch op {
	case expr.Add:
		p.a, p.b = one, one
	case expr.Sub:
		p.a, p.b = one, c.neg(one)
	case expr.Mul:
		p.a, p.b, p.ab = b, a, one
	case expr.Div:
		p.a = c.inverse(b)
		p.b, p.ab = c.neg(c.times(t, p.a)), c.neg(c.square(p.a))
		p.bb = c.scaled(-2, c.times(p.b, p.a))
	case expr.Pow:
		// Lower powers are not derived from t by division, which would fail at a = 0.
		log, b1 := c.unary(expr.Log, a), c.sub(b, one)
		lower := c.binary(expr.Pow, a, b1)
		p.a, p.aa = c.times(b, lower), c.times(c.times(b, b1), c.binary(expr.Pow, a, c.sub(b1, one)))
		p.b, p.ab = c.times(t, log), c.times(lower, c.add(one, c.times(b, log)))
		p.bb = c.times(p.b, log)
	case expr.Rem:
		p.a, p.b = one, c.binary(expr.Div, c.sub(t, a), b)
	case expr.Atan2:
		r := c.inverse(c.add(c.square(a), c.square(b)))
		p.a, p.b = c.times(b, r), c.neg(c.times(a, r))
		p.aa, p.ab = c.scaled(2, c.times(p.a, p.b)), c.sub(c.square(p.b), c.square(p.a))
		p.bb = c.neg(p.aa)
	case expr.Min, expr.Max:
		p.a = c.binary(expr.Equal, t, a)
		p.b = c.sub(one, p.a)
	default: // piecewise constant
	}
	return p
}
