package lang

import (
	"fmt"
	"slices"
)

// This file gives each element of a declaration its part of the value, the bounds and the guess.

// spread is an array that is being shared out over the last indices of a declaration.
type spread struct {
	*array
	leading []int64 // the ordinals of the other indices, which it may depend on
}

// entry returns what an expression gives the present element of a declaration: its entry in
// a list, its element of an array, or else the whole value. That is an array if the declaration
// has no ranges, or if the array depends on the indices that would share it out.
func (b *builder) entry(n *node, in place) shaped {
	if listed := b.listed(n); listed != nil {
		return b.expand(listed, in)
	}
	indices := b.loops.active()
	s, known := b.spreads[n]
	if !known || !slices.EqualFunc(s.leading, indices[:len(s.leading)], func(k int64, i *index) bool { return k == i.ordinal }) {
		reads := b.loops.indexReads
		x := b.expand(n, in)
		if x.array == nil {
			return x
		}
		first := max(len(indices)-x.rank(), 0)
		if slices.ContainsFunc(indices[first:], func(i *index) bool { return i.lastRead > reads }) {
			return x
		}
		s = spread{array: x.array}
		for _, i := range indices[:pick(b.loops.indexReads == reads, 0, first)] {
			s.leading = append(s.leading, i.ordinal)
		}
		b.spreads[n] = s
	}
	return single(b.share(s.array, indices, n.at))
}

// listed returns the entry of the present element in a list that is nested as deeply as there
// are indices, or nil. Only that entry is expanded, so it may use the elements before it.
func (b *builder) listed(n *node) *node {
	indices := b.loops.active()
	for level, i := range indices {
		if n.kind != listNode {
			return nil
		}
		if int64(len(n.args)) != i.count {
			if level+n.listDepth() < len(indices) {
				return nil
			}
			fail(n.at, fmt.Sprintf("the list has %s, but the range %v has %d", counted(len(n.args), "entry", "entries"), i.span, i.count),
				"a list gives one entry to each element; for a vector at each index, add a range: p[i in 1..n, 1..2]")
		}
		n = &n.args[i.ordinal]
	}
	return n
}

// share returns the element of an array at the last of some indices.
func (b *builder) share(a *array, indices []*index, at offset) value {
	k, fits := 0, len(a.shape) <= len(indices)
	for level := 0; fits && level < len(a.shape); level++ {
		i := indices[len(indices)-len(a.shape)+level]
		k, fits = k*a.shape[level]+int(i.ordinal), i.count == int64(a.shape[level])
	}
	if !fits {
		var shape []int
		for _, i := range indices {
			shape = append(shape, int(i.count))
		}
		fail(at, fmt.Sprintf("this is %v, but what is declared is %s", whole(a), describeShape(shape)), "a matrix is written by rows: [[1, 2], [3, 4]]")
	}
	return a.items[k]
}

// attribute is entry for a bound or a guess, which is one number.
func (b *builder) attribute(d *declaration, n *node, in place) value {
	x := b.entry(n, in)
	if x.array != nil {
		if n.kind == columnNode {
			b.failArray(n, x)
		}
		b.fail(n.at, fmt.Sprintf("this is %v, but %s is one number", x, b.elementName(d.name.word.text)),
			fmt.Sprintf("an array is declared with a range for each index, as in %v %s[1..%d]", d.kind, d.name.text, x.array.shape[0]))
	}
	return x.value
}
