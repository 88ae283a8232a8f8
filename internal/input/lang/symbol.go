package lang

import "fmt"

// symbol is what a name stands for: a value, an array of values, a function or a table.
//
// An array is a tree with a level for each index, so that a range may depend on the
// indices before it. levels[0] has one span; each of its values has a slot in
// levels[1], and so on; the slots of the last level are those of values.
// Each value may in turn be a computed array, all of one shape.
type symbol struct {
	kind   symbolKind
	at     offset
	uses   dependence // of all its values together
	levels [][]span
	values []value
	arrays []*array // for each of values, if those are arrays
	whole  *array   // all of it, once it has been used without indices
	data   *dataset
	macro  *macro

	lastRead int // of an index: loops.indexReads when it was last read
}

func (s *symbol) varies() bool { return s.uses&varying != 0 }

// define gives a name its meaning.
func (b *builder) define(name token, kind symbolKind) *symbol {
	if old := name.word.symbol; old != nil {
		fail(name.at, fmt.Sprintf("%v is declared already, as %s on line %d", name, old.kind.noun(), b.lineOf(old.at)),
			"give one of the two another name")
	}
	name.word.symbol = &symbol{kind: kind, at: name.at}
	return name.word.symbol
}

func (s *symbol) append(x shaped) {
	if x.array != nil {
		s.arrays = append(append(s.arrays, make([]*array, len(s.values)-len(s.arrays))...), x.array)
	}
	s.values, s.uses = push(s.values, x.value), s.uses|x.uses
}

// rank returns how many indices the symbol takes.
func (s *symbol) rank() int {
	if s.arrays == nil {
		return len(s.levels)
	}
	return len(s.levels) + len(s.arrays[len(s.arrays)-1].shape)
}

// addSpan records the range of an array that has so many levels from it on.
func (b *builder) addSpan(s *symbol, values span, remaining int, at offset) {
	level := len(s.levels) - remaining
	if values.base = len(s.values); remaining > 1 {
		values.base = len(s.levels[level+1])
	}
	if level > 0 {
		b.entries.take(1, at)
	}
	s.levels[level] = push(s.levels[level], values)
}

// leaveOut fills the slot of an index value that the condition of its range rejects.
func (b *builder) leaveOut(s *symbol, remaining int, at offset) {
	if remaining > 1 {
		b.addSpan(s, span{}, remaining-1, at)
		return
	}
	b.entries.take(1, at)
	s.values = push(s.values, value{uses: leftOut})
}
