package trajectory

import (
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
)

// Sharpened returns t on a mesh of a plan with switches. Each control is read at the position that outside
// gives, which keeps it out of the stretches over which t has smeared them.
func (t *Trajectory) Sharpened(pl *problem.Plan, nodes []float64, sc *Scheme, outside func(position float64) float64) *Trajectory {
	sharp := t.Under(pl)
	sharp.Statics = slices.Concat(t.Statics, pl.StaticGuesses()[len(t.Statics):])
	sharp = sharp.Moved(nodes, sc)
	values := make([]float64, len(sc.Checks.Points))
	for v, c := range t.Curves {
		for e := 0; e < sharp.Elements() && !t.IsState(v); e++ {
			for q, point := range sc.Checks.Points {
				values[q] = c.at(t.Nodes, outside(nodes[e]+point*sharp.Share(e)))
			}
			sc.Checks.Fit[c.Degree].Apply(sharp.Curves[v].On(e), values)
		}
	}
	return sharp.Confined()
}

// WithSwitches returns z with the sizes of so many more static unknowns, each of 1.
func (z *Sizes) WithSwitches(count int) *Sizes {
	next, first, ones := *z, *z.First, slices.Repeat([]float64{1}, count)
	next.Statics, first.Statics = slices.Concat(z.Statics, ones), slices.Concat(first.Statics, ones)
	next.First, first.First = &first, &first
	return &next
}

// Variation returns how far the controls rise and fall in all, each relative to its size.
func (t *Trajectory) Variation(z *Sizes) (sum float64) {
	for v, c := range t.Curves {
		last := c.Coefs[0]
		for e := 0; e < t.Elements() && !t.IsState(v); e++ {
			for i := range comparedPoints + 1 {
				value := poly.Eval(c.On(e), float64(i)/comparedPoints)
				sum, last = sum+math.Abs(value-last)/z.Variables[v], value
			}
		}
	}
	return sum
}

// Switches returns the times of the nodes that move with a switch of a control, or nil if there are none.
func (t *Trajectory) Switches() (times []float64) {
	for _, position := range t.Plan.Switches {
		times = append(times, t.Times[sort.SearchFloat64s(t.Nodes, position)])
	}
	return times
}
