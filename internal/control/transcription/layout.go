package transcription

import (
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// layout numbers the variables and rows of a transcription, in the order of time.
//
// Variables: the first coefficient of each continuous field; the other coefficients,
// element by element; the static unknowns; the auxiliary integrals.
// Rows: the path rows, element by element; then the static rows.
type layout struct {
	*trajectory.Scheme
	elements int

	leading      []int // of each continuous field: the number of its first coefficient
	fieldOffsets []int // where each field's coefficients start, within an element's
	firstBlock   int
	blockSize    int

	rowOffsets     []int // where each path row's samples start, within an element's
	rowsPerElement int
}

func newLayout(pl *problem.Plan, sc *trajectory.Scheme, elements int) layout {
	l := layout{Scheme: sc, elements: elements}
	for _, f := range sc.Fields {
		l.leading, l.fieldOffsets = append(l.leading, l.firstBlock), append(l.fieldOffsets, l.blockSize)
		l.firstBlock += f.Shared()
		l.blockSize += f.Degree + 1 - f.Shared()
	}
	for i := range pl.Paths {
		l.rowOffsets = append(l.rowOffsets, l.rowsPerElement)
		l.rowsPerElement += len(sc.StencilOf(&pl.Paths[i]).Points)
	}
	return l
}

// coefficient returns the variable that is coefficient j of a field on element e.
func (l *layout) coefficient(field, e, j int) int {
	f := &l.Fields[field]
	if f.Continuous && j == 0 {
		if e == 0 {
			return l.leading[field]
		}
		e, j = e-1, f.Degree
	}
	return l.firstBlock + e*l.blockSize + l.fieldOffsets[field] + j - f.Shared()
}

// static returns the variable that is static unknown k.
func (l *layout) static(k int) int { return l.firstBlock + l.elements*l.blockSize + k }

// sample returns the row that is path row i at point q of element e.
func (l *layout) sample(i, e, q int) int { return e*l.rowsPerElement + l.rowOffsets[i] + q }

// staticRow returns the row that is static row k.
func (l *layout) staticRow(k int) int { return l.elements*l.rowsPerElement + k }

// Size returns the numbers of coefficients and of path samples in a transcription.
func Size(pl *problem.Plan, sc *trajectory.Scheme, elements int) (variables, rows int) {
	l := newLayout(pl, sc, elements)
	return l.static(0), l.staticRow(0)
}

// BoundsPerElement counts the finite bounds on the coefficients of one element.
func (l *layout) BoundsPerElement() (count float64) {
	for _, f := range l.Fields {
		for _, bound := range [...]float64{f.Lower, f.Upper} {
			if vec.IsFinite(bound) {
				count += float64(f.Degree + 1 - f.Shared())
			}
		}
	}
	return count
}
