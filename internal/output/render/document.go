// Package render shows results to people: on a terminal, as CSV, and as a page. A
// result, or a sweep, is first summed up as a Document; that is then written as text
// or as HTML, so the two agree and each escapes users' text in one place.
//
// Every linked package delays every start of the command, and a small solve takes a few
// milliseconds in all. So the page is written without html/template (3 MB and 0.3 ms, by
// GODEBUG=inittrace=1), and the bar without github.com/schollz/progressbar (3.6 MB, 1 ms).
package render

import (
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/chart"
	"github.com/malm-solver/malm/internal/system/source"
)

// Document is a report, apart from its looks. All its strings are plain text.
type Document struct {
	Title    string
	Verdict  string
	Tone     Tone
	Message  string
	Figures  []Figure
	Sections []Section
	Version  string
}

// Quoting returns d, having given its tables the text of each constraint that they name by its line.
func (d *Document) Quoting(quotes source.Quotes) *Document {
	for _, s := range d.Sections {
		for _, row := range s.Table.Rows {
			if len(row.Cells) > 0 {
				row.Cells[0] = quotes.Apply(row.Cells[0])
			}
		}
	}
	return d
}

// Figure is a headline number.
type Figure struct {
	Label, Value, Note string
}

// Section is a titled part of a document. One with neither plots nor rows is left out.
type Section struct {
	Title, Note string
	Plots       []chart.Plot // on the page only
	Table       Table
}

// empty reports whether s has nothing to show.
func (s Section) empty() bool { return len(s.Plots) == 0 && len(s.Table.Rows) == 0 }

// Table is a table. A column with no text in any row is left out.
type Table struct {
	Columns []Column
	Rows    []Row
	Headed  bool // the terminal shows the titles even of two columns
}

// Column is the head of a column.
type Column struct {
	Title   string
	Numeric bool
}

// Row is a row of a table: a cell for each column, or else a remark across them all.
type Row struct {
	Cells  []string
	Tone   Tone
	Remark string
}

// Add appends a row.
func (t *Table) Add(tone Tone, cells ...string) {
	t.Rows = append(t.Rows, Row{Cells: cells, Tone: tone})
}

// addRemark appends a remark.
func (t *Table) addRemark(remark string) { t.Rows = append(t.Rows, Row{Remark: remark}) }

// AddMore appends a remark that n rows were left out, if any were.
func (t *Table) AddMore(n int) {
	if n > 0 {
		t.addRemark("... " + Grouped(n) + " more")
	}
}

// shown returns the numbers of the columns that hold any text.
func (t Table) shown() (columns []int) {
	for k := range t.Columns {
		for _, row := range t.Rows {
			if row.Cells != nil && row.Cells[k] != "" {
				columns = append(columns, k)
				break
			}
		}
	}
	return columns
}

// ToneOf returns the tone of a verdict.
func ToneOf(s nlp.Status) Tone {
	switch s {
	case nlp.Solved, nlp.Acceptable:
		return Good
	case nlp.Inconsistent, nlp.Limit, nlp.Interrupted:
		return Warn
	default:
		return Bad
	}
}
