package mpcc

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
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
func nearestBranch(m *model.Model, x, rows []float64) branch {
	b := make(branch, len(m.Complements))
	for k, pair := range m.Complements {
		switch target := x[pair.Var] - rows[pair.Row]; {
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

// followTrend corrects b by how each pair moved from one relaxation's solution to the next,
// which has the bound t. Unlike the sizes of the members, that does not depend on their units.
func (b branch) followTrend(m *model.Model, before, now *nlp.Solution, t float64) {
	for k, pair := range m.Complements {
		row, bound, onBound := now.Rows[pair.Row], m.Lower[pair.Var], atLower
		if row < 0 {
			bound, onBound = m.Upper[pair.Var], atUpper
		}
		room := now.X[pair.Var] - bound
		if math.IsInf(bound, 0) || row*room < slack*t {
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

const (
	// corner is how near 0 both members of a pair must be for its other side to be tried.
	// A barrier method leaves such members at about the square root of its tolerance.
	corner = 1e-3
	// pull is the smallest multiplier that promises a better objective on the other side.
	pull = 1e-6
)

// descend returns the branch that differs from b at each corner where the multipliers of
// b's solution say that the other side is better, or nil if there is no such corner.
func (b branch) descend(m *model.Model, sol *nlp.Solution) branch {
	next, sense := slices.Clone(b), senseOf(m)
	for k, pair := range m.Complements {
		x, z, lambda := sol.X[pair.Var], sense*sol.Z[pair.Var], sense*sol.Lambda[pair.Row]
		if math.Abs(sol.Rows[pair.Row]) > corner {
			continue
		}
		switch {
		case b[k] == atLower && z < -pull, b[k] == atUpper && z > pull:
			next[k] = between
		case b[k] == between && lambda < -pull && x-m.Lower[pair.Var] <= corner:
			next[k] = atLower
		case b[k] == between && lambda > pull && m.Upper[pair.Var]-x <= corner:
			next[k] = atUpper
		}
	}
	if slices.Equal(next, b) {
		return nil
	}
	return next
}

// senseOf returns the factor that turns m's objective into one that is minimised.
func senseOf(m *model.Model) float64 {
	if m.Maximize {
		return -1
	}
	return 1
}

// gap returns how far a pair is from holding: the distance of x from the projection of
// x − g on x's bounds, which is |min(x − l, g)| when there is only a lower one.
func gap(m *model.Model, pair model.Complement, x, rows []float64) float64 {
	v := x[pair.Var]
	return math.Abs(min(max(rows[pair.Row], v-m.Upper[pair.Var]), v-m.Lower[pair.Var]))
}
