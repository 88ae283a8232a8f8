package lang

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/malm-solver/malm/internal/system/source"
)

// lexer cuts text into tokens.
type lexer struct {
	text    string
	at      int
	depth   int   // of open brackets
	blocks  int   // that are open
	heading bool  // a statement has begun with for, and its block has not
	last    token // the one returned before
	pending token // the second of two that one character makes; else of kind endOfFile
}

func (l *lexer) next() token {
	if l.pending.kind != endOfFile {
		l.last, l.pending = l.pending, token{}
	} else {
		l.skipBlanks()
		l.last = l.scan()
	}
	return l.last
}

// char returns the plain form of the first visible character from an offset, and the
// offset after it. At the end of the text it returns 0.
func (l *lexer) char(at int) (rune, int) {
	for at < len(l.text) {
		if c := l.text[at]; c < utf8.RuneSelf {
			return rune(c), at + 1
		}
		r, size := utf8.DecodeRuneInString(l.text[at:])
		at += size
		if plain := source.PlainRune(r); plain >= 0 {
			return plain, at
		}
	}
	return 0, at
}

func (l *lexer) accept(want rune) bool {
	c, next := l.char(l.at)
	if c == want {
		l.at = next
	}
	return c == want
}

// skipBlanks passes spaces, comments, and the line ends and semicolons that end no statement.
func (l *lexer) skipBlanks() {
	for {
		switch c, next := l.char(l.at); {
		case c == ' ', c == '\t', c == '\f', c == '\v', c == '\n' && l.lineGoesOn(), c == ';' && l.last.kind <= endOfStatement:
			l.at = next
		case c == '#':
			comment, _, _ := strings.Cut(l.text[next:], "\n")
			l.at = next + len(comment)
		default:
			return
		}
	}
}

func (l *lexer) lineGoesOn() bool {
	return l.depth > 0 || l.last.kind.continuesLine() || l.last.kind <= endOfStatement
}

func (l *lexer) scan() token {
	t := token{at: offset(l.at)}
	c, next := l.char(l.at)
	following, _ := l.char(next)
	afterValue := l.last.kind >= nameToken && l.last.kind <= closeSquare
	switch {
	case isDigit(c), c == '.' && isDigit(following):
		t.kind, t.number = numberToken, l.number()
	case c == '_', unicode.IsLetter(c):
		t.kind, t.text = nameToken, l.name()
		l.heading = l.heading || t.text == "for" && l.last.kind <= endOfStatement
	case c == '{' && l.heading && l.depth == 0:
		l.at, t.kind, l.heading = next, openCurly, false
		l.blocks++
	case c == '}' && l.blocks > 0:
		l.at, t.kind = next, closeCurly
		l.blocks--
	case c == '"' && afterValue && strings.HasSuffix(l.text[:next], "″"):
		l.at, t.kind = next, prime
		l.pending = t
	case c == '"', c == '\'' && !afterValue:
		t.kind, t.text = stringToken, l.quoted()
	case c >= utf8.RuneSelf && strings.ContainsRune(superscripts, c):
		t.kind, l.pending = caret, token{kind: numberToken, at: t.at, number: l.exponent()}
	case c == '∞':
		l.at, t.kind, t.text = next, nameToken, "inf"
	case c == '∈':
		l.at, t.kind, t.text = next, nameToken, "in"
	default:
		l.at = next
		t.kind = l.punctuation(c, t.at)
	}
	return t
}

func (l *lexer) punctuation(c rune, at offset) tokenKind {
	switch c {
	case 0:
		return endOfFile
	case '\n', ';':
		return endOfStatement
	case '(', '[':
		l.depth++
		return pick(c == '(', openRound, openSquare)
	case ')', ']':
		l.depth = max(l.depth-1, 0)
		return pick(c == ')', closeRound, closeSquare)
	case ',':
		return comma
	case ':':
		return colon
	case '\'':
		return prime
	case '.':
		return pick(l.accept('.'), dots, dot)
	case '+':
		return plus
	case '-':
		return minus
	case '*':
		return pick(l.accept('*'), caret, times)
	case '×', '·', '⋅', '∙', '∗':
		return times
	case '/', '÷', '∕', '⁄':
		return over
	case '^', 'ˆ':
		return caret
	case '=':
		l.accept('=')
		return equal
	case '<':
		return pick(l.accept('='), atMost, less)
	case '>':
		return pick(l.accept('='), atLeast, greater)
	case '≤', '≦', '⩽':
		return atMost
	case '≥', '≧', '⩾':
		return atLeast
	}
	if c != '≠' && (c != '!' || !l.accept('=')) {
		fail(at, fmt.Sprintf("the character %q has no meaning here", c), characterHint(c))
	}
	return unequal
}

func pick[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}

func isDigit(c rune) bool { return c >= '0' && c <= '9' }

// skipDigits returns the offset after the digits at an offset.
func (l *lexer) skipDigits(at int) int {
	for {
		c, next := l.char(at)
		if !isDigit(c) {
			return at
		}
		at = next
	}
}

func (l *lexer) number() float64 {
	start := l.at
	l.at = l.skipDigits(start)
	if c, next := l.char(l.at); c == '.' {
		if following, _ := l.char(next); following != '.' { // 1..n is a range
			l.at = l.skipDigits(next)
		}
	}
	if c, next := l.char(l.at); c == 'e' || c == 'E' {
		if sign, afterSign := l.char(next); sign == '+' || sign == '-' {
			next = afterSign
		}
		if end := l.skipDigits(next); end > next {
			l.at = end
		}
	}
	return parseNumber(source.Plain(l.text[start:l.at]), offset(start))
}

func parseNumber(text string, at offset) float64 {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		fail(at, "the number "+source.Abridge(text)+" cannot be represented", "the largest is about 1.8e308; write inf for no bound")
	}
	return v
}

const superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"

// exponent reads a number in superscript, as in x².
func (l *lexer) exponent() float64 {
	start := l.at
	for c, next := l.char(l.at); strings.ContainsRune(superscripts, c); c, next = l.char(l.at) {
		l.at = next
	}
	return parseNumber(source.Plain(norm.NFKC.String(l.text[start:l.at])), offset(start))
}

func (l *lexer) name() string {
	start := l.at
	for c, next := l.char(l.at); isInName(c); c, next = l.char(l.at) {
		l.at = next
	}
	name := source.Plain(l.text[start:l.at])
	if len(name) > maxNameLength {
		fail(offset(start), fmt.Sprintf("the name is longer than the limit of %d bytes", maxNameLength), "")
	}
	return name
}

func isInName(c rune) bool {
	if c < utf8.RuneSelf {
		return c|' ' >= 'a' && c|' ' <= 'z' || isDigit(c) || c == '_'
	}
	return c != 'ˆ' && unicode.In(c, unicode.Letter, unicode.Mark, unicode.Digit) || c >= '₀' && c <= '₉'
}

// quoted reads a text in quotes. It has no escapes, so that a Windows path needs none.
func (l *lexer) quoted() string {
	quote, start := l.char(l.at)
	for end := start; ; {
		c, next := l.char(end)
		switch c {
		case quote:
			l.at = next
			return l.text[start:end]
		case 0, '\n':
			fail(offset(l.at), "this quote is never closed", "")
		}
		end = next
	}
}
