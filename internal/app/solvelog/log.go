// Package solvelog writes the log of a solve, for the command and for the C library.
package solvelog

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
)

// Log goes to the console, and to output_file if there is one.
type Log struct {
	sinks []sink
	table Table
	rows  int // of the table so far
	file  *os.File
}

type sink struct {
	io.Writer
	detail options.Detail
}

// Table is a layout for the lines that describe iterates.
type Table struct {
	Heading string
	Row     func(nlp.Iteration) string
}

// headingEvery is the number of rows that fit on a small terminal under their heading.
const headingEvery = 20

// Open starts a log with the detail that the options ask for.
func Open(console io.Writer, o *options.Options, table Table) (*Log, error) {
	l := &Log{sinks: []sink{{console, o.Detail}}, table: table}
	if o.OutputFile == "" {
		return l, nil
	}
	mode := os.O_TRUNC
	if o.AppendOutput {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(o.OutputFile, os.O_WRONLY|os.O_CREATE|mode, 0o666) // not atomic: people follow it as it grows
	if err != nil {
		return nil, err
	}
	l.file, l.sinks = file, append(l.sinks, sink{file, o.FileDetail})
	return l, nil
}

// Close ends the log. A log that could not be written does not cost the answer.
func (l *Log) Close() {
	if l.file != nil {
		_ = l.file.Close()
	}
}

// Shows reports whether lines of some detail go anywhere.
func (l *Log) Shows(detail options.Detail) bool {
	for _, s := range l.sinks {
		if s.detail <= detail {
			return true
		}
	}
	return false
}

func (l *Log) write(detail options.Detail, text string) {
	for _, s := range l.sinks {
		if s.detail <= detail {
			fmt.Fprintln(s, text)
		}
	}
}

// Say logs a line that is not about one iteration.
func (l *Log) Say(format string, args ...any) {
	l.write(options.Summary, NoLeadingDigit(fmt.Sprintf(format, args...)))
}

// Iteration logs a row of the table.
func (l *Log) Iteration(it nlp.Iteration) {
	if !l.Shows(options.Iterations) {
		return
	}
	line := l.table.Row(it)
	if l.rows%headingEvery == 0 {
		line = l.table.Heading + "\n" + line
	}
	l.rows++
	l.write(options.Iterations, line)
}

// EndTable logs a line that sums up the rows so far. The next row starts a new table.
func (l *Log) EndTable(line string) {
	l.rows = 0
	l.write(options.Summary, line)
}

// NoLeadingDigit marks the lines of text that start with a digit. Pyomo takes any such
// line for an iteration, and loses the solve if it is not one.
func NoLeadingDigit(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if rest := strings.TrimSpace(line); strings.IndexFunc(rest, unicode.IsDigit) == 0 {
			lines[i] = "|" + strings.TrimPrefix(line, " ")
		}
	}
	return strings.Join(lines, "\n")
}

// Notes returns what the user should hear before a solve: which options have no effect, because
// only Ipopt has them or they serve another kind of call, and the warnings.
func Notes(ignored, warnings []string) (lines []string) {
	switch {
	case len(ignored) == 1:
		lines = append(lines, render.Printable("note: the option "+ignored[0]+" has no effect here"))
	case len(ignored) > 1:
		lines = append(lines, render.Printable("note: the options "+strings.Join(ignored, ", ")+" have no effect here"))
	}
	for _, warning := range warnings {
		lines = append(lines, "warning: "+render.Printable(warning))
	}
	return lines
}

// Sizes describes a static model in one line.
func Sizes(variables, constraints int) string {
	return fmt.Sprintf("The model has %s and %s.", render.Count(variables, "variable"), render.Count(constraints, "constraint"))
}
