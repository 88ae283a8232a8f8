package malm

import (
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// Sqrt returns the square root of x.
func Sqrt(x Expr) Expr { return x.unary(expr.Sqrt) }

// Exp returns the exponential of x.
func Exp(x Expr) Expr { return x.unary(expr.Exp) }

// Log returns the natural logarithm of x.
func Log(x Expr) Expr { return x.unary(expr.Log) }

// Log10 returns the decimal logarithm of x.
func Log10(x Expr) Expr { return x.unary(expr.Log10) }

// Sin returns the sine of x, which is in radians.
func Sin(x Expr) Expr { return x.unary(expr.Sin) }

// Cos returns the cosine of x, which is in radians.
func Cos(x Expr) Expr { return x.unary(expr.Cos) }

// Tan returns the tangent of x, which is in radians.
func Tan(x Expr) Expr { return x.unary(expr.Tan) }

// Asin returns the arcsine of x, in radians.
func Asin(x Expr) Expr { return x.unary(expr.Asin) }

// Acos returns the arccosine of x, in radians.
func Acos(x Expr) Expr { return x.unary(expr.Acos) }

// Atan returns the arctangent of x, in radians.
func Atan(x Expr) Expr { return x.unary(expr.Atan) }

// Sinh returns the hyperbolic sine of x.
func Sinh(x Expr) Expr { return x.unary(expr.Sinh) }

// Cosh returns the hyperbolic cosine of x.
func Cosh(x Expr) Expr { return x.unary(expr.Cosh) }

// Tanh returns the hyperbolic tangent of x.
func Tanh(x Expr) Expr { return x.unary(expr.Tanh) }

// Asinh returns the inverse hyperbolic sine of x.
func Asinh(x Expr) Expr { return x.unary(expr.Asinh) }

// Acosh returns the inverse hyperbolic cosine of x.
func Acosh(x Expr) Expr { return x.unary(expr.Acosh) }

// Atanh returns the inverse hyperbolic tangent of x.
func Atanh(x Expr) Expr { return x.unary(expr.Atanh) }

// Atan2 returns the angle of the point (x, y), in radians.
func Atan2(y, x Operand) Expr { return Expr(operand(y)).binary(expr.Atan2, x) }

// Abs returns |x|. Under the method [Auto], the solution of a [Model] may lie on a corner of Abs,
// [Min] or [Max], or where [Sqrt] of a sum of squares is 0. With [If], expect success only if the
// solution is away from its switch.
func Abs(x Expr) Expr { return x.unary(expr.Abs) }

// Min returns the lesser of a and b.
func Min(a, b Operand) Expr { return Expr(operand(a)).binary(expr.Min, b) }

// Max returns the greater of a and b.
func Max(a, b Operand) Expr { return Expr(operand(a)).binary(expr.Max, b) }

// If returns then where the condition holds, and otherwise elsewhere. The branch
// that is not taken may be undefined.
func If(condition Relation, then, otherwise Operand) Expr {
	return Expr(symbol.If(symbol.Relation(condition).Truth(), operand(then), operand(otherwise)))
}
