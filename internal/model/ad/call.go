package ad

import (
	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/model/expr"
)

// A call of an expr.Function has more operands and results than an instruction can name, so each
// call in a shape has a frame among the machine's frames, with a register for each of these:
//
//	the function's number, n arguments, the value, n first and n(n+1)/2 second derivatives.
//
// The function's number is one of the term's numbers, so calls of different functions share a shape.

// frame is the place of a call's registers, and its number of arguments.
type frame struct{ start, arguments int }

func (f frame) value() int          { return f.start + 1 + f.arguments }
func (f frame) first(i int) int     { return f.value() + 1 + i }
func (f frame) second(i, j int) int { return f.first(f.arguments) + i*(i+1)/2 + j }
func (f frame) end() int            { return f.second(f.arguments, 0) }

// traceCall traces a call whose operands are the function's number and the arguments.
func (s *shaper) traceCall(sh *shape, operands []operand) operand {
	f := frame{sh.frameRegisters(), len(operands) - 1}
	passed := zero // each step takes the one before as an operand, which keeps them in order
	for k, a := range operands {
		passed = s.emit(step{op: opArgument, a: a.value, b: passed, detail: uint64(f.start + k)})
	}
	called := s.emit(step{op: opCall, a: passed, detail: uint64(len(sh.frames))})
	sh.frames = append(sh.frames, f)
	result := func(register int) value { return s.emit(step{op: opResult, a: called, detail: uint64(register)}) }

	v := vertex{first: len(s.edges)}
	for i, a := range operands[1:] {
		s.edges = append(s.edges, edge{a.vertex, result(f.first(i))})
		for j := range i + 1 {
			v.triangle = append(v.triangle, result(f.second(i, j)))
		}
	}
	return s.addVertex(result(f.value()), v)
}

// frameRegisters returns how many registers the frames of a shape take.
func (sh *shape) frameRegisters() int {
	if len(sh.frames) == 0 {
		return 0
	}
	return sh.frames[len(sh.frames)-1].end()
}

// caller is the part of a machine that makes calls.
type caller struct {
	functions []expr.Function
	frames    []vector.Register
	row       []float64 // the frames of one term
}

// call fills a frame for n terms, with derivatives up to an order.
func (c *caller) call(f frame, n, order int) {
	args, end := c.row[f.start+1:f.value()], f.first(0)
	var first, second []float64
	if order > 0 {
		first, end = c.row[end:f.second(0, 0)], f.second(0, 0)
	}
	if order > 1 {
		second, end = c.row[end:f.end()], f.end()
	}
	for term := range n {
		for k := range args {
			args[k] = c.frames[f.start+1+k][term]
		}
		c.row[f.value()] = expr.Evaluate(c.functions[int(c.frames[f.start][term])], args, first, second)
		for k := f.value(); k < end; k++ {
			c.frames[k][term] = c.row[k]
		}
	}
}
