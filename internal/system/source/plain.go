package source

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Plain undoes what a word processor does to text: every character becomes its
// PlainRune, and invisible ones go.
func Plain(text string) string { return strings.Map(PlainRune, text) }

// PlainRune returns the ASCII character that r is a typographic form of: a space
// for a no-break space, '-' for the Unicode minus and for dashes, straight quotes
// for curly ones and primes, and so on. It returns -1 for an invisible character,
// and otherwise r.
func PlainRune(r rune) rune {
	const fullWidthShift = '！' - '!'
	switch {
	case r < utf8.RuneSelf:
		return r
	case unicode.Is(unicode.Zs, r):
		return ' '
	case unicode.In(r, unicode.Cf, unicode.Variation_Selector):
		return -1
	case r >= '！' && r <= '～':
		return r - fullWidthShift
	}
	switch r {
	case '−', '‐', '‑', '‒', '–', '—', '﹣':
		return '-'
	case '‘', '’', '‚', '‛', '′', 'ʹ', 'ʼ', '´':
		return '\''
	case '“', '”', '„', '‟', '«', '»', '″':
		return '"'
	}
	return r
}
