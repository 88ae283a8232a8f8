package lang

import (
	"fmt"

	"github.com/malm-solver/malm/internal/system/memory"
)

// survey is what must be known of a whole model before its first statement is built.
type survey struct {
	hasTime bool
	columns map[string][]string // the columns that each table is asked for, by its key
}

// newSurvey runs through the tokens. It refuses too many statements, or one that
// is too long, before any memory is spent on them.
func newSurvey(l lexer, most limits, p pace) survey {
	s := survey{columns: map[string][]string{}}
	seen := map[[2]string]bool{}
	var older, old token
	statements, count, longest := 0, 0, 0
	for t := l.next(); t.kind != endOfFile; older, old, t = old, t, l.next() {
		p.reach(int(t.at))
		count++
		switch longest = max(longest, count); {
		case t.kind == endOfStatement:
			if count > 1 {
				statements++
			}
			count = 0
		case statements >= most.statements:
			fail(t.at, fmt.Sprintf("the model has more than the limit of %d statements", most.statements), "state families of them with indices")
		case count > most.tokens:
			fail(t.at, fmt.Sprintf("the statement is longer than the limit of %d names, numbers and operators", most.tokens),
				"use sum(), or name its parts with let")
		case l.depth > maxNesting:
			failNesting(t.at)
		case older.is("time") && old.kind == nameToken && t.is("in"):
			s.hasTime = true
		case older.kind == nameToken && old.kind == dot && t.text != "" && !seen[[2]string{older.text, t.text}]:
			seen[[2]string{older.text, t.text}] = true
			s.columns[key(older.text)] = append(s.columns[key(older.text)], t.text)
		}
	}
	memory.Need(bytesPerToken * int64(longest))
	return s
}

func failNesting(at offset) {
	fail(at, fmt.Sprintf("the expression is nested deeper than the limit of %d", maxNesting), "name its parts with let")
}

// findDeclaration returns where a statement declares w, or -1.
func findDeclaration(l lexer, w *word) offset {
	declaring := false
	var older, old token
	for t := l.next(); t.kind != endOfFile; older, old, t = old, t, l.next() {
		first := older.kind <= endOfStatement && old.kind == nameToken && t.kind == nameToken && declares(old.text) != undeclared
		declaring = first || declaring && t.kind != endOfStatement
		if (first || declaring && old.kind == comma && l.depth == 0) && key(t.text) == key(w.text) {
			return t.at
		}
	}
	return -1
}
