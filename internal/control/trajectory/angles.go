package trajectory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Unwound returns t, or a copy in which no angle among its controls makes a turn for nothing. An angle is a
// control that the problem reads only through its sine and cosine.
//
// A solve may leave such a control a whole turn apart at two times, with a sweep between them that
// no refinement removes. Sweeps are undone on the elements that are marked as being at fault, and at any node.
func (t *Trajectory) Unwound(atFault func(e int) bool) *Trajectory {
	const turn, sweep, nearly = 2 * math.Pi, 1.2 * math.Pi, 0.1
	for _, v := range t.Plan.Angles() {
		bounds, c := t.Plan.Variables[v], t.Curves[v]
		unwound := Curve{c.Degree, slices.Clone(c.Coefs)}
		swept := false
		for e := range t.Elements() {
			coefs := unwound.On(e)
			if e > 0 {
				floats.AddConst(turn*math.Round((unwound.On(e - 1)[c.Degree]-coefs[0])/turn), coefs)
				swept = swept || math.Abs(math.Abs(c.On(e)[0]-c.On(e - 1)[c.Degree])-turn) < nearly
			} else {
				floats.AddConst(-turn*math.Round((coefs[0]-vec.Clamp(0, bounds.Lower, bounds.Upper))/turn), coefs)
			}
			if c.Degree > 0 && atFault(e) && slices.Max(coefs)-slices.Min(coefs) > sweep {
				floats.Span(coefs, coefs[0], coefs[0]+math.Remainder(coefs[c.Degree]-coefs[0], turn))
				swept = true
			}
		}
		if swept && slices.Min(unwound.Coefs) >= bounds.Lower && slices.Max(unwound.Coefs) <= bounds.Upper {
			t = t.With(v, unwound)
		}
	}
	return t
}
