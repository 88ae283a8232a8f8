package table

import (
	"strconv"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/system/source"
)

// order is that of the fields of a date.
type order uint8

const (
	yearFirst order = 1 << iota
	dayFirst
	monthFirst
)

// stamp is a cell that holds a date, a clock time or both, cut into its fields.
type stamp struct {
	orders order // those that its form allows; none if it has no date
	fields [3]int

	seconds  int     // since midnight, less the zone's offset
	fraction float64 // of a second
	zoned    bool
	twoParts bool // a bare 12:30, which may as well be minutes and seconds
}

// longestStamp is more than any date and time is written with.
const longestStamp = 64

// parseStamp reads a cell as a stamp, and reports whether it is one.
func parseStamp(cell string) (s stamp, ok bool) {
	if len(cell) > longestStamp {
		return s, false
	}
	text := scanner(strings.ToLower(strings.TrimSpace(source.Plain(cell))))
	if afterDate := text; s.readDate(&afterDate) {
		if text = afterDate; text == "" {
			return s, true
		}
		text.skip("t, ")
	} else {
		s = stamp{}
	}
	ok = s.readClock(&text) && s.readZone(&text)
	return s, ok && text == ""
}

func (s *stamp) readDate(text *scanner) bool {
	const separators = "-/., "
	var widths [3]int
	named, dashed := -1, false
	for k := range s.fields {
		if dashed = strings.HasPrefix(string(*text), "-"); k > 0 && !text.skip(separators) {
			return false
		}
		if s.fields[k], widths[k] = text.number(); widths[k] == 0 {
			if s.fields[k] = text.month(); s.fields[k] == 0 || named >= 0 {
				return false
			}
			named = k
		}
	}
	switch {
	case widths[0] == 4 && widths[1] <= 2 && widths[2] <= 2:
		s.orders = yearFirst
	case widths[0] > 2 || widths[1] > 2 || widths[2] != 2 && widths[2] != 4:
	case named >= 0:
		s.orders = [...]order{monthFirst, dayFirst, 0}[named]
	case dashed && widths[2] == 2:
		s.orders = yearFirst | dayFirst | monthFirst
	default:
		s.orders = dayFirst | monthFirst
	}
	return s.orders != 0
}

func (s *stamp) readClock(text *scanner) bool {
	const mostHourDigits = 6 // of a duration, such as 100:00:00
	hours, width := text.number()
	if width == 0 || width > mostHourDigits || !text.accept(":") {
		return false
	}
	minutes, width := text.number()
	seconds, hasSeconds := 0, text.accept(":")
	if hasSeconds {
		seconds, width = text.number()
	}
	if width != 2 || minutes > 59 || seconds > 60 || s.orders != 0 && hours > 24 {
		return false
	}
	hasFraction := text.accept(".") || text.accept(",")
	if hasFraction {
		s.fraction, _ = strconv.ParseFloat("0."+text.digits(), 64)
	}
	if hasFraction && !hasSeconds { // a stopwatch's 01:23.5
		s.seconds = 60*hours + minutes
		return s.orders == 0
	}
	text.skip(" ")
	if pm := text.accept("pm"); pm || text.accept("am") {
		if hours > 12 {
			return false
		}
		hours = hours%12 + 12*rank(pm)
	} else {
		s.twoParts = !hasSeconds && s.orders == 0
	}
	s.seconds = (60*hours+minutes)*60 + seconds
	return true
}

func (s *stamp) readZone(text *scanner) bool {
	text.skip(" ")
	s.zoned = text.accept("z") || text.accept("utc") || text.accept("gmt")
	sign := rank(text.accept("+")) - rank(text.accept("-"))
	if sign == 0 {
		return true
	}
	hours, width := text.number()
	minutes := 0
	if width == 4 {
		hours, minutes = hours/100, hours%100
	} else if text.accept(":") {
		minutes, _ = text.number()
	}
	s.seconds, s.zoned = s.seconds-sign*(60*hours+minutes)*60, true
	return width > 0 && hours <= 14 && minutes <= 59
}

// unix returns the whole seconds of a stamp, read in an order, and whether its date then exists.
func (s stamp) unix(o order) (int64, bool) {
	if s.orders == 0 {
		return int64(s.seconds), true
	}
	if s.orders&(s.orders-1) == 0 { // its own form settles the matter
		o = s.orders
	}
	day, month, year := s.fields[0], s.fields[1], s.fields[2]
	switch o {
	case yearFirst:
		year, day = day, year
	case monthFirst:
		month, day = day, month
	}
	const pivot = 69 // as in POSIX: 68 is 2068, and 69 is 1969
	if year < 100 {
		year += 1900 + 100*rank(year < pivot)
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return date.Unix() + int64(s.seconds), s.orders&o != 0 && date.Day() == day && int(date.Month()) == month
}

// scanner is what is left of a text.
type scanner string

func (s *scanner) accept(prefix string) bool {
	rest, found := strings.CutPrefix(string(*s), prefix)
	*s = scanner(rest)
	return found
}

// skip passes any of some characters, and reports whether there was one.
func (s *scanner) skip(characters string) bool {
	before := len(*s)
	*s = scanner(strings.TrimLeft(string(*s), characters))
	return len(*s) < before
}

func (s *scanner) digits() string {
	digits := string((*s)[:countDigits(string(*s))])
	*s = (*s)[len(digits):]
	return digits
}

// number returns a whole number and how many digits it has, which may be none.
func (s *scanner) number() (n, width int) {
	digits := s.digits()
	n, _ = strconv.Atoi(digits)
	return n, len(digits)
}

// month returns the number of an English month, written in full or by three letters, or else 0.
func (s *scanner) month() int {
	for m := time.January; m <= time.December; m++ {
		if name := strings.ToLower(m.String()); s.accept(name) || s.accept(name[:3]) {
			return int(m)
		}
	}
	return 0
}
