package presolve

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/memory"
)

// output is a free variable that enters linearly, and that only one of the remaining equations holds.
// That equation defines it, and passes its price in the objective on to the other variables.
type output struct {
	row, variable int32
	pivot         float64 // the equation's slope in it
	lambda        float64 // the equation's multiplier, when minimising
}

// findOutputs removes them, and then those that only their equations held.
func (pl *plan) findOutputs(guess []float64) {
	p := pl.whole
	linear := pl.freeAndLinear()
	if !slices.Contains(linear, true) {
		return
	}
	// A corner has no curvature either, so a slope must be the same at a second point. The answer is checked too.
	gradient, slopes := memory.Floats(len(linear)), memory.Floats(len(pl.slopes))
	p.FirstDerivatives(gradient, slopes, guess)
	uses, rowSum := make([]int32, len(linear)), make([]int32, len(linear))
	for i, dropped := range pl.dropped {
		for k := p.Jacobian.Start[i]; k < p.Jacobian.Start[i+1] && !dropped; k++ {
			j := p.Jacobian.Index[k]
			uses[j], rowSum[j], linear[j] = uses[j]+1, rowSum[j]^int32(i), linear[j] && slopes[k] == pl.slopes[k] && vec.IsFinite(slopes[k])
		}
	}
	var queue []int32
	for j, g := range gradient {
		if linear[j] = linear[j] && g == pl.gradient[j] && vec.IsFinite(g); linear[j] && uses[j] == 1 {
			queue = append(queue, int32(j))
		}
	}
	merged := map[int32]bool{}
	for _, d := range pl.copies {
		merged[d.of] = true
	}
	for ; len(queue) > 0; queue = queue[1:] {
		j, i := queue[0], rowSum[queue[0]]
		if uses[j] != 1 || p.RowLower[i] != p.RowUpper[i] || p.Omega[i] > 0 || merged[i] {
			continue
		}
		columns, values := p.Jacobian.Row(int(i)), slopes[p.Jacobian.Start[i]:]
		pivot := values[slices.Index(columns, j)]
		if pivot == 0 {
			continue
		}
		o := output{i, j, pivot, gradient[j] / pivot}
		pl.dropped[i], pl.outputs = true, append(pl.outputs, o)
		for k, other := range columns {
			if uses[other], rowSum[other] = uses[other]-1, rowSum[other]^i; linear[other] {
				if gradient[other] -= o.lambda * values[k]; uses[other] == 1 {
					queue = append(queue, other)
				}
			}
		}
	}
}

// freeAndLinear marks the variables that have no bounds, no second derivatives and no others in their group.
func (pl *plan) freeAndLinear() []bool {
	p, marks := pl.whole, make([]bool, len(pl.vars))
	if !p.HasHessian() {
		return marks
	}
	for j := range pl.vars {
		v := &pl.vars[j]
		marks[j] = int(v.parent) == j && v.size == 1 && isFree(v.lower, v.upper) && len(p.Hessian.Row(j)) == 0
	}
	for _, j := range p.Hessian.Index {
		marks[j] = false
	}
	return marks
}

// defineOutputs sets them in x, where they are 0, given the rows at that x.
func (pl *plan) defineOutputs(x, rows []float64, isOutput func(j int32) bool) {
	p := pl.whole
	for _, o := range slices.Backward(pl.outputs) {
		miss, slopes := p.RowLower[o.row]-rows[o.row], pl.slopes[p.Jacobian.Start[o.row]:]
		for k, j := range p.Jacobian.Row(int(o.row)) {
			if isOutput(j) {
				miss -= slopes[k] * x[j]
			}
		}
		x[o.variable] = miss / o.pivot
	}
}
