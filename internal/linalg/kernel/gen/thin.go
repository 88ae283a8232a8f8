package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The routines for thin columns are scalar, and serve both instruction sets. They gain
// over compiled Go by fused multiply-adds, bit instructions and conditional moves.

const rowShift = 9 // a kernel.Row has 2⁹ bytes

// eachSlot emits body for each slot in a set, which it uses up.
func eachSlot(label string, set reg.Register, body func(slot reg.Register)) {
	slot := GP64()
	TESTQ(set, set)
	JZ(LabelRef(label + "_end"))
	Label(label)
	TZCNTQ(set, slot)
	body(slot)
	BLSRQ(set, set)
	JNZ(LabelRef(label))
	Label(label + "_end")
}

// flushToZero makes subnormal numbers count as zero until restore. A disturbance decays
// along a chain until it is subnormal, and arithmetic on those is many times as slow.
func flushToZero() (restore func()) {
	const flushResults, flushOperands = 1 << 15, 1 << 6
	usual, flushing := AllocLocal(word), AllocLocal(word)
	VSTMXCSR(usual)
	VSTMXCSR(flushing)
	ORL(U32(flushResults|flushOperands), flushing)
	VLDMXCSR(flushing)
	return func() { VLDMXCSR(usual) }
}

func factorThin(zero Mem) {
	begin("factorThinFMA", "func(n int, below *uint64, slot *uint8, diagonal *int32, inverse, l *float64, source *int32, front, values *float64)")
	restore := flushToZero()
	column, none := GP64(), AllocLocal(word)
	y := AllocLocal(1 << rowShift)
	l, source, front, values := param("l"), param("source"), param("front"), param("values")
	pivot, t, inverse, nought := GP64(), GP64(), XMM(), XMM()
	ofColumn := func(name string, size uint8) Mem { return at(Load(Param(name), t), column, size) }
	VXORPD(nought, nought, nought)
	LEAQ(zero, t)
	MOVQ(t, none)
	XORQ(column, column)

	Label("column")
	MOVBQZX(ofColumn("slot", 1), pivot)
	entry, d := GP64(), XMM()
	IMUL3Q(U32(1<<rowShift+word), pivot, entry)
	MOVLQSX(ofColumn("diagonal", 4), t)
	VMOVSD(at(values, t, word), d)
	VADDSD(at(front, entry, 1), d, d)
	VMOVSD(nought, at(front, entry, 1))
	invert(d, inverse)
	VMOVSD(inverse, ofColumn("inverse", word))

	rest, passed := GP64(), GP64()
	MOVQ(ofColumn("below", word), rest)
	XORQ(passed, passed)
	eachSlot("entry", rest, func(i reg.Register) {
		yi, li, row, low := XMM(), XMM(), GP64(), GP64()
		MOVL(Mem{Base: source}, t.As32())
		TESTQ(t, t)
		LEAQ(at(values, t, word).Offset(-word), t)
		CMOVQEQ(none, t)
		VMOVSD(Mem{Base: t}, yi)

		MOVQ(i, row)
		MOVQ(i, low)
		CMPQ(i, pivot)
		CMOVQLT(pivot, row)
		CMOVQGT(pivot, low)
		SHLQ(U8(rowShift), row)
		ADDQ(front, row)
		VADDSD(at(row, low, word), yi, yi)
		VMOVSD(nought, at(row, low, word))
		VMOVSD(yi, y.Idx(i, word))
		VMULSD(inverse, yi, li)
		VMOVSD(li, Mem{Base: l})
		ADDQ(U8(word), l)
		ADDQ(U8(4), source)

		MOVQ(i, row)
		SHLQ(U8(rowShift), row)
		ADDQ(front, row)
		VFNMADD213SD(at(row, i, word), li, yi)
		VMOVSD(yi, at(row, i, word))
		MOVQ(passed, t)
		BTSQ(i, passed)
		eachSlot("update", t, func(j reg.Register) {
			VMOVSD(y.Idx(j, word), yi)
			VFNMADD213SD(at(row, j, word), li, yi)
			VMOVSD(yi, at(row, j, word))
		})
	})
	INCQ(column)
	CMPQ(column, Load(Param("n"), t))
	JLT(LabelRef("column"))
	restore()
	RET()
}

// invert is kernel.Invert: it tests the exponent.
func invert(d, inverse reg.Register) {
	const mantissa, exponents = 52, 2 * 1022
	exponent := GP64()
	MOVQ(U64(math.Float64bits(1)), exponent)
	VMOVQ(exponent, inverse)
	VDIVSD(d, inverse, inverse)
	VMOVQ(d, exponent)
	ADDQ(exponent, exponent)
	SHRQ(U8(mantissa+1), exponent)
	DECQ(exponent)
	CMPQ(exponent, U32(exponents))
	JCS(LabelRef("normal"))
	VXORPD(inverse, inverse, inverse)
	Label("normal")
}

func forwardThin() {
	begin("forwardThinFMA", "func(n int, below *uint64, slot *uint8, perm *int32, x, l, sums, b *float64)")
	restore := flushToZero()
	n, below, slot, perm := param("n"), param("below"), param("slot"), param("perm")
	x, l, sums, b := param("x"), param("l"), param("sums"), param("b")
	column, t, xk, sum, nought := GP64(), GP64(), XMM(), XMM(), XMM()
	VXORPD(nought, nought, nought)
	XORQ(column, column)

	Label("column")
	MOVLQSX(at(perm, column, 4), t)
	VMOVSD(at(b, t, word), xk)
	MOVBQZX(at(slot, column, 1), t)
	VADDSD(at(sums, t, word), xk, xk)
	VMOVSD(nought, at(sums, t, word))
	VMOVSD(xk, at(x, column, word))
	MOVQ(at(below, column, word), t)
	eachSlot("entry", t, func(i reg.Register) {
		VMOVSD(Mem{Base: l}, sum)
		VFNMADD213SD(at(sums, i, word), xk, sum)
		VMOVSD(sum, at(sums, i, word))
		ADDQ(U8(word), l)
	})
	INCQ(column)
	CMPQ(column, n)
	JLT(LabelRef("column"))
	restore()
	RET()
}

func backwardThin() {
	begin("backwardThinFMA", "func(n int, below *uint64, slot *uint8, perm *int32, x, scale, l *float64, entries int, known, dst *float64)")
	restore := flushToZero()
	column, below, slot, perm := param("n"), param("below"), param("slot"), param("perm")
	x, scale, l, known, dst := param("x"), param("scale"), param("l"), param("known"), param("dst")
	end, next, t, xk, entry := param("entries"), GP64(), GP64(), XMM(), XMM()
	DECQ(column)

	Label("column")
	VMOVSD(at(x, column, word), xk)
	VMULSD(at(scale, column, word), xk, xk)
	MOVQ(at(below, column, word), t)
	POPCNTQ(t, next)
	SUBQ(next, end)
	MOVQ(end, next)
	eachSlot("entry", t, func(i reg.Register) {
		VMOVSD(at(l, next, word), entry)
		VFNMADD231SD(at(known, i, word), entry, xk)
		INCQ(next)
	})
	MOVBQZX(at(slot, column, 1), t)
	VMOVSD(xk, at(known, t, word))
	MOVLQSX(at(perm, column, 4), t)
	VMOVSD(xk, at(dst, t, word))
	DECQ(column)
	JGE(LabelRef("column"))
	restore()
	RET()
}
