package presolve

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
	"github.com/malm-solver/malm/internal/system/memory"
)

// postsolve returns the whole problem's answer, and whether it is as good as the reduced one's: to
// within tol of their terms, the rows that went are met and the outputs are stationary.
func (r *reduced) postsolve(small *rewrite.Answer, tol float64) (*rewrite.Answer, bool) {
	p, sense := r.whole, 1.0
	if p.Maximize { // an answer has the user's signs
		sense = -1
	}
	n, m := p.Size()
	a := *small
	a.Point, a.Rows = nlp.Point{X: r.expand(small.X), Lambda: memory.Floats(m), Z: memory.Floats(n)}, memory.Floats(m)
	for j, x := range a.X {
		if !vec.IsFinite(x) {
			a.X[j] = 0
		}
	}
	a.Objective = plain(sense * p.Values(a.Rows, a.X))
	a.Violation, a.Residual = p.Distances(a.Rows)

	for k, i := range r.rows {
		a.Lambda[i] = small.Lambda[k]
	}
	r.shareAmongCopies(a.Lambda, sense)
	for _, o := range r.outputs {
		a.Lambda[o.row] = sense * o.lambda
	}
	r.placeBoundMultipliers(a.Z, small.Z, sense)
	imbalance, forces := r.imbalance(&a.Point, sense)
	exact := r.meetsDroppedRows(&a.Solution, tol)
	for _, o := range r.outputs {
		exact = exact && math.Abs(imbalance[o.variable]) <= tol*forces[o.variable]
	}
	r.undoSteps(a.Lambda, imbalance)
	for j, force := range imbalance {
		if p.Lower[j] == p.Upper[j] && vec.IsFinite(force) {
			a.Z[j] = force
		}
	}
	for _, v := range [...][]float64{a.X, a.Lambda, a.Z} {
		for i := range v {
			v[i] = plain(v[i])
		}
	}
	return &a, exact && vec.AllFinite(a.Lambda)
}

// plain returns v, but 0 for −0.
func plain(v float64) float64 {
	if v == 0 {
		return 0
	}
	return v
}

// placeBoundMultipliers gives each group's to the member whose bound holds the group.
func (r *reduced) placeBoundMultipliers(z, small []float64, sense float64) {
	holder, nearest := slices.Repeat([]int32{-1}, len(small)), slices.Repeat([]float64{math.Inf(1)}, len(small))
	for j, c := range r.column {
		if c < 0 {
			continue
		}
		lower, upper := mapped(r.whole.Lower[j], r.whole.Upper[j], r.factor[j])
		miss := math.Abs(upper - r.Upper[c])
		if sense*small[c] > 0 {
			miss = math.Abs(lower - r.Lower[c])
		}
		if miss < nearest[c] {
			holder[c], nearest[c] = int32(j), miss
		}
	}
	for c, j := range holder {
		if j >= 0 {
			z[j] = small[c] / r.factor[j]
		}
	}
}

// imbalance returns ∇f − Jᵀλ − z at a point of the whole problem, and the sizes of its terms.
func (r *reduced) imbalance(at *nlp.Point, sense float64) (sum, size []float64) {
	sum, size = r.fullGradient, memory.Floats(len(at.X))
	r.whole.FirstDerivatives(sum, r.jacobian.values, at.X)
	for j, g := range sum {
		sum[j], size[j] = sense*g-at.Z[j], math.Abs(g)
	}
	for i, lambda := range at.Lambda {
		if lambda != 0 {
			r.pull(int32(i), lambda, func(j int32, force float64) { sum[j], size[j] = sum[j]-force, size[j]+math.Abs(force) })
		}
	}
	return sum, size
}

func (r *reduced) meetsDroppedRows(a *nlp.Solution, tol float64) bool {
	p := r.whole
	copied := make([]bool, len(r.dropped)) // and so met as well as its original is
	for _, d := range r.copies {
		copied[d.row] = true
	}
	for i, dropped := range r.dropped {
		if miss := math.Abs(nlp.Excess(a.Rows[i], p.RowLower[i], p.RowUpper[i])); dropped && !copied[i] && miss != 0 {
			terms := math.Abs(a.Rows[i])
			r.pull(int32(i), 1, func(j int32, slope float64) {
				if a.X[j] != 0 {
					terms += math.Abs(slope * a.X[j])
				}
			})
			if !(miss <= tol*terms) {
				return false
			}
		}
	}
	return true
}

// undoSteps finds the multipliers of the equations that fixed or joined, last first. Each balances the
// forces on the group that it removed. It keeps imbalance up to date.
func (r *reduced) undoSteps(lambda, imbalance []float64) {
	groups := memory.Floats(len(imbalance)) // the force on each variable and on those below it
	spread := func(j int32, force float64) {
		for ; ; j, force = r.vars[j].parent, force*r.vars[j].ratio {
			if groups[j] += force; r.vars[j].parent == j {
				return
			}
		}
	}
	for j, force := range imbalance {
		spread(int32(j), force)
	}
	for _, s := range slices.Backward(r.steps) {
		lambda[s.row] = groups[s.root] / s.pivot
		r.pull(s.row, lambda[s.row], func(j int32, force float64) {
			imbalance[j] -= force
			spread(j, -force)
		})
	}
}
