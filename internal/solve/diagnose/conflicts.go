// Package diagnose explains a problem to its author: which constraints are at odds,
// which are redundant, and what is amiss before any solve. All of it is sparse.
package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// A violation is noise, and its row can be met, below the sum of three errors.
const (
	// toleranceMargin times the tolerance: what a solve that is merely acceptable leaves in a row.
	toleranceMargin = 100
	// spillMargin times the tolerance times the largest violation: the least-violation
	// point is found to a relative accuracy, so a large conflict spills into other rows.
	spillMargin = 10
	// roundingMargin times the size of the row's terms: the error of evaluating it.
	roundingMargin = 100 * 0x1p-52
)

// leastShare is the part of a pull that a row must be able to resist to count as at odds.
const leastShare = 1e-3

// Conflicts returns, largest first, the hard rows that the least-violation point of
// an inconsistent problem does not meet and the bounds that hold it there. It leaves
// out rows whose violation is only the inaccuracy of a solve with tolerance tol, where
// 0 means the default. It returns nil unless the solution's status is Inconsistent.
func Conflicts(p *nlp.Problem, sol *nlp.Solution, tol float64) []nlp.Conflict {
	if sol.Status != nlp.Inconsistent {
		return nil
	}
	tol = nlp.Settings{Tol: tol}.WithDefaults().Tol
	_, jacobian := derivatives(p, sol.X)
	excess, noise := splitExcess(p, sol, jacobian, tol)
	slope, curvature := violationModel(p, sol.X, jacobian, excess)

	// A steep row yields very little to a shallow one, yet is at odds with it. The sign
	// is a pull on some variable that neither a listed row nor a bound resists.
	if pull := leastUnresisted(p, sol.X, slope, curvature, tol); vec.IsFinite(pull) {
		for i, e := range noise {
			if e != 0 && math.Abs(e)*largest(rowOf(p, jacobian, i)) >= leastShare*pull {
				excess[i] = e
			}
		}
		slope, curvature = violationModel(p, sol.X, jacobian, excess)
	}

	var conflicts []nlp.Conflict
	for i, e := range excess {
		if e != 0 {
			conflicts = append(conflicts, nlp.Conflict{Name: p.Names.Row(i), Index: i, Amount: math.Abs(e)})
		}
	}
	conflicts = append(conflicts, blockingBounds(p, sol.X, slope, curvature, tol)...)
	// Amounts that agree in single precision are ties, and keep the model's order.
	slices.SortStableFunc(conflicts, func(a, b nlp.Conflict) int {
		return cmp.Compare(float32(b.Amount), float32(a.Amount))
	})
	return conflicts
}

// Global reports whether the conflicts prove that no point anywhere meets the hard
// rows. They do if all those rows are linear, for then the violation is convex;
// otherwise the finding holds only near the point that the solve reached.
func Global(p *nlp.Problem, conflicts []nlp.Conflict) bool {
	if len(conflicts) == 0 {
		return false
	}
	for i, omega := range p.Omega {
		if omega == 0 && !p.IsLinear(i) {
			return false
		}
	}
	return true
}

// derivatives returns the gradient of the objective and the Jacobian at x.
func derivatives(p *nlp.Problem, x []float64) (gradient, jacobian []float64) {
	gradient, jacobian = make([]float64, len(x)), make([]float64, len(p.Jacobian.Index))
	p.FirstDerivatives(gradient, jacobian, x)
	return gradient, jacobian
}

// rowOf returns the values of row i of a Jacobian.
func rowOf(p *nlp.Problem, jacobian []float64, i int) []float64 {
	return jacobian[p.Jacobian.Start[i]:p.Jacobian.Start[i+1]]
}

// termSize returns Σ|∂cᵢ/∂xⱼ·xⱼ|, an estimate of the size of the terms of row i.
func termSize(p *nlp.Problem, jacobian, x []float64, i int) float64 {
	size, values := 0.0, rowOf(p, jacobian, i)
	for k, j := range p.Jacobian.Row(i) {
		if term := math.Abs(values[k] * x[j]); vec.IsFinite(term) {
			size += term
		}
	}
	return size
}

// splitExcess returns the signed violation of each hard row, in noise if it is within
// the error of the solve, and otherwise in excess. The largest ones are never noise.
func splitExcess(p *nlp.Problem, sol *nlp.Solution, jacobian []float64, tol float64) (excess, noise []float64) {
	excess, noise = make([]float64, len(sol.Rows)), make([]float64, len(sol.Rows))
	for i, c := range sol.Rows {
		if p.Omega[i] == 0 && vec.IsFinite(c) {
			excess[i] = nlp.Excess(c, p.RowLower[i], p.RowUpper[i])
		}
	}
	worst := largest(excess)
	for i, e := range excess {
		level := tol*(toleranceMargin+spillMargin*worst) + roundingMargin*termSize(p, jacobian, sol.X, i)
		if math.Abs(e) < min(level, worst/10) {
			excess[i], noise[i] = 0, e
		}
	}
	return excess, noise
}

// room returns how far variable j can go down a slope before it meets a bound, and the
// distance that counts as none: a barrier leaves it up to about √tol from a bound.
func room(p *nlp.Problem, x []float64, j int, slope, tol float64) (gap, negligible float64) {
	bound := p.Lower[j]
	if slope < 0 {
		bound = p.Upper[j]
	}
	return math.Abs(x[j] - bound), math.Sqrt(tol) * max(1, math.Abs(x[j]))
}

// leastUnresisted returns the least slope among the variables that a Newton step on the
// violation would move and that are free to go, or +Inf if there are none.
func leastUnresisted(p *nlp.Problem, x, slope, curvature []float64, tol float64) float64 {
	least := math.Inf(1)
	for j, g := range slope {
		if gap, negligible := room(p, x, j, g, tol); min(gap, math.Abs(g)/curvature[j]) > negligible {
			least = min(least, math.Abs(g))
		}
	}
	return least
}

// blockingBounds returns the bounds on which x rests and across which a Newton step
// on the violation, in that variable alone, would carry it.
func blockingBounds(p *nlp.Problem, x, slope, curvature []float64, tol float64) []nlp.Conflict {
	var conflicts []nlp.Conflict
	for j, g := range slope {
		gap, negligible := room(p, x, j, g, tol)
		beyond := math.Abs(g)/curvature[j] - gap
		if gap <= negligible && vec.IsFinite(beyond) && beyond > max(gap, toleranceMargin*tol*max(1, math.Abs(x[j]))) {
			conflicts = append(conflicts, nlp.Conflict{Name: p.Names.Var(j), Index: j, Bound: true, Amount: beyond})
		}
	}
	return conflicts
}

// violationModel returns the first and second derivative of ½‖excess‖² along each
// variable. Where the rows curve downwards, only their slopes count in the second.
func violationModel(p *nlp.Problem, x, jacobian, excess []float64) (slope, curvature []float64) {
	slope, curvature = make([]float64, len(x)), make([]float64, len(x))
	for i, e := range excess {
		if e == 0 {
			continue
		}
		values := rowOf(p, jacobian, i)
		for k, j := range p.Jacobian.Row(i) {
			slope[j] += e * values[k]
			curvature[j] += values[k] * values[k]
		}
	}
	if !p.HasHessian() {
		return slope, curvature
	}
	hessian := make([]float64, len(p.Hessian.Index))
	p.SecondDerivatives(hessian, x, 0, excess) // −Σ excessᵢ∇²cᵢ
	for j := range x {
		if k := slices.Index(p.Hessian.Row(j), int32(j)); k >= 0 {
			if h := -hessian[int(p.Hessian.Start[j])+k]; h > 0 {
				curvature[j] += h
			}
		}
	}
	return slope, curvature
}
