// Package vector has the arithmetic that compiled derivatives apply to a block of terms.
// An operation on the first n entries of its registers may also overwrite the rest of
// dst, which must not be an operand; n must be positive.
//
// Processors with AVX2 and FMA run assembly, whose exp, log, sin, cos and powers are within
// two units in the last place. The others, and the build tag purego, run its plain twins.
package vector

//go:generate go run -C gen . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg vector

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Len is the most terms in a block: enough to hide the cost of choosing an operation,
// and few enough for a few dozen registers to stay in the first-level cache.
const Len = 128

// Register holds one number for each term of a block.
type Register = [Len]float64

// Product returns a·b, but 0 if either is 0, even when the other is infinite or NaN.
func Product(a, b float64) float64 {
	p := a * b
	if math.IsNaN(p) && (a == 0 || b == 0) {
		return 0
	}
	return p
}

func fillPlain(dst *Register, x float64, n int) {
	for i := range dst[:n] {
		dst[i] = x
	}
}

// Gather stores src[index[i]] in entry i.
//
//go:noinline
func Gather(dst *Register, src []float64, index []int32) { // inlined in a long switch, its loop would spill
	out := dst[:len(index)]
	for ; len(index) >= 4 && len(out) >= 4; index, out = index[4:], out[4:] {
		out[0], out[1], out[2], out[3] = src[index[0]], src[index[1]], src[index[2]], src[index[3]]
	}
	for i, j := range index {
		out[i] = src[j]
	}
}

// ScatterAdd adds entry i to dst[index[i]]. An index may repeat.
//
//go:noinline
func ScatterAdd(dst []float64, index []int32, a *Register) {
	in := a[:len(index)]
	for ; len(index) >= 4 && len(in) >= 4; index, in = index[4:], in[4:] {
		dst[index[0]] += in[0]
		dst[index[1]] += in[1]
		dst[index[2]] += in[2]
		dst[index[3]] += in[3]
	}
	for i, j := range index {
		dst[j] += in[i]
	}
}

// Sum returns the sum of the entries.
func Sum(a *Register, n int) float64 {
	var s0, s1, s2, s3 float64
	rest := a[:n]
	for ; len(rest) >= 4; rest = rest[4:] {
		s0, s1, s2, s3 = s0+rest[0], s1+rest[1], s2+rest[2], s3+rest[3]
	}
	for _, x := range rest {
		s0 += x
	}
	return (s0 + s1) + (s2 + s3)
}

// Choose stores then where condition is nonzero, and otherwise elsewhere.
func Choose(dst, condition, then, otherwise *Register, n int) {
	for i, c := range condition[:n] {
		if c != 0 {
			dst[i] = then[i]
		} else {
			dst[i] = otherwise[i]
		}
	}
}

func timesPlain(dst, a, b *Register, n int) {
	for i, x := range a[:n] {
		dst[i] = Product(x, b[i])
	}
}

func applyPlain(op expr.Op, dst, a, b *Register, n int) {
	switch op {
	case expr.Add:
		for i, x := range a[:n] {
			dst[i] = x + b[i]
		}
	case expr.Sub:
		for i, x := range a[:n] {
			dst[i] = x - b[i]
		}
	case expr.Mul:
		for i, x := range a[:n] {
			dst[i] = x * b[i]
		}
	case expr.Div:
		for i, x := range a[:n] {
			dst[i] = x / b[i]
		}
	case expr.Neg:
		for i, x := range a[:n] {
			dst[i] = -x
		}
	default:
		for i, x := range a[:n] {
			dst[i] = op.Apply(x, b[i])
		}
	}
}
