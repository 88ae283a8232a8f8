package table

import (
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
	either = point | comma
)

func (m marks) char() rune {
	if m == comma {
		return ','
	}
	return '.'
}

// numeral is the text of a cell in ASCII.
type numeral string

func numeralOf(cell string) numeral {
	const longest = 1000 // no number is written with more digits
	if len(cell) > longest {
		return "..."
	}
	return numeral(strings.TrimSpace(source.Plain(cell)))
}

// withoutPercent returns n without a per cent sign at its end, and whether it had one.
func (n numeral) withoutPercent() (numeral, bool) {
	rest, found := strings.CutSuffix(string(n), "%")
	return numeral(strings.TrimSpace(rest)), found
}

// hundredth moves the decimal point, so that 12.3% is the same number as 0.123. A division may round otherwise.
func hundredth(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'f', -1, 64)+"e-2", 64)
	return v
}

// readings returns the decimal marks under which n is a number: none for "n/a",
// one for "0,5" or "1,234.5", and both for "12" or "1,234".
func (n numeral) readings() marks {
	var m marks
	if n.validWith('.') {
		m |= point
	}
	if n.validWith(',') {
		m |= comma
	}
	return m
}

// lookalike returns the mark in a numeral that has both readings, or 0 if it has no
// mark, so that they agree.
func (n numeral) lookalike() marks {
	switch {
	case strings.Contains(string(n), "."):
		return point
	case strings.Contains(string(n), ","):
		return comma
	}
	return 0
}

// validWith reports whether n is a number with the given decimal mark. Its whole
// part may be grouped in threes by the other mark, by spaces or by apostrophes.
func (n numeral) validWith(mark byte) bool {
	s := trimSign(string(n))
	whole := countDigits(s)
	canGroup := whole >= 1 && whole <= 3 && s[0] != '0'
	s = s[whole:]
	grouped := canGroup && s != "" && s[0] != mark && strings.IndexByte(".,' ", s[0]) >= 0
	if grouped {
		for group := s[0]; s != "" && s[0] == group && countDigits(s[1:]) == 3; {
			s = s[4:]
		}
	}
	fraction := 0
	if s != "" && s[0] == mark {
		if fraction = countDigits(s[1:]); fraction == 0 && mark == ',' {
			return false
		}
		s = s[1+fraction:]
	}
	if !grouped && s != "" && (s[0] == 'e' || s[0] == 'E') {
		s = trimSign(s[1:])
		return whole+fraction > 0 && s != "" && countDigits(s) == len(s)
	}
	return whole+fraction > 0 && s == ""
}

// value returns n read with a mark that is one of its readings. It is infinite if n
// is too large.
func (n numeral) value(m marks) float64 {
	mark := m.char()
	v, _ := strconv.ParseFloat(strings.Map(func(r rune) rune {
		switch r {
		case mark:
			return '.'
		case '.', ',', '\'', ' ':
			return -1
		}
		return r
	}, string(n)), 64)
	return v
}

func trimSign(s string) string {
	if s != "" && (s[0] == '+' || s[0] == '-') {
		return s[1:]
	}
	return s
}

func countDigits(s string) int {
	n := 0
	for n < len(s) && s[n] >= '0' && s[n] <= '9' {
		n++
	}
	return n
}
