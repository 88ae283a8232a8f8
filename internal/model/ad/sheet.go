package ad

import (
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/model/expr"
)

// sheet is a list of compiled functions: the rows, the intermediates, or the objective.
// Each is an offset, plus a linear part, plus terms.
type sheet struct {
	offsets []float64
	pattern sparse.Pattern // of the gradients
	linear  []float64      // in the order of pattern
	blocks  []*block       // by level

	links  sparse.Pattern // the intermediates that each function's terms read
	slopes []float64      // the derivatives by those, in the order of links

	// levels is kept for intermediates only. One without terms has level 0, as variables
	// do; a term has the highest level of its inputs, and its function a higher one.
	levels []int32

	machine machine
	where   []int32 // of each variable in the gradient at hand
}

// prepare sets aside the memory that evaluations need.
func (s *sheet) prepare(vars int, functions []expr.Function) {
	registers, frames := 1, 0
	for _, b := range s.blocks {
		registers = max(registers, b.shape.value.registers, b.shape.first.registers, b.shape.second.registers)
		frames = max(frames, b.shape.frameRegisters())
	}
	if len(s.blocks) > 0 {
		s.machine = machine{registers: make([]vector.Register, registers), slopes: s.slopes}
		s.machine.caller = caller{functions, make([]vector.Register, frames), make([]float64, frames)}
	}
	if len(s.slopes) > 0 {
		s.where = make([]int32, vars)
	}
}

// work estimates the cost of an evaluation, in terms.
func (s *sheet) work() int {
	const entriesPerTerm = 8
	work := len(s.linear) / entriesPerTerm
	for _, b := range s.blocks {
		work += int(b.terms)
	}
	return work
}

// values stores the value of each function.
func (s *sheet) values(dst, point []float64) {
	start, index := s.pattern.Start, s.pattern.Index
	for i, sum := range s.offsets {
		linear := s.linear[start[i]:start[i+1]]
		for k, j := range index[start[i]:start[i+1]] {
			sum += linear[k] * point[j]
		}
		dst[i] = sum
	}
	s.machine.point, s.machine.values = point, dst
	for _, b := range s.blocks {
		s.machine.run(b, &b.shape.value)
	}
}

// gradients stores the gradients in the order of the pattern, given those of the
// intermediates. For the intermediates themselves, innerGradients is dst.
func (s *sheet) gradients(dst, point []float64, inner sparse.Pattern, innerGradients []float64) {
	copy(dst, s.linear)
	clear(s.slopes)
	s.machine.point, s.machine.gradients = point, dst
	for _, b := range s.blocks {
		s.machine.run(b, &b.shape.first)
	}
	if len(s.slopes) == 0 {
		return
	}
	for i := range s.offsets {
		first, end := s.links.Start[i], s.links.Start[i+1]
		if first == end {
			continue
		}
		for k := s.pattern.Start[i]; k < s.pattern.Start[i+1]; k++ {
			s.where[s.pattern.Index[k]] = k
		}
		for link := first; link < end; link++ {
			u, slope := s.links.Index[link], s.slopes[link]
			for k := inner.Start[u]; k < inner.Start[u+1]; k++ {
				dst[s.where[inner.Index[k]]] += vector.Product(slope, innerGradients[k])
			}
		}
	}
}

// addSecond adds the second derivatives of the terms by their inputs, each weighted by sign
// times its function's multiplier, and their first derivatives by the intermediates.
func (s *sheet) addSecond(hessian, point []float64, sign float64, multipliers []float64) {
	m := &s.machine
	m.point, m.hessian, m.sign, m.multipliers = point, hessian, sign, multipliers
	for k := len(s.blocks) - 1; k >= 0; k-- { // an intermediate's multiplier comes from higher levels
		m.run(s.blocks[k], &s.blocks[k].shape.second)
	}
}
