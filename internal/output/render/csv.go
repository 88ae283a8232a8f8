package render

import (
	"encoding/csv"
	"io"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/output/result"
)

// CSV writes the trajectory of a control model, a row for each time, or the variables
// of a static one, a row for each.
func CSV(w io.Writer, r *result.Result) error {
	sheet := NewSheet(w)
	if r.Control != nil {
		writeTrajectory(sheet, r.Control)
		return sheet.Close()
	}
	sheet.Text("name", "value", "lower", "upper", "multiplier").EndRow()
	e := variablesOf(r)
	for j, v := range e.Value {
		lower, upper := e.bounds(j)
		multiplier := 0.0
		if e.Multiplier != nil {
			multiplier = e.Multiplier[j]
		}
		sheet.Text(e.name(j)).Numbers(v, lower, upper, multiplier).EndRow()
	}
	return sheet.Close()
}

func writeTrajectory(sheet *Sheet, c *result.Control) {
	sheet.Text(c.TimeName)
	columns := [][]float64{c.Time}
	for _, s := range c.Series {
		sheet.Text(s.Name)
		columns = append(columns, s.Value)
	}
	for _, s := range c.Series {
		if s.Costate != nil {
			sheet.Text("costate(" + s.Name + ")")
			columns = append(columns, s.Costate)
		}
	}
	sheet.EndRow()
	for i := range c.Time {
		for _, column := range columns {
			sheet.Numbers(column[i])
		}
		sheet.EndRow()
	}
}

// Sheet writes CSV that a spreadsheet opens safely.
type Sheet struct {
	w   *csv.Writer
	row []string
}

// NewSheet returns a Sheet that writes to w.
func NewSheet(w io.Writer) *Sheet { return &Sheet{w: csv.NewWriter(w)} }

// Text adds cells of text to the row. One that a spreadsheet would run as a formula
// gets an apostrophe in front.
func (s *Sheet) Text(cells ...string) *Sheet {
	for _, cell := range cells {
		cell = Printable(cell)
		if strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
			cell = "'" + cell
		}
		s.row = append(s.row, cell)
	}
	return s
}

// Numbers adds cells with every digit of the values; one that is not finite stays empty.
func (s *Sheet) Numbers(values ...float64) *Sheet {
	for _, v := range values {
		var cell []byte
		if vec.IsFinite(v) {
			cell = result.AppendNumber(make([]byte, 0, 32), v)
		}
		s.row = append(s.row, string(cell))
	}
	return s
}

// EndRow writes the row.
func (s *Sheet) EndRow() {
	_ = s.w.Write(s.row) // a failure shows in Close
	s.row = s.row[:0]
}

// Close flushes the rows and reports whether all were written.
func (s *Sheet) Close() error {
	s.w.Flush()
	return s.w.Error()
}
