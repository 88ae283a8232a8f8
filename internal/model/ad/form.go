package ad

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model/ad/vector"
	"github.com/malm-solver/malm/internal/model/expr"
)

// A dense quadratic form is a long sum of products q·xᵢ·xⱼ, in which i stays and j counts up.
// Such a run becomes a block at once, and is evaluated as xᵢ times a dot product.

// leastRun is the fewest products that are worth a block of their own.
const leastRun = 16

// productSpelling is the shape of those blocks.
const productSpelling = string(rune(expr.Var)) + "\x00" + string(rune(expr.Var)) + "\x01" + string(rune(expr.Mul))

// addRun adds the run that starts some operands of a sum, and returns its length, which may be 0.
func (s *splitter) addRun(operands []expr.ID, by scale) int {
	if len(operands) < leastRun || by.factor != expr.Zero || s.facts[operands[0]].degree != quadratic {
		return 0
	}
	_, i, j := s.product(operands[0])
	if i < 0 {
		return 0
	}
	if _, a, b := s.product(operands[1]); a != i && b != i {
		i, j = j, i
	}
	s.numbers = s.numbers[:0]
	for k, id := range operands[:min(len(operands), vector.Len)] {
		coef, a, b := s.product(id)
		if next := j + int32(k); next == i || (a != i || b != next) && (a != next || b != i) {
			break
		}
		s.numbers = append(s.numbers, by.weight*coef)
	}
	if len(s.numbers) < leastRun {
		return 0
	}
	s.sealRun(i, j)
	return len(s.numbers)
}

// product reads a node as a number times two variables. If it is none, they are −1.
func (s *splitter) product(id expr.ID) (coef float64, i, j int32) {
	if outer, n := s.unscaled(id); n.Op == expr.Mul {
		left, a := s.unscaled(n.A)
		if right, b := s.unscaled(n.B); a.Op == expr.Var && b.Op == expr.Var {
			return outer * left * right, int32(a.A), int32(b.A)
		}
	}
	return 0, -1, -1
}

// unscaled takes a number off a product.
func (s *splitter) unscaled(id expr.ID) (float64, expr.Node) {
	n := s.nodes[id]
	switch {
	case n.Op != expr.Mul:
	case s.nodes[n.A].Op == expr.Const:
		return s.nodes[n.A].Value(), s.nodes[n.B]
	case s.nodes[n.B].Op == expr.Const:
		return s.nodes[n.B].Value(), s.nodes[n.A]
	}
	return 1, n
}

// sealRun makes the block of xᵢ times the variables from j on, with the present numbers for weights.
func (s *splitter) sealRun(i, j int32) {
	n := len(s.numbers)
	b := &s.headers.take(1)[0]
	*b = block{shape: s.shapeOf(productSpelling, 2), terms: int32(n), isRun: true, numbers: s.reals.take(n)}
	copy(b.numbers, s.numbers)
	b.functions, b.starts, b.inputs, b.slopes = s.ints.take(1), s.ints.take(2), s.ints.take(2*n), s.ints.take(2*n)
	b.functions[0], b.starts[0], b.starts[1] = int32(s.function()), 0, int32(n)
	own := s.entry(i)
	for k := range n {
		b.inputs[k], b.inputs[n+k] = i, j+int32(k)
		b.slopes[k], b.slopes[n+k] = own, s.entry(j+int32(k))
		b.isRun = b.isRun && b.slopes[n+k] == b.slopes[n]+int32(k)
	}
	s.shareSlopes(b)
	s.full, s.level = push(s.full, b), max(s.level, 1)
}

// addValue adds a block to the values of its functions.
func (m *machine) addValue(b *block) {
	if !b.isRun {
		m.run(b, &b.shape.value)
		return
	}
	m.values[b.functions[0]] += m.point[b.inputs[0]] * floats.Dot(b.numbers, m.point[b.inputs[b.terms]:][:b.terms])
}

// addFirst adds a block to their first derivatives.
func (m *machine) addFirst(b *block) {
	if !b.isRun {
		m.run(b, &b.shape.first)
		return
	}
	m.gradients[b.slopes[0]] += floats.Dot(b.numbers, m.point[b.inputs[b.terms]:][:b.terms])
	floats.AddScaled(m.gradients[b.slopes[b.terms]:][:b.terms], m.point[b.inputs[0]], b.numbers)
}
