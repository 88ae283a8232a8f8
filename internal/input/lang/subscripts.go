package lang

import "fmt"

// element returns the value of a name with indices. With fewer indices than it has, or with a
// range for one, that is an array.
func (b *builder) element(n *node, in place) shaped {
	name, subscripts := &n.args[0], n.args[1:]
	s := name.word.symbol
	switch {
	case name.kind == columnNode, s != nil && s.kind == dataSymbol:
		return b.cells(name, subscripts, in)
	case s == nil:
		b.unknownName(name, "name")
	case s.kind == functionSymbol:
		b.failUncalled(name)
	case s.rank() == 0:
		fail(n.at, fmt.Sprintf("%v is %s without indices", name.word, s.kind.noun()),
			pick(s.varies(), "its value at a time takes round brackets: "+name.word.text+"(0)", "an array is declared with a range, as in var x[1..n]"))
	case len(subscripts) > s.rank():
		fail(n.at, fmt.Sprintf("%v has %s, not %d", name.word, counted(s.rank(), "index", "indices"), len(subscripts)), "")
	}
	return b.descend(n, s, 0, 0, subscripts)
}

// descend returns what some subscripts select of a symbol, from a slot of a level on. n is the reference.
func (b *builder) descend(n *node, s *symbol, level, slot int, subscripts []node) shaped {
	for ; level < len(s.levels); level++ {
		if slot >= len(s.levels[level]) {
			b.notYetDefined(n)
		}
		values := s.levels[level][slot]
		if len(subscripts) == 0 || subscripts[0].kind == rangeNode {
			below := level + 1
			return b.slice(n, values, subscripts, func(k int, rest []node) shaped { return b.descend(n, s, below, values.base+k, rest) })
		}
		slot, subscripts = values.base+b.position(values, &subscripts[0], n.root()), subscripts[1:]
	}
	switch {
	case slot >= len(s.values):
		b.notYetDefined(n)
	case s.values[slot].uses == leftOut && n.kind == nameNode:
		b.fail(n.at, fmt.Sprintf("%v needs an index, as its declaration leaves elements out", n.word), "write sum(i in 1..n if ..., ...) with the same condition")
	case s.values[slot].uses == leftOut:
		b.fail(n.at, fmt.Sprintf("the declaration of %v leaves this element out", n.root()), "give this range the same condition")
	case s.arrays != nil:
		return b.subscript(n, whole(s.arrays[slot]), subscripts)
	}
	return single(s.values[slot])
}

// subscript returns what some subscripts select of a computed array, which is indexed from 1.
func (b *builder) subscript(n *node, x shaped, subscripts []node) shaped {
	if len(subscripts) == 0 {
		return x
	}
	b.steps.used += len(x.array.items) / max(x.array.shape[0], 1)
	return b.selection(n, x.array.shape[0], subscripts, func(k int, rest []node) shaped { return b.subscript(n, x.array.part(k), rest) })
}

// selection returns the part that the first subscript selects of so many, or the array of those in its range.
func (b *builder) selection(n *node, count int, subscripts []node, part func(k int, rest []node) shaped) shaped {
	values := span{first: 1, step: 1, count: int64(count)}
	if len(subscripts) == 0 || subscripts[0].kind == rangeNode {
		return b.slice(n, values, subscripts, part)
	}
	return part(b.position(values, &subscripts[0], n.root()), subscripts[1:])
}

// slice returns the array of the parts in the range that is the first subscript, or without one of all parts.
func (b *builder) slice(n *node, values span, subscripts []node, part func(k int, rest []node) shaped) shaped {
	taken, at := values, n.at
	if len(subscripts) > 0 {
		r := &subscripts[0]
		if r.word != nil || r.isFiltered() {
			fail(r.at, "a range that selects elements takes no name and no condition", "write x[1..3]; a sum is written sum(i in 1..n, x[i])")
		}
		taken, at, subscripts = b.span(r), r.at, subscripts[1:]
	}
	if taken.count > 0 {
		b.locate(values, taken.first+(taken.count-1)*taken.step, at, n.root())
	}
	return b.stacked(int(taken.count), at,
		func(k int) shaped {
			return part(b.locate(values, taken.first+int64(k)*taken.step, at, n.root()), subscripts)
		},
		func(int, shaped, shaped) {
			b.fail(n.at, fmt.Sprintf("%v needs all its indices, as its rows differ in length", n.root()), "write sum(i in 1..n, j in 1..i, ...)")
		})
}

func (b *builder) notYetDefined(n *node) {
	if n.kind == nameNode {
		fail(n.at, n.word.String()+" is used in its own declaration", "")
	}
	b.fail(n.at, fmt.Sprintf("this element of %v is not defined yet", n.root()), "an element can use only those before it")
}

// position evaluates a subscript of the named array, and returns its place in a span.
func (b *builder) position(s span, subscript *node, array *word) int {
	return b.locate(s, b.integer(subscript), subscript.at, array)
}

// locate returns the place of an index in a span of the named array.
func (b *builder) locate(s span, i int64, at offset, array *word) int {
	k := i - s.first
	if s.step != 1 && s.count > 0 {
		k = pick(k%s.step == 0, k/s.step, -1)
	}
	if k < 0 || k >= s.count {
		hint := ""
		if b.loops.depth > 0 {
			hint = "shorten the range that the index runs over, or treat the end apart with if()"
		}
		b.fail(at, fmt.Sprintf("index %d is out of range: %v has %v", i, array, s), hint)
	}
	return int(k)
}
