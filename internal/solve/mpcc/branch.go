package mpcc

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// side is one of the three ways in which a pair can hold.
type side int8

const (
	between side = iota // the row is 0
	atLower             // the variable is on its lower bound, and the row is ≥ 0
	atUpper             // the variable is on its upper bound, and the row is ≤ 0
)

// branch has a side for each pair. It leaves an ordinary problem, every feasible point
// of which is complementary.
type branch []side

// nearestBranch takes, for each pair, the side that a point comes closest to meeting.
func (s *search) nearestBranch(x, rows []float64) branch {
	m := s.model
	b := make(branch, len(m.Complements))
	for k, pair := range m.Complements {
		varSize, rowSize := sizesOf(m, pair, s.sizes)
		switch target := x[pair.Var] - rows[pair.Row]*varSize/rowSize; {
		case target < m.Lower[pair.Var]:
			b[k] = atLower
		case target > m.Upper[pair.Var]:
			b[k] = atUpper
		}
	}
	return b
}

// A member that falls to less than vanishing of its value while t falls tenfold is on its
// way to 0, if the other keeps more than staying of its own. The trend says nothing of a
// pair whose product is below slack·t, which something other than t holds down.
const (
	vanishing = 0.3
	staying   = 0.6
	slack     = 0.01
)

// followTrend corrects a branch by how each pair moved from one relaxation's solution to the next,
// which has the bound t. Unlike the sizes of the members, that does not depend on their units.
func (s *search) followTrend(now, before *answer, t float64) {
	m, b := s.model, now.branch
	for k, pair := range m.Complements {
		row, bound, onBound := now.Rows[pair.Row], m.Lower[pair.Var], atLower
		if row < 0 {
			bound, onBound = m.Upper[pair.Var], atUpper
		}
		room := now.X[pair.Var] - bound
		if varSize, rowSize := sizesOf(m, pair, s.sizes); math.IsInf(bound, 0) || row*room < slack*t*varSize*rowSize {
			continue
		}
		switch rowKept, roomKept := row/before.Rows[pair.Row], room/(before.X[pair.Var]-bound); {
		case rowKept < vanishing && roomKept > staying:
			b[k] = between
		case roomKept < vanishing && rowKept > staying:
			b[k] = onBound
		}
	}
}

// restrict returns the bounds that hold p to b.
func (b branch) restrict(p *model.Model) *nlp.Problem {
	r := p.Outline()
	r.Lower, r.Upper = slices.Clone(p.Lower), slices.Clone(p.Upper)
	r.RowLower, r.RowUpper = slices.Clone(p.RowLower), slices.Clone(p.RowUpper)
	for k, pair := range p.Complements {
		i, j := pair.Row, pair.Var
		switch b[k] {
		case atLower:
			r.Upper[j] = r.Lower[j]
		case atUpper:
			r.Lower[j] = r.Upper[j]
		}
		// The row goes by where the variable now is: another pair may have fixed it first.
		r.RowLower[i], r.RowUpper[i] = 0, 0
		if r.Upper[j] == p.Lower[j] {
			r.RowUpper[i] = math.Inf(1)
		}
		if r.Lower[j] == p.Upper[j] {
			r.RowLower[i] = math.Inf(-1)
		}
	}
	return &r
}

// descend returns the branch that differs from a's at each corner where its multipliers say
// that the other side is better, or nil if there is none. A pair is at a corner if both members
// are that near 0, relative to their sizes.
func (s *search) descend(a *answer, corner float64) branch {
	m, next := s.model, slices.Clone(a.branch)
	least := s.noise * s.largestForce(a)
	for k, pair := range m.Complements {
		varSize, rowSize := sizesOf(m, pair, s.sizes)
		if math.Abs(a.Rows[pair.Row]) > corner*rowSize {
			continue
		}
		x, z, lambda := a.X[pair.Var], m.Sense()*a.Z[pair.Var]*varSize, m.Sense()*a.Lambda[pair.Row]*rowSize
		switch side := a.branch[k]; {
		case side == atLower && z < -least, side == atUpper && z > least:
			next[k] = between
		case side == between && lambda < -least && x-m.Lower[pair.Var] <= corner*varSize:
			next[k] = atLower
		case side == between && lambda > least && m.Upper[pair.Var]-x <= corner*varSize:
			next[k] = atUpper
		}
	}
	if slices.Equal(next, a.branch) {
		return nil
	}
	return next
}

// largestForce returns the most that the objective is worth to a member of a pair, over that member's size.
func (s *search) largestForce(a *answer) (force float64) {
	for _, pair := range s.model.Complements {
		varSize, rowSize := sizesOf(s.model, pair, s.sizes)
		force = max(force, math.Abs(a.Z[pair.Var])*varSize, math.Abs(a.Lambda[pair.Row])*rowSize)
	}
	return force
}

// sizesOf returns the sizes of the members of a pair. A row that is 0 whatever the point has any.
func sizesOf(m *model.Model, pair model.Complement, sizes *rewrite.Sizes) (varSize, rowSize float64) {
	return sizes.Vars[pair.Var], cmp.Or(sizes.Function(m.Rows[pair.Row]), 1)
}

// gap returns how far a pair is from holding: the distance of x from the projection of
// x − g on x's bounds, which is |min(x − l, g)| when there is only a lower one.
func gap(m *model.Model, pair model.Complement, x, rows []float64) float64 {
	v := x[pair.Var]
	return math.Abs(min(max(rows[pair.Row], v-m.Upper[pair.Var]), v-m.Lower[pair.Var]))
}
