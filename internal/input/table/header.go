package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/malm-solver/malm/internal/system/source"
)

// spellings are the forms by which a column can be named, from the strictest to the
// loosest: as it stands, without its unit, and each of those folded. Letter case
// outranks the unit, so that T finds "T (K)" beside "t".
type spellings [4]string

func spellingsOf(heading string) spellings {
	bare := withoutUnit(heading)
	return spellings{heading, bare, fold(heading), fold(bare)}
}

// soughtAs returns what a name in a model is compared with, for each spelling.
func soughtAs(name string) spellings {
	name = tidy(name)
	return spellings{name, name, fold(name), fold(name)}
}

// tidy gives one form to text that looks the same.
func tidy(s string) string {
	s = norm.NFKC.String(source.Plain(strings.ReplaceAll(s, `""`, `"`)))
	return strings.Join(strings.Fields(s), " ")
}

// withoutUnit turns "t (s)" and "t [s]" into "t", and "#t" too.
func withoutUnit(heading string) string {
	heading = strings.TrimLeft(heading, "#% ")
	for i := len(heading) - 1; i > 0 && isCloser(heading[len(heading)-1]); i-- {
		if inBrackets(heading[i:]) {
			return strings.TrimSpace(heading[:i])
		}
	}
	return heading
}

func isCloser(c byte) bool { return c == ')' || c == ']' }

// inBrackets reports whether s is one pair of brackets with its contents.
func inBrackets(s string) bool {
	const longestUnit = 60
	if s == "" || len(s) > longestUnit || s[0] != '(' && s[0] != '[' {
		return false
	}
	depth := 0
	for i := range len(s) {
		if s[i] == '(' || s[i] == '[' {
			depth++
		} else if isCloser(s[i]) {
			depth--
		}
		if depth == 0 {
			return i == len(s)-1
		}
	}
	return false
}

// fold drops letter case and the punctuation between words, so that flow_rate finds
// "Flow rate".
func fold(s string) string {
	var b strings.Builder
	for i, r := range strings.ToLower(s) {
		if i == 0 || !strings.ContainsRune(" _-./()[]", r) {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// header is the row of column names.
type header struct {
	headings []string
	index    [len(spellings{})]map[string][]int // the columns that answer to each spelling
}

func newHeader(s splitter, cells []uint32) header {
	var h header
	for k := range h.index {
		h.index[k] = map[string][]int{}
	}
	for column, at := range cells {
		heading := tidy(s.textAt(at))
		h.headings = append(h.headings, heading)
		for k, spelling := range spellingsOf(heading) {
			if spelling != "" {
				h.index[k][spelling] = append(h.index[k][spelling], column)
			}
		}
	}
	return h
}

// matches returns the columns that answer to a name in the strictest spelling that has any.
func (h header) matches(name string) []int {
	for k, spelling := range soughtAs(name) {
		if columns := h.index[k][spelling]; columns != nil {
			return columns
		}
	}
	return nil
}

// Find returns the number, from 0, of the column with a name. If there is not
// exactly one, the error has a message and a hint, and its place is left to the caller.
func (t *Table) Find(name string) (int, *source.Error) {
	columns := t.matches(name)
	switch {
	case len(t.headings) == 0:
		return 0, &source.Error{
			Msg:  fmt.Sprintf("%s has no column %q: it has no header", t.name, name),
			Hint: "put a row of column names above the numbers",
		}
	case len(columns) == 0:
		return 0, &source.Error{Msg: fmt.Sprintf("%s has no column %q", t.name, name), Hint: strings.TrimSuffix(offer(name, "columns", t.headings)+"; "+t.sheetHint, "; ")}
	case len(columns) > 1:
		a, b := columns[0], columns[1]
		return 0, &source.Error{
			Msg: fmt.Sprintf("%q could be column %d (%s) or column %d (%s) of %s",
				name, a+1, quote(t.headings[a]), b+1, quote(t.headings[b]), t.name),
			Hint: "give the whole heading in quotes, or rename one of the columns",
		}
	}
	return columns[0], nil
}

// offer returns the hint for a name that none of the columns, or of the sheets, has.
func offer(name, what string, headings []string) string {
	const mostListed = 12
	var known, listed []string
	for _, heading := range headings {
		if heading == "" {
			continue
		}
		known = append(known, withoutUnit(heading))
		if len(listed) < mostListed {
			listed = append(listed, quote(heading))
		}
	}
	if len(known) > mostListed {
		listed = append(listed, "...")
	}
	return strings.TrimSpace(source.DidYouMean(name, known) + " its " + what + " are " + strings.Join(listed, ", "))
}

// TimeColumn returns the first column that is headed by the given name of the time, letter case
// included, or by a word for time. It reports whether there is one.
func (h header) TimeColumn(name string) (int, bool) {
	column := slices.IndexFunc(h.headings, func(heading string) bool {
		bare := withoutUnit(heading)
		return bare == name || slices.Contains([]string{"time", "timestamp", "date", "datetime"}, fold(bare))
	})
	return column, column >= 0
}

// Label names a column in a message.
func (h header) Label(column int) string {
	if column < len(h.headings) && h.headings[column] != "" {
		return quote(h.headings[column])
	}
	return strconv.Itoa(column + 1)
}

func quote(s string) string { return strconv.Quote(source.Abridge(s)) }
