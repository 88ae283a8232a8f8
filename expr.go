package malm

import (
	"reflect"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Expr is a formula in the variables and parameters of one model. It is a small
// immutable value, and the zero Expr is the constant 0. Arithmetic is by methods,
// which read from left to right:
//
//	x.Mul(3).Add(y.Pow(2)).Le(10)    // 3x + y² ≤ 10
//	malm.Const(1).Div(malm.Sqrt(x))  // 1/√x
//
// An Expr used in several places is shared, not copied. A mistake in building one,
// such as mixing two models, is reported when the model that uses it is solved.
type Expr expr.Ref

// Operand is an [Expr] or a Go number of any integer or floating-point type.
type Operand any

// operand returns o as an expression, a faulty one if o is of the wrong type.
func operand(o Operand) expr.Ref {
	if e, ok := o.(Expr); ok {
		return expr.Ref(e)
	}
	switch v := reflect.ValueOf(o); {
	case v.CanFloat():
		return expr.Number(v.Float())
	case v.CanInt():
		return expr.Number(float64(v.Int()))
	case v.CanUint():
		return expr.Number(float64(v.Uint()))
	}
	return symbol.BadOperand.Ref()
}

func (e Expr) unary(op expr.Op) Expr { return Expr(symbol.Unary(op, expr.Ref(e))) }

func (e Expr) binary(op expr.Op, o Operand) Expr {
	return Expr(symbol.Binary(op, expr.Ref(e), operand(o)))
}

// String returns e in the notation of the model language, such as "3*x + y^2". A table shows only
// its arguments, and a text of more than 4000 bytes is cut short.
func (e Expr) String() string { return symbol.Format(expr.Ref(e)) }

// Const returns a number as an expression, for use on the left of a method.
func Const(value float64) Expr { return Expr(expr.Number(value)) }

// Add returns e + o.
func (e Expr) Add(o Operand) Expr { return e.binary(expr.Add, o) }

// Sub returns e − o.
func (e Expr) Sub(o Operand) Expr { return e.binary(expr.Sub, o) }

// Mul returns e · o.
func (e Expr) Mul(o Operand) Expr { return e.binary(expr.Mul, o) }

// Div returns e / o.
func (e Expr) Div(o Operand) Expr { return e.binary(expr.Div, o) }

// Pow returns e to the power o.
func (e Expr) Pow(o Operand) Expr { return e.binary(expr.Pow, o) }

// Neg returns −e.
func (e Expr) Neg() Expr { return e.unary(expr.Neg) }

// Sum returns the sum of the terms, which is 0 if there are none.
func Sum(terms ...Expr) Expr {
	refs := make([]expr.Ref, len(terms))
	for i, term := range terms {
		refs[i] = expr.Ref(term)
	}
	return Expr(symbol.Sum(refs...))
}

// Prod returns the product of the factors, which is 1 if there are none.
func Prod(factors ...Expr) Expr {
	product := Const(1)
	for _, factor := range factors {
		product = product.Mul(factor)
	}
	return product
}

// Dot returns Σ a[i]·x[i]. The slices must be of one length.
func Dot[T Expr | float64](a []T, x []Expr) Expr {
	if len(a) != len(x) {
		return Expr(symbol.UnequalLengths.Ref())
	}
	terms := make([]expr.Ref, len(x))
	for i := range x {
		terms[i] = symbol.Binary(expr.Mul, operand(a[i]), expr.Ref(x[i]))
	}
	return Expr(symbol.Sum(terms...))
}

// Relation is an equation or inequality between expressions.
type Relation symbol.Relation

// String returns r as a constraint of the model language, such as "x + y <= 4".
func (r Relation) String() string { return symbol.Relation(r).Format() }

// Eq returns the relation e = o.
func (e Expr) Eq(o Operand) Relation { return e.compare(o, true, true) }

// Le returns the relation e ≤ o.
func (e Expr) Le(o Operand) Relation { return e.compare(o, false, true) }

// Ge returns the relation e ≥ o.
func (e Expr) Ge(o Operand) Relation { return e.compare(o, true, false) }

func (e Expr) compare(o Operand, atLeast, atMost bool) Relation {
	return Relation(symbol.Compare(expr.Ref(e), operand(o), atLeast, atMost))
}

// Between returns the relation lower ≤ e ≤ upper.
func (e Expr) Between(lower, upper float64) Relation {
	return Relation(symbol.Between(expr.Ref(e), lower, upper))
}

// Soft returns r as a wish, not a demand: missing it by d adds d²/(2·omega) to the
// cost. The smaller omega is, the more closely r is met; 0 makes it hard again.
func (r Relation) Soft(omega float64) Relation { return Relation(symbol.Relation(r).Soft(omega)) }
