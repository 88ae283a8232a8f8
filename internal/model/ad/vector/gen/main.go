// Gen writes the AVX2 assembly of package vector. It is a module of its own so that
// malm does not depend on avo.
package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // avo is meant to be imported so, for its calls to read as assembly
	"github.com/mmcloughlin/avo/reg"
)

const (
	lanes       = 4
	vectorBytes = 8 * lanes
	register    = "*[128]float64" // as in package vector
)

// Predicates of VCMPPD.
const (
	notEqual   = 0x04 // true for NaN
	notAtMost  = 0x16 // true for NaN
	notAtLeast = 0x19 // true for NaN
)

type vec = reg.VecVirtual

// instruction is a three-operand instruction, in the assembler's order: dst = x op y.
type instruction func(y, x, dst Op)

func main() {
	ConstraintExpr("!purego")
	fill()
	for _, k := range []struct {
		name string
		op   instruction
	}{{"add", variadic(VADDPD)}, {"sub", variadic(VSUBPD)}, {"mul", variadic(VMULPD)}, {"div", variadic(VDIVPD)}} {
		arithmetic(k.name, func(a vec, b Mem) vec { return do(k.op, a, b) })
	}
	arithmetic("times", func(a vec, b Mem) vec {
		zero := load(number(0))
		return and(mul(a, b), and(compare(notEqual, zero, a), compare(notEqual, zero, b)))
	})
	arithmetic("neg", func(a vec, _ Mem) vec { return do(variadic(VXORPD), a, bits(1<<63)) })
	arithmetic("abs", func(a vec, _ Mem) vec { return abs(a) })
	arithmetic("sqrt", func(a vec, _ Mem) vec {
		VSQRTPD(a, a)
		return a
	})
	function("exp", func(a vec, _ Mem) (vec, vec) { return exp(a, nil) })
	function("log", func(a vec, _ Mem) (vec, vec) {
		hi, _, outside := log(a)
		return hi, outside
	})
	function("sin", func(a vec, _ Mem) (vec, vec) { return sine(a, 0) })
	function("cos", func(a vec, _ Mem) (vec, vec) { return sine(a, 1) })
	function("pow", pow)
	Generate()
}

func fill() {
	TEXT("fillAVX2", NOSPLIT, "func(dst "+register+", x float64, n int)")
	Pragma("noescape")
	dst, x := Load(Param("dst"), GP64()), YMM()
	VBROADCASTSD(Load(Param("x"), XMM()), x)
	loop(2, func(at func(reg.Register) Mem) { VMOVUPD(x, at(dst)) })
	VZEROUPPER()
	RET()
}

// loop runs body over the first n entries, rounded up to a multiple of unroll vectors.
func loop(unroll int, body func(at func(base reg.Register) Mem)) {
	n, i := Load(Param("n"), GP64()), GP64()
	XORQ(i, i)
	Label("loop")
	for k := range unroll {
		body(func(base reg.Register) Mem { return Mem{Base: base, Index: i, Scale: 8, Disp: k * vectorBytes} })
	}
	ADDQ(Imm(uint64(unroll*lanes)), i)
	CMPQ(i, n)
	JLT(LabelRef("loop"))
}

func begin(name, results string) (dst, a, b reg.Register) {
	TEXT(name+"AVX2", NOSPLIT, "func(dst, a, b "+register+", n int)"+results)
	Pragma("noescape")
	return Load(Param("dst"), GP64()), Load(Param("a"), GP64()), Load(Param("b"), GP64())
}

// arithmetic writes a kernel that is right for all operands.
func arithmetic(name string, f func(a vec, b Mem) vec) {
	dst, a, b := begin(name, "")
	loop(2, func(at func(reg.Register) Mem) { VMOVUPD(f(load(at(a)), at(b)), at(dst)) })
	VZEROUPPER()
	RET()
}

// function writes a kernel that leaves NaN where f marks its operands as outside its
// range, and reports whether it did.
func function(name string, f func(a vec, b Mem) (result, outside vec)) {
	dst, a, b := begin(name, " (gaps bool)")
	all := load(number(0))
	loop(1, func(at func(reg.Register) Mem) {
		result, outside := f(load(at(a)), at(b))
		VMOVUPD(or(result, outside), at(dst))
		VORPD(outside, all, all)
	})
	gaps := GP8()
	VTESTPD(all, all)
	SETNE(gaps)
	Store(gaps, Return("gaps"))
	VZEROUPPER()
	RET()
}

var constants = map[uint64]Mem{}

// bits returns a constant in memory, with a bit pattern in each lane.
func bits(pattern uint64) Mem {
	if _, ok := constants[pattern]; !ok {
		constants[pattern] = GLOBL(fmt.Sprintf("x%016x", pattern), RODATA|NOPTR)
		for lane := range lanes {
			DATA(8*lane, U64(pattern))
		}
	}
	return constants[pattern]
}

func number(x float64) Mem { return bits(math.Float64bits(x)) }

func variadic(op func(...Op)) instruction { return func(y, x, dst Op) { op(y, x, dst) } }

func do(op instruction, x vec, y Op) vec {
	dst := YMM()
	op(y, x, dst)
	return dst
}

func load(x Op) vec {
	dst := YMM()
	VMOVUPD(x, dst)
	return dst
}

func add(x vec, y Op) vec { return do(variadic(VADDPD), x, y) }
func sub(x vec, y Op) vec { return do(variadic(VSUBPD), x, y) }
func mul(x vec, y Op) vec { return do(variadic(VMULPD), x, y) }
func and(x vec, y Op) vec { return do(variadic(VANDPD), x, y) }
func or(x vec, y Op) vec  { return do(variadic(VORPD), x, y) }
func abs(x vec) vec       { return and(x, bits(1<<63-1)) }

func addBits(x vec, y Op) vec       { return do(variadic(VPADDQ), x, y) }
func shiftLeft(x vec, n uint64) vec { return do(variadic(VPSLLQ), x, Imm(n)) }

func compare(predicate uint64, x vec, y Op) vec {
	dst := YMM()
	VCMPPD(Imm(predicate), y, x, dst)
	return dst
}

// plus returns z + x·y, rounded once.
func plus(z Op, x vec, y Op) vec {
	dst := load(z)
	VFMADD231PD(y, x, dst)
	return dst
}

// minus returns z − x·y, rounded once.
func minus(z Op, x vec, y Op) vec {
	dst := load(z)
	VFNMADD231PD(y, x, dst)
	return dst
}
