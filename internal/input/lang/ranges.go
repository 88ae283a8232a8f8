package lang

import (
	"fmt"
	"math"
	"strconv"
)

// span is the values that a range takes.
type span struct {
	first, step, count int64
	base               int // in an array: the slot of the first value at the next level
}

func (s span) String() string {
	if s.count == 0 {
		return "an empty range"
	}
	text := fmt.Sprintf("%d..%d", s.first, s.first+(s.count-1)*s.step)
	if s.step != 1 {
		text += fmt.Sprintf(" by %d", s.step)
	}
	return text
}

// index is a range that is being run through.
type index struct {
	span
	symbol
	word     *word   // nil if it has no name
	shadowed *symbol // what the word meant before
	ordinal  int64
}

func (i *index) value() int64 { return i.first + i.ordinal*i.step }

// loops is the state of the ranges that are being run through.
type loops struct {
	indices []*index // from the outermost; those from depth on are kept for reuse
	depth   int

	// repeats is how often the present expression is sure to be expanded. It lets
	// nested ranges be refused before they are run through.
	repeats    float64
	indexReads int
}

func (l *loops) active() []*index { return l.indices[:l.depth] }

func (l *loops) push(w *word, s span) *index {
	if l.depth == len(l.indices) {
		l.indices = append(l.indices, &index{symbol: symbol{kind: indexSymbol, values: make([]value, 1)}})
	}
	i := l.indices[l.depth]
	i.word, i.span = w, s
	if l.depth++; w != nil {
		i.shadowed, w.symbol = w.symbol, &i.symbol
	}
	return i
}

// unwind leaves the ranges that have been entered since l was in an earlier state.
func (l *loops) unwind(earlier loops) {
	for ; l.depth > earlier.depth; l.depth-- {
		if i := l.indices[l.depth-1]; i.word != nil {
			i.word.symbol = i.shadowed
		}
	}
	l.repeats = earlier.repeats
}

// unsure marks the start of something that a condition guards, and returns the
// function that marks its end.
func (l *loops) unsure() func() {
	repeats := l.repeats
	l.repeats = 1
	return func() { l.repeats = repeats }
}

// forEach calls body for every combination of the indices of some ranges, the last
// running fastest. It records the ranges in shape, and refuses early what will not
// fit in q; either may be nil.
func (b *builder) forEach(ranges []node, shape *symbol, q *quota, body func()) {
	if len(ranges) == 0 {
		body()
		return
	}
	r, outer := &ranges[0], b.loops
	filter, filtered := &r.args[3], r.isFiltered()
	s := b.enter(r, pick(len(ranges) == 1 && !filtered, q, nil))
	if filtered {
		b.loops.repeats = 1
	}
	if shape != nil {
		b.addSpan(shape, s, len(ranges), r.at)
	}
	i := b.loops.push(r.word, s)
	defer b.loops.unwind(outer)
	start := b.extent()
	for i.ordinal = 0; i.ordinal < s.count; i.ordinal++ {
		if b.loops.depth == 1 && i.ordinal == s.count/samplePart+1 {
			b.reserve(start, int(s.count/i.ordinal))
		}
		b.steps.used++
		i.values[0].number = float64(i.value())
		switch {
		case !filtered || b.condition(filter, aFilter).number != 0:
			b.forEach(ranges[1:], shape, q, body)
		case shape != nil:
			b.leaveOut(shape, len(ranges), r.at)
		}
		b.checkSize(r.at)
	}
}

// countAhead refuses ranges that have more elements than fit in q. Counting them is
// far quicker than building them up to the limit.
func (b *builder) countAhead(ranges []node, q quota) {
	if len(ranges) > 0 {
		b.forEach(ranges, nil, &q, func() { q.take(1, ranges[0].at) })
	}
}

// enter evaluates a range, and refuses it if its values are sure to be too many.
func (b *builder) enter(r *node, q *quota) span {
	b.steps.used += functionSteps
	reads := b.loops.indexReads
	s := b.span(r)
	if b.loops.indexReads != reads { // it may be shorter next time
		b.loops.repeats = 1
	}
	b.loops.repeats *= float64(s.count)
	for _, q := range []*quota{q, &b.steps} {
		if q != nil && b.loops.repeats > float64(q.limit) {
			q.expect(b.loops.repeats, r.at)
		}
	}
	return s
}

// span evaluates a range.
func (b *builder) span(r *node) span {
	first, last, step := b.integer(&r.args[0]), b.integer(&r.args[1]), b.integer(&r.args[2])
	if step == 0 {
		b.fail(r.args[2].at, "the step of a range cannot be 0", "")
	}
	s := span{first: first, step: step}
	if last == first || (last > first) == (step > 0) {
		s.count = (last-first)/step + 1
	}
	return s
}

// integer evaluates an index, or an end of a range.
func (b *builder) integer(n *node) int64 {
	const slack = 1e-9 // for the rounding in 0.3/0.1
	x := b.eval(n, anIndex).number
	nearest := math.Round(x)
	switch {
	case math.Abs(x) > maxIndex:
		b.fail(n.at, fmt.Sprintf("the index %s is beyond the limit of %g", show(x), maxIndex), "")
	case math.Abs(x-nearest) > slack:
		b.fail(n.at, "an index must be a whole number, but this is "+show(x), "round it with floor() or ceil()")
	}
	return int64(nearest)
}

// elementName returns a name with the present indices, and then any more, such as x[2,3].
func (b *builder) elementName(stem string, more ...int) string {
	if b.loops.depth+len(more) == 0 {
		return stem
	}
	b.name = append(b.name[:0], stem...)
	for _, i := range b.loops.active() {
		b.name = strconv.AppendInt(append(b.name, ','), i.value(), 10)
	}
	for _, i := range more {
		b.name = strconv.AppendInt(append(b.name, ','), int64(i), 10)
	}
	b.name[len(stem)] = '['
	b.name = append(b.name, ']')
	b.steps.used += elementSteps + len(b.name)/bytesPerStep
	return string(b.name)
}
