package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
)

// scaleLimit bounds the largest derivative of a well scaled row or column, and its
// inverse bounds it from below. Beyond them a tolerance of 1e-8 means little.
const scaleLimit = 1e5

// Report is what can be said about a problem without solving it. Its JSON, and that of
// the types in it, is what malm check prints, so no list is nil.
type Report struct {
	Size         Size        `json:"size"`
	Undefined    []Undefined `json:"undefined"`
	Unused       []string    `json:"unused_variables"`
	ConstantRows []string    `json:"constant_constraints"` // no variable appears in them
	FlatRows     []string    `json:"flat_constraints"`     // other hard rows that the start misses, with a zero gradient
	// The rows and columns whose largest derivative at the start is out of scale, worst
	// first. The objective counts only where it is too steep.
	ScaledRows    []Scale `json:"badly_scaled_constraints"`
	ScaledColumns []Scale `json:"badly_scaled_variables"`
}

// Size counts the parts of a problem.
type Size struct {
	Variables int `json:"variables"`
	Fixed     int `json:"fixed"`
	Bounded   int `json:"bounded"` // but not fixed

	Rows         int `json:"constraints"`
	Equalities   int `json:"equalities"`   // hard
	Inequalities int `json:"inequalities"` // hard
	Soft         int `json:"soft"`
	Nonlinear    int `json:"nonlinear"`

	JacobianEntries int `json:"jacobian_entries"`
	HessianEntries  int `json:"hessian_entries"`

	// Freedom is the variables that can move less the hard equalities. It is negative
	// for an overdetermined problem, and too low by one for each redundant equality.
	Freedom int `json:"degrees_of_freedom"`
}

// Scale is the largest derivative of a row or of a column.
type Scale struct {
	Name    string  `json:"name"`
	Largest float64 `json:"largest_derivative"`
}

// Check examines a model, of which p is the compiled form, at a starting point of p.
// Auxiliary variables and rows that p has after the model's own are not counted.
func Check(m *model.Model, p *nlp.Problem, start []float64) *Report {
	given, inside := startingPoints(p, start)
	r := &Report{
		Size: sizeOf(m, p), Unused: unusedVariables(m, p), Undefined: undefinedAt(p, given, inside),
		ConstantRows: []string{}, FlatRows: []string{}, ScaledRows: []Scale{}, ScaledColumns: []Scale{},
	}
	r.examineDerivatives(p, inside)
	return r
}

func sizeOf(m *model.Model, p *nlp.Problem) Size {
	s := Size{JacobianEntries: len(p.Jacobian.Index), HessianEntries: len(p.Hessian.Index)}
	s.Variables, s.Rows = len(m.Lower), len(m.Rows)
	for j, lower := range m.Lower {
		if lower == p.Upper[j] {
			s.Fixed++
		} else if vec.IsFinite(lower) || vec.IsFinite(p.Upper[j]) {
			s.Bounded++
		}
	}
	for i, lower := range m.RowLower {
		switch {
		case p.Omega[i] > 0:
			s.Soft++
		case lower == p.RowUpper[i]:
			s.Equalities++
		default:
			s.Inequalities++
		}
		if !p.IsLinear(i) {
			s.Nonlinear++
		}
	}
	s.Freedom = s.Variables - s.Fixed - s.Equalities
	return s
}

func unusedVariables(m *model.Model, p *nlp.Problem) []string {
	used := make([]bool, len(p.Lower))
	for _, j := range p.Jacobian.Index {
		used[j] = true
	}
	for _, j := range m.Graph.Extract(m.Objective.Expr).Vars() {
		used[j] = true
	}
	for _, term := range m.Objective.Linear {
		used[term.Var] = used[term.Var] || term.Coef != 0
	}
	for _, c := range m.Complements {
		used[c.Var] = true
	}
	unused := []string{}
	for j := range m.Lower {
		if !used[j] {
			unused = append(unused, p.Names.Var(j))
		}
	}
	return unused
}

// startingPoints returns the guess within its bounds, and the same moved a little off
// them, as an interior method starts.
func startingPoints(p *nlp.Problem, guess []float64) (given, inside []float64) {
	const push = 0.01
	given, inside = make([]float64, len(guess)), make([]float64, len(guess))
	for j, x := range guess {
		lower, upper := p.Lower[j], p.Upper[j]
		given[j] = min(max(x, lower), upper)
		margin := push * min(max(1, math.Abs(given[j])), upper-lower)
		inside[j] = min(max(x, lower+margin), upper-margin)
	}
	return given, inside
}

// examineDerivatives finds the rows and columns that are flat or out of scale at x.
// Fixed variables, and derivatives that are not finite, do not count.
func (r *Report) examineDerivatives(p *nlp.Problem, x []float64) {
	gradient, jacobian := derivatives(p, x)
	columns, objective := make([]float64, len(x)), 0.0
	c := make([]float64, len(p.RowLower))
	p.Values(c, x)
	for i := range c {
		row, moves, values := 0.0, false, rowOf(p, jacobian, i)
		for k, j := range p.Jacobian.Row(i) {
			if size := math.Abs(values[k]); vec.IsFinite(size) && p.Lower[j] != p.Upper[j] {
				row, columns[j], moves = max(row, size), max(columns[j], size), true
			}
		}
		if len(values) == 0 {
			r.ConstantRows = append(r.ConstantRows, p.Names.Row(i))
		} else if moves && largest(values) == 0 && p.Omega[i] == 0 && nlp.Excess(c[i], p.RowLower[i], p.RowUpper[i]) != 0 {
			r.FlatRows = append(r.FlatRows, p.Names.Row(i))
		}
		r.ScaledRows = noteScale(r.ScaledRows, p.Names.Row, i, row)
	}
	for j, g := range gradient {
		if size := math.Abs(g); vec.IsFinite(size) && size > scaleLimit && p.Lower[j] != p.Upper[j] {
			objective, columns[j] = max(objective, size), max(columns[j], size)
		}
		r.ScaledColumns = noteScale(r.ScaledColumns, p.Names.Var, j, columns[j])
	}
	r.ScaledRows = noteScale(r.ScaledRows, p.Names.Row, nlp.Objective, objective)
	for _, list := range [][]Scale{r.ScaledRows, r.ScaledColumns} {
		slices.SortStableFunc(list, func(a, b Scale) int {
			return cmp.Compare(max(b.Largest, 1/b.Largest), max(a.Largest, 1/a.Largest))
		})
	}
}

func noteScale(list []Scale, name func(int) string, index int, largest float64) []Scale {
	if largest > scaleLimit || largest > 0 && largest < 1/scaleLimit {
		return append(list, Scale{name(index), largest})
	}
	return list
}
