package table

import "strings"

// blanks, as a separator, stands for any run of spaces and tabs.
const blanks = ' '

// splitter cuts text into rows and cells. Package encoding/csv either refuses the
// quote in `5" pipe` or lets an unclosed one swallow the rows below it.
type splitter struct {
	text      string
	separator byte
}

// record is one row of the file.
type record struct {
	cells   []uint32 // the offset of each
	start   int
	end     int  // the offset of the next row
	comment bool // it starts with "# ", which is not part of its first cell
	open    int  // the offset of a quote that is not closed, or -1
}

// record reads the row at an offset, appending to cells. It gives up on a row that
// has more than maxColumns cells.
func (s splitter) record(at int, cells []uint32) record {
	r := record{cells: cells, start: at, open: -1}
	if r.comment = strings.HasPrefix(s.text[at:], "# ") || strings.HasPrefix(s.text[at:], "#\n"); r.comment {
		line, _, _ := strings.Cut(s.text[at:], "\n")
		s.text = s.text[:at+len(line)]
		at++
	}
	for len(r.cells)-len(cells) <= maxColumns {
		r.cells = append(r.cells, uint32(at))
		_, end, closed := s.cell(at)
		if !closed && !r.comment {
			r.open = s.skipPadding(at)
		}
		if s.separator == blanks {
			end = s.skipPadding(end)
		}
		if r.end = end + 1; end == len(s.text) || s.text[end] == '\n' || r.open >= 0 {
			break
		}
		if at = end; s.separator != blanks {
			at++
		}
	}
	return r
}

// skipEmptyRows passes the rows from an offset that hold only separators and padding,
// of which a spreadsheet may save a million.
func (s splitter) skipEmptyRows(start int) int {
	for at := start; at < len(s.text); at++ {
		switch s.text[at] {
		case '\n':
			start = at + 1
		case s.separator, ' ', '\t':
		default:
			return start
		}
	}
	return start
}

// cell returns the text of the cell at an offset, without padding or quotes, and the
// offset of what ends it. closed is false if its opening quote has no partner.
func (s splitter) cell(at int) (text string, end int, closed bool) {
	at = s.skipPadding(at)
	closed = true
	if at < len(s.text) && s.text[at] == '"' {
		last := s.closingQuote(at)
		if last >= 0 && (s.endsCell(last+1) || s.endsCell(s.skipPadding(last+1))) {
			return strings.TrimSpace(s.text[at+1 : last]), s.endOfCell(last + 1), true
		}
		// In `"Big" tank` the quotes are just text.
		closed = last >= 0 && !strings.Contains(s.text[at:last], "\n")
	}
	end = s.endOfCell(at)
	return strings.TrimSpace(s.text[at:end]), end, closed
}

// closingQuote returns the offset of the partner of the quote at an offset, or -1.
func (s splitter) closingQuote(at int) int {
	for at++; ; at += 2 { // two quotes in a row stand for one
		next := strings.IndexByte(s.text[at:], '"')
		if next < 0 {
			return -1
		}
		if at += next; !strings.HasPrefix(s.text[at:], `""`) {
			return at
		}
	}
}

func (s splitter) endOfCell(at int) int {
	for !s.endsCell(at) {
		at++
	}
	return at
}

func (s splitter) endsCell(at int) bool {
	if at == len(s.text) {
		return true
	}
	c := s.text[at]
	return c == s.separator || c == '\n' || c == '\t' && s.separator == blanks
}

func (s splitter) skipPadding(at int) int {
	for at < len(s.text) && (s.text[at] == ' ' || s.text[at] == '\t' && s.separator != '\t') {
		at++
	}
	return at
}

// textAt returns the text of the cell at an offset.
func (s splitter) textAt(at uint32) string {
	text, _, _ := s.cell(int(at))
	return text
}

// filled returns how many cells there are up to the last that is not empty.
func (s splitter) filled(cells []uint32) int {
	n := len(cells)
	for n > 0 && s.textAt(cells[n-1]) == "" {
		n--
	}
	return n
}
