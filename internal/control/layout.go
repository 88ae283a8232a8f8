package control

// layout numbers the variables and rows of a transcription, in the order of time.
//
// Variables: the first coefficient of each continuous field; the other coefficients,
// element by element; the static unknowns; the auxiliary integrals.
// Rows: the path rows, element by element; then the static rows.
type layout struct {
	*scheme
	elements int

	leading      []int // of each continuous field: the number of its first coefficient
	fieldOffsets []int // where each field's coefficients start, within an element's
	firstBlock   int
	blockSize    int

	rowOffsets     []int // where each path row's samples start, within an element's
	rowsPerElement int
}

func newLayout(pl *plan, sc *scheme, elements int) layout {
	l := layout{scheme: sc, elements: elements}
	for _, f := range sc.fields {
		l.leading, l.fieldOffsets = append(l.leading, l.firstBlock), append(l.fieldOffsets, l.blockSize)
		l.firstBlock += f.shared()
		l.blockSize += f.degree + 1 - f.shared()
	}
	for i := range pl.paths {
		l.rowOffsets = append(l.rowOffsets, l.rowsPerElement)
		l.rowsPerElement += len(sc.stencilOf(&pl.paths[i]).Points)
	}
	return l
}

// shared returns how many coefficients an element shares with the one before.
func (f *field) shared() int {
	if f.continuous {
		return 1
	}
	return 0
}

// coefficient returns the variable that is coefficient j of a field on element e.
func (l *layout) coefficient(field, e, j int) int {
	f := &l.fields[field]
	if f.continuous && j == 0 {
		if e == 0 {
			return l.leading[field]
		}
		e, j = e-1, f.degree
	}
	return l.firstBlock + e*l.blockSize + l.fieldOffsets[field] + j - f.shared()
}

// static returns the variable that is static unknown k.
func (l *layout) static(k int) int { return l.firstBlock + l.elements*l.blockSize + k }

// sample returns the row that is path row i at point q of element e.
func (l *layout) sample(i, e, q int) int { return e*l.rowsPerElement + l.rowOffsets[i] + q }

// staticRow returns the row that is static row k.
func (l *layout) staticRow(k int) int { return l.elements*l.rowsPerElement + k }
