// Package source reads the text files that people write, as their editors and
// spreadsheets save them, and reports mistakes in them by place.
package source

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Error is a mistake in a file. Line and Col count from 1, Col in characters, and
// are 0 where they do not apply.
type Error struct {
	File      string
	Line, Col int
	Msg       string // what is wrong
	Hint      string // what to do about it; may be empty
	Text      string // the line itself; may be empty
}

// At returns an error at a byte offset of a file's decoded text.
func At(file, text string, offset int, msg, hint string) *Error {
	before := text[:offset]
	start := strings.LastIndexByte(before, '\n') + 1
	line, _, _ := strings.Cut(text[start:], "\n")
	return &Error{
		File: file, Line: strings.Count(before, "\n") + 1, Col: utf8.RuneCountInString(before[start:]) + 1,
		Msg: msg, Hint: hint, Text: line,
	}
}

// Error returns "file:line:col: msg", then the line with a caret, then the hint.
func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place += ":" + strconv.Itoa(e.Line)
		if e.Col > 0 {
			place += ":" + strconv.Itoa(e.Col)
		}
	}
	s := e.Msg
	if place != "" {
		s = place + ": " + s
	}
	s = printable(s)
	if strings.TrimSpace(e.Text) != "" {
		line, indent := excerpt(e.Text, e.Col)
		s += "\n    " + line
		if e.Col > 0 {
			s += "\n    " + strings.Repeat(" ", indent) + "^"
		}
	}
	if e.Hint != "" {
		s += "\n  hint: " + printable(e.Hint)
	}
	return s
}

// reach is how many characters of a line are shown on either side of the caret.
const reach = 70

// excerpt returns the part of a line round column col, and the width on a terminal
// of what precedes that column.
func excerpt(line string, col int) (string, int) {
	var b strings.Builder
	if col-1 > reach {
		b.WriteString("...")
	}
	indent, at := b.Len(), 0
	for _, r := range line {
		at++
		if at < col-reach {
			continue
		}
		if at > col+reach {
			b.WriteString("...")
			break
		}
		b.WriteRune(r)
		if at < col {
			indent += cells(r)
		}
	}
	return printable(b.String()), indent
}

// cells returns the width of a character on a terminal.
func cells(r rune) int {
	if unicode.Is(unicode.Mn, r) {
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

// printable keeps a file's control characters from reaching the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, s)
}

// Abridge shortens a piece of a user's text to fit in a message.
func Abridge(s string) string {
	const most = 60
	count := 0
	for i := range s {
		if count++; count > most {
			return s[:i] + "..."
		}
	}
	return s
}

// Width returns the number of columns that text takes on a terminal.
func Width(text string) (columns int) {
	for _, r := range text {
		columns += cells(r)
	}
	return columns
}
