package presolve

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The columns of variables that have none in the reduced problem.
const (
	fixedColumn  = -1
	outputColumn = -2
)

// reduced is the problem that a plan leaves. It evaluates the whole one, with every output at 0.
type reduced struct {
	nlp.Problem
	*plan
	column []int32   // of each of the whole problem's variables
	factor []float64 // which is this times the variable of that column
	rows   []int32   // the whole problem's numbers of those that remain

	jacobian, hessian                      gathering
	x, shown, values, fullGradient, prices []float64 // of the whole problem; x is where values were last taken
	valued                                 bool
}

// gathering adds up the entries of one of the whole problem's matrices into the reduced one.
type gathering struct {
	values  []float64 // of the whole
	entries []contribution
}

type contribution struct {
	from, to int32
	factor   float64
}

func (g *gathering) into(dst []float64) {
	clear(dst)
	values := g.values
	for _, e := range g.entries {
		dst[e.to] += e.factor * values[e.from]
	}
}

func reduce(pl *plan) *reduced {
	n, m := pl.whole.Size()
	r := &reduced{
		plan: pl, column: make([]int32, n), factor: memory.Floats(n),
		x: memory.Floats(n), shown: memory.Floats(n), values: memory.Floats(m), fullGradient: pl.gradient, prices: memory.Floats(m),
	}
	r.Evaluator, r.Quadratic, r.Maximize = r, pl.whole.Quadratic, pl.whole.Maximize
	r.numberVariables()
	for i, dropped := range pl.dropped {
		if !dropped {
			r.rows, r.Omega, r.Nonlinear = append(r.rows, int32(i)), append(r.Omega, pl.whole.Omega[i]), append(r.Nonlinear, !pl.whole.IsLinear(i))
			r.RowLower, r.RowUpper = append(r.RowLower, pl.rowLower[i]), append(r.RowUpper, pl.rowUpper[i])
		}
	}
	r.layOutJacobian()
	if pl.whole.HasHessian() {
		r.layOutHessian()
	}
	return r
}

func (r *reduced) numberVariables() {
	for _, o := range r.outputs {
		r.column[o.variable] = outputColumn
	}
	for j := range r.vars {
		switch v := &r.vars[j]; {
		case int(v.parent) != j || r.column[j] == outputColumn:
		case v.lower == v.upper:
			r.column[j] = fixedColumn
		default:
			r.column[j], r.Lower, r.Upper = int32(len(r.Lower)), append(r.Lower, v.lower), append(r.Upper, v.upper)
		}
	}
	for j := range r.vars {
		root, factor := r.root(int32(j))
		if r.column[j], r.factor[j] = r.column[root], factor; r.column[j] == fixedColumn {
			r.x[j] = vec.Clamp(factor*r.vars[root].lower, r.whole.Lower[j], r.whole.Upper[j])
		}
	}
}

// merger builds a pattern row by row, with one entry for all contributions to a column.
type merger struct {
	sparse.Pattern
	slots []int32 // the latest entry of each column
}

func newMerger(columns, room int) *merger {
	return &merger{sparse.Pattern{Start: []int32{0}, Index: memory.Make[int32](room)[:0]}, slices.Repeat([]int32{-1}, columns)}
}

func (g *merger) entry(column int32) int32 {
	if g.slots[column] < g.Start[len(g.Start)-1] {
		g.slots[column], g.Index = int32(len(g.Index)), append(g.Index, column)
	}
	return g.slots[column]
}

func (g *merger) endRow() { g.Start = append(g.Start, int32(len(g.Index))) }

func (r *reduced) layOutJacobian() {
	whole := r.whole.Jacobian
	g, entries := newMerger(len(r.Lower), len(whole.Index)), memory.Make[contribution](len(whole.Index))[:0]
	for _, i := range r.rows {
		for k := whole.Start[i]; k < whole.Start[i+1]; k++ {
			if j := whole.Index[k]; r.column[j] >= 0 {
				entries = append(entries, contribution{k, g.entry(r.column[j]), r.factor[j]})
			}
		}
		g.endRow()
	}
	r.Jacobian, r.jacobian = g.Pattern, gathering{memory.Floats(len(whole.Index)), entries}
}

func (r *reduced) layOutHessian() {
	whole, n := r.whole.Hessian, len(r.Lower)
	// each visits the entries that remain, with their rows in the lower triangle. It leaves their columns in to.
	each := func(visit func(row int32, c contribution)) {
		for i := range whole.Rows() {
			for k := whole.Start[i]; k < whole.Start[i+1] && r.column[i] >= 0; k++ {
				j := whole.Index[k]
				a, b, factor := r.column[i], r.column[j], r.factor[i]*r.factor[j]
				if a == b && int(j) != i { // both it and its mirror image land on the diagonal
					factor *= 2
				}
				if b >= 0 {
					visit(max(a, b), contribution{k, min(a, b), factor})
				}
			}
		}
	}
	start := make([]int32, n+2)
	each(func(row int32, _ contribution) { start[row+2]++ })
	for i := range n {
		start[i+2] += start[i+1]
	}
	entries := memory.Make[contribution](int(start[n+1]))
	each(func(row int32, c contribution) { entries[start[row+1]], start[row+1] = c, start[row+1]+1 })
	g := newMerger(n, len(entries))
	for i := range n {
		for k := start[i]; k < start[i+1]; k++ {
			entries[k].to = g.entry(entries[k].to)
		}
		g.endRow()
	}
	r.Hessian, r.hessian = g.Pattern, gathering{memory.Floats(len(whole.Index)), entries}
}

// start returns the reduced variables for a guess. Of a group's guesses it takes one that is not 0,
// and rather that of a variable which enters nonlinearly, for which it matters.
func (r *reduced) start(guess []float64) []float64 {
	x, claims, curved := memory.Floats(len(r.Lower)), make([]int8, len(r.Lower)), make([]int8, len(guess))
	for i := range r.whole.Hessian.Rows() {
		for _, j := range r.whole.Hessian.Row(i) {
			curved[i], curved[j] = 1, 1
		}
	}
	for j, c := range r.column {
		if claim := 1 + curved[j]; c >= 0 && guess[j] != 0 && claim > claims[c] {
			x[c], claims[c] = guess[j]/r.factor[j], claim
		}
	}
	return x
}

// moveTo sets x to the whole problem's point, which rounding must not take beyond a bound.
func (r *reduced) moveTo(small []float64) {
	lower, upper := r.whole.Lower, r.whole.Upper
	for j, c := range r.column {
		if c < 0 {
			continue
		}
		v := r.factor[j] * small[c]
		if v < lower[j] || v > upper[j] {
			if inside := vec.Clamp(v, lower[j], upper[j]); math.Abs(inside-v) <= rounding*math.Abs(v) {
				v = inside
			}
		}
		if v != r.x[j] {
			r.x[j], r.valued = v, false
		}
	}
}

// expand returns the whole problem's variables. The next call overwrites them.
func (r *reduced) expand(small []float64) []float64 {
	r.moveTo(small)
	if copy(r.shown, r.x); len(r.outputs) > 0 {
		if !r.valued {
			r.whole.Values(r.values, r.x)
		}
		r.defineOutputs(r.shown, r.values, func(j int32) bool { return r.column[j] == outputColumn })
	}
	return r.shown
}

// Values implements nlp.Evaluator. An output that is undefined makes the objective so, even if it has no price.
func (r *reduced) Values(c, x []float64) float64 {
	r.moveTo(x)
	f := r.whole.Values(r.values, r.x)
	r.valued = true
	for k, i := range r.rows {
		c[k] = r.values[i]
	}
	for _, o := range r.outputs {
		f -= o.lambda * (r.values[o.row] - r.whole.RowLower[o.row])
	}
	return f
}

// FirstDerivatives implements nlp.Evaluator.
func (r *reduced) FirstDerivatives(gradient, jacobian, x []float64) {
	r.moveTo(x)
	r.whole.FirstDerivatives(r.fullGradient, r.jacobian.values, r.x)
	for _, o := range r.outputs {
		if o.lambda != 0 {
			r.pull(o.row, o.lambda, func(j int32, force float64) { r.fullGradient[j] -= force })
		}
	}
	clear(gradient)
	for j, c := range r.column {
		if c >= 0 {
			gradient[c] += r.factor[j] * r.fullGradient[j]
		}
	}
	r.jacobian.into(jacobian)
}

// pull visits the force of a row of the whole problem on each of its variables.
func (r *reduced) pull(i int32, lambda float64, visit func(j int32, force float64)) {
	values := r.jacobian.values[r.whole.Jacobian.Start[i]:]
	for k, j := range r.whole.Jacobian.Row(int(i)) {
		visit(j, lambda*values[k])
	}
}

// SecondDerivatives implements nlp.Evaluator.
func (r *reduced) SecondDerivatives(hessian, x []float64, sigma float64, lambda []float64) {
	r.moveTo(x)
	for k, i := range r.rows {
		r.prices[i] = lambda[k]
	}
	for _, o := range r.outputs {
		r.prices[o.row] = sigma * o.lambda
	}
	r.whole.SecondDerivatives(r.hessian.values, r.x, sigma, r.prices)
	r.hessian.into(hessian)
}
