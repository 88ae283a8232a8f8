package ad

import (
	"slices"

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
}

// newMachine returns a machine with room for the programs of some sheets.
func newMachine(sheets [3]*sheet, vars int, functions []expr.Function) (m machine) {
	registers, frames := 1, 0
	for _, s := range sheets {
		for _, b := range s.blocks {
			registers = max(registers, b.shape.value.registers, b.shape.first.registers, b.shape.second.registers)
			frames = max(frames, b.shape.frameRegisters())
		}
		if len(s.slopes) > 0 && m.where == nil {
			m.where = make([]int32, vars)
		}
	}
	m.registers, m.caller = make([]vector.Register, registers), caller{functions, make([]vector.Register, frames), make([]float64, frames)}
	return m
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
func (p *part) values(m *machine, dst []float64) {
	start, index, linear, point := p.pattern.Start, p.pattern.Index, p.linear, m.point
	linear = linear[:len(index)]
	k := int(start[p.first])
	for i := p.first; i < p.end; i++ {
		sum := p.offsets[i]
		for end := int(start[i+1]); k < end; k++ {
			sum += linear[k] * point[index[k]]
		}
		dst[i] = sum
	}
	m.values = dst
	for _, b := range p.blocks {
		m.addValue(b)
	}
}

// gradients stores the gradients in the order of the pattern, given those of the
// intermediates. For the intermediates themselves, innerGradients is dst.
func (p *part) gradients(m *machine, dst []float64, inner sparse.Pattern, innerGradients []float64) {
	first, end := p.pattern.Start[p.first], p.pattern.Start[p.end]
	copy(dst[first:end], p.linear[first:end])
	if len(p.slopes) > 0 {
		clear(p.slopes[p.links.Start[p.first]:p.links.Start[p.end]])
	}
	m.gradients, m.slopes = dst, p.slopes
	for _, b := range p.blocks {
		m.addFirst(b)
	}
	if len(p.slopes) > 0 {
		p.chainSlopes(m.where, dst, inner, innerGradients)
	}
}

// chainSlopes adds the gradient of each intermediate, times the derivative by it.
func (p *part) chainSlopes(where []int32, dst []float64, inner sparse.Pattern, innerGradients []float64) {
	for i := p.first; i < p.end; i++ {
		first, end := p.links.Start[i], p.links.Start[i+1]
		if first == end {
			continue
		}
		for k := p.pattern.Start[i]; k < p.pattern.Start[i+1]; k++ {
			where[p.pattern.Index[k]] = k
		}
		for link := first; link < end; link++ {
			u, slope := p.links.Index[link], p.slopes[link]
			variables := inner.Row(int(u))
			for k, g := range innerGradients[inner.Start[u]:][:len(variables)] {
				dst[where[variables[k]]] += vector.Product(slope, g)
			}
		}
	}
}

// addSecond adds the second derivatives of some terms by their inputs, each weighted by sign
// times its function's multiplier, and their first derivatives by the intermediates.
func (m *machine) addSecond(blocks []*block, sign float64, multipliers []float64) {
	m.sign, m.multipliers = sign, multipliers
	for _, b := range slices.Backward(blocks) { // an intermediate's multiplier comes from higher levels
		m.run(b, &b.shape.second)
	}
}
