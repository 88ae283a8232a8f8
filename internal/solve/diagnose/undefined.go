package diagnose

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Undefined is a row, or the objective, whose value or derivatives are not finite at the start.
type Undefined struct {
	Name    string `json:"name"`
	Cause   string `json:"cause,omitempty"` // the operation at fault; empty beyond the first maxExplained rows
	OnBound bool   `json:"harmless"`        // it is defined once the start is moved off its bounds
}

// undefinedAt returns the functions that are undefined at the given start or at the one
// inside the bounds: first those that are undefined inside, since they matter most.
func undefinedAt(p *nlp.Problem, given, inside []float64) []Undefined {
	found := []Undefined{}
	add := func(row int, x []float64, onBound bool) {
		u := Undefined{Name: p.Names.Row(row), OnBound: onBound}
		if len(found) < maxExplained {
			u.Cause = explain(p, row, x)
		}
		found = append(found, u)
	}
	serious := undefinedRows(p, inside)
	for _, row := range serious {
		add(row, inside, false)
	}
	if slices.Equal(given, inside) {
		return found
	}
	for _, row := range undefinedRows(p, given) {
		if _, listed := slices.BinarySearch(serious, row); !listed {
			add(row, given, true)
		}
	}
	return found
}

func explain(p *nlp.Problem, row int, x []float64) string {
	if e, ok := p.Evaluator.(nlp.Explainer); ok {
		return e.Explain(row, x)
	}
	return ""
}

// undefinedRows returns, in increasing order, the functions with a value or a derivative
// that is not finite at x. Derivatives by fixed variables are never needed.
func undefinedRows(p *nlp.Problem, x []float64) []int {
	values := make([]float64, len(p.RowLower))
	objective := p.Values(values, x)
	gradient, jacobian := derivatives(p, x)
	curved := undefinedCurvature(p, x)
	needed := func(j int) bool { return p.Lower[j] != p.Upper[j] }

	var rows []int
	undefined, suspect := !vec.IsFinite(objective), false
	for j, g := range gradient {
		undefined, suspect = undefined || needed(j) && !vec.IsFinite(g), suspect || curved[j]
	}
	if undefined || suspect && explain(p, nlp.Objective, x) != "" {
		rows = append(rows, nlp.Objective)
	}
	for i, c := range values {
		undefined, suspect = !vec.IsFinite(c), false
		slopes := rowOf(p, jacobian, i)
		for k, j := range p.Jacobian.Row(i) {
			undefined, suspect = undefined || needed(int(j)) && !vec.IsFinite(slopes[k]), suspect || curved[j]
		}
		if undefined || suspect && !p.IsLinear(i) && explain(p, i, x) != "" {
			rows = append(rows, i)
		}
	}
	return rows
}

// undefinedCurvature marks the variables with a second derivative that is not finite at
// x. The Hessian is a sum over all functions, so it does not tell whose that is.
func undefinedCurvature(p *nlp.Problem, x []float64) []bool {
	marked := make([]bool, len(x))
	if !p.HasHessian() {
		return marked
	}
	hessian := make([]float64, len(p.Hessian.Index))
	p.SecondDerivatives(hessian, x, 1, slices.Repeat([]float64{1}, len(p.RowLower)))
	for i := range x {
		for k, j := range p.Hessian.Row(i) {
			if !vec.IsFinite(hessian[int(p.Hessian.Start[i])+k]) && p.Lower[i] != p.Upper[i] && p.Lower[j] != p.Upper[j] {
				marked[i], marked[j] = true, true
			}
		}
	}
	return marked
}
