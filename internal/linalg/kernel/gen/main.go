// Gen writes the assembly of package kernel. It is a module of its own so that
// malm does not depend on avo. Each routine is described beside its Go twin.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	"github.com/mmcloughlin/avo/reg"
)

const (
	word         = 8  // bytes in a float64
	cacheLine    = 64 // bytes
	stripWindows = 3  // as in package kernel
	heldVectors  = 12 // as in package kernel
)

func main() {
	ConstraintExpr("!purego")
	ramp := GLOBL("ramp", RODATA|NOPTR)
	for i, v := range []int64{-1, -1, -1, -1, 0, 0, 0, 0} {
		DATA(i*word, I64(v))
	}
	for _, s := range []set{{"AVX2", 4, ramp}, {"AVX512", 8, ramp}} {
		s.update()
		s.pack()
		s.divide()
		s.subtractDots()
		s.subtractRows()
		s.peak()
	}
	factorThin(ramp.Offset(4 * word))
	forwardThin()
	backwardThin()
	Generate()
}

// set is an instruction set. The last vector of a row is partial, and goes through
// a mask: K1 for AVX-512, and Y15 for AVX2.
type set struct {
	name  string
	lanes int
	ramp  Mem // four words of ones, then four of zeros
}

func (s set) wide() bool { return s.lanes == 8 }
func (s set) bytes() int { return s.lanes * word }

func begin(name, signature string) {
	TEXT(name, 0, signature)
	Pragma("noescape")
}

func end() {
	Label("done")
	VZEROUPPER()
	RET()
}

// vec returns vector register i of the set's full width.
func (s set) vec(i int) reg.Register { return sized(i, s.bytes()) }

func sized(i, bytes int) reg.Register {
	spec := map[int]reg.Spec{16: reg.S128, 32: reg.S256, 64: reg.S512}[bytes]
	return reg.Vector.Lookup(reg.Index(i), spec)
}

// setMask makes the mask select the first count lanes.
func (s set) setMask(count reg.Register) {
	t := GP64()
	if s.wide() {
		XORQ(t, t)
		BTSQ(count, t)
		DECQ(t)
		KMOVW(t.As32(), reg.K1)
		return
	}
	back := GP64()
	LEAQ(s.ramp.Offset(s.bytes()), t)
	MOVQ(count, back)
	NEGQ(back)
	VMOVUPD(at(t, back, word), reg.Y15)
}

func (s set) load(from Mem, to reg.Register, masked bool) {
	switch {
	case !masked:
		VMOVUPD(from, to)
	case s.wide():
		VMOVUPD_Z(from, reg.K1, to)
	default:
		VMASKMOVPD(from, reg.Y15, to)
	}
}

func (s set) store(from reg.Register, to Mem, masked bool) {
	switch {
	case !masked:
		VMOVUPD(from, to)
	case s.wide():
		VMOVUPD(from, reg.K1, to)
	default:
		VMASKMOVPD(from, reg.Y15, to)
	}
}

// at addresses an element of an array.
func at(base, index reg.Register, size uint8) Mem { return Mem{Base: base, Index: index, Scale: size} }

func param(name string) reg.Register { return Load(Param(name), GP64()) }

// matrix addresses up to eight consecutive rows without a register for each.
type matrix struct{ row0, row4, stride, stride3 reg.Register }

func newMatrix(base, stride string) matrix {
	m := matrix{param(base), GP64(), param(stride), GP64()}
	SHLQ(U8(3), m.stride)
	LEAQ(at(m.stride, m.stride, 2), m.stride3)
	return m
}

// open makes row valid for the given number of rows from row0.
func (m matrix) open(rows int) {
	if rows > 4 {
		LEAQ(at(m.row0, m.stride, 4), m.row4)
	}
}

func (m matrix) row(i int) Mem {
	base := m.row0
	if i >= 4 {
		base = m.row4
	}
	switch i % 4 {
	case 0:
		return Mem{Base: base}
	case 3:
		return at(base, m.stride3, 1)
	default:
		return Mem{Base: base, Index: m.stride, Scale: uint8(i % 4)}
	}
}

// right moves the open rows along by some bytes.
func (m matrix) right(rows, bytes int) {
	ADDQ(U32(bytes), m.row0)
	if rows > 4 {
		ADDQ(U32(bytes), m.row4)
	}
}

func (m matrix) down(rows int) {
	LEAQ(Mem{Base: m.row0, Index: m.stride, Scale: uint8(rows)}, m.row0)
}

// byTiles emits body for tiles of s.lanes rows, then of half as many and so on,
// until count is used up. It ends by jumping to done.
func (s set) byTiles(prefix string, count reg.Register, body func(label string, rows int)) {
	for rows := s.lanes; rows >= 1; rows /= 2 {
		label := fmt.Sprintf("%s_rows%d", prefix, rows)
		Label(label)
		CMPQ(count, U8(rows))
		JLT(LabelRef(label + "_end"))
		body(label, rows)
		SUBQ(U8(rows), count)
		if rows == s.lanes {
			JMP(LabelRef(label))
		}
		Label(label + "_end")
	}
	JMP(LabelRef("done"))
}

// byVectors emits body once for each value of count from 1 to most, and selects
// among them. The body must not fall through.
func byVectors(count reg.Register, most int, body func(label string, vectors int)) {
	for vectors := 1; vectors < most; vectors++ {
		CMPQ(count, U8(vectors))
		JEQ(LabelRef(fmt.Sprintf("vectors%d", vectors)))
	}
	for vectors := most; vectors >= 1; vectors-- {
		label := fmt.Sprintf("vectors%d", vectors)
		Label(label)
		body(label, vectors)
	}
}
