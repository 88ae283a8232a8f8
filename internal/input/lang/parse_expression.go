package lang

import (
	"fmt"
	"slices"
)

// parser turns tokens into statements, by recursive descent.
type parser struct {
	lexicon
	lexer                 lexer
	previous, token, peek token
	nesting               int
	open                  []token // the brackets that are open
	stack                 []node  // the operands of unfinished chains and lists
}

func newParser(text string, words lexicon) *parser {
	p := &parser{lexer: lexer{text: text}, lexicon: words}
	p.advance()
	p.advance()
	return p
}

// advance moves on by a token, and returns the one that it passed.
func (p *parser) advance() token {
	p.previous, p.token, p.peek = p.token, p.peek, p.lexer.next()
	if p.peek.kind == nameToken {
		p.peek.word = p.intern(p.peek.text, p.peek.at)
	}
	return p.previous
}

func (p *parser) accept(kind tokenKind) bool {
	if p.token.kind != kind {
		return false
	}
	p.advance()
	return true
}

func (p *parser) acceptKeyword(keyword string) bool {
	return p.token.is(keyword) && p.accept(nameToken)
}

func (p *parser) expect(kind tokenKind) {
	if p.token.kind != kind {
		p.unexpected(kind.String(), "")
	}
	p.advance()
}

// pop returns the nodes that were stacked since the stack had the given height.
func (p *parser) pop(height int) []node {
	const many = 1000
	nodes := p.stack[height:]
	if len(nodes) > max(height, many) { // it is cheaper to move what lies below them
		p.stack = slices.Clone(p.stack[:height])
		return nodes
	}
	p.stack = p.stack[:height]
	return slices.Clone(nodes)
}

// expression parses anything that has a value, conditions included.
func (p *parser) expression() node { return p.chain(orNode) }

// arithmetic parses an expression that stops at a comparison.
func (p *parser) arithmetic() node { return p.chain(sumNode) }

// chain parses operators that bind at least as tightly as those of the given kind.
func (p *parser) chain(loosest nodeKind) node {
	left := p.unary()
	for kind := p.operator(); kind >= loosest; kind = p.operator() {
		height := len(p.stack)
		p.stack = append(p.stack, left)
		for p.operator() == kind {
			link := p.advance().kind
			right := p.chain(kind + 1)
			right.link = link
			p.stack = push(p.stack, right)
		}
		left = node{kind: kind, at: left.at, args: p.pop(height)}
	}
	return left
}

// operator returns the kind of chain that the token continues, or 0.
func (p *parser) operator() nodeKind {
	switch t := p.token; {
	case p.atSide():
		return 0
	case t.kind == plus, t.kind == minus:
		return sumNode
	case t.kind == times, t.kind == over:
		return productNode
	case t.kind.compares():
		return compareNode
	case t.is("and"):
		return andNode
	case t.is("or"):
		return orNode
	}
	return 0
}

// unary parses signs and powers. A power binds tighter than a sign before it, and to the right.
func (p *parser) unary() (n node) {
	at := p.token.at
	if p.nesting++; p.nesting > maxNesting {
		failNesting(at)
	}
	switch {
	case p.accept(minus):
		n = node{kind: negateNode, at: at, args: []node{p.unary()}}
	case p.accept(plus):
		n = p.unary()
	default:
		if n = p.primary(); p.accept(caret) {
			n = node{kind: powerNode, at: at, args: []node{n, p.unary()}}
		}
	}
	p.nesting--
	return n
}

func (p *parser) primary() node {
	t := p.token
	switch t.kind {
	case numberToken:
		p.advance()
		return literal(t.number, t.at)
	case nameToken:
		return p.reference()
	case openSquare:
		return node{kind: listNode, at: t.at, args: p.bracketed()}
	case openRound:
		p.open = append(p.open, p.advance())
		n := p.expression()
		if p.atSide() {
			p.advance()
			p.primary() // which fails
		}
		p.closeBracket()
		return n
	}
	p.unexpected("a number, a name or a bracket", "")
	return node{}
}

// reference parses a name and what may follow it, as in obs.y[i], x[i]'(0) and sin(x).
func (p *parser) reference() node {
	name := p.advance()
	n := node{kind: nameNode, at: name.at, word: name.word}
	if p.accept(dot) {
		if p.token.kind != nameToken && p.token.kind != stringToken {
			p.unexpected("the name of a column", pick(p.token.kind >= times && p.token.kind <= caret, dottedOperatorHint,
				`a heading that is not a name goes in quotes: obs."flow (l/s)"`))
		}
		column := p.advance()
		n.kind, n.args = columnNode, []node{{kind: nameNode, at: column.at, word: &word{text: column.text}}}
	}
	primes := p.primes()
	if p.token.kind == openSquare {
		n = node{kind: indexNode, at: n.at, args: p.bracketed(n)}
	}
	if primes += p.primes(); primes > maxPrimes {
		fail(n.at, fmt.Sprintf("the order of the derivative is above the limit of %d", maxPrimes), "declare more states")
	}
	for range primes {
		n = node{kind: primeNode, at: n.at, args: []node{n}}
	}
	if p.token.kind == openRound {
		n = node{kind: callNode, at: n.at, args: p.bracketed(n)}
		if last := &n.args[len(n.args)-1]; last.kind == rangeNode && last.word != nil {
			fail(last.at, "no expression follows this range", "it goes inside the brackets: sum(i in 1..n, x[i])")
		}
	}
	return n
}

func (p *parser) primes() (count int) {
	for p.accept(prime) {
		count++
	}
	return count
}

// bracketed parses items between brackets of either sort, and returns them after head.
func (p *parser) bracketed(head ...node) []node {
	height := len(p.stack)
	p.stack = append(p.stack, head...)
	p.open = append(p.open, p.advance())
	for {
		item := p.item()
		if p.atSide() {
			item = node{kind: sideNode, at: p.token.at, link: p.advance().kind, args: []node{item}}
		}
		p.stack = push(p.stack, item)
		if !p.accept(comma) || p.token.kind == closeSquare { // a list may end in a comma
			break
		}
	}
	p.closeBracket()
	return p.pop(height)
}

func (p *parser) closeBracket() {
	p.expect(pick(p.open[len(p.open)-1].kind == openRound, closeRound, closeSquare))
	p.open = p.open[:len(p.open)-1]
}

// item parses an expression or a range.
func (p *parser) item() node {
	r := node{kind: rangeNode, at: p.token.at}
	if p.token.kind == nameToken && p.peek.is("in") {
		r.word = p.advance().word
		p.advance()
	}
	first := p.expression()
	if !p.accept(dots) {
		if r.word != nil {
			p.unexpected(dots.String(), "a range is written first..last, as in i in 1..n")
		}
		return first
	}
	if first.kind == compareNode {
		fail(first.at, "a range names its index with in", "write i in 1..n")
	}
	r.args = []node{first, p.arithmetic(), literal(1, r.at), literal(1, r.at)}
	if p.acceptKeyword("by") {
		r.args[2] = p.arithmetic()
	}
	if p.acceptKeyword("if") {
		r.args[3] = p.expression()
	}
	return r
}
