package cone

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Solve makes up for what the method cannot see at an apex, where the direction has no effect.
// Nothing holds it still, so it is pinned for the last digits. And nothing turns it to where
// the norm would grow with profit, so the forces are checked.
func (p *polar) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	a, err := p.settle(ctx, p.Forth(start.Point))
	// Along the force, the way down is sure if the multipliers are unique. If not, only a cold
	// start, which leads them to the middle of their cones, can show whether there is one.
	for idle := 0; idle < 2 && err == nil && a.Status.OK() && p.anyNorm(p.isHeldBack); idle++ {
		kept := a.Clone()
		from := kept.Point
		if idle > 0 {
			from = nlp.Point{X: kept.X}
		}
		if a, err = p.settle(ctx, p.Forth(from)); err == nil && p.Original.Merit(&a.Solution) < p.lessNoise(kept) {
			idle = -1
		}
	}
	return a, err
}

// lessNoise returns what a solve must get below to have gained on an answer.
func (p *polar) lessNoise(a *rewrite.Answer) float64 {
	worth := 0.0
	for k, n := range p.norms {
		worth += floats.Norm(p.force(k), 2) * p.Sizes.Nodes[n.node]
	}
	return p.Original.Merit(&a.Solution) - p.tol*worth
}

// settle solves from a point of the extended model. If that fails with pinned directions, it
// frees them; and if it falls a little short, it goes on with those at an apex pinned.
func (p *polar) settle(ctx context.Context, start nlp.Point) (*rewrite.Answer, error) {
	a, err := p.run(ctx, start)
	if err == nil && !a.Status.OK() && !a.CutShort() && p.anyNorm(p.isPinned) {
		a, err = p.run(ctx, p.Forth(nlp.Point{X: slices.Clone(start.X[:len(a.X)])}))
	}
	if err != nil || a.Status != nlp.Acceptable || !p.anyNorm(func(k int) bool { return p.atApex(k) && !p.isPinned(k) }) {
		return a, err
	}
	kept := a.Clone()
	if a, err = p.run(ctx, p.Forth(kept.Point)); err == nil && !a.Status.OK() {
		return kept, nil
	}
	return a, err
}

func (p *polar) run(ctx context.Context, start nlp.Point) (*rewrite.Answer, error) {
	a, err := p.SolveExtended(ctx, rewrite.Start{Point: start})
	if err == nil && a.Status.OK() {
		copy(p.forces, p.Inner.Lambda)
		a.OnKink = a.OnKink || p.anyNorm(p.atApex)
	}
	return a, err
}

func (p *polar) anyNorm(test func(k int) bool) bool {
	for k := range p.norms {
		if test(k) {
			return true
		}
	}
	return false
}

// atApex reports whether norm k is too short to show its direction, where the model has been read.
func (p *polar) atApex(k int) bool {
	id := p.norms[k].node
	return !(p.Reading.Values[id] > math.Sqrt(p.tol)*p.Sizes.Nodes[id])
}

// force returns the multipliers of the components of norm k at the last solution.
func (p *polar) force(k int) []float64 { return p.Rows(k, p.forces)[:len(p.norms[k].components)] }

// isHeldBack reports whether norm k may be kept from growing by its direction alone: the force
// on its components exceeds its weight, or it has grown along a pinned direction.
func (p *polar) isHeldBack(k int) bool {
	if !p.atApex(k) {
		return p.isPinned(k)
	}
	weight := p.sense * (p.Inner.Z[p.Variable(k)] - floats.Dot(p.force(k), p.Vars(k, p.Inner.X)))
	return floats.Norm(p.force(k), 2) > weight+math.Sqrt(p.tol)*math.Abs(weight)
}

// pin fixes the direction of norm k, which then needs no row.
func (p *polar) pin(k int, direction []float64) {
	copy(p.Vars(k, p.Model.Lower), direction)
	copy(p.Vars(k, p.Model.Upper), direction)
	p.boundSquare(k, math.Inf(-1), math.Inf(1))
}

func (p *polar) release(k int) {
	vec.Fill(p.Vars(k, p.Model.Lower), math.Inf(-1))
	vec.Fill(p.Vars(k, p.Model.Upper), math.Inf(1))
	p.boundSquare(k, p.norms[k].leastSquare(), 1)
}

func (p *polar) isPinned(k int) bool { return vec.IsFinite(p.Vars(k, p.Model.Lower)[0]) }

func (p *polar) boundSquare(k int, lower, upper float64) {
	last := len(p.norms[k].components)
	p.Rows(k, p.Model.RowLower)[last], p.Rows(k, p.Model.RowUpper)[last] = lower, upper
}
