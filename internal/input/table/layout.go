package table

import (
	"slices"
	"strings"
)

// The separator and the header are found from the start of the file alone.
const (
	sampleRows  = 200
	sampleBytes = 1 << 20
)

// layout is one way to read a file.
type layout struct {
	splitter
	start  int   // the offset of the first row
	header *line // nil if the file has none
	rival  *line // a row that could be the header as well, with other meanings
	digits int   // how much of the sample it makes into numbers; -1 if it finds no data of any kind
}

// line is a row of the sample that is not empty.
type line struct {
	record
	filled  int   // cells that are not empty
	digits  int   // characters in cells that are numbers
	others  int   // cells that are percentages, dates or times
	matches int   // how many of the names sought it holds
	places  []int // those names, each followed by its column
}

// findLayout tries each separator, and keeps the one that finds most of the names,
// and then makes most of the file into numbers.
func findLayout(text, separators string, names []string) layout {
	start := 0
	first, _, _ := strings.Cut(text, "\n")
	if s := strings.TrimPrefix(first, `"`); len(s) > 4 && strings.EqualFold(s[:4], "sep=") && strings.Contains(separators, s[4:5]) {
		separators, start = s[4:5], len(first)+1 // Excel's way to name it
	}
	sought := map[string]int{}
	for _, name := range names {
		if key := fold(tidy(name)); key != "" && sought[key] == 0 {
			sought[key] = len(sought) + 1
		}
	}
	var best layout
	for i := range len(separators) {
		l := trySeparator(splitter{text[:min(len(text), sampleBytes)], separators[i]}, start, sought)
		if i == 0 || slices.Compare(l.merit(), best.merit()) > 0 {
			best = l
		}
	}
	best.text = text
	return best
}

// merit ranks layouts. Spaces are the last resort, since they occur inside cells too.
func (l layout) merit() []int {
	switch {
	case l.header == nil:
		return []int{0, l.digits}
	case l.separator == blanks && strings.ContainsAny(l.text[l.header.start:l.header.end-1], ",;|"):
		return nil
	case l.header.matches == 0:
		return []int{0, l.digits, rank(l.header.filled > 1)}
	}
	return []int{l.header.matches, rank(l.header.filled > 1), rank(l.separator != blanks), l.digits}
}

func rank(better bool) int {
	if better {
		return 1
	}
	return 0
}

func trySeparator(s splitter, start int, sought map[string]int) layout {
	var lines []*line
	for at := s.skipEmptyRows(start); at < len(s.text) && len(lines) < sampleRows; {
		r := s.record(at, nil)
		if at = s.skipEmptyRows(r.end); s.filled(r.cells) > 0 {
			lines = append(lines, examine(s, r, sought))
		}
	}
	l := layout{splitter: s, start: start}
	if l.header, l.rival = headerByNames(lines, len(sought)); l.header == nil {
		l.header = headerByShape(lines)
	}
	// Without a name to go by, "1,5" is two numbers and not one.
	named := l.header != nil && l.header.matches > 0
	others := 0
	for _, line := range lines[slices.Index(lines, l.header)+1:] {
		if !line.comment && (named || len(line.cells) > 1) {
			l.digits, others = l.digits+line.digits, others+line.others
		}
	}
	if l.digits+others == 0 {
		l.digits = -1
	}
	return l
}

// examine describes a row. sought numbers the folded names from 1.
func examine(s splitter, r record, sought map[string]int) *line {
	l := &line{record: r}
	found := map[int]bool{}
	for column, at := range r.cells {
		text := s.textAt(at)
		if text == "" {
			continue
		}
		l.filled++
		if numeralOf(text).readings() != 0 {
			l.digits += len(text)
		} else if isDatum(text) {
			l.others++
		}
		heading := tidy(text)
		for _, key := range []string{fold(heading), fold(withoutUnit(heading))} {
			if name := sought[key]; name > 0 && !found[name] {
				found[name] = true
				l.places = append(l.places, name, column)
			}
		}
	}
	l.matches = len(found)
	return l
}

// headerByNames returns the row that holds most of the names sought, so that titles
// and notes above it need no rule of their own.
func headerByNames(lines []*line, names int) (header, rival *line) {
	for _, l := range lines {
		if header != nil && header.matches == names && header.digits == 0 && !header.comment && !l.comment && l.digits > 0 {
			break // the data have begun
		}
		if l.matches == 0 {
			continue
		}
		switch order := slices.Compare(l.merit(), header.merit()); {
		case order > 0:
			header, rival = l, nil
		case order == 0 && !slices.Equal(l.places, header.places):
			rival = l
		}
	}
	return header, rival
}

// merit ranks rows as headers.
func (l *line) merit() []int {
	if l == nil {
		return nil
	}
	return []int{l.matches, rank(l.digits == 0), rank(!l.comment), l.filled}
}

// headerByShape returns the fullest row above the first number, if there is one.
func headerByShape(lines []*line) (header *line) {
	for _, l := range lines {
		switch {
		case l.comment:
		case l.digits > 0:
			return header
		case header == nil || l.filled > header.filled:
			header = l
		}
	}
	if header != nil && header.others == header.filled { // above plain numbers, these might be headings
		return nil
	}
	return header
}

// isDatum reports whether a cell is a number, a percentage, a date or a time.
func isDatum(text string) bool {
	n, _ := numeralOf(text).withoutPercent()
	_, isStamp := parseStamp(text)
	return isStamp || n.readings() != 0
}
