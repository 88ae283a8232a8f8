package lang

import (
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/input/table"
)

// statements parses the model, and hands over each statement as it ends.
func (p *parser) statements(build func(statement, offset)) {
	for p.token.kind != endOfFile {
		if p.accept(endOfStatement) {
			continue
		}
		if p.atBlock() {
			p.block(constraint{}, build)
			continue
		}
		at := p.token.at
		s := p.statement()
		if !p.atEnd() || p.token.kind == openCurly {
			p.unexpected(endOfStatement.String(), "")
		}
		build(s, at)
	}
}

func (p *parser) atEnd() bool { return p.token.kind <= endOfStatement }

// statement tells a keyword from a name by what follows it: "time t" declares the
// time, and "time <= 3" bounds a variable of that name.
func (p *parser) statement() statement {
	if p.token.kind != nameToken {
		return p.constraint()
	}
	keyword, next := p.token.text, p.peek.kind
	switch kind := declares(keyword); {
	case kind == dataSymbol && next == nameToken:
		p.advance()
		return p.data()
	case kind != undeclared && (next == nameToken || next == numberToken):
		p.advance()
		return p.declarations(kind)
	case isObjective(keyword) && next.startsObjective():
		return p.objective()
	case next == nameToken, next == numberToken:
		p.checkKeyword(p.token)
	}
	return p.constraint()
}

func isObjective(keyword string) bool {
	return keyword == "minimize" || keyword == "minimise" || keyword == "maximize" || keyword == "maximise"
}

// startsObjective reports whether a token makes the word minimize before it a keyword.
func (k tokenKind) startsObjective() bool {
	return k == nameToken || k == numberToken || k == openRound || k == minus || k == plus || k <= endOfStatement
}

func (p *parser) objective() *objective {
	keyword := p.advance()
	p.accept(endOfStatement) // the keyword may have a line to itself
	return &objective{at: keyword.at, maximize: keyword.text[1] == 'a', body: p.objectiveBody()}
}

func (p *parser) objectiveBody() node {
	body := p.arithmetic()
	switch {
	case p.token.kind == colon:
		p.unexpected(endOfStatement.String(), "the objective takes no label")
	case p.token.kind.compares():
		p.unexpected(endOfStatement.String(), "the objective is an expression, not an equation; constraints go on lines of their own")
	}
	return body
}

func (p *parser) data() *dataStatement {
	d := &dataStatement{name: p.advance()}
	if !p.accept(equal) || p.token.kind != stringToken {
		p.unexpected("= and the name of a file in quotes", fmt.Sprintf(`write data %s = "file.csv"`, d.name.text))
	}
	d.file = p.advance()
	for p.token.kind == nameToken {
		p.dataOption(d)
	}
	return d
}

func (p *parser) dataOption(d *dataStatement) {
	switch {
	case d.decimal == 0 && p.acceptKeyword("decimal"):
		if p.token.kind != stringToken || p.token.text != "." && p.token.text != "," {
			p.unexpected(`"." or ","`, "")
		}
		d.decimal = p.advance().text[0]
	case d.sheet == "" && p.acceptKeyword("sheet"):
		if p.token.kind != stringToken || p.token.text == "" {
			p.unexpected("the name of a sheet in quotes", `write sheet "Run 7"`)
		}
		d.sheet = p.advance().text
	case d.unit == "" && p.acceptKeyword("in"):
		if d.unit = table.Unit(p.token.text); p.token.kind != nameToken || d.unit.Seconds() == 0 {
			p.unexpected("seconds, minutes, hours or days", "")
		}
		p.advance()
	default:
		p.unexpected(endOfStatement.String(), `after the file may come sheet "Run 7", decimal "," and in hours, once each`)
	}
}

// declarations parses the names after a keyword. Bounds and a guess apply also to
// the bare names before them, as they would on paper: var x, y >= 0.
func (p *parser) declarations(kind symbolKind) []declaration {
	var list []declaration
	for bare := 0; ; {
		d := p.declaration(kind)
		if list = push(list, d); len(list) > maxDeclared {
			fail(d.name.at, fmt.Sprintf("the statement declares more than the limit of %d names", maxDeclared), "give them indices instead")
		}
		if bare > 0 && bare < len(list)-1 && (d.lower != nil || d.upper != nil) {
			// After x >= 0, the y of "y, z <= 1" reads as free as easily as it reads as bounded.
			name := list[bare].name
			fail(name.at, fmt.Sprintf("it is unclear whether the bounds of %s apply to %s too", d.name.text, name.text),
				fmt.Sprintf("give %s bounds of its own; if it has none, put it last or in another statement", name.text))
		}
		for ; bare < len(list) && (d.value != nil || d.lower != nil || d.upper != nil || d.guess != nil || d.hold != nil); bare++ {
			list[bare].lower, list[bare].upper, list[bare].guess, list[bare].hold = d.lower, d.upper, d.guess, d.hold
		}
		if kind == timeSymbol || !p.accept(comma) {
			return list
		}
	}
}

func (p *parser) declaration(kind symbolKind) declaration {
	if kind == timeSymbol && (!p.peek.is("in") || p.token.kind != nameToken) {
		fail(p.token.at, "the time needs a name and an interval", "write time t in [0, 10]")
	}
	if p.token.kind != nameToken {
		p.unexpected("a name", pick(p.previous.kind == comma && kind <= letSymbol, "",
			fmt.Sprintf("the name comes first, then its bounds: %v x in [0, 1], or %[1]v x >= 0", kind)))
	}
	d := declaration{kind: kind, name: p.advance()}
	if p.token.kind == openSquare {
		d.ranges = checkRanges(p.bracketed())
	}
	switch kind {
	case timeSymbol:
		p.advance()
		d.times = p.times()
	case paramSymbol, letSymbol:
		p.definition(&d)
	default:
		p.attributes(&d)
	}
	return d
}

func (p *parser) definition(d *declaration) {
	switch {
	case p.accept(equal):
		d.value = new(p.arithmetic())
	case p.token.kind == openRound && d.kind == letSymbol && d.ranges == nil:
		d.kind, d.parameters = functionSymbol, p.parameters()
		p.expect(equal)
		d.value = new(p.arithmetic())
	case p.token.kind == openRound:
		p.unexpected(equal.String(), "a function is written let f(a, b) = ..., with no ranges; indices go in square brackets, as in c[i in 1..n]")
	case d.kind == letSymbol || !p.atEnd() && p.token.kind != comma:
		p.unexpected(equal.String(), fmt.Sprintf("write %v %s = ...", d.kind, d.name.text))
	}
}

// parameters parses the names in brackets after that of a function.
func (p *parser) parameters() (names []token) {
	p.open = append(p.open, p.advance())
	for more := true; more; more = p.accept(comma) {
		if p.token.kind != nameToken || p.peek.is("in") {
			p.unexpected("the name of an argument", "a function is written let f(a, b) = ...; indices go in square brackets, as in c[i in 1..n]")
		}
		name := p.advance()
		if slices.ContainsFunc(names, func(t token) bool { return t.word == name.word }) {
			fail(name.at, fmt.Sprintf("the function has two arguments named %v", name), "")
		}
		if names = append(names, name); len(names) > maxParameters {
			fail(name.at, fmt.Sprintf("the function has more than the limit of %d arguments", maxParameters), "pass a vector")
		}
	}
	p.closeBracket()
	return names
}

// attributes parses bounds and a guess, in any order.
func (p *parser) attributes(d *declaration) {
	for !p.atEnd() {
		if p.token.kind == comma && (p.peek.kind == atLeast || p.peek.kind == atMost) {
			p.advance()
		}
		switch t := p.token; {
		case t.kind == comma:
			if p.peek.is("guess") && (d.lower != nil || d.upper != nil) {
				fail(t.at, `a comma starts another name, here "guess"`, "leave the comma out")
			}
			return
		case p.accept(atLeast):
			p.attribute(&d.lower, "lower bound")
		case p.accept(atMost):
			p.attribute(&d.upper, "upper bound")
		case p.acceptKeyword("guess"):
			p.attribute(&d.guess, "guess")
		case t.is("hold") && d.kind != controlSymbol:
			fail(t.at, "only a control can be held", "")
		case p.acceptKeyword("hold"):
			p.attribute(&d.hold, "hold")
		case p.acceptKeyword("in"):
			p.interval(d)
		default:
			p.unexpected("a bound, a guess or the end of the statement", attributeHint(d, t))
		}
	}
}

func (p *parser) attribute(into **node, what string) {
	if *into != nil {
		fail(p.previous.at, "this is a second "+what, "")
	}
	*into = new(p.arithmetic())
}

func (p *parser) interval(d *declaration) {
	const hint = intervalHint
	if !p.accept(openSquare) {
		p.unexpected(openSquare.String(), hint)
	}
	p.open = append(p.open, p.previous)
	p.attribute(&d.lower, "lower bound")
	if !p.accept(comma) {
		p.unexpected(comma.String(), hint)
	}
	if p.attribute(&d.upper, "upper bound"); p.token.kind == closeRound {
		p.unexpected(closeSquare.String(), hint)
	}
	p.closeBracket()
}

func checkRanges(items []node) []node {
	if len(items) > maxIndices {
		fail(items[maxIndices].at, fmt.Sprintf("there are more indices than the limit of %d", maxIndices), "")
	}
	for i := range items {
		if items[i].kind != rangeNode {
			fail(items[i].at, "expected a range", "a range is written 1..n, or with a name for its index, i in 1..n")
		}
	}
	return items
}

func (p *parser) constraint() *constraint {
	start := p.token
	c := &constraint{at: start.at}
	side := p.arithmetic()
	if p.token.kind == colon {
		p.label(c, &side)
		side = p.arithmetic()
	}
	c.sides = append(make([]node, 0, 2), side)
	for p.token.kind.compares() {
		link := p.relation(c)
		side = p.arithmetic()
		side.link = link
		c.sides = append(c.sides, side)
	}
	if len(c.sides) == 1 {
		p.noRelation(start)
	}
	if p.token.is("omega") && p.peek.kind != plus && p.peek.kind != times && p.peek.kind != caret {
		p.advance()
		c.omega = new(p.arithmetic())
	}
	c.end = p.token.at
	return c
}

// label takes n, which turned out to stand before a colon, as a constraint's name and ranges.
func (p *parser) label(c *constraint, n *node) {
	switch {
	case p.peek.kind == equal:
		p.unexpected("a relation", "write = for :=")
	case n.kind == nameNode:
		c.label = n.word
	case n.kind == indexNode && n.args[0].kind == nameNode:
		c.label, c.ranges = n.args[0].word, checkRanges(n.args[1:])
	case n.kind == listNode:
		c.ranges = checkRanges(n.args)
	default:
		fail(n.at, "this is not a label", "a label is a name, and may have ranges: order[i in 2..n]: ...")
	}
	p.advance()
}

// relation passes the operator between two sides of a constraint.
func (p *parser) relation(c *constraint) tokenKind {
	t := p.token
	switch {
	case t.kind == less || t.kind == greater:
		fail(t.at, "a constraint cannot be strict", fmt.Sprintf("write %v; an optimum may lie on the limit", pick(t.kind == less, atMost, atLeast)))
	case t.kind == unequal:
		fail(t.at, `a constraint cannot use "!="`, "it takes =, <= or >=")
	case t.kind == equal && (p.peek.kind == less || p.peek.kind == greater):
		fail(t.at, "the two signs are the wrong way round", "write <= or >=")
	case len(c.sides) > 1 && c.sides[1].link != t.kind:
		fail(t.at, fmt.Sprintf("%v cannot follow %v in one constraint", t.kind, c.sides[1].link), "write two constraints")
	}
	return p.advance().kind
}
