package table

import "strings"

// evidence is what the cells that have only one reading say of the decimal mark.
type evidence struct {
	decimal []marks // by column
	grouped []bool  // by column: some cell groups its thousands with the other mark
	all     marks   // over the columns that hold nothing but numbers
}

func (t *Table) gatherEvidence() *evidence {
	e := &evidence{decimal: make([]marks, t.width), grouped: make([]bool, t.width)}
	hasText := make([]bool, t.width)
	for row := range t.Rows() {
		cells := t.row(row)
		for column, at := range cells[:min(len(cells), t.width)] {
			n, percent := numeralOf(t.textAt(at)).withoutPercent()
			hasText[column] = hasText[column] || percent
			switch m := n.readings(); m {
			case 0:
				hasText[column] = hasText[column] || n != ""
			case point, comma:
				e.decimal[column] |= m
				e.grouped[column] = e.grouped[column] || strings.ContainsRune(string(n), (either&^m).char())
			}
		}
	}
	for column, m := range e.decimal {
		if !hasText[column] {
			e.all |= m
		}
	}
	return e
}

// settle returns the decimal mark under which to read a cell such as "1,234" or
// "1.234", given the mark that it shows, or 0 if that cannot be known. The cell's
// column decides, or else the other columns. With no sign either way, a point is
// decimal except in a file with semicolons, which spreadsheets write where a point
// groups thousands.
func (t *Table) settle(shown marks, column int) marks {
	if t.evidence == nil {
		t.evidence = t.gatherEvidence()
	}
	seen := t.evidence.decimal[column]
	if t.evidence.grouped[column] && seen != either {
		return seen
	}
	if seen == 0 {
		seen = t.evidence.all
	}
	if seen == shown || seen == 0 && shown == point && t.separator != ';' {
		return shown
	}
	return 0
}
