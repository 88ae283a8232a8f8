package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
)

// Each function reduces its argument to a short interval, and sums a Taylor series there
// to below a tenth of a unit in the last place.

const (
	mantissaBits = 52
	exponentBias = 1023

	// Adding rounder to a moderate number leaves the nearest integer in the low bits.
	rounder = 3 << (mantissaBits - 1)

	// ln2Head is ln 2 to 32 bits, so that its product with an exponent is exact.
	ln2Head = 0xb17217f7p-32
	ln2Tail = math.Ln2 - ln2Head

	// π/2 in three parts, of 53 bits each.
	quarterHead   = 0x1.921fb54442d18p0
	quarterMiddle = 0x1.1a62633145c07p-54
	quarterTail   = math.Pi/2 - quarterHead - quarterMiddle
)

// polynomial returns Σ coefficient(k)·xᵏ for k below terms.
func polynomial(x vec, terms int, coefficient func(k int) float64) vec {
	p := load(number(coefficient(terms - 1)))
	for k := terms - 2; k >= 0; k-- {
		VFMADD213PD(number(coefficient(k)), x, p)
	}
	return p
}

// taylor returns sign^k / n!.
func taylor(sign float64, k, n int) float64 {
	factorial := 1.0
	for i := 2; i <= n; i++ {
		factorial *= float64(i)
	}
	return math.Pow(sign, float64(k)) / factorial
}

// nearest returns the integer nearest to x·scale: in the low bits of a word, and as a number.
func nearest(x vec, scale float64) (word, k vec) {
	word = plus(number(rounder), x, number(scale))
	return word, sub(word, number(rounder))
}

// exp returns e^(x + tail), as 2ᵏ·e^r with |r| ≤ ln 2/2. The tail may be nil.
func exp(x, tail vec) (result, outside vec) {
	const largest = 707 // the result stays a normal number
	word, k := nearest(x, math.Log2E)
	r := minus(minus(x, k, number(ln2Head)), k, number(ln2Tail))
	if tail != nil {
		r = add(r, tail)
	}
	p := polynomial(r, 14, func(k int) float64 { return taylor(1, k, k) })
	return addBits(p, shiftLeft(word, mantissaBits)), compare(notAtMost, abs(x), number(largest))
}

// sine returns sin(x + quarters·π/2), from the sine or cosine of |r| ≤ π/4.
func sine(x vec, quarters uint64) (result, outside vec) {
	const largest = 1e9 // three parts of π/2 are ample up to here
	word, k := nearest(x, 2/math.Pi)
	word = addBits(word, bits(quarters))
	r := minus(minus(minus(x, k, number(quarterHead)), k, number(quarterMiddle)), k, number(quarterTail))
	z := mul(r, r)
	sin := plus(r, mul(r, z), polynomial(z, 8, func(k int) float64 { return taylor(-1, k+1, 2*k+3) }))
	cos := polynomial(z, 9, func(k int) float64 { return taylor(-1, k, 2*k) })
	result = YMM()
	VBLENDVPD(shiftLeft(word, 63), cos, sin, result)
	VXORPD(and(shiftLeft(word, 62), bits(1<<63)), result, result)
	return result, compare(notAtMost, abs(x), number(largest))
}

// log returns ln x as a sum of two numbers, good to about 58 bits. With x = 2ᵉ·m and
// √½ ≤ m < √2, it is e·ln 2 + 2·atanh(s), where s = (m − 1)/(m + 1).
func log(x vec) (head, tail, outside vec) {
	const smallestNormal, integers = 0x1p-1022, 1 << mantissaBits
	outside = or(compare(notAtLeast, x, number(smallestNormal)), compare(notAtMost, x, number(math.MaxFloat64)))
	low, one := math.Float64bits(math.Sqrt2/2), load(number(1))
	word := addBits(x, bits(math.Float64bits(1)-low))
	e := sub(or(do(variadic(VPSRLQ), word, Imm(mantissaBits)), number(integers)), number(integers+exponentBias))
	f := sub(addBits(and(word, bits(integers-1)), bits(low)), one)

	d := add(f, number(2))
	s := do(variadic(VDIVPD), f, d)
	residual := minus(minus(f, s, d), s, sub(f, sub(d, number(2))))
	z := mul(s, s)
	tail = mul(residual, sub(one, s)) // twice the error of s, as 2/d = 1 − s
	tail = plus(tail, tail, z)        // and its effect on the next term
	tail = plus(tail, mul(s, z), polynomial(z, 11, func(k int) float64 { return 2 / float64(2*k+3) }))
	tail = plus(tail, e, number(ln2Tail))

	head, lost := exactSum(mul(e, number(ln2Head)), add(s, s))
	head, tail = exactSum(head, add(tail, lost))
	return head, tail, outside
}

// exactSum returns a + b and its rounding error, where a is 0 or the larger.
func exactSum(a, b vec) (sum, lost vec) {
	sum = add(a, b)
	return sum, sub(b, sub(sum, a))
}

// pow returns e^(y·ln x), with the exponent carried in two numbers.
func pow(x vec, y Mem) (result, outside vec) {
	const largest = 32 // a larger y would show the error of the logarithm
	head, tail, outside := log(x)
	product := mul(head, y)
	result, overflows := exp(product, sub(mul(tail, y), minus(product, head, y)))
	return result, or(or(outside, overflows), compare(notAtMost, abs(load(y)), number(largest)))
}
