package lang

import (
	"fmt"
	"slices"
)

const blockHint = "a block is written for t in [T1, T2] { ... } or for k in 1..n { ... }"

// window is the part t in [from, to] of a block's heading.
type window struct {
	time     token
	from, to node
}

// atBlock reports whether a block starts here. Anywhere else, for is a name like any other.
func (p *parser) atBlock() bool { return p.token.is("for") && p.peek.kind == nameToken }

// atSide reports whether the token is the sign in x(T1+) or x(T1-).
func (p *parser) atSide() bool {
	return (p.token.kind == plus || p.token.kind == minus) && p.peek.kind == closeRound
}

// block parses a block, and hands over each constraint in it with the ranges and windows
// of all the blocks round it. Those of the outer ones are in around.
func (p *parser) block(around constraint, build func(statement, offset)) {
	keyword := p.advance()
	for more := true; more; more = p.accept(comma) {
		p.heading(&around)
	}
	if p.token.kind == endOfStatement && p.peek.kind == openCurly {
		p.advance()
	}
	open := p.token
	if open.kind == colon {
		fail(keyword.at, "a block takes braces, not a colon", blockHint+"; one family of constraints is label[i in 1..n]: x[i] >= 0")
	}
	if !p.accept(openCurly) {
		p.unexpected(openCurly.String(), blockHint)
	}
	for !p.accept(closeCurly) {
		switch at := p.token.at; {
		case p.token.kind == endOfFile:
			fail(open.at, fmt.Sprintf("this %v is never closed", open.kind), "")
		case p.accept(endOfStatement):
		case p.atBlock():
			p.block(around, build)
		default:
			c, ok := p.statement().(*constraint)
			if !ok {
				fail(at, "a block holds only constraints", "close the block first, or move this above it; a let can take the index, as in let a[k in 1..n] = ...")
			}
			if !p.atEnd() || p.token.kind == openCurly {
				p.unexpected(endOfStatement.String(), "")
			}
			c.ranges, c.windows = checkRanges(slices.Concat(around.ranges, c.ranges)), around.windows
			build(c, at)
		}
	}
}

// heading parses one range or window of a block into c.
func (p *parser) heading(c *constraint) {
	if p.token.kind != nameToken || !p.peek.is("in") {
		p.unexpected("a name and in", blockHint)
	}
	if len(c.ranges)+len(c.windows) >= maxIndices {
		fail(p.token.at, fmt.Sprintf("blocks are nested deeper than the limit of %d ranges and intervals", maxIndices), "")
	}
	ahead := p.lexer
	if ahead.next().kind != openSquare {
		if name := p.token; name.word.symbol != nil && name.word.symbol.kind == timeSymbol {
			fail(name.at, fmt.Sprintf("%v is the time, so it takes an interval", name), "write for "+name.text+" in [T1, T2] { ... }")
		}
		c.ranges = append(slices.Clip(c.ranges), p.item())
		return
	}
	name := p.advance()
	p.advance()
	var d declaration
	p.interval(&d)
	c.windows = append(slices.Clip(c.windows), window{name, *d.lower, *d.upper})
}

// times parses those of a time statement: a list of two or more, or an array.
func (p *parser) times() []node {
	if p.token.kind == nameToken {
		return []node{p.arithmetic()}
	}
	if !p.accept(openSquare) {
		p.unexpected(openSquare.String(), intervalHint)
	}
	p.open = append(p.open, p.previous)
	times := []node{p.arithmetic()}
	for p.accept(comma) {
		times = append(times, p.arithmetic())
	}
	if len(times) == 1 {
		p.unexpected(comma.String(), intervalHint)
	} else if p.token.kind == closeRound {
		p.unexpected(closeSquare.String(), intervalHint)
	}
	p.closeBracket()
	return times
}
