package malm

import (
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/symbol"
)

// A vector is a slice of expressions or of numbers. Lengths that do not fit give expressions
// that are reported when the model is solved, as any other mistake is.

func exprs(refs []expr.Ref) []Expr {
	list := make([]Expr, len(refs))
	for i, r := range refs {
		list[i] = Expr(r)
	}
	return list
}

// vector returns n elements, which are all faulty unless the lengths of the operands fit.
func vector(n int, fit bool, element func(i int) Expr) []Expr {
	v := make([]Expr, n)
	for i := range v {
		if v[i] = Expr(symbol.UnfitVectors.Ref()); fit {
			v[i] = element(i)
		}
	}
	return v
}

// AddVec returns a + b. The slices must be of one length.
func AddVec[A, B Expr | float64](a []A, b []B) []Expr {
	return vector(max(len(a), len(b)), len(a) == len(b), func(i int) Expr { return Expr(operand(a[i])).Add(b[i]) })
}

// SubVec returns a − b. The slices must be of one length.
func SubVec[A, B Expr | float64](a []A, b []B) []Expr {
	return vector(max(len(a), len(b)), len(a) == len(b), func(i int) Expr { return Expr(operand(a[i])).Sub(b[i]) })
}

// ScaleVec returns factor · x.
func ScaleVec[T Expr | float64](factor Operand, x []T) []Expr {
	return vector(len(x), true, func(i int) Expr { return Expr(operand(factor)).Mul(x[i]) })
}

// Cross returns the cross product of two vectors of three elements.
func Cross[A, B Expr | float64](a []A, b []B) []Expr {
	return vector(3, len(a) == 3 && len(b) == 3, func(i int) Expr {
		j, k := (i+1)%3, (i+2)%3
		return Expr(operand(a[j])).Mul(b[k]).Sub(Expr(operand(a[k])).Mul(b[j]))
	})
}

// Norm returns the Euclidean length of x. Under the method [Auto], a solution may lie where it is 0.
func Norm(x []Expr) Expr {
	return Sqrt(Sum(vector(len(x), true, func(i int) Expr { return x[i].Pow(2) })...))
}

// MulVec returns the product of a matrix, given by rows, and a vector. Zeros in a make no terms.
func MulVec[T Expr | float64](a [][]T, x []Expr) []Expr {
	return vector(len(a), true, func(i int) Expr { return rowTimes(a[i], x, Const(1)) })
}

// QuadForm returns xᵀQx for a square matrix, given by rows. Zeros in q make no terms.
func QuadForm[T Expr | float64](q [][]T, x []Expr) Expr {
	return Sum(vector(max(len(q), len(x)), len(q) == len(x), func(i int) Expr { return rowTimes(q[i], x, x[i]) })...)
}

// rowTimes returns Σ row[j]·factor·x[j] over the entries of row that are not zero.
func rowTimes[T Expr | float64](row []T, x []Expr, factor Expr) Expr {
	if len(row) != len(x) {
		return Expr(symbol.UnfitVectors.Ref())
	}
	var terms []Expr
	for j := range row {
		entry := operand(row[j])
		if v, constant := entry.Constant(); !constant || v != 0 {
			terms = append(terms, Expr(entry).Mul(factor.Mul(x[j])))
		}
	}
	return Sum(terms...)
}
