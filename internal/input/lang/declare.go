package lang

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

func (b *builder) declare(d *declaration) {
	switch d.kind {
	case paramSymbol:
		b.declareParam(d)
	case letSymbol:
		b.declareValues(d, d.value, func() value { return b.eval(b.entry(d.value), anywhere) })
	case timeSymbol:
		b.declareTime(d)
	case varSymbol:
		b.countAhead(d.ranges, b.variables)
		b.declareArray(d, &b.variables, func() value { return b.addVariable(d) })
	default:
		b.declareTrajectory(d)
	}
}

// declareArray defines a name, and gives it an element for each combination of its indices.
func (b *builder) declareArray(d *declaration, q *quota, element func() value) {
	s := b.define(d.name, d.kind)
	s.levels = make([][]span, len(d.ranges))
	b.forEach(d.ranges, s, q, func() {
		q.take(1, d.name.at)
		s.append(element())
	})
	b.checkSize(d.name.at)
}

// declareValues declares a param or a let. Without ranges, a list brings its own, from 1.
func (b *builder) declareValues(d *declaration, list *node, element func() value) {
	if d.ranges == nil {
		for ; list != nil && list.kind == listNode; list = &list.args[0] {
			one := literal(1, d.name.at)
			last := literal(float64(len(list.args)), d.name.at)
			d.ranges = append(d.ranges, node{kind: rangeNode, at: d.name.at, args: []node{one, last, one, one}})
		}
		checkRanges(d.ranges)
	}
	b.declareArray(d, &b.entries, element)
}

func (b *builder) declareParam(d *declaration) {
	name, list := d.name.word, d.value
	whole := b.sets.find(name, "")
	if whole != nil {
		if v := b.parseOverride(whole); v.kind == listNode {
			list = v
		}
	}
	b.declareValues(d, list, func() value {
		if o := b.overrideOfElement(name); o != nil {
			return b.evalOverride(o)
		}
		if whole != nil {
			return b.evalOverride(whole)
		}
		if d.value == nil {
			fail(d.name.at, fmt.Sprintf("the param %v has no value", name), fmt.Sprintf("write param %s = 1, or give it with --set %[1]s=1", name.text))
		}
		return b.eval(b.entry(d.value), aParam)
	})
	if len(d.ranges) == 0 {
		b.Params = append(b.Params, Param{name.text, name.symbol.values[0].number})
	}
}

// entry returns the part of a declaration's expression that belongs to the present
// element: its entry in a list, or else the whole expression.
func (b *builder) entry(n *node) *node {
	if n.kind != listNode {
		return n
	}
	for _, i := range b.loops.active() {
		switch {
		case n.kind != listNode:
			fail(n.at, "expected a list, one for each index", "a matrix is written by rows: [[1, 2], [3, 4]]")
		case int64(len(n.args)) != i.count:
			fail(n.at, fmt.Sprintf("the list has %s, but the range %v has %d", counted(len(n.args), "entry", "entries"), i.span, i.count), "")
		}
		n = &n.args[i.ordinal]
	}
	return n
}

// bounds evaluates those of the present element of a declaration.
func (b *builder) bounds(d *declaration, name string) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	at := d.name.at
	if d.lower != nil {
		lower, at = b.eval(b.entry(d.lower), aBound).number, d.lower.at
	}
	if d.upper != nil {
		upper = b.eval(b.entry(d.upper), aBound).number
	}
	checkBounds(name, lower, upper, at)
	return lower, upper
}

func checkBounds(name string, lower, upper float64, at offset) {
	switch {
	case math.IsInf(lower, 1):
		fail(at, "the lower bound of "+name+" is inf, which no number reaches", "for no lower bound, write -inf or leave it out")
	case math.IsInf(upper, -1):
		fail(at, "the upper bound of "+name+" is -inf, which no number reaches", "for no upper bound, write inf or leave it out")
	case lower > upper:
		fail(at, fmt.Sprintf("the bounds of %s are crossed: the lower, %s, is above the upper, %s", name, show(lower), show(upper)), "")
	}
}

func (b *builder) addVariable(d *declaration) value {
	name := b.elementName(d.name.word.text)
	lower, upper := b.bounds(d, name)
	guess := 0.0
	if d.guess != nil {
		if guess = b.eval(b.entry(d.guess), aGuess).number; !vec.IsFinite(guess) {
			fail(d.guess.at, "the guess of "+name+" is infinite", "")
		}
	}
	guess = min(max(guess, lower), upper)
	if b.hasTime {
		return value{id: b.Control.AddStatic(name, lower, upper, guess), uses: onVariable}
	}
	return value{id: b.Static.AddVar(name, lower, upper, guess), uses: onVariable}
}
