package trajectory

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// A state is a seed while it is below seedShare of the size that it grows to, but it is not
// followed below leastSeed of that.
const seedShare, leastSeed = 1e-1, 1e-9

// growthOf returns, for an equation whose states grow from a seed, the share of its size that it has
// up to each position; and for any other an empty table.
//
// An error in a seed grows with it, as the first cases of an epidemic do. Beside the size of the whole
// equation the seed is nothing, and would be given up.
func (g *gauge) growthOf(r *problem.Row) (shares problem.Table) {
	t, pl := g.t, g.t.Plan
	for _, k := range r.Symbols {
		s := pl.Symbols[k]
		if !r.Penalised || s.Kind != problem.RateSymbol {
			continue
		}
		c := t.Curves[s.Index]
		grown, soFar := seedShare*c.largest(), math.Abs(c.Coefs[0])
		if soFar == 0 || soFar >= grown || len(shares.X) > 0 {
			return problem.Table{}
		}
		for e := 0; soFar < grown; e++ {
			soFar = max(soFar, floats.Norm(c.On(e), math.Inf(1)))
			shares.X, shares.Y = append(shares.X, t.Nodes[e+1]), append(shares.Y, vec.Clamp(soFar/grown, leastSeed, 1))
		}
	}
	return shares
}

// Share returns how much of the size of path row i counts on the element that ends at a position.
func (z *Sizes) Share(i int, position float64) float64 {
	if len(z.growth[i].X) == 0 {
		return 1
	}
	return z.growth[i].At(position)
}
