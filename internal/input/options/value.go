package options

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/source"
)

// value is the kind of value that an option takes.
type value struct {
	want  string                 // completes "tol must be ..."
	words []string               // the choices, if there is a list
	set   func(text string) bool // stores text, if it is valid
}

// hint guesses what an invalid text was meant to be.
func (v value) hint(text string) string {
	if v.words != nil {
		return source.DidYouMean(text, v.words)
	}
	if _, ok := parseNumber(strings.Replace(text, ",", ".", 1)); ok && strings.Contains(text, ",") {
		return "write a decimal point, and no separator between thousands"
	}
	return ""
}

func plainWord(text string) string { return strings.ToLower(strings.TrimSpace(source.Plain(text))) }

// parseNumber reads a finite number, also with Fortran's exponent (1d-8), as Ipopt does.
func parseNumber(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(plainWord(text), "d", "e", 1), 64)
	return v, err == nil && vec.IsFinite(v)
}

func number(field *float64, want string, valid func(float64) bool) value {
	return value{want: want, set: func(text string) bool {
		v, ok := parseNumber(text)
		if ok = ok && valid(v); ok {
			*field = v
		}
		return ok
	}}
}

func positive(field *float64) value {
	return number(field, "a number above 0", func(v float64) bool { return v > 0 })
}

func nonNegative(field *float64) value {
	return number(field, "a number, 0 or more", func(v float64) bool { return v >= 0 })
}

// integer also takes 1e4 and 200.0, which is how Python and Julia print some whole numbers.
func integer(want string, least, most float64, store func(int)) value {
	return value{want: want, set: func(text string) bool {
		v, ok := parseNumber(text)
		if ok = ok && v == math.Trunc(v) && v >= least && v <= most; ok {
			store(int(min(v, math.MaxInt32)))
		}
		return ok
	}}
}

func whole(field *int, least, most int) value {
	want := fmt.Sprintf("a whole number from %d to %d", least, most)
	return integer(want, float64(least), float64(most), func(n int) { *field = n })
}

// choice stores the meaning that has the same position as the word given.
func choice[T any](field *T, words []string, meanings ...T) value {
	last := len(words) - 1
	want := strings.Join(words[:last], ", ") + " or " + words[last]
	return value{want: want, words: words, set: func(text string) bool {
		i := slices.Index(words, asChoice(text))
		if i >= 0 {
			*field = meanings[i]
		}
		return i >= 0
	}}
}

// asChoice spells a word as the lists of choices do. Clients print their own booleans.
func asChoice(text string) string {
	switch text = plainWord(text); text {
	case "true", "on", "1":
		return "yes"
	case "false", "off", "0":
		return "no"
	}
	return strings.ReplaceAll(text, "_", "-")
}

func word(field *string, words ...string) value { return choice(field, words, words...) }

func yesNo(field *bool) value { return choice(field, []string{"yes", "no"}, true, false) }

func path(field *string) value {
	return value{want: "a file name", set: func(text string) bool {
		*field = text
		return true
	}}
}

func duration(store func(time.Duration)) value {
	const century = 100 * 365 * 24 * time.Hour // scripts say 1e20 or inf for no limit, which a Duration cannot hold
	finite := value{want: "a time above 0, in seconds or such as 5m", set: func(text string) bool {
		seconds, ok := parseNumber(text)
		if !ok {
			d, err := time.ParseDuration(plainWord(text))
			seconds, ok = d.Seconds(), err == nil
		}
		if ok = ok && seconds > 0; ok {
			store(time.Duration(math.Ceil(min(seconds, century.Seconds()) * float64(time.Second))))
		}
		return ok
	}}
	return orInfinite(finite, 1, func() { store(century) })
}

// orInfinite extends a kind of value to the infinity of one sign, for which it calls store.
func orInfinite(finite value, sign int, store func()) value {
	return value{want: finite.want, set: func(text string) bool {
		if v, err := strconv.ParseFloat(plainWord(text), 64); err != nil || !math.IsInf(v, sign) {
			return finite.set(text)
		}
		store()
		return true
	}}
}
