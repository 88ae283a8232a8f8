package trajectory

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
)

// A state is a seed while it is below seedShare of the size that it grows to, but it is not
// followed below leastSeed of that.
const seedShare, leastSeed = 1e-1, 1e-9

// growthOf returns, for an equation that reads a state which grows from a seed, the share of its size that
// counts on the element that ends at each position; and for any other an empty table.
//
// An error in a seed grows with it, as the first cases of an epidemic do. Beside the size of the whole
// equation the seed is nothing, and would be given up. So is what survives between two waves.
func (g *gauge) growthOf(r *problem.Row, seeds []bool) problem.Table {
	t, pl := g.t, g.t.Plan
	if !r.Penalised || !pl.Reads(r.Formula, problem.RateSymbol) || !slices.ContainsFunc(r.Symbols, func(k int) bool { return seeds[k] }) {
		return problem.Table{}
	}
	first, end := t.In(r.During)
	shares, toCome := problem.Table{X: t.Nodes[first+1 : end+1], Y: make([]float64, end-first)}, 0.0
	for e := range slices.Backward(shares.Y) {
		size := 0.0
		for _, q := range [...]int{0, g.sc.Degree} {
			t.Load(r.Formula, g.symbols, first+e, &g.sc.Limits, q)
			_, terms := r.Gradient(g.gradient, g.symbols, pl.Params)
			size = max(size, finite(terms))
		}
		toCome, shares.Y[e] = max(toCome, size), 1
		if size < seedShare*toCome {
			shares.Y[e] = max(size/(seedShare*toCome), leastSeed)
		}
	}
	return shares
}

// seeds marks the symbols of the states that are given a seed to start from. One that
// merely comes out small, as a slope does outside a layer, may be nothing but noise.
func (t *Trajectory) seeds() []bool {
	seeds, given := make([]bool, len(t.Plan.Symbols)), anchors(t.Plan, t.Statics)
	for v, c := range t.Curves {
		if first := math.Abs(c.Coefs[0]); t.IsState(v) && slices.Contains(given[v].X, t.Times[0]) && first > 0 && first < seedShare*c.largest() {
			seeds[t.Plan.ValueSymbols[v]] = true
		}
	}
	return seeds
}

// Share returns how much of the size of path row i counts on the element that ends at a position.
func (z *Sizes) Share(i int, position float64) float64 {
	if len(z.growth[i].X) == 0 {
		return 1
	}
	return z.growth[i].At(position)
}
