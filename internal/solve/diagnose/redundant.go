package diagnose

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// linearNoise is the relative error of a linear row after elimination: rounding, with
	// room for growth.
	linearNoise = 1e-11
	// maxExplained is the number of redundant rows whose dependencies are worked out. Each
	// costs a pass over the elimination, and nobody reads more.
	maxExplained = 100
)

// Redundancy describes the constraints that are active at a point.
type Redundancy struct {
	ActiveRows   int          `json:"constraints"`        // hard equalities, and hard inequalities on or beyond a bound
	ActiveBounds int          `json:"bounds"`             // variables that are fixed or on a bound
	Freedom      int          `json:"degrees_of_freedom"` // the dimension of the directions in which none of those changes
	Rows         []Dependency `json:"redundant"`
}

// Dependency is an active row whose gradient is a combination of those of other active
// rows and bounds. It adds nothing to them to first order, and multipliers are not unique.
// Its lists are empty for a zero gradient, and nil beyond the first maxExplained rows.
type Dependency struct {
	Name     string   `json:"name"`
	OnRows   []string `json:"on_constraints,omitzero"` // none of which is listed as redundant
	OnBounds []string `json:"on_bounds,omitzero"`
}

// Redundant finds the redundant rows at a solution found with the given settings.
// Without them, the active rows and bounds have independent
// gradients. Rows whose gradients are not finite are passed over.
func Redundant(ctx context.Context, p *nlp.Problem, sol *nlp.Solution, s nlp.Settings) (*Redundancy, error) {
	set := newActiveSet(p, sol, s.WithDefaults().Tol)
	if err := screen(ctx, set.gradients, len(sol.X), s.Threads); err != nil {
		return nil, err
	}
	e := newElimination(set.gradients, len(sol.X))
	if err := e.run(ctx); err != nil {
		return nil, err
	}
	r := &Redundancy{ActiveRows: len(set.rows), ActiveBounds: set.bounds, Rows: []Dependency{}}
	weights := make([]float64, len(set.rows))
	for k, row := range e.rows {
		if row.independent {
			continue
		}
		d := Dependency{Name: p.Names.Row(set.rows[k])}
		if len(r.Rows) < maxExplained {
			e.combination(weights, k)
			d.OnRows, d.OnBounds = set.support(weights, k, row.noise)
		}
		r.Rows = append(r.Rows, d)
	}
	r.Freedom = len(sol.X) - r.ActiveBounds - r.ActiveRows + len(r.Rows)
	return r, nil
}

// activeSet holds the gradients of the active rows, without the variables that their
// bounds hold still.
type activeSet struct {
	problem  *nlp.Problem
	jacobian []float64
	held     []bool
	bounds   int // the number held

	rows      []int
	norms     []float64
	gradients []gradientRow
}

func newActiveSet(p *nlp.Problem, sol *nlp.Solution, tol float64) *activeSet {
	s := &activeSet{problem: p, held: make([]bool, len(sol.X))}
	_, s.jacobian = derivatives(p, sol.X)
	for j, x := range sol.X {
		if active(x, p.Lower[j], p.Upper[j], sol.Z[j], tol) {
			s.held[j] = true
			s.bounds++
		}
	}
	for i, c := range sol.Rows {
		norm := largest(rowOf(p, s.jacobian, i))
		if p.Omega[i] == 0 && vec.IsFinite(norm) && active(c, p.RowLower[i], p.RowUpper[i], sol.Lambda[i], tol) {
			s.rows, s.norms = append(s.rows, i), append(s.norms, norm)
			s.gradients = append(s.gradients, s.gradient(i, norm, tol))
		}
	}
	return s
}

// active reports whether v is on or beyond one of its bounds. A barrier keeps it away by
// about tol divided by the multiplier, so a weak bound is active from further off.
func active(v, lower, upper, multiplier, tol float64) bool {
	gap, size := min(v-lower, upper-v), min(max(1, math.Abs(v)), upper-lower)
	return gap <= toleranceMargin*tol*size || gap <= min(math.Abs(multiplier), math.Sqrt(tol)*size)
}

// largest returns the largest magnitude among the values, or NaN if one is NaN.
func largest(values []float64) float64 {
	norm := 0.0
	for _, v := range values {
		norm = max(norm, math.Abs(v))
	}
	return norm
}

// gradient returns row i for elimination. A nonlinear row is as uncertain as the solution.
func (s *activeSet) gradient(i int, norm, tol float64) gradientRow {
	row := gradientRow{noise: linearNoise}
	if !s.problem.IsLinear(i) {
		row.noise = max(linearNoise, toleranceMargin*tol)
	}
	values := rowOf(s.problem, s.jacobian, i)
	for k, j := range s.problem.Jacobian.Row(i) {
		if values[k] != 0 && !s.held[j] {
			row.entries = append(row.entries, weighted{j, values[k] / norm})
		}
	}
	return row
}

// support returns the rows, other than the k-th active one, that count in a combination,
// and the held variables on which it does not vanish.
func (s *activeSet) support(weights []float64, k int, noise float64) (rows, bounds []string) {
	rows, bounds = []string{}, []string{}
	left := map[int]float64{}
	for a, i := range s.rows {
		if math.Abs(weights[a]) <= noise {
			continue
		}
		if a != k {
			rows = append(rows, s.problem.Names.Row(i))
		}
		values := rowOf(s.problem, s.jacobian, i)
		for b, j := range s.problem.Jacobian.Row(i) {
			if s.held[j] && values[b] != 0 {
				left[int(j)] += weights[a] * values[b] / s.norms[a]
			}
		}
	}
	for _, j := range slices.Sorted(maps.Keys(left)) {
		if math.Abs(left[j]) > noise {
			bounds = append(bounds, s.problem.Names.Var(j))
		}
	}
	return rows, bounds
}
