package main

import (
	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	"github.com/mmcloughlin/avo/reg"
)

// The fields of kernel.strip, in bytes.
const (
	stripCount   = 0
	stripLast    = word
	stripColumns = 2 * word
)

// update holds a tile of C in registers while it runs over k: s.lanes rows by up
// to three vectors, which is 24 of 32 registers for AVX-512 and 12 of 16 for AVX2.
func (s set) update() {
	begin("update"+s.name, "func(c *float64, offset, rows *int32, m int, a *float64, stride int, b *float64, k int, strip *int)")
	strip, last := param("strip"), GP64()
	MOVQ(Mem{Base: strip, Disp: stripLast}, last)
	s.setMask(last)
	var windows [stripWindows]reg.Register
	for v := range windows {
		column := GP64()
		MOVQ(Mem{Base: strip, Disp: stripColumns + v*word}, column)
		windows[v] = param("c")
		LEAQ(at(windows[v], column, word), windows[v])
	}
	count := GP64()
	MOVQ(Mem{Base: strip, Disp: stripCount}, count)
	a, rows, m := newMatrix("a", "stride"), param("rows"), param("m")

	byVectors(count, stripWindows, func(label string, vectors int) {
		s.byTiles(label, m, func(label string, height int) {
			tile := func(i, v int) reg.Register { return s.vec(i*vectors + v) }
			eachOfC := func(from int, move func(c Mem, r reg.Register, masked bool)) {
				offset, row := param("offset"), GP64()
				for i := range height {
					MOVLQSX(Mem{Base: rows, Disp: 4 * (from + i)}, row)
					MOVLQSX(at(offset, row, 4), row)
					for v := range vectors {
						move(at(windows[v], row, word), tile(i, v), v == vectors-1)
					}
				}
			}
			eachOfC(0, s.load)
			if height == s.lanes {
				// A long product hides the wait for the next tile of C, if there is one.
				const longProduct = 16
				CMPQ(m, U8(2*height))
				JLT(LabelRef(label + "_product"))
				CMPQ(param("k"), U8(longProduct))
				JLT(LabelRef(label + "_product"))
				eachOfC(height, func(c Mem, _ reg.Register, _ bool) { PREFETCHT0(c) })
				Label(label + "_product")
			}
			// With three windows, AVX2 needs the register of the mask for the products.
			var saved Mem
			borrow := !s.wide() && height*vectors+vectors >= 15
			if borrow {
				saved = AllocLocal(s.bytes())
				VMOVUPD(reg.Y15, saved)
			}
			s.multiply(label, a, height, vectors)
			if borrow {
				VMOVUPD(saved, reg.Y15)
			}
			eachOfC(0, func(c Mem, r reg.Register, masked bool) { s.store(r, c, masked) })
			ADDQ(U8(4*height), rows)
		})
	})
	end()
}

// multiply subtracts from the tile the product of height rows of a with the packed
// strip, and moves a on to the next rows.
func (s set) multiply(label string, a matrix, height, vectors int) {
	b, k, ahead := param("b"), param("k"), GP64()
	a.open(height)
	LEAQ(Mem{Base: a.row0, Index: a.stride, Scale: uint8(height)}, ahead)
	spare := height * vectors

	Label(label + "_k")
	for v := range vectors {
		VMOVUPD(Mem{Base: b, Disp: v * s.bytes()}, s.vec(spare+v))
	}
	for i := range height {
		VBROADCASTSD(a.row(i), s.vec(spare+vectors))
		for v := range vectors {
			VFNMADD231PD(s.vec(spare+v), s.vec(spare+vectors), s.vec(i*vectors+v))
		}
	}
	if height == s.lanes { // the next tile of a, at the pace at which this one is used
		PREFETCHT0(Mem{Base: ahead})
		ADDQ(U8(height*word), ahead)
	}
	a.right(height, word)
	ADDQ(U32(vectors*s.bytes()), b)
	DECQ(k)
	JNZ(LabelRef(label + "_k"))

	Load(Param("k"), k)
	SHLQ(U8(3), k)
	SUBQ(k, a.row0)
	a.down(height)
}

// pack transposes square blocks in registers.
func (s set) pack() {
	begin("pack"+s.name, "func(b *float64, step int, a *float64, stride int, d *float64, k int, present uint)")
	b, step, d, k := param("b"), param("step"), param("d"), param("k")
	SHLQ(U8(3), step)
	if s.wide() {
		s.packWide(b, step, d)
	} else {
		s.packNarrow(b, step, d)
	}
	ADDQ(U8(s.bytes()), d)
	SUBQ(U8(s.lanes), k)
	JGT(LabelRef("block"))
	end()
}

// packWide transposes eight consecutive rows and then spreads them over the lanes.
func (s set) packWide(b, step, d reg.Register) {
	const even, odd = 0x88, 0xdd // selectors of 128-bit quarters
	a, present := newMatrix("a", "stride"), GP64()
	Load(Param("present"), present)
	KMOVW(present.As32(), reg.K1)
	a.open(8)

	Label("block")
	VMOVUPD(Mem{Base: d}, s.vec(16))
	for i := range 8 {
		VMULPD(a.row(i), s.vec(16), s.vec(i))
	}
	for i := 0; i < 8; i += 2 {
		VUNPCKLPD(s.vec(i+1), s.vec(i), s.vec(8+i))
		VUNPCKHPD(s.vec(i+1), s.vec(i), s.vec(9+i))
	}
	for _, i := range []int{0, 1, 4, 5} {
		VSHUFF64X2(U8(even), s.vec(10+i), s.vec(8+i), s.vec(i))
		VSHUFF64X2(U8(odd), s.vec(10+i), s.vec(8+i), s.vec(i+2))
	}
	for i := range 4 {
		VSHUFF64X2(U8(even), s.vec(4+i), s.vec(i), s.vec(8+i))
		VSHUFF64X2(U8(odd), s.vec(4+i), s.vec(i), s.vec(12+i))
	}
	for i := range 8 {
		VEXPANDPD_Z(s.vec(8+i), reg.K1, s.vec(i))
		VMOVUPD(s.vec(i), Mem{Base: b})
		ADDQ(step, b)
	}
	a.right(8, s.bytes())
}

// packNarrow gives each lane a row pointer, and clears the rows of absent lanes.
func (s set) packNarrow(b, step, d reg.Register) {
	const low, high = 0x20, 0x31 // selectors of 128-bit halves
	a, stride, present := param("a"), param("stride"), param("present")
	SHLQ(U8(3), stride)
	var rows [4]reg.Register
	for i := range rows {
		rows[i] = GP64()
		MOVQ(a, rows[i])
		ones := GP64()
		SHRQ(U8(1), present)
		SBBQ(ones, ones)
		VMOVQ(ones, sized(12+i, 16))
		VBROADCASTSD(sized(12+i, 16), s.vec(12+i))
		ANDQ(stride, ones)
		ADDQ(ones, a)
	}

	Label("block")
	VMOVUPD(Mem{Base: d}, s.vec(8))
	for i, row := range rows {
		VMULPD(Mem{Base: row}, s.vec(8), s.vec(i))
		VANDPD(s.vec(12+i), s.vec(i), s.vec(i))
		ADDQ(U8(s.bytes()), row)
	}
	for i := 0; i < 4; i += 2 {
		VUNPCKLPD(s.vec(i+1), s.vec(i), s.vec(4+i))
		VUNPCKHPD(s.vec(i+1), s.vec(i), s.vec(5+i))
	}
	for i, half := range []U8{low, low, high, high} {
		VPERM2F128(half, s.vec(6+i%2), s.vec(4+i%2), s.vec(i))
		VMOVUPD(s.vec(i), Mem{Base: b})
		ADDQ(step, b)
	}
}

// divide holds each row in one register, and substitutes a lane at a time.
func (s set) divide() {
	begin("divide"+s.name, "func(a *float64, stride, m, width int, upper, inverse *float64)")
	scale, first, next, lane, factor, spread := s.vec(8), s.vec(9), s.vec(10), s.vec(11), s.vec(12), s.vec(13)
	s.setMask(param("width"))
	s.load(Mem{Base: param("inverse")}, scale, true)
	// AVX2 can only permute by 32-bit indices, so a lane is a pair of them.
	for i, pair := range []uint64{1 << 32, 2<<32 | 2} {
		t := GP64()
		MOVQ(U64(pair), t)
		VMOVQ(t, sized(9+i, 16))
		VBROADCASTSD(sized(9+i, 16), s.vec(9+i))
	}
	a, m := newMatrix("a", "stride"), param("m")

	s.byTiles("divide", m, func(label string, height int) {
		a.open(height)
		for i := range height {
			s.load(a.row(i), s.vec(i), true)
		}
		upper, left := param("upper"), param("width")
		VMOVUPD(first, lane)
		JMP(LabelRef(label + "_test"))
		Label(label + "_lane")
		VMOVUPD(Mem{Base: upper}, factor)
		for i := range height {
			VPERMPS(s.vec(i), lane, spread)
			VFNMADD231PD(factor, spread, s.vec(i))
		}
		VPADDD(next, lane, lane)
		ADDQ(U8(s.bytes()), upper)
		Label(label + "_test")
		DECQ(left)
		JNZ(LabelRef(label + "_lane"))
		for i := range height {
			VMULPD(scale, s.vec(i), s.vec(i))
			s.store(s.vec(i), a.row(i), true)
		}
		a.down(height)
	})
	end()
}

// peak runs independent multiply-adds on registers, heldVectors of them a round.
func (s set) peak() {
	begin("peak"+s.name, "func(rounds int)")
	rounds := param("rounds")
	VZEROALL()
	Label("round")
	for i := range heldVectors {
		VFMADD231PD(s.vec(14), s.vec(15), s.vec(i))
	}
	DECQ(rounds)
	JNZ(LabelRef("round"))
	end()
}
