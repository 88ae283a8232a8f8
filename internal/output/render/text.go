package render

import (
	"io"
	"strings"

	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/source"
)

// How many rows a table on the terminal has at most, so that a result fits a screen or two.
const (
	textVariables = 24
	textLimits    = 10
)

// Text writes a result for reading on a terminal, in colour if w is one.
func Text(w io.Writer, r *result.Result) error {
	s := screenOf(w)
	_, err := io.WriteString(w, s.document(textDocument(r, s.live)))
	return err
}

func textDocument(r *result.Result, sparklines bool) *Document {
	d := headline(r)
	d.Figures = append(d.Figures, fitFigures(r.Errors)...)
	variables := estimateSection(r, r.Errors, textVariables)
	if r.Errors == nil {
		variables = Section{Title: "Variables", Table: variableTable(r, families(r), textVariables, false)}
	}
	d.Sections = []Section{
		variables,
		correlationSection(r, r.Errors, textLimits),
		trajectorySection(r.Control, sparklines),
		activeSection(r, textLimits),
		conflictSection(r, textLimits),
	}
	d.Sections = append(d.Sections, sensitivitySections(r, textVariables)...)
	return d.Quoting(r.Quotes)
}

// WriteText writes d without its plots, in colour if w is a terminal.
func (d *Document) WriteText(w io.Writer) error {
	_, err := io.WriteString(w, screenOf(w).document(d))
	return err
}

func (s screen) document(d *Document) string {
	var b strings.Builder
	b.WriteString(s.verdict(d) + "\n")
	if len(d.Figures) > 0 {
		b.WriteString("\n")
	}
	labels := 0
	for _, f := range d.Figures {
		labels = max(labels, len(f.Label))
	}
	for _, f := range d.Figures {
		b.WriteString(s.paint(bold, padded(f.Label, labels)) + "  " + Printable(f.Value))
		if f.Note != "" {
			b.WriteString("  " + s.paint(faint, "("+Printable(f.Note)+")"))
		}
		b.WriteString("\n")
	}
	for _, section := range d.Sections {
		if len(section.Table.Rows) == 0 {
			continue
		}
		b.WriteString("\n" + s.paint(bold, section.Title))
		if section.Note != "" {
			b.WriteString("  " + s.paint(faint, "("+Printable(section.Note)+")"))
		}
		b.WriteString("\n")
		s.table(&b, section.Table)
	}
	return b.String()
}

// verdict returns the verdict and the message, which may start with the same word. On a
// terminal it breaks between words; elsewhere it stays one line, for grep.
func (s screen) verdict(d *Document) string {
	rest, repeats := strings.CutPrefix(Printable(capital(d.Message)), d.Verdict)
	if !repeats && rest != "" {
		rest = ": " + Printable(d.Message)
	}
	text, column := s.paint(d.Tone.code(), d.Verdict), len(d.Verdict)
	for i, word := range strings.Split(rest, " ") {
		switch {
		case i == 0:
		case s.live && column+source.Width(word) >= s.width:
			text, column = text+"\n", 0
		default:
			word = " " + word
		}
		text, column = text+word, column+source.Width(word)
	}
	return text
}

func (s screen) table(b *strings.Builder, t Table) {
	lines := make([]string, 1+len(t.Rows))
	shown := t.shown()
	headed := t.Headed || len(shown) > 2 // a name and a value need no heading
	for _, k := range shown {
		for i, cell := range t.column(k, headed) {
			lines[i] += "  " + cell
		}
	}
	if headed {
		b.WriteString(s.paint(faint, strings.TrimRight(lines[0], " ")) + "\n")
	}
	for i, row := range t.Rows {
		if row.Cells == nil {
			b.WriteString("  " + s.paint(faint, Printable(row.Remark)) + "\n")
		} else {
			b.WriteString(s.paint(strings.TrimPrefix(row.Tone.code(), bold+";"), strings.TrimRight(lines[1+i], " ")) + "\n")
		}
	}
}

// column returns the title and the cells of column k, padded to one width, with the
// decimal points of numbers above one another.
func (t Table) column(k int, headed bool) []string {
	cells := make([]string, 1+len(t.Rows))
	point := 0
	for i, row := range t.Rows {
		if row.Cells != nil {
			cells[1+i] = Printable(row.Cells[k])
			point = max(point, wholeDigits(cells[1+i]))
		}
	}
	if headed {
		cells[0] = Printable(t.Columns[k].Title)
	}
	width := 0
	for i, cell := range cells {
		if i > 0 && t.Columns[k].Numeric {
			cells[i] = strings.Repeat(" ", point-wholeDigits(cell)) + cell
		}
		width = max(width, source.Width(cells[i]))
	}
	for i, cell := range cells {
		cells[i] = padded(cell, width)
	}
	return cells
}

// wholeDigits returns the length of the part of a number before its point or exponent.
func wholeDigits(number string) int {
	return len(number) - len(strings.TrimLeft(number, "-0123456789,"))
}

func padded(s string, width int) string {
	return s + strings.Repeat(" ", max(0, width-source.Width(s)))
}
