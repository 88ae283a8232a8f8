package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// readRows notes where the cells below the header are. It leaves out empty rows,
// comments and a row of units.
func (t *Table) readRows(at int) *source.Error {
	t.starts = []uint32{0}
	for at = t.skipEmptyRows(at); at < len(t.text); {
		r := t.record(at, t.cells)
		cells := r.cells[len(t.cells):]
		switch {
		case r.open >= 0:
			return t.errorAt(r.open, "this quote is never closed", `a quote inside a quoted cell is written twice: ""`)
		case len(cells) > maxColumns:
			return t.errorAt(at, fmt.Sprintf("the row has more than the limit of %d columns", maxColumns), "")
		case len(r.cells) > maxCells:
			return t.errorAt(at, fmt.Sprintf("the table has more than the limit of %d cells", maxCells), "")
		case r.comment, t.filled(cells) == 0, t.Rows() == 0 && t.areUnits(cells):
			t.cells = r.cells[:len(t.cells)]
		default:
			t.cells, t.starts = r.cells, append(t.starts, uint32(len(r.cells)))
		}
		at = t.skipEmptyRows(r.end)
	}
	if t.Rows() == 0 {
		return &source.Error{File: t.name, Msg: "the table has no rows of data", Hint: t.sheetHint}
	}
	return nil
}

// areUnits reports whether cells are like "[s]" or "(m/s)". Units without brackets
// cannot be told from a row of missing values.
func (t *Table) areUnits(cells []uint32) bool {
	return !slices.ContainsFunc(cells, func(at uint32) bool {
		text := strings.TrimSpace(source.Plain(t.textAt(at)))
		return text != "" && (!inBrackets(text) || numeralOf(text[1:len(text)-1]).readings() != 0)
	})
}

// checkWidths refuses rows whose cells may have slipped into the wrong columns.
func (t *Table) checkWidths() *source.Error {
	model := "the header"
	if t.width = len(t.headings); t.width == 0 {
		t.width, model = len(t.row(0)), "the first row"
	}
	// An empty cell too many is a stray separator, unless it could be the row's own
	// last cell, pushed along by a separator too many further left.
	even, lastFilled := true, true
	for row := range t.Rows() {
		even = even && len(t.row(row)) == len(t.row(0))
		lastFilled = lastFilled && t.cellText(row, t.width-1) != ""
	}
	for row := range t.Rows() {
		cells := t.row(row)
		tooMany := len(cells) > t.width && (t.filled(cells) > t.width || !even && !lastFilled)
		if !tooMany && (len(cells) >= t.width || t.separator != blanks) {
			continue
		}
		hint := "every column needs a name, and a cell that holds the separator needs quotes"
		switch t.separator {
		case ',':
			hint = `a comma inside a number or a text needs quotes round the cell, as in "1,5"; or save the file with semicolons or tabs`
		case blanks:
			hint = "with spaces between the columns, no cell can be empty or hold a space; save the file with commas or tabs"
		}
		return t.errorAt(int(cells[0]), fmt.Sprintf("row %d has %d cells, but %s has %d",
			t.rowNumber(row), len(cells), model, t.width), hint)
	}
	return nil
}

// checkSummary refuses a last row of totals, which would pass for data.
func (t *Table) checkSummary() *source.Error {
	last := t.Rows() - 1
	for column, at := range t.row(last) {
		if text := t.textAt(at); isSummary(text) && !isSummary(t.cellText(0, column)) {
			return t.errorAt(int(at), fmt.Sprintf("row %d (%s) looks like a summary, not data", t.rowNumber(last), quote(text)),
				`delete the row, or start it with "# " to leave it out; if it is data, give it another label`)
		}
	}
	return nil
}

func isSummary(label string) bool {
	switch strings.ToLower(strings.TrimRight(label, ":. ")) {
	case "total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg",
		"summe", "gesamt", "mittelwert", "somme", "moyenne", "totale", "totaal", "suma", "summa", "итого", "合计", "合計":
		return true
	}
	return false
}

// rowNumber returns the number that a spreadsheet shows beside a row of data.
func (t *Table) rowNumber(row int) int {
	var cells []uint32
	number := 0
	for at := 0; at <= int(t.row(row)[0]); number++ {
		r := t.record(at, cells[:0])
		at, cells = r.end, r.cells
	}
	return number
}
