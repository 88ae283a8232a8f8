package estimate

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/trajectory"
)

// Shares of the range of a control.
const (
	visibleJump = 0.05
	visibleStep = 0.01 // at a node, on an element, or from a bound
)

// Shares of the horizon.
const (
	widestSwitch = 0.06  // a steep stretch that is wider is an oscillation, noise or chatter
	widestSmear  = 0.015 // one that is wider, and changes little on each element, is a smooth turn
	closestPair  = 3e-4  // of steep stretches that are told apart: refinement makes elements about so short
)

// A control is steep where it would cross its range leastSlope times over the horizon. Where that is so for too
// long to be a switch, steeper parts are looked for, up to mostSlope.
const leastSlope, steeper, mostSlope = 6, 4, 2000

// Switch is a jump of a control that a mesh has smeared over a stretch. All three are positions.
type Switch struct{ From, At, To float64 }

// Switches returns those of the controls of a trajectory on a refined mesh, in order. A jump at a break is none.
func Switches(t *trajectory.Trajectory, z *trajectory.Sizes) []Switch {
	var all []Switch
	isBreak := mesh.Marks(t.Plan.Breaks, t.Nodes)
	for _, c := range freeControls(t, z) {
		all = c.appendSwitches(all, stretch{0, t.Elements()}, isBreak, leastSlope)
	}
	return distinct(all)
}

// Saturations returns, for each variable and between each two breaks of a plan that has the switches of t,
// the bound on which it rests, or NaN.
func Saturations(t *trajectory.Trajectory, switches []Switch, breaks []float64) [][]float64 {
	smeared := make([]bool, t.Elements())
	for _, s := range switches {
		for e := sort.SearchFloat64s(t.Nodes, s.From); t.Nodes[e] < s.To; e++ {
			smeared[e] = true
		}
	}
	all := make([][]float64, len(t.Curves))
	for v, c := range t.Curves {
		variable, extent := t.Plan.Variables[v], slices.Max(c.Coefs)-slices.Min(c.Coefs)
		all[v] = slices.Repeat([]float64{math.NaN()}, len(breaks)-1)
		for b := 0; b+1 < len(breaks) && !variable.State && variable.Hold == 0; b++ {
			for _, bound := range [...]float64{variable.Lower, variable.Upper} {
				var length, area, largest float64
				for e := sort.SearchFloat64s(t.Nodes, breaks[b]-mesh.SameTime); t.Nodes[e] < breaks[b+1]-mesh.SameTime; e++ {
					if off := math.Abs(floats.Sum(c.On(e))/float64(c.Degree+1) - bound); !smeared[e] {
						length, area, largest = length+t.Share(e), area+off*t.Share(e), max(largest, off)
					}
				}
				if area < trajectory.Negligible*extent*length && largest < visibleJump*extent {
					all[v][b] = bound
				}
			}
		}
	}
	return all
}

// Jumps marks those of some positions, which are inner nodes, at which a control jumps.
func Jumps(t *trajectory.Trajectory, z *trajectory.Sizes, positions []float64) []bool {
	if len(positions) == 0 {
		return nil
	}
	controls, marks := freeControls(t, z), make([]bool, len(positions))
	for k, position := range positions {
		node := sort.SearchFloat64s(t.Nodes, position)
		marks[k] = slices.ContainsFunc(controls, func(c control) bool { return math.Abs(c.step(node)) > visibleJump/2*c.extent })
	}
	return marks
}

// Outside moves a position that lies in the stretch of a switch to the end of it on the same side.
func Outside(switches []Switch, position float64) float64 {
	switch k := sort.Search(len(switches), func(k int) bool { return switches[k].To >= position }); {
	case k == len(switches) || position < switches[k].From:
		return position
	case position < switches[k].At:
		return switches[k].From
	default:
		return math.Nextafter(switches[k].To, 1)
	}
}

// control is one that is neither held nor constant.
type control struct {
	trajectory.Curve
	nodes                []float64
	extent, lower, upper float64
}

func freeControls(t *trajectory.Trajectory, z *trajectory.Sizes) (all []control) {
	for v, c := range t.Curves {
		extent, variable := slices.Max(c.Coefs)-slices.Min(c.Coefs), t.Plan.Variables[v]
		if !variable.State && variable.Hold == 0 && extent > trajectory.Negligible*z.Variables[v] {
			all = append(all, control{c, t.Nodes, extent, variable.Lower, variable.Upper})
		}
	}
	return all
}

// stretch is the part of a mesh between two nodes, which may be the same.
type stretch struct{ first, last int }

func (c *control) width(r stretch) float64 { return c.nodes[r.last] - c.nodes[r.first] }

// step returns the jump at an inner node.
func (c *control) step(node int) float64 { return c.On(node)[0] - c.On(node - 1)[c.Degree] }

// swing bounds the change on an element.
func (c *control) swing(e int) float64 { return slices.Max(c.On(e)) - slices.Min(c.On(e)) }

// appendSwitches adds those within a stretch that are steeper than a slope.
func (c *control) appendSwitches(all []Switch, within stretch, isBreak []bool, slope float64) []Switch {
	for _, r := range c.steepStretches(within, isBreak, slope) {
		if c.width(r) <= widestSwitch && !slices.Contains(isBreak[r.first:r.last+1], true) {
			if s, found := c.switchIn(r); found {
				all = append(all, s)
			}
		} else if slope < mostSlope {
			all = c.appendSwitches(all, r, isBreak, steeper*slope)
		}
	}
	return all
}

// steepStretches returns those within a stretch. Two that are no further apart than they are wide are
// one, unless a bound lies between: a control rings beside the junction with a singular arc.
func (c *control) steepStretches(within stretch, isBreak []bool, slope float64) (all []stretch) {
	add := func(r stretch) {
		for n := len(all) - 1; n >= 0 && c.areOne(all[n], r); n-- {
			r.first, all = all[n].first, all[:n]
		}
		all = append(all, r)
	}
	for e := within.first; e <= within.last; e++ {
		if !isBreak[e] && math.Abs(c.step(e)) > visibleStep*c.extent {
			add(stretch{e, e})
		}
		if r := (stretch{e, e + 1}); e < within.last && c.swing(e) > c.extent*max(slope*c.width(r), visibleStep) {
			add(r)
		}
	}
	return all
}

func (c *control) areOne(a, b stretch) bool {
	gap := stretch{a.last, b.first}
	if c.width(gap) <= closestPair {
		return true
	}
	between := c.Coefs[gap.first*(c.Degree+1) : gap.last*(c.Degree+1)]
	return c.width(gap) <= c.width(a)+c.width(b) && !(c.isOnBound(slices.Min(between)) && c.isOnBound(slices.Max(between)))
}

func (c *control) isOnBound(value float64) bool {
	return min(value-c.lower, c.upper-value) <= visibleStep*c.extent
}

// switchIn returns the jump between the values on either side of a stretch, placed so that it has the
// same integral.
func (c *control) switchIn(r stretch) (s Switch, found bool) {
	before, after := c.On(r.first - 1)[c.Degree], c.On(r.last)[0]
	s = Switch{c.nodes[r.first], c.nodes[r.first], c.nodes[r.last]}
	sudden := math.Abs(c.step(r.last)) // the most that it changes at one node, or on one element
	for e := r.first; e < r.last; e++ {
		sudden = max(sudden, math.Abs(c.step(e)), c.swing(e))
		mean := floats.Sum(c.On(e)) / float64(c.Degree+1)
		s.At += (c.nodes[e+1] - c.nodes[e]) * (after - mean) / (after - before)
	}
	s.At = min(max(s.At, s.From), s.To)
	jump := math.Abs(after - before)
	return s, jump > visibleJump*c.extent && (c.width(r) <= widestSmear || sudden > jump/2)
}

// distinct sorts switches, and makes one of those that overlap, as when several controls jump together.
func distinct(all []Switch) (kept []Switch) {
	slices.SortStableFunc(all, func(a, b Switch) int { return cmp.Compare(a.From, b.From) })
	for _, s := range all {
		if n := len(kept) - 1; n >= 0 && s.From <= kept[n].To {
			if s.To-s.From < kept[n].To-kept[n].From {
				kept[n].At = s.At
			}
			kept[n].To = max(kept[n].To, s.To)
		} else {
			kept = append(kept, s)
		}
	}
	return kept
}
