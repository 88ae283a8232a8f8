package ad

import (
	"encoding/binary"
	"iter"
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// A term is spelt in postfix order, a byte for each operation, leaving out which
// variables and constants it has. The spelling is its shape. The bytes are those of
// expr.Op and the two below. After Var, Param and spellInner comes the number of the
// input, after Sum, If and Call that of the operands, and after spellPower twice the exponent.
const (
	spellInner = expr.Call + 1 + iota // an intermediate
	spellPower
)

// letters yields the operations of a spelling, each with the number that goes with it.
// For a unary or binary operation that is how many operands it has.
func letters(spelling string) iter.Seq2[expr.Op, int] {
	return func(yield func(expr.Op, int) bool) {
		for i := 0; i < len(spelling); i++ {
			op, n := expr.Op(spelling[i]), 1
			if op.IsBinary() {
				n = 2
			} else if op != expr.Const && !op.IsUnary() {
				i++
				n = int(int8(spelling[i]))
			}
			if !yield(op, n) {
				return
			}
		}
	}
}

// maxExponent bounds the whole and half exponents that are multiplied out. The
// rounding error grows with the exponent, to at most that many units in the last place.
const maxExponent = 16

func (s *splitter) startTerm() {
	s.key, s.inputs, s.numbers = s.key[:0], s.inputs[:0], s.numbers[:0]
}

// spell appends a node to the present term. Its recursion is bounded by maxSize.
func (s *splitter) spell(id expr.ID) {
	switch n := &s.nodes[id]; {
	case n.Op == expr.Var:
		s.spellInput(expr.Var, int32(n.A))
	case n.Op == expr.Const:
		s.key, s.numbers = append(s.key, byte(expr.Const)), append(s.numbers, n.Value())
	case !s.isInput(id):
		s.spellOperation(id)
	case s.facts[id].degree == constant:
		s.spellDerived(s.place[id])
	default:
		s.spellInput(spellInner, int32(s.vars)+s.place[id])
	}
}

func (s *splitter) spellDerived(place int32) {
	s.spellInput(expr.Param, int32(s.vars+len(s.cuts))+place)
}

func (s *splitter) spellInput(kind expr.Op, j int32) {
	k := 0
	for k < len(s.inputs) && s.inputs[k] != j {
		k++
	}
	if k == len(s.inputs) {
		s.inputs = append(s.inputs, j)
	}
	s.key = append(s.key, byte(kind), byte(k))
}

func (s *splitter) spellOperation(id expr.ID) {
	n := s.nodes[id]
	if n.Op >= expr.Sum {
		if n.Op == expr.Call { // the function's number goes before the operands
			s.key, s.numbers = append(s.key, byte(expr.Const)), append(s.numbers, float64(s.graph.FunctionIndex(id)))
		}
		operands := s.graph.Operands(id)
		for _, operand := range operands {
			s.spell(operand)
		}
		s.key = append(s.key, byte(n.Op), byte(len(operands)))
		return
	}
	s.spell(n.A)
	if n.Op == expr.Pow {
		if e, ok := s.graph.Value(n.B); ok && math.Abs(e) <= maxExponent && float64(int8(2*e)) == 2*e {
			s.key = append(s.key, byte(spellPower), byte(int8(2*e)))
			return
		}
	}
	if n.Op.IsBinary() {
		s.spell(n.B)
	}
	s.key = append(s.key, byte(n.Op))
}

// endTerm files the term that has been spelt with the others of its shape and level.
func (s *splitter) endTerm(by scale) {
	if by.factor != expr.Zero {
		s.spellDerived(int32(by.factor))
		s.key = append(s.key, byte(expr.Mul))
	}
	var level int32
	if s.sheet == s.inner {
		level = s.termLevel()
		s.level = max(s.level, level+1)
	}
	s.key = binary.LittleEndian.AppendUint32(s.key, uint32(level))
	g := s.group(level)
	g.indices = append(g.indices, int32(s.function()))
	g.indices = appendFew(g.indices, s.inputs)
	for _, k := range g.shape.slopes {
		if j := s.inputs[k]; int(j) < s.vars {
			g.indices = append(g.indices, s.entry(j))
		} else {
			g.indices = append(g.indices, s.linked.add(j-int32(s.vars)))
		}
	}
	g.numbers = appendFew(append(g.numbers, by.weight), s.numbers)
	s.added(g)
}

// termLevel returns the highest level among the inputs of the present term.
func (s *splitter) termLevel() (level int32) {
	for _, j := range s.inputs {
		if u := int(j) - s.vars; u >= 0 && u < len(s.cuts) {
			level = max(level, s.levels[u])
		}
	}
	return level
}

// appendFew is append for the one or two items of a usual term, for which a call to copy costs more.
func appendFew[T any](dst, items []T) []T {
	for _, item := range items { //nolint:staticcheck // see above
		dst = append(dst, item)
	}
	return dst
}
