package transcription

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// pin is a condition such as x(0) = 1, imposed by fixing a coefficient. As a row it
// would leave the barrier no room wherever the value lies on a bound of x.
type pin struct {
	row, variable int
	slope         float64 // of the row in the variable
}

// PinEnds turns the hard rows that fix a variable at either end into bounds, for
// the present parameters. It reports false, and must not be solved, if a pin made
// earlier no longer lies within the variable's bounds.
func (tr *Transcription) PinEnds() bool {
	pl := tr.From.Plan
	symbols, earlier := pl.WithStatics(nil), len(tr.pins)
	taken := map[int]bool{}
	tr.pins = tr.pins[:0]
	for k := range pl.Points {
		r := &pl.Points[k]
		v, at, value, ok := pl.Fixes(r, symbols)
		if !ok || r.Omega > 0 || len(r.Symbols) > 1 || at.Position != 0 && at.Position != 1 {
			continue
		}
		f, bounds, end := tr.Fields[v], pl.Variables[v], int(at.Position)
		j := tr.coefficient(v, end*(tr.elements-1), end*f.Degree)
		if taken[j] || !(value >= bounds.Lower && value <= bounds.Upper && vec.IsFinite(value)) {
			continue
		}
		taken[j] = true
		row := tr.staticRow(k)
		tr.pins = append(tr.pins, pin{row, j, tr.staticGains[k] * r.Linear[0].Coef * tr.units[v]})
		tr.Start[j] = value / tr.units[v]
		tr.Lower[j], tr.Upper[j] = tr.Start[j], tr.Start[j]
		tr.RowLower[row], tr.RowUpper[row] = math.Inf(-1), math.Inf(1)
	}
	return len(tr.pins) >= earlier
}

// Unpin gives each pinned row the multiplier that the solver gave its variable.
func (tr *Transcription) Unpin(p nlp.Point) {
	for _, pin := range tr.pins {
		p.Lambda[pin.row], p.Z[pin.variable] = p.Z[pin.variable]/pin.slope, 0
	}
}
