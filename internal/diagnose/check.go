package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
)

// ScaleLimit bounds the largest derivative of a well scaled row or column, and its
// inverse bounds it from below. Beyond them a tolerance of 1e-8 means little.
const ScaleLimit = 1e5

// Report is what can be said about a problem without solving it.
type Report struct {
	Size         Size
	Unused       []int // variables that appear nowhere
	ConstantRows []int // rows in which no variable appears
	FlatRows     []int // other hard rows whose gradient is zero at the start
	Undefined    []Undefined
	// The rows and columns whose largest derivative at the start is out of scale, worst
	// first. The objective counts only where it is too steep.
	ScaledRows, ScaledColumns []Scale
}

// Size counts the parts of a problem.
type Size struct {
	Variables, Fixed, Bounded            int // the bounded do not include the fixed
	Rows, Equalities, Inequalities, Soft int // the last three are disjoint
	Nonlinear                            int // rows
	JacobianEntries, HessianEntries      int
}

// Freedom returns the variables that can move less the hard equalities. It is negative
// for an overdetermined problem, and too low by one for each redundant equality.
func (s Size) Freedom() int { return s.Variables - s.Fixed - s.Equalities }

// Scale is the largest derivative of a row, which may be nlp.Objective, or of a column.
type Scale struct {
	Index   int
	Largest float64
}

// Check examines a model, of which p is the compiled form, at its starting point.
func Check(m *model.Model, p *nlp.Problem) *Report {
	r := &Report{Size: sizeOf(p), Unused: unusedVariables(m, p)}
	given, inside := startingPoints(p, m.Start)
	r.Undefined = undefinedAt(p, given, inside)
	r.examineDerivatives(p, inside)
	return r
}

func sizeOf(p *nlp.Problem) Size {
	s := Size{JacobianEntries: len(p.Jacobian.Index), HessianEntries: len(p.Hessian.Index)}
	s.Variables, s.Rows = p.Size()
	for j, lower := range p.Lower {
		if lower == p.Upper[j] {
			s.Fixed++
		} else if finite(lower) || finite(p.Upper[j]) {
			s.Bounded++
		}
	}
	for i, lower := range p.RowLower {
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
	return s
}

func unusedVariables(m *model.Model, p *nlp.Problem) []int {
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
	var unused []int
	for j := range used {
		if !used[j] {
			unused = append(unused, j)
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
	for i := range p.RowLower {
		row, moves, values := 0.0, false, rowOf(p, jacobian, i)
		for k, j := range p.Jacobian.Row(i) {
			if size := math.Abs(values[k]); finite(size) && p.Lower[j] != p.Upper[j] {
				row, columns[j], moves = max(row, size), max(columns[j], size), true
			}
		}
		if len(values) == 0 {
			r.ConstantRows = append(r.ConstantRows, i)
		} else if moves && largest(values) == 0 && p.Omega[i] == 0 {
			r.FlatRows = append(r.FlatRows, i)
		}
		r.ScaledRows = noteScale(r.ScaledRows, i, row)
	}
	for j, g := range gradient {
		if size := math.Abs(g); finite(size) && size > ScaleLimit && p.Lower[j] != p.Upper[j] {
			objective, columns[j] = max(objective, size), max(columns[j], size)
		}
		r.ScaledColumns = noteScale(r.ScaledColumns, j, columns[j])
	}
	r.ScaledRows = noteScale(r.ScaledRows, nlp.Objective, objective)
	for _, list := range [][]Scale{r.ScaledRows, r.ScaledColumns} {
		slices.SortStableFunc(list, func(a, b Scale) int {
			return cmp.Compare(max(b.Largest, 1/b.Largest), max(a.Largest, 1/a.Largest))
		})
	}
}

func noteScale(list []Scale, index int, largest float64) []Scale {
	if largest > ScaleLimit || largest > 0 && largest < 1/ScaleLimit {
		return append(list, Scale{index, largest})
	}
	return list
}
