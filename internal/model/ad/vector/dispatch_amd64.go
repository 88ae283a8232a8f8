//go:build !purego

package vector

import (
	"math"

	"golang.org/x/sys/cpu"

	"github.com/malm-solver/malm/internal/model/expr"
)

func hasAVX2() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

// Fill stores x in every entry.
func Fill(dst *Register, x float64, n int) {
	if hasAVX2() {
		fillAVX2(dst, x, n)
	} else {
		fillPlain(dst, x, n)
	}
}

// Times stores the Product of each pair of entries.
func Times(dst, a, b *Register, n int) {
	if hasAVX2() {
		timesAVX2(dst, a, b, n)
	} else {
		timesPlain(dst, a, b, n)
	}
}

// Apply stores a op b, or op(a), for each entry.
func Apply(op expr.Op, dst, a, b *Register, n int) {
	if !hasAVX2() {
		applyPlain(op, dst, a, b, n)
	} else if gaps := applyAVX2(op, dst, a, b, n); gaps {
		for i, x := range dst[:n] {
			if math.IsNaN(x) {
				dst[i] = op.Apply(a[i], b[i])
			}
		}
	}
}

// applyAVX2 may leave NaN for unusual operands, and reports whether it did.
func applyAVX2(op expr.Op, dst, a, b *Register, n int) (gaps bool) {
	switch op {
	case expr.Add:
		addAVX2(dst, a, b, n)
	case expr.Sub:
		subAVX2(dst, a, b, n)
	case expr.Mul:
		mulAVX2(dst, a, b, n)
	case expr.Div:
		divAVX2(dst, a, b, n)
	case expr.Neg:
		negAVX2(dst, a, b, n)
	case expr.Abs:
		absAVX2(dst, a, b, n)
	case expr.Sqrt:
		sqrtAVX2(dst, a, b, n)
	case expr.Exp:
		return expAVX2(dst, a, b, n)
	case expr.Log:
		return logAVX2(dst, a, b, n)
	case expr.Sin:
		return sinAVX2(dst, a, b, n)
	case expr.Cos:
		return cosAVX2(dst, a, b, n)
	case expr.Pow:
		return powAVX2(dst, a, b, n)
	default:
		applyPlain(op, dst, a, b, n)
	}
	return false
}
