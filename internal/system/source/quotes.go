package source

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// Quotes holds the texts of the statements that are named by their line, in the order of the file.
// Such a name is what results store; people are shown the text as well.
type Quotes []quote

type quote struct {
	line, ordinal int32
	text          string
}

const linePrefix = "line "

// Add records a statement, and returns its name: "line 7", and for the next on that line "line 7 (2)".
func (q *Quotes) Add(line int, text string) string {
	next, name := quote{int32(line), 1, text}, linePrefix+strconv.Itoa(line)
	if n := len(*q); n > 0 && (*q)[n-1].line == next.line {
		next.ordinal = (*q)[n-1].ordinal + 1
		name += " (" + strconv.Itoa(int(next.ordinal)) + ")"
	}
	*q = append(*q, next)
	return name
}

// Apply puts the text of each statement before its name in a message, so that "line 7[2] is
// missed" becomes "x = y (line 7[2]) is missed".
func (q Quotes) Apply(message string) string {
	var out strings.Builder
	for {
		at := strings.Index(message, linePrefix)
		if at < 0 || len(q) == 0 {
			return out.String() + message
		}
		out.WriteString(message[:at])
		sought, rest := readName(message[at+len(linePrefix):])
		name := message[at : len(message)-len(rest)]
		k, found := slices.BinarySearchFunc(q, sought, func(a, b quote) int { return cmp.Or(cmp.Compare(a.line, b.line), cmp.Compare(a.ordinal, b.ordinal)) })
		if found && (at == 0 || strings.IndexByte(" (", message[at-1]) >= 0) { // and not "spline 7"
			name = q[k].oneLine() + " (" + name + ")"
		}
		out.WriteString(name)
		message = rest
	}
}

// readName reads what follows "line " in a name such as "line 7 (2)[3,1].2".
func readName(text string) (q quote, rest string) {
	q.line, rest = leadingNumber(text)
	q.ordinal = 1
	if ordinal, after := leadingNumber(strings.TrimPrefix(rest, " (")); ordinal > 1 && strings.HasPrefix(after, ")") {
		q.ordinal, rest = ordinal, after[1:]
	}
	if strings.HasPrefix(rest, "[") {
		rest = rest[strings.IndexByte(rest, ']')+1:]
	}
	if link, after := leadingNumber(strings.TrimPrefix(rest, ".")); link > 0 {
		rest = after
	}
	return q, rest
}

func leadingNumber(text string) (int32, string) {
	rest := strings.TrimLeft(text, "0123456789")
	n, _ := strconv.ParseInt(text[:len(text)-len(rest)], 10, 32)
	return int32(n), rest
}

// oneLine returns the start of the text, without comments and line ends.
func (q quote) oneLine() string {
	var words []string
	for line := range strings.Lines(q.text) {
		line, _, _ = strings.Cut(line, "#")
		words = append(words, strings.Fields(line)...)
	}
	return printable(Abridge(strings.Join(words, " ")))
}
