package ad

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/model/expr"
)

// instruction is a step of code with registers in place of values.
type instruction struct {
	op           expr.Op
	dst, a, b, c uint16
	detail       uint64
}

// program is code that is ready to run over a block.
type program struct {
	instructions []instruction
	registers    int
	order        int // of the derivatives that it needs of calls
}

// scheduler turns code into programs.
type scheduler struct {
	order    []value
	lastUse  []int32 // of each value: 1 + its place in order; 0 if it is not needed
	register []uint16
	free     []uint16
}

// schedule returns the program for some stores and what they need. It finishes one
// store before it starts on the next, which keeps few registers alive.
func (s *scheduler) schedule(steps []step, stores ...value) program {
	s.order, s.free = s.order[:0], s.free[:0]
	s.lastUse = append(s.lastUse[:0], make([]int32, len(steps))...)
	s.register = slices.Grow(s.register[:0], len(steps))[:len(steps)]
	for _, v := range stores {
		s.visit(steps, v)
	}
	p := program{instructions: make([]instruction, len(s.order))}
	for k, v := range s.order {
		t := steps[v]
		// The result takes its register first, so that it never overwrites an operand.
		if t.op < opAddValue {
			if len(s.free) == 0 {
				s.free = append(s.free, uint16(p.registers))
				p.registers++
			}
			s.register[v], s.free = s.free[len(s.free)-1], s.free[:len(s.free)-1]
		}
		var in [3]uint16
		for i, operand := range []value{t.a, t.b, t.c}[:t.operands()] {
			in[i] = s.register[operand]
			if s.lastUse[operand] == int32(k+1) {
				s.lastUse[operand], s.free = 0, append(s.free, in[i])
			}
		}
		p.instructions[k] = instruction{op: t.op, a: in[0], b: in[1], c: in[2], detail: t.detail}
		if t.op < opAddValue {
			p.instructions[k].dst = s.register[v]
		}
	}
	return p
}

func (s *scheduler) visit(steps []step, v value) {
	t := steps[v]
	operands := []value{t.a, t.b, t.c}[:t.operands()]
	for _, operand := range operands {
		if s.lastUse[operand] == 0 {
			s.visit(steps, operand)
		}
	}
	s.order = append(s.order, v)
	s.lastUse[v] = int32(len(s.order))
	for _, operand := range operands {
		s.lastUse[operand] = int32(len(s.order))
	}
}

// machine runs programs. Its slices are where they read and where they add their results.
type machine struct {
	registers []vector.Register
	caller

	point       []float64
	multipliers []float64 // of the functions, to be multiplied by sign
	sign        float64

	values, gradients, slopes []float64
	seconds

	where []int32 // of each variable in the gradient at hand
}

func (m *machine) run(b *block, p *program) {
	n := int(b.terms)
	for i := range p.instructions {
		in := &p.instructions[i]
		dst, x, column := &m.registers[in.dst], &m.registers[in.a], int(in.detail)
		switch in.op {
		case opLiteral:
			vector.Fill(dst, math.Float64frombits(in.detail), n)
		case opNumber:
			if numbers := b.numbers[b.starts[column]:b.starts[column+1]]; len(numbers) == 1 {
				vector.Fill(dst, numbers[0], n)
			} else {
				copy(dst[:], numbers)
			}
		case opInput:
			m.loadInput(dst, b, column)
		case opMultiplier:
			m.loadMultipliers(dst, b)
		case opArgument:
			copy(m.frames[column][:n], x[:n])
		case opCall:
			m.call(b.shape.frames[column], n, p.order)
		case opResult:
			copy(dst[:n], m.frames[column][:n])
		case opAddValue:
			b.scatter(m.values, b.functions, x, len(b.functions) == 1)
		case opAddGradient:
			b.scatter(m.gradients, b.column(b.slopes, column), x, b.hasOneSlope(column))
		case opAddSlope:
			b.scatter(m.slopes, b.column(b.slopes, column), x, b.hasOneSlope(column))
		case opAddAdjoint:
			b.scatter(m.adjoints, b.column(b.inputs, column), x, b.isSame(uint8(column)))
		case opAddHessian:
			b.scatter(m.hessian, b.column(b.curves, column), x, b.hasOneCurve(column))
		case opAddCurve:
			b.scatter(m.curves, b.column(b.curves, column), x, b.hasOneCurve(column))
		case opTimes:
			vector.Times(dst, x, &m.registers[in.b], n)
		case expr.If:
			vector.Choose(dst, x, &m.registers[in.b], &m.registers[in.c], n)
		default:
			vector.Apply(in.op, dst, x, &m.registers[in.b], n)
		}
	}
}

func (m *machine) loadInput(dst *vector.Register, b *block, k int) {
	if places := b.column(b.inputs, k); b.isSame(uint8(k)) {
		vector.Fill(dst, m.point[places[0]], len(places))
	} else {
		vector.Gather(dst, m.point, places)
	}
}

// scatter adds a number for each term at its position. If there is only one position it sums
// them first, for additions to memory would wait for each other.
func (b *block) scatter(dst []float64, positions []int32, x *vector.Register, isOne bool) {
	if isOne {
		dst[positions[0]] += vector.Sum(x, int(b.terms))
	} else {
		vector.ScatterAdd(dst, positions, x)
	}
}

func (m *machine) loadMultipliers(dst *vector.Register, b *block) {
	if len(b.functions) == 1 {
		vector.Fill(dst, m.sign*m.multipliers[b.functions[0]], int(b.terms))
		return
	}
	for k, i := range b.functions {
		dst[k] = m.sign * m.multipliers[i]
	}
}

// hasOneSlope reports whether a column of slopes is known to have one position.
func (b *block) hasOneSlope(column int) bool {
	return b.same != 0 && len(b.functions) == 1 && b.isSame(b.shape.slopes[column])
}

// hasOneCurve is the same for a column of curves.
func (b *block) hasOneCurve(column int) bool {
	return b.same != 0 && b.isSame(b.shape.curves[column][0]) && b.isSame(b.shape.curves[column][1])
}
