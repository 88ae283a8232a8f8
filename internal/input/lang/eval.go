package lang

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// eval expands an expression that stands in the given place.
func (b *builder) eval(n *node, in place) value {
	b.steps.used++
	switch n.kind {
	case numberNode:
		return constant(n.number)
	case nameNode:
		return b.permit(b.scalar(n), n, in)
	case indexNode:
		return b.permit(b.element(n), n, in)
	case primeNode:
		return b.permit(b.derivative(n), n, in)
	case callNode:
		return b.call(n, in)
	case negateNode:
		return b.unary(expr.Neg, b.eval(&n.args[0], in), n.at)
	case powerNode:
		b.steps.used += functionSteps
		return b.binary(expr.Pow, b.eval(&n.args[0], in), b.eval(&n.args[1], in), n.at)
	case sumNode:
		return b.sumChain(n.args, in)
	case productNode:
		return b.productChain(n.args, in)
	}
	b.notNumber(n)
	return value{}
}

func (b *builder) notNumber(n *node) {
	switch n.kind {
	case columnNode:
		b.wholeColumn(n)
	case listNode:
		fail(n.at, "a list cannot stand here", "name it with param or let, and use an index; to group, use round brackets")
	case rangeNode:
		fail(n.at, "a range cannot stand here", "write sum(i in 1..n, x[i]), or label[i in 1..n]: for a family of constraints")
	}
	fail(n.at, "a condition is not a number", "write if(condition, 1, 0)")
}

func (b *builder) productChain(factors []node, in place) value {
	v := b.eval(&factors[0], in)
	for i := 1; i < len(factors); i++ {
		f := &factors[i]
		v = b.binary(pick(f.link == over, expr.Div, expr.Mul), v, b.eval(f, in), f.at)
	}
	return v
}

func (b *builder) sumChain(terms []node, in place) value {
	if len(terms) == 2 {
		x, y := b.eval(&terms[0], in), b.eval(&terms[1], in)
		if terms[1].link == plus {
			return b.binary(expr.Add, x, y, terms[1].at)
		}
		b.noteComparison(&terms[0], &terms[1], x, y)
		return b.binary(expr.Sub, x, y, terms[1].at)
	}
	s := b.newSum()
	for i := range terms {
		v := b.eval(&terms[i], in)
		if terms[i].link == minus {
			v = b.unary(expr.Neg, v, terms[i].at)
		}
		b.add(&s, v, terms[i].at)
	}
	return b.total(&s, terms[0].at)
}

// partialSum is a sum whose terms lie on the builder's stack from first on.
type partialSum struct {
	first    int
	constant float64
	uses     dependence
}

func (b *builder) newSum() partialSum { return partialSum{first: len(b.stack)} }

func (b *builder) add(s *partialSum, v value, at offset) {
	if v.isConstant() {
		s.constant = b.fold(expr.Add, s.constant, v.number, at).number
		return
	}
	b.terms.used++
	b.stack, s.uses = push(b.stack, v.id), s.uses|v.uses
}

func (b *builder) total(s *partialSum, at offset) value {
	if s.uses == 0 {
		return constant(s.constant)
	}
	if s.constant != 0 {
		b.stack = append(b.stack, b.operand(constant(s.constant), at))
	}
	id := b.graph.Sum(b.stack[s.first:]...)
	b.stack = b.stack[:s.first]
	return value{id: id, uses: s.uses}
}

// scalar returns the value of a name without indices.
func (b *builder) scalar(n *node) value {
	s := n.word.symbol
	switch {
	case s == nil && (n.word.text == "pi" || n.word.text == "π"):
		return constant(math.Pi)
	case s == nil && n.word.text == "inf":
		return constant(math.Inf(1))
	case s == nil:
		b.unknownName(n, "name")
	case s.kind == indexSymbol:
		b.loops.indexReads++
	case s.kind == dataSymbol:
		fail(n.at, n.word.String()+" is a table", "name a column and a row, as in "+n.word.text+".y[i]")
	case len(s.levels) > 0:
		fail(n.at, n.word.String()+" needs an index", "write "+n.word.text+"[i]; for all its elements, use sum(i in 1..n, ...) or label[i in 1..n]: ...")
	case len(s.values) == 0:
		fail(n.at, n.word.String()+" is used in its own declaration", "")
	}
	return s.values[0]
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
	if !v.isConstant() {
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
			holds = b.binary(pick(n.link == less, expr.Less, expr.LessEq), left, right, n.at)
		case greater, atLeast:
			holds = b.binary(pick(n.link == greater, expr.Less, expr.LessEq), right, left, n.at)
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
