package lang

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// eval expands an expression that stands in the given place, and must be one number.
func (b *builder) eval(n *node, in place) value {
	x := b.expand(n, in)
	if x.array != nil {
		b.failArray(n, x)
	}
	return x.value
}

// expand is eval for an expression that may be an array.
func (b *builder) expand(n *node, in place) shaped {
	b.steps.used++
	switch n.kind {
	case numberNode:
		return single(constant(n.number))
	case nameNode:
		return b.permit(b.named(n), n, in)
	case indexNode:
		return b.permit(b.element(n, in), n, in)
	case columnNode:
		return b.permit(whole(b.wholeColumn(b.column(n), n.at)), n, in)
	case primeNode:
		return b.permit(b.derivative(n), n, in)
	case callNode:
		return b.call(n, in)
	case listNode:
		return b.list(n, in)
	case negateNode:
		return b.elementwise(expr.Neg, b.expand(&n.args[0], in), n.at)
	case powerNode:
		b.steps.used += functionSteps
		x, y := b.expand(&n.args[0], in), b.expand(&n.args[1], in)
		if x.array != nil || y.array != nil {
			return b.raise(x, y, n.at)
		}
		return single(b.binary(expr.Pow, x.value, y.value, n.at))
	case sumNode:
		return b.noteDifference(n, b.sumChain(n.args, in))
	case productNode:
		return b.productChain(n.args, in)
	}
	notNumber(n)
	return shaped{}
}

func notNumber(n *node) {
	if n.kind == sideNode {
		fail(n.at, "nothing follows this "+n.link.String(), "only the time of a value takes a sign after it, as in x(T1+)")
	}
	if n.kind == rangeNode {
		fail(n.at, "a range cannot stand here", "write sum(i in 1..n, x[i]), or label[i in 1..n]: for a family of constraints")
	}
	fail(n.at, "a condition is not a number", "write if(condition, 1, 0)")
}

// elementwise applies a unary operation to a number, or to each element of an array.
func (b *builder) elementwise(op expr.Op, x shaped, at offset) shaped {
	return b.each(x, at, func(v value) value { return b.unary(op, v, at) })
}

func (b *builder) productChain(factors []node, in place) shaped {
	x := b.expand(&factors[0], in)
	for i := 1; i < len(factors); i++ {
		f := &factors[i]
		switch y := b.expand(f, in); {
		case x.array == nil && y.array == nil:
			x.value = b.binary(pick(f.link == over, expr.Div, expr.Mul), x.value, y.value, f.at)
		case f.link == over:
			x = b.divide(x, y, f.at)
		default:
			x = b.multiply(x, y, f.at)
		}
	}
	return x
}

func (b *builder) sumChain(terms []node, in place) shaped {
	first := b.expand(&terms[0], in)
	if first.array != nil {
		return b.addArrays(first, terms, in)
	}
	if len(terms) == 2 {
		return single(b.addTwo(terms, first.value, b.summand(&terms[1], in)))
	}
	s := b.newSum()
	b.addTerm(&s, first.value, &terms[0])
	for i := 1; i < len(terms); i++ {
		b.addTerm(&s, b.summand(&terms[i], in), &terms[i])
	}
	return single(b.total(&s, terms[0].at))
}

// summand expands a term of a sum of numbers.
func (b *builder) summand(term *node, in place) value {
	x := b.expand(term, in)
	if x.array != nil {
		b.checkSummand(shaped{}, x, term)
	}
	return x.value
}

// addTwo returns a sum of two terms, given their values.
func (b *builder) addTwo(terms []node, x, y value) value {
	if terms[1].link == plus {
		return b.binary(expr.Add, x, y, terms[1].at)
	}
	b.noteComparison(&terms[0], &terms[1], x, y)
	return b.binary(expr.Sub, x, y, terms[1].at)
}

// addTerm adds the value of a term, with its sign.
func (b *builder) addTerm(s *partialSum, v value, term *node) {
	if term.link == minus {
		v = b.unary(expr.Neg, v, term.at)
	}
	b.add(s, v, term.at)
}

// partialSum is a sum whose terms lie on the builder's stack from first on.
type partialSum struct {
	first    int
	constant float64
	uses     dependence
	gap      value // the first term that is absent, or else one that is reduced
}

func (b *builder) newSum() partialSum { return partialSum{first: len(b.stack)} }

func (b *builder) add(s *partialSum, v value, at offset) {
	if v.isConstant() {
		s.constant = b.fold(expr.Add, s.constant, v.number, at).number
		return
	}
	if v.uses&gaps != 0 && s.gap.uses&absent == 0 {
		s.gap = v
	}
	b.terms.used++
	b.stack, s.uses = push(b.stack, v.id), s.uses|v.uses
}

func (b *builder) total(s *partialSum, at offset) value {
	if s.uses == 0 {
		return constant(s.constant)
	}
	if s.uses&absent != 0 {
		b.stack = b.stack[:s.first]
		return absence(s.gap, value{uses: s.uses &^ gaps})
	}
	if s.constant != 0 {
		b.stack = append(b.stack, b.operand(constant(s.constant), at))
	}
	id := b.graph.Sum(b.stack[s.first:]...)
	b.stack = b.stack[:s.first]
	return value{number: s.gap.number, id: id, uses: s.uses}
}

// named returns the value of a name without indices.
func (b *builder) named(n *node) shaped {
	s := n.word.symbol
	switch {
	case s == nil && (n.word.text == "pi" || n.word.text == "π"):
		return single(constant(math.Pi))
	case s == nil && n.word.text == "inf":
		return single(constant(math.Inf(1)))
	case s == nil:
		b.unknownName(n, "name")
	case s.kind == indexSymbol:
		b.loops.indexReads++
		s.lastRead = b.loops.indexReads
	case s.kind == dataSymbol:
		fail(n.at, n.word.String()+" is a table", "name a column and a row, as in "+n.word.text+".y[i]")
	case s.kind == functionSymbol:
		b.failUncalled(n)
	case len(s.levels) > 0 || s.arrays != nil || len(s.values) == 0:
		if s.whole == nil {
			s.whole = b.descend(n, s, 0, 0, nil).array
		}
		return whole(s.whole)
	}
	return single(s.values[0])
}

// condition expands a condition into 1 for true and 0 for false.
func (b *builder) condition(n *node, in place) value {
	switch {
	case n.kind == compareNode:
		return b.comparisons(n.args, in)
	case n.kind == andNode:
		return b.connect(expr.And, n.args, in)
	case n.kind == orNode:
		return b.connect(expr.Or, n.args, in)
	case n.kind == callNode && len(n.args) == 2 && n.args[0].kind == nameNode && n.args[0].word.text == "not":
		return b.unary(expr.Not, b.condition(&n.args[1], in), n.at)
	}
	v := b.eval(n, in)
	if b.refuseGap(v); !v.isConstant() {
		b.fail(n.at, "expected a condition", "compare two values, as in x <= 1")
	}
	return constant(pick(v.number != 0, 1.0, 0))
}

func (b *builder) comparisons(sides []node, in place) value {
	var all value
	left := b.eval(&sides[0], in)
	for i := 1; i < len(sides); i++ {
		n := &sides[i]
		right := b.eval(n, in)
		var holds value
		switch n.link {
		case less, atMost:
			holds = b.order(pick(n.link == less, expr.Less, expr.LessEq), left, right, n.at)
		case greater, atLeast:
			holds = b.order(pick(n.link == greater, expr.Less, expr.LessEq), right, left, n.at)
		case equal:
			holds = b.binary(expr.Equal, left, right, n.at)
		default:
			holds = b.unary(expr.Not, b.binary(expr.Equal, left, right, n.at), n.at)
		}
		if i > 1 {
			holds = b.binary(expr.And, all, holds, n.at)
		}
		all, left = holds, right
	}
	return all
}

// connect joins conditions by And or Or. It stops at a constant that settles the
// matter, so that "i > 1 and c[i-1] > 0" is safe.
func (b *builder) connect(op expr.Op, parts []node, in place) value {
	defer b.loops.unsure()()
	all := constant(pick(op == expr.And, 1.0, 0))
	for i := range parts {
		switch v := b.condition(&parts[i], in); {
		case v.isConstant() && (v.number != 0) == (op == expr.Or):
			return v
		case v.isConstant():
		case all.isConstant():
			all = v
		default:
			all = b.binary(op, all, v, parts[i].at)
		}
	}
	return all
}
