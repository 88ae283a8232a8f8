package control

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// How near a function must be to its limit, relative to its range, to count as on it. One
	// that is continuous meets its limit at a tangent, so a wide gap would stretch the arc.
	continuousGap, jumpingGap = 1e-5, 1e-3
	// An arc that is worth less than idleShare of the cost, were its limit to move by the size of its
	// function, is left out if it has less than briefShare of the horizon: it is a given value that lies on the limit.
	idleShare, briefShare = 1e-5, 0.01
)

// Arc is a stretch of time, or a single time, at which a path inequality or a bound is active.
type Arc struct {
	Name     string
	Bound    bool // Name is a state or a control, and not a constraint
	Upper    bool
	Limit    float64
	From, To float64
	// Multiplier is the rate at which the optimal cost grows as the limit is raised on this arc.
	Multiplier float64
}

// Arcs returns those of the hard path inequalities, and then those of the bounds. It returns
// none unless the problem was solved.
func (s *Solution) Arcs() (arcs []Arc) {
	if !s.Status.OK() {
		return nil
	}
	pl, sc := s.Plan, s.last.scheme
	symbols := s.StaticSymbols(sc)
	for i := range pl.Paths {
		if r := &pl.Paths[i]; r.IsLimit() {
			jumps := slices.ContainsFunc(r.Symbols, func(k int) bool {
				return pl.Symbols[k].Kind == problem.RateSymbol || pl.Symbols[k].Kind == problem.VariableSymbol && !s.IsState(pl.Symbols[k].Index)
			})
			arcs = s.appendArcs(arcs, Arc{Name: r.Name}, sc.Slacks[i], s.Interpolate(r, &sc.Limits, symbols), s.last.after.Limits[i], jumps)
		}
	}
	for v, variable := range pl.Variables {
		if variable.Lower < variable.Upper {
			arcs = s.appendArcs(arcs, Arc{Name: variable.Name, Bound: true}, v, s.Curves[v], s.last.after.Variables[v], !variable.State)
		}
	}
	return arcs
}

// appendArcs adds those of a field, whose values are c and of the given size.
func (s *Solution) appendArcs(arcs []Arc, arc Arc, field int, c trajectory.Curve, size float64, jumps bool) []Arc {
	f, gap := s.last.scheme.Fields[field], continuousGap
	if jumps {
		gap = jumpingGap
	}
	gap = max(gap*(slices.Max(c.Coefs)-slices.Min(c.Coefs)), defaultAccuracy*size)
	first, _ := s.In(f.During)
	timeOf := func(k int, end float64) float64 {
		e, point := first+k/(c.Degree+1), end
		if c.Degree > 0 {
			point = float64(k%(c.Degree+1)) / float64(c.Degree)
		}
		return (1-point)*s.Times[e] + point*s.Times[e+1]
	}
	for side, limit := range [...]float64{f.Lower, f.Upper} {
		if !vec.IsFinite(limit) {
			continue
		}
		arc.Upper, arc.Limit = side == 1, limit
		on := func(k int) bool { return k < len(c.Coefs) && math.Abs(c.Coefs[k]-limit) <= gap }
		for k := 0; k < len(c.Coefs); k++ {
			if !on(k) {
				continue
			}
			from := k
			for on(k + 1) {
				k++
			}
			arc.From, arc.To, arc.Multiplier = timeOf(from, 0), timeOf(k, 1), s.massOf(field, from, k+1)
			if arc.To-arc.From >= briefShare*s.Duration() || math.Abs(arc.Multiplier)*size > idleShare*s.last.after.Cost {
				arcs = append(arcs, arc)
			}
		}
	}
	return arcs
}

// massOf returns the sum of the multipliers of some coefficients of a field.
func (s *Solution) massOf(field, from, end int) (sum float64) {
	switch {
	case s.Plan.IsFlat():
		return 0
	case s.last.duals == nil:
		return math.NaN()
	}
	for _, mass := range s.last.duals.Masses(field)[from:end] {
		sum += mass
	}
	return sum
}
