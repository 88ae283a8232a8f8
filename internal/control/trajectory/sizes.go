package trajectory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// Sizes holds the natural size of each quantity along a trajectory. They scale the
// transcription, and they are what "relative" refers to. None is zero.
type Sizes struct {
	Variables []float64 // the largest magnitude
	Statics   []float64
	Derived   []float64
	Paths     []float64 // the L² norm of the largest term
	Limits    []float64 // the largest term at any time
	Points    []float64 // the largest term
	Objective float64   // the same
	Lever     float64   // how much of the cost the unknowns can change
	Rounding  float64   // the rounding error of the cost
	Cost      float64   // the unit of the cost in a transcription

	leads  []float64       // of each path row: its largest slope in the derivatives
	growth []problem.Table // of each path row; see Share

	First *Sizes // those of the guess
}

const (
	// Negligible is the share of its former or its largest size below which a
	// quantity counts as zero, and stops shrinking its own tolerance.
	Negligible = 1e-3
)

// GuessedSizes returns the sizes along a guess. Much of a guess is zero only for want
// of knowledge, so there the equations suggest a size.
func GuessedSizes(guess *Trajectory, sc *Scheme) *Sizes {
	return sizesAt(guess, sc, inferSizes(guess, sc, cautiousBound).unknowns)
}

// ForStart returns the sizes along another start, none smaller than in the guess of z.
func (z *Sizes) ForStart(t *Trajectory, sc *Scheme) *Sizes {
	unknowns := newBalance(t, sc).unknowns
	for j, size := range slices.Concat(z.First.Variables, z.First.Statics) {
		unknowns[j].size = max(unknowns[j].size, size)
	}
	next := sizesAt(t, sc, unknowns)
	next.First = z.First
	return next
}

// sizesAt measures the formulas along a start, in which a typical value stands in for any that is as good as zero.
func sizesAt(start *Trajectory, sc *Scheme, unknowns []sized) *Sizes {
	t, z := *start, &Sizes{}
	t.Curves, t.Statics, z.First = slices.Clone(t.Curves), slices.Clone(t.Statics), z
	for v, c := range t.Curves {
		u := unknowns[v]
		if z.Variables = append(z.Variables, usable(u.size)); c.largest() < Negligible*u.size {
			u.level = 0
			t.Curves[v].Coefs = slices.Repeat([]float64{u.typical()}, len(c.Coefs))
		}
	}
	for k, u := range unknowns[len(t.Curves):] {
		z.Statics, t.Statics[k] = append(z.Statics, usable(u.size)), u.typical()
	}
	z.measureFormulas(newGauge(&t, sc, z))
	z.Cost = z.Objective
	return z
}

// Along returns the sizes along a solution t that followed the guess of z. The cost is left for SetCost.
func (z *Sizes) Along(t *Trajectory, sc *Scheme) *Sizes {
	next := &Sizes{First: z.First}
	given, shrinkage := anchors(t.Plan, t.Statics), z.shrinkage(t, sc)
	for v, c := range t.Curves {
		least := Negligible * z.First.Variables[v]
		if t.IsState(v) {
			least *= shrinkage
		}
		if value := floats.Norm(given[v].Y, math.Inf(1)); value > 0 {
			least = min(least, value) // a value that the problem states is no noise, whatever the guess
		}
		next.Variables = append(next.Variables, max(c.largest(), least))
	}
	for k, value := range t.Statics {
		next.Statics = append(next.Statics, max(math.Abs(value), Negligible*z.First.Statics[k]))
	}
	next.measureFormulas(newGauge(t, sc, next))
	return next
}

// shrinkage returns how far the states that are negligible beside their guess have shrunk, if the cost needs them
// all the same; and else 1. That is so where a large gain multiplies them. Were they taken for noise, their
// equations could be missed by more than they are worth, and a fit could follow its data anywhere.
func (z *Sizes) shrinkage(t *Trajectory, sc *Scheme) float64 {
	without, most := t, 0.0
	for v, c := range t.Curves {
		if share := c.largest() / z.First.Variables[v]; t.IsState(v) && share < Negligible {
			without, most = without.With(v, NewCurve(c.Degree, t.Elements())), max(most, share)
		}
	}
	if most == 0 {
		return 1
	}
	const needed = 0.1
	if bare := without.pointCost(sc); bare != 0 && bare-t.pointCost(sc) > needed*math.Abs(bare) {
		return most
	}
	return 1
}

// pointCost returns what is minimised, but for the soft path constraints.
func (t *Trajectory) pointCost(sc *Scheme) float64 {
	pl, symbols := t.Plan, t.StaticSymbols(sc)
	sum := pl.Sense() * pl.Cost.Eval(symbols, pl.Params)
	for _, r := range pl.Points {
		if r.Omega > 0 {
			sum += vec.Square(nlp.Excess(r.Eval(symbols, pl.Params), r.Lower, r.Upper)) / (2 * r.Omega)
		}
	}
	return sum
}

// Magnitude returns how large a cost is, with the penalty of the soft constraints and without any constant in it.
func (z *Sizes) Magnitude(cost, penalty float64) float64 {
	return min(math.Abs(cost), z.Lever) + penalty
}

// SetCost sets the unit of the cost from its magnitude, but keeps a cost that nearly cancels from shrinking it.
func (z *Sizes) SetCost(magnitude float64) {
	const leastShare = 0.03
	if z.Cost = max(magnitude, leastShare*z.Objective); !(z.Cost < 1e100) {
		z.Cost = z.Objective
	}
}

// usable returns a size, or 1 if nothing can be divided by it.
func usable(size float64) float64 {
	if size > 1e-100 && size < 1e100 {
		return size
	}
	return 1
}

func (z *Sizes) measureFormulas(g *gauge) {
	pl := g.t.Plan
	rounding := make([]float64, len(pl.Symbols))
	for k := range pl.Derived {
		r := g.derive(&pl.Derived[k])
		z.Derived, rounding[pl.Derived[k].Symbol] = append(z.Derived, usable(r.size())), r.rounding
	}
	seeds := g.t.seeds()
	for i := range pl.Paths {
		r := &pl.Paths[i]
		norm, largest, lead := g.path(r)
		bound := nearerBound(r.Lower, r.Upper)
		z.Paths = append(z.Paths, usable(max(norm, bound*math.Sqrt(g.t.Duration()))))
		z.growth, z.leads = append(z.growth, g.growthOf(r, seeds)), append(z.leads, lead)
		z.Limits = append(z.Limits, usable(max(largest, bound)))
	}
	z.measureCost(g, rounding)

	// A condition such as x(T) = 0 is as large as x is anywhere.
	for v, size := range z.Variables {
		g.own[pl.ValueSymbols[v]] = size
	}
	for k := range pl.Derived {
		if d := &pl.Derived[k]; d.When != nil {
			g.derive(d)
		}
	}
	for _, r := range pl.Points {
		z.Points = append(z.Points, usable(g.read(r.Formula).size()))
	}
	if len(pl.Cost.Symbols) == 0 {
		z.Objective = Negligible * (penaltySize(pl.Points, z.Points) + penaltySize(pl.Paths, z.Paths))
	}
	z.Objective = usable(z.Objective)
}

// measureCost sizes the cost by what the unknowns can change of it, given the rounding error of each symbol.
func (z *Sizes) measureCost(g *gauge, rounding []float64) {
	const epsilon, noise = 0x1p-52, 1000
	pl, given := g.t.Plan, slices.Clone(g.symbols)
	type value struct {
		of       expr.ID
		position float64
		after    bool
	}
	fixed := map[value]bool{}
	for k := range pl.Points {
		if _, d, _, ok := pl.Fixes(&pl.Points[k], given); ok && pl.Points[k].Omega == 0 && len(pl.Points[k].Symbols) == 1 {
			fixed[value{pl.Symbols[d.Symbol].Arg, d.Position, d.Side == problem.After}] = true
		}
	}
	for _, d := range pl.Derived {
		if d.When != nil && fixed[value{pl.Symbols[d.Symbol].Arg, d.Position, d.Side == problem.After}] {
			g.levers[d.Symbol], g.nudged[d.Symbol] = 0, g.symbols[d.Symbol]
		}
	}
	r := g.read(pl.Cost)
	for _, k := range pl.Cost.Symbols {
		r.rounding += finite(math.Abs(g.gradient[k]) * rounding[k])
	}
	z.Rounding = epsilon * (r.rounding + math.Abs(r.value))
	if z.Lever = r.lever; z.Lever <= noise*epsilon*r.rounding {
		z.Lever = r.terms // the cost is the same for every trajectory
	}
	z.Objective = min(r.terms, z.Lever)
}

// penaltySize returns the penalty of the soft rows, were each violated by its whole size.
func penaltySize(rows []problem.Row, sizes []float64) (sum float64) {
	for i, r := range rows {
		if r.Omega > 0 && (vec.IsFinite(r.Lower) || vec.IsFinite(r.Upper)) {
			sum += vec.Square(sizes[i]) / (2 * r.Omega)
		}
	}
	return sum
}

// nearerBound returns the smaller magnitude of two bounds, or 0 if both are infinite.
func nearerBound(lower, upper float64) float64 {
	if bound := slices.Min([]float64{math.Abs(lower), math.Abs(upper)}); vec.IsFinite(bound) {
		return bound
	}
	return 0
}

// Degenerate reports whether the factor of the derivatives in some equation has all but vanished since
// the guess. An unknown mass or volume of 0 meets its equation by leaving nothing of it.
func (z *Sizes) Degenerate() bool {
	const vanished = 1e-8
	for i, lead := range z.leads {
		if lead < vanished*z.First.leads[i] {
			return true
		}
	}
	return false
}
