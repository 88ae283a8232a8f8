package render

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// How many significant digits are shown. Files keep them all.
const (
	ObjectiveDigits = 10
	ValueDigits     = 7
	ErrorDigits     = 2
)

// Number formats v for people, to a number of significant digits.
func Number(v float64, digits int) string {
	switch {
	case math.IsNaN(v):
		return "undefined"
	case math.IsInf(v, 0):
		return strings.TrimPrefix(strings.ToLower(fmt.Sprint(v)), "+")
	case v == 0:
		return "0"
	}
	s := strconv.FormatFloat(v, 'g', digits, 64)
	if size := math.Abs(v); size >= 1 && size < 1e6 && strings.Contains(s, "e") {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(s)
}

// Count formats a number of things, such as "1 case" or "12,000 cases".
func Count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return Grouped(n) + " " + thing
}

// Grouped formats n ≥ 0 with commas between its thousands.
func Grouped(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Duration formats d to about two digits.
func Duration(d time.Duration) string {
	switch {
	case d < time.Second:
		return Number(d.Seconds()*1000, 2) + " ms"
	case d < 100*time.Second:
		return Number(d.Seconds(), 2) + " s"
	case d < 100*time.Minute:
		return Number(d.Minutes(), 2) + " min"
	}
	return Number(d.Hours(), 2) + " h"
}

// Printable spells out the characters of a user's text that a terminal would obey.
func Printable(s string) string {
	var b strings.Builder
	for _, c := range s {
		if unicode.IsGraphic(c) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		}
	}
	return b.String()
}

// interval describes a pair of bounds; it is empty if both are missing.
func interval(lower, upper float64) string {
	lo, hi := Number(lower, ValueDigits), Number(upper, ValueDigits)
	switch noLower, noUpper := math.IsInf(lower, -1), math.IsInf(upper, 1); {
	case noLower && noUpper:
		return ""
	case noLower:
		return "<= " + hi
	case noUpper:
		return ">= " + lo
	case lower == upper:
		return "= " + lo
	}
	return "[" + lo + ", " + hi + "]"
}

func capital(s string) string {
	for _, first := range s {
		return string(unicode.ToUpper(first)) + strings.TrimPrefix(s, string(first))
	}
	return s
}
