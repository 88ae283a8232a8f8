package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	"github.com/mmcloughlin/avo/reg"
)

const solveSignature = "func(x *float64, rows *int32, m int, a *float64, stride int, v *float64, k int)"

// lookAhead is how far ahead of its use L is fetched, in bytes. A solve reads each
// entry once, so its speed is that of memory.
const lookAhead = 2048

// withV sets the mask and emits body for each number of vectors that k may need,
// with v loaded into the first registers.
func (s set) withV(body func(label string, vectors int)) {
	v, count, last := param("v"), param("k"), GP64()
	LEAQ(Mem{Base: count, Disp: -1}, last)
	ANDQ(U8(s.lanes-1), last)
	INCQ(last)
	s.setMask(last)
	ADDQ(U8(s.lanes-1), count)
	SHRQ(U8(bits.TrailingZeros(uint(s.lanes))), count)
	byVectors(count, heldVectors, func(label string, vectors int) {
		for i := range vectors {
			s.load(Mem{Base: v, Disp: i * s.bytes()}, s.vec(i), i == vectors-1)
		}
		body(label, vectors)
		JMP(LabelRef("done"))
	})
}

func (s set) prefetch(row reg.Register, vectors, distance int) {
	for line := 0; line < vectors*s.bytes(); line += cacheLine {
		PREFETCHT0(Mem{Base: row, Disp: line + distance})
	}
}

func (s set) subtractDots() {
	begin("subtractDots"+s.name, solveSignature)
	x, rows, m, a, stride := param("x"), param("rows"), param("m"), param("a"), param("stride")
	const sum, part = 12, 13
	s.withV(func(label string, vectors int) {
		Label(label + "_row")
		s.prefetch(a, vectors, lookAhead)
		s.load(Mem{Base: a, Disp: (vectors - 1) * s.bytes()}, s.vec(sum), true)
		VMULPD(s.vec(vectors-1), s.vec(sum), s.vec(sum))
		for i := range vectors - 1 {
			VFMADD231PD(Mem{Base: a, Disp: i * s.bytes()}, s.vec(i), s.vec(sum))
		}
		if s.wide() {
			VEXTRACTF64X4(U8(1), s.vec(sum), sized(part, 32))
			VADDPD(sized(part, 32), sized(sum, 32), sized(sum, 32))
		}
		total, other, row := sized(sum, 16), sized(part, 16), GP64()
		VEXTRACTF128(U8(1), sized(sum, 32), other)
		VADDPD(other, total, total)
		VUNPCKHPD(total, total, other)
		VADDSD(other, total, total)
		MOVLQSX(Mem{Base: rows}, row)
		target := at(x, row, word)
		VMOVSD(target, other)
		VSUBSD(total, other, other)
		VMOVSD(other, target)
		ADDQ(U8(4), rows)
		LEAQ(at(a, stride, word), a)
		DECQ(m)
		JNZ(LabelRef(label + "_row"))
	})
	end()
}

func (s set) subtractRows() {
	begin("subtractRows"+s.name, solveSignature)
	x, rows, m, a, stride := param("x"), param("rows"), param("m"), param("a"), param("stride")
	weight, tail := s.vec(12), s.vec(13)
	SHLQ(U8(3), stride)
	size := GP64()
	MOVQ(m, size)
	IMULQ(stride, size)
	ADDQ(size, a)
	s.withV(func(label string, vectors int) {
		row := GP64()
		Label(label + "_row")
		SUBQ(stride, a)
		s.prefetch(a, vectors, -lookAhead)
		MOVLQSX(Mem{Base: rows, Index: m, Scale: 4, Disp: -4}, row)
		VBROADCASTSD(at(x, row, word), weight)
		for i := range vectors - 1 {
			VFNMADD231PD(Mem{Base: a, Disp: i * s.bytes()}, weight, s.vec(i))
		}
		s.load(Mem{Base: a, Disp: (vectors - 1) * s.bytes()}, tail, true)
		VFNMADD231PD(tail, weight, s.vec(vectors-1))
		DECQ(m)
		JNZ(LabelRef(label + "_row"))
		v := param("v")
		for i := range vectors {
			s.store(s.vec(i), Mem{Base: v, Disp: i * s.bytes()}, i == vectors-1)
		}
	})
	end()
}
