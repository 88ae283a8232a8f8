// Package table reads tables of numbers from CSV, TSV and .xlsx files, as spreadsheets and
// instruments save them. A cell is read only when it is asked for, so the others
// may hold anything. What could be read in two ways is an error.
package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// Limits on a table.
const (
	MaxBytes   = 128 << 20
	maxColumns = 20_000 // a spreadsheet has at most 16,384
	maxCells   = 25_000_000
	maxLines   = 25_000_000 // those that are left out take time too
)

// Options say what is known of a table beforehand.
type Options struct {
	Names   []string // of the columns that will be asked for; they identify the header
	Decimal byte     // '.' or ','; 0 finds the decimal mark from the cells
	Sheet   string   // of a workbook; empty for its first
	Unit    Unit     // of dates and clock times; empty for seconds
}

// Table is a file cut into cells. Rows and columns count from 0, and rows are those
// of data only. A Table serves one goroutine at a time.
type Table struct {
	splitter
	header
	name      string
	width     int
	cells     []uint32  // the offset of each cell, row after row
	starts    []uint32  // where each row starts in cells, and where the last ends
	numbers   []float64 // for each of cells; NaN until it is read
	decimal   marks     // as declared, or 0
	evidence  *evidence
	sheetHint string // for a table that may have been sought on the wrong sheet
	unit      Unit
	times     map[int]timeColumn // those that have been read
}

// Parse cuts the contents of a file, of at most MaxBytes, into cells. All errors of
// this package are of type *source.Error.
func Parse(name string, raw []byte, o Options) (*Table, error) {
	text, sheets, err := textOf(name, raw, o)
	if err != nil {
		return nil, err
	}
	if strings.Count(text, "\n") > maxLines {
		return nil, &source.Error{File: name, Msg: fmt.Sprintf("the table has more than the limit of %d lines", maxLines)}
	}
	separators := "\t;,| "
	if sheets != nil {
		separators = "\t"
	}
	l := findLayout(text, separators, o.Names)
	t := &Table{splitter: l.splitter, name: name, unit: o.Unit, times: map[int]timeColumn{}}
	if o.Sheet == "" && len(sheets) > 1 {
		t.sheetHint = "this is the first sheet; for another, write sheet " + quote(sheets[1]) + " after the file's name"
	}
	switch o.Decimal {
	case '.':
		t.decimal = point
	case ',':
		t.decimal = comma
	}
	if l.rival != nil {
		other := t.errorAt(int(l.header.cells[0]), "", "").Line
		return nil, t.errorAt(int(l.rival.cells[0]), fmt.Sprintf("this line or line %d could be the header", other),
			"delete the one that is not")
	}
	if l.header != nil {
		r := t.record(l.header.start, nil)
		if r.open >= 0 || len(r.cells) > maxColumns || r.end > sampleBytes {
			return nil, t.errorAt(l.header.start, "the header does not end", "is a quote left open, or is this not a table?")
		}
		t.header, l.start = newHeader(t.splitter, r.cells), r.end
	}
	if err := t.readRows(l.start); err != nil {
		return nil, err
	}
	if err := t.checkWidths(); err != nil && sheets == nil { // the cells of a workbook cannot slip
		return nil, err
	}
	if err := t.checkSummary(); err != nil {
		return nil, err
	}
	return t, nil
}

// textOf returns a file as text, and for a workbook the names of its sheets.
func textOf(name string, raw []byte, o Options) (text string, sheets []string, err error) {
	switch {
	case isWorkbook(raw):
		return workbookText(name, raw, o)
	case o.Sheet != "":
		return "", nil, &source.Error{File: name, Msg: "the model asks for sheet " + quote(o.Sheet) + ", but this is not an .xlsx workbook"}
	}
	text, err = source.Decode(name, raw)
	return text, nil, err
}

// Rows returns the number of rows of data.
func (t *Table) Rows() int { return len(t.starts) - 1 }

// Columns returns the number of columns, without empty ones at the right.
func (t *Table) Columns() int {
	columns := 0
	for column, heading := range t.headings {
		if heading != "" {
			columns = column + 1
		}
	}
	for row := range t.Rows() {
		if cells := t.row(row); len(cells) > columns {
			columns += t.filled(cells[columns:])
		}
	}
	return columns
}

func (t *Table) row(row int) []uint32 { return t.cells[t.starts[row]:t.starts[row+1]] }

func (t *Table) cellText(row, column int) string {
	if cells := t.row(row); column < len(cells) {
		return t.textAt(cells[column])
	}
	return ""
}

// Value returns the finite number in a cell, or NaN if the cell is missing. A date or a clock
// time gives the time since the column's first.
func (t *Table) Value(row, column int) (v float64, err error) {
	if column >= len(t.row(row)) {
		return t.parseCell(row, column)
	}
	if t.numbers == nil {
		t.numbers = slices.Repeat([]float64{math.NaN()}, len(t.cells))
	}
	known := &t.numbers[int(t.starts[row])+column]
	if v = *known; math.IsNaN(v) {
		if v, err = t.parseCell(row, column); err == nil {
			*known = v
		}
	}
	return v, err
}

func (t *Table) parseCell(row, column int) (float64, error) {
	text := t.cellText(row, column)
	n, percent := numeralOf(text).withoutPercent()
	mark := n.readings()
	switch {
	case mark == 0 && isMissing(text):
		return math.NaN(), nil
	case mark == 0:
		if _, ok := parseStamp(text); ok {
			return t.elapsed(row, column)
		}
		msg, hint := whyNotNumber(text)
		if row == 0 && !slices.ContainsFunc(t.row(row), func(at uint32) bool { return isDatum(t.textAt(at)) }) {
			hint = "if this is a row of units, put each in brackets, as in [m/s], or delete the row"
		}
		return 0, t.cellError(row, column, msg, hint)
	case t.decimal != 0:
		if mark &= t.decimal; mark == 0 {
			return 0, t.cellError(row, column, quote(text)+" does not have the decimal mark that the model declares", "")
		}
	case mark == either && n.lookalike() != 0:
		if mark = t.settle(n.lookalike(), column); mark == 0 {
			return 0, t.cellError(row, column, fmt.Sprintf("%s could be %g or %g", quote(text), n.value(point), n.value(comma)),
				`name the decimal mark after the file's name in the model: decimal "." or decimal ","`)
		}
	}
	v := n.value(mark)
	if math.IsInf(v, 0) {
		return 0, t.cellError(row, column, quote(text)+" is too large a number", "")
	}
	if percent {
		v = hundredth(v)
	}
	return v, nil
}

func isMissing(text string) bool {
	switch strings.ToLower(string(numeralOf(text))) {
	case "", "na", "n/a", "#n/a", "nan", "-nan", "null":
		return true
	}
	return false
}

// MissingError returns the error for a missing cell that cannot be done without.
func (t *Table) MissingError(row, column int) *source.Error {
	if text := t.cellText(row, column); text != "" {
		return t.cellError(row, column, "the cell is "+string(numeralOf(text))+", not a number", "")
	}
	return t.cellError(row, column, "the cell is empty", "")
}

func whyNotNumber(text string) (msg, hint string) {
	plain := strings.ToLower(string(numeralOf(text)))
	switch trimSign(plain) {
	case "inf", "infinity", "∞":
		return "the cell is infinite", "data must be finite"
	}
	if strings.ContainsAny(plain, "0123456789") {
		hint = "write a plain number, such as -1234.5, with no unit, or a date such as 2024-04-03 14:30:00"
	} else {
		hint = "a missing value is an empty cell, or NA"
	}
	return quote(text) + " is not a number", hint
}

// Axis returns the number of the first column, over which the others are interpolated. It must
// not decrease.
func (t *Table) Axis() (int, error) {
	first := 0
	for first+1 < len(t.headings) && t.headings[first] == "" && t.cellText(0, first) == "" {
		first++ // the table does not start at the left edge of its sheet
	}
	if len(t.headings) > 0 && t.headings[first] == "" {
		return 0, t.cellError(0, first, "interpolation runs over the first column, which has no name",
			"delete it if it only numbers the rows; otherwise name it")
	}
	before := math.Inf(-1)
	for row := range t.Rows() {
		switch v, err := t.Value(row, first); {
		case err != nil:
			return 0, err
		case v < before:
			return 0, t.cellError(row, first, fmt.Sprintf("the first column must increase, but %g follows %g", v, before),
				"interpolation runs over the first column: sort the rows by it, or name another, as in interp(obs.x, obs.y, x)")
		case !math.IsNaN(v):
			before = v
		}
	}
	return first, nil
}

func (t *Table) cellError(row, column int, msg, hint string) *source.Error {
	cells := t.row(row)
	at := int(cells[min(column, len(cells)-1)])
	if column >= len(cells) {
		_, at, _ = t.cell(at)
	}
	return t.errorAt(t.skipPadding(at), fmt.Sprintf("row %d, column %s: %s", t.rowNumber(row), t.Label(column), msg), hint)
}

func (t *Table) errorAt(offset int, msg, hint string) *source.Error {
	return source.At(t.name, t.text, offset, msg, hint)
}
