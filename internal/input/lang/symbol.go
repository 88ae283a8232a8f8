package lang

import "fmt"

// symbol is what a name stands for: a value, an array of values, or a table.
//
// An array is a tree with a level for each index, so that a range may depend on the
// indices before it. levels[0] has one span; each of its values has a slot in
// levels[1], and so on; the slots of the last level are those of values.
type symbol struct {
	kind   symbolKind
	at     offset
	uses   dependence // of all its values together
	levels [][]span
	values []value
	data   *dataset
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

func (s *symbol) append(v value) { s.values, s.uses = push(s.values, v), s.uses|v.uses }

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

// element returns the value of a name with indices.
func (b *builder) element(n *node) value {
	name, subscripts := &n.args[0], n.args[1:]
	s := name.word.symbol
	switch {
	case name.kind == columnNode, s != nil && s.kind == dataSymbol:
		return b.cell(name, subscripts)
	case s == nil:
		b.unknownName(name, "name")
	case len(s.levels) == 0:
		fail(n.at, fmt.Sprintf("%v is %s without indices", name.word, s.kind.noun()),
			pick(s.varies(), "its value at a time takes round brackets: "+name.word.text+"(0)", "an array is declared with a range, as in var x[1..n]"))
	case len(s.levels) != len(subscripts):
		fail(n.at, fmt.Sprintf("%v has %s, not %d", name.word, counted(len(s.levels), "index", "indices"), len(subscripts)), "")
	}
	slot := 0
	for level, spans := range s.levels {
		if slot >= len(spans) {
			b.notYetDefined(n)
		}
		slot = spans[slot].base + b.position(spans[slot], &subscripts[level], name.word)
	}
	switch {
	case slot >= len(s.values):
		b.notYetDefined(n)
	case s.values[slot].uses == leftOut:
		b.fail(n.at, fmt.Sprintf("the declaration of %v leaves this element out", name.word), "give this range the same condition")
	}
	return s.values[slot]
}

func (b *builder) notYetDefined(n *node) {
	b.fail(n.at, fmt.Sprintf("this element of %v is not defined yet", n.root()), "an element can use only those before it")
}

// position evaluates a subscript of the named array, and returns its place in a span.
func (b *builder) position(s span, subscript *node, array *word) int {
	i := b.whole(subscript)
	k := i - s.first
	if s.step != 1 && s.count > 0 {
		k = pick(k%s.step == 0, k/s.step, -1)
	}
	if k < 0 || k >= s.count {
		hint := ""
		if b.loops.depth > 0 {
			hint = "shorten the range that the index runs over, or treat the end apart with if()"
		}
		b.fail(subscript.at, fmt.Sprintf("index %d is out of range: %v has %v", i, array, s), hint)
	}
	return int(k)
}
