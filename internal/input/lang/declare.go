package lang

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

func (b *builder) declare(d *declaration) {
	switch d.kind {
	case paramSymbol:
		b.declareParam(d)
	case letSymbol:
		b.declareValues(d, d.value, func() shaped { return b.noteNamed(d, b.entry(d.value, anywhere)) })
	case functionSymbol:
		b.declareFunction(d)
	case timeSymbol:
		b.declareTime(d)
	case varSymbol:
		b.countAhead(d.ranges, b.variables)
		b.declareArray(d, &b.variables, func() shaped { return single(b.addVariable(d)) })
	default:
		b.declareTrajectory(d)
	}
}

// declareArray defines a name, and gives it an element for each combination of its indices.
func (b *builder) declareArray(d *declaration, q *quota, element func() shaped) {
	s := b.define(d.name, d.kind)
	s.levels = make([][]span, len(d.ranges))
	var first *shaped
	b.forEach(d.ranges, s, q, func() {
		q.take(1, d.name.at)
		x := element()
		if first == nil {
			first = new(x)
		} else if !slices.Equal(x.shape(), first.shape()) {
			b.fail(d.name.at, fmt.Sprintf("%s is %v, but the elements before it are each %v", b.elementName(d.name.text), x, *first),
				"all entries have one shape; a matrix is written by rows: [[1, 2], [3, 4]]")
		}
		if x.array != nil {
			q.take(len(x.array.items), d.name.at)
		}
		s.append(x)
	})
	clear(b.spreads)
	b.checkSize(d.name.at)
}

// declareValues declares a param or a let. Without ranges, a list brings its own, from 1.
func (b *builder) declareValues(d *declaration, list *node, element func() shaped) {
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
	all := b.sets.find(name, "")
	if all != nil {
		if v := b.parseOverride(all); v.kind == listNode {
			list = v
		}
	}
	element := func() shaped {
		if o := b.overrideOfElement(name); o != nil {
			return b.adjusted(o, b.evalOverride(o))
		}
		if all != nil {
			return b.overrideItems(name, b.adjusted(all, b.keepShape(d, b.evalOverride(all))))
		}
		if d.value == nil {
			fail(d.name.at, fmt.Sprintf("the param %v has no value", name), fmt.Sprintf("write param %s = 1, or give it "+pick(b.fromGo, "in Params", "with --set %[1]s=1"), name.text))
		}
		return b.overrideItems(name, b.entry(d.value, aParam))
	}
	b.declareValues(d, list, func() shaped { return b.watch(name, element()) })
	if name.symbol.rank() == 0 {
		b.Params = append(b.Params, Param{name.text, name.symbol.values[0].number})
	}
}

// bounds evaluates those of the present element of a declaration.
func (b *builder) bounds(d *declaration, name string) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	at := d.name.at
	if d.lower != nil {
		lower, at = b.attribute(d, d.lower, aBound).number, d.lower.at
	}
	if d.upper != nil {
		upper = b.attribute(d, d.upper, aBound).number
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
		if guess = b.attribute(d, d.guess, aGuess).number; !vec.IsFinite(guess) {
			fail(d.guess.at, "the guess of "+name+" is infinite", "")
		}
	}
	guess = min(max(guess, lower), upper)
	if b.hasTime {
		return value{id: b.Control.AddStatic(name, lower, upper, guess), uses: onVariable}
	}
	return value{id: b.Static.AddVar(name, lower, upper, guess), uses: onVariable}
}
