package ad

import (
	"math"

	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/model/expr"
)

// The operations of compiled code: those of package expr, and these.
const (
	opTimes = spellPower + 1 + iota // a product in which 0 beats infinity and NaN

	opLiteral    // a number that all terms share
	opNumber     // a column of the block's numbers
	opInput      // gathered from the point
	opMultiplier // of the term's function in the Lagrangian

	opArgument // copies an operand to a register of the frames
	opCall     // fills a frame
	opResult   // a register of the frames

	// Each of the rest adds its operand to a result.
	opAddValue
	opAddGradient // a derivative by a variable
	opAddSlope    // a derivative by an intermediate
	opAddAdjoint  // the Lagrangian's derivative by an intermediate
	opAddHessian  // a second derivative by two variables
	opAddCurve    // a second derivative by an intermediate
)

// value numbers a step of code.
type value int32

// Every code starts with these literals. An operand that is not used is zero.
const (
	zero value = iota
	one
)

// step is an operation on earlier values.
type step struct {
	op      expr.Op
	a, b, c value
	detail  uint64 // the bits of a literal, or the number of a column
}

// operands returns how many of a, b and c the step reads.
func (s step) operands() int {
	switch {
	case s.op == expr.If:
		return 3
	case s.op.IsBinary() || s.op == opTimes || s.op == opArgument:
		return 2
	case s.op.IsUnary() || s.op >= opCall:
		return 1
	}
	return 0
}

// code is straight-line code under construction. It computes nothing twice, folds
// literals, and drops what is multiplied by a literal zero.
type code struct {
	steps []step
	known []value // a hash table with linear probing: 1 + a step, or 0
}

func (c *code) reset() {
	const usualSlots = 256
	c.known = append(c.known[:0], make([]value, usualSlots)...)
	c.steps = c.steps[:0]
	c.literal(0)
	c.literal(1)
}

func (c *code) emit(s step) value {
	slot := c.find(s)
	if *slot != 0 {
		return *slot - 1
	}
	c.steps = append(c.steps, s)
	if *slot = value(len(c.steps)); 2*len(c.steps) > len(c.known) {
		c.known = append(c.known[:0], make([]value, 4*len(c.known))...)
		for v, s := range c.steps {
			*c.find(s) = value(v + 1)
		}
	}
	return value(len(c.steps) - 1)
}

// find returns the slot of a step, or the empty one where it would go.
func (c *code) find(s step) *value {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴/φ spreads similar keys
	key := uint64(s.op) ^ uint64(s.a)<<8 ^ uint64(s.b)<<28 ^ uint64(s.c)<<48
	hash := (key*golden ^ s.detail ^ s.detail>>32) * golden
	for k := int(hash >> 33); ; k++ {
		if slot := &c.known[k&(len(c.known)-1)]; *slot == 0 || c.steps[*slot-1] == s {
			return slot
		}
	}
}

func (c *code) literal(x float64) value {
	if x == 0 {
		x = 0 // and not −0
	}
	return c.emit(step{op: opLiteral, detail: math.Float64bits(x)})
}

// number returns the number that a value stands for, and whether it is a literal.
func (c *code) number(v value) (float64, bool) {
	return math.Float64frombits(c.steps[v].detail), c.steps[v].op == opLiteral
}

// load reads a column.
func (c *code) load(op expr.Op, column int) value {
	return c.emit(step{op: op, detail: uint64(column)})
}

// store adds v to the results at a column of positions.
func (c *code) store(op expr.Op, column int, v value) value {
	return c.emit(step{op: op, a: v, detail: uint64(column)})
}

func (c *code) unary(op expr.Op, a value) value {
	if op == expr.Neg && c.steps[a].op == expr.Neg {
		return c.steps[a].a
	}
	return c.binary(op, a, zero)
}

func (c *code) binary(op expr.Op, a, b value) value {
	x, literalA := c.number(a)
	y, literalB := c.number(b)
	switch {
	case literalA && literalB && op == opTimes:
		return c.literal(vector.Product(x, y))
	case literalA && literalB:
		return c.literal(op.Apply(x, y))
	case a > b && (op == expr.Add || op == expr.Mul || op == opTimes):
		a, b = b, a
	}
	return c.emit(step{op: op, a: a, b: b})
}

func (c *code) choose(condition, then, otherwise value) value {
	return c.emit(step{op: expr.If, a: condition, b: then, c: otherwise})
}

func (c *code) neg(a value) value { return c.unary(expr.Neg, a) }

func (c *code) add(a, b value) value {
	if a == zero || b == zero {
		return a + b
	}
	return c.binary(expr.Add, a, b)
}

func (c *code) sub(a, b value) value { return c.binary(expr.Sub, a, b) }

func (c *code) inverse(a value) value { return c.binary(expr.Div, one, a) }

// times is the product of the chain rule. Its zeros are strong, so that an infinite or
// undefined factor on one path does not spoil derivatives that the path does not affect.
func (c *code) times(a, b value) value {
	if a > b {
		a, b = b, a
	}
	switch a {
	case zero:
		return zero
	case one:
		return b
	}
	for _, pair := range [...][2]value{{a, b}, {b, a}} {
		if x, ok := c.number(pair[0]); ok && x == -1 {
			return c.neg(pair[1])
		}
	}
	return c.binary(opTimes, a, b)
}

func (c *code) scaled(x float64, a value) value { return c.times(c.literal(x), a) }

func (c *code) square(a value) value { return c.binary(expr.Mul, a, a) }

// power returns a^(halves/2), by multiplication.
func (c *code) power(a value, halves int) value {
	switch {
	case halves < 0:
		return c.inverse(c.power(a, -halves))
	case halves == 0:
		return one
	case halves == 1:
		return c.unary(expr.Sqrt, a)
	case halves == 2:
		return a
	case halves%2 == 1:
		return c.binary(expr.Mul, c.power(a, halves-1), c.power(a, 1))
	case halves%4 == 0:
		return c.square(c.power(a, halves/2))
	}
	return c.binary(expr.Mul, c.power(a, halves-2), a)
}
