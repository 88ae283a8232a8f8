package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/parallel"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// form is the problem as the method sees it: scaled, without fixed variables and
// without rows that have no bounds. Every row reads c(x) − s + ωλ = 0, where the
// slack s carries the row's bounds and is constant for an equation. Vectors of
// length n + m hold the variables, then the slacks.
type form struct {
	user   *nlp.Problem
	timing *stopwatch.Timing
	n, m   int

	vars, rows        []int32 // the user's numbers of what is kept
	jacobian, hessian sparse.Pattern
	jacKept, hessKept []run // among the user's entries; nil if all are kept

	scales
	lower, upper []float64 // n + m
	omega        []float64
	bounds       []bound // the finite bounds of variables and of slacks that can move
	ranges       []int32 // the rows whose slacks can move
	hasSoftRows  bool

	parts []part
	pool  *parallel.Pool

	userX, userRows, userGradient, userLambda []float64
}

// bound is one finite bound. Its gap, sign·(v[index] − value), stays positive.
type bound struct {
	index       int32
	damping     float32 // of its barrier term; 0 if the variable is bounded on its other side too
	sign, value float64
	weight      float64 // of its barrier term; its multiplier is weight·z
}

// isFixed reports whether no number lies safely between two bounds.
func isFixed(lower, upper float64) bool {
	const narrowest = 8 * epsilon // room for a point that rounding keeps off both bounds
	return upper-lower <= narrowest*math.Abs(lower) && !math.IsInf(lower, 0)
}

func isFree(lower, upper float64) bool { return math.IsInf(lower, -1) && math.IsInf(upper, 1) }

func newForm(p *nlp.Problem, settings *nlp.Settings) *form {
	n, m := p.Size()
	withHessian := p.HasHessian() && !settings.LimitedMemory
	f := &form{user: p, timing: settings.Timing, vars: make([]int32, 0, n), rows: make([]int32, 0, m), jacobian: p.Jacobian}
	for j := range n {
		if !isFixed(p.Lower[j], p.Upper[j]) {
			f.vars = append(f.vars, int32(j))
		}
	}
	for i := range m {
		if !isFree(p.RowLower[i], p.RowUpper[i]) {
			f.rows = append(f.rows, int32(i))
		}
	}
	f.n, f.m = len(f.vars), len(f.rows)
	if withHessian {
		f.hessian = p.Hessian
	}
	if f.n < n || f.m < m {
		column := make([]int32, n) // counted from 1; 0 if dropped
		for k, j := range f.vars {
			column[j] = int32(k) + 1
		}
		f.jacobian, f.jacKept = restrict(p.Jacobian, f.rows, column)
		if withHessian {
			f.hessian, f.hessKept = restrict(p.Hessian, f.vars, column)
		}
	}
	f.varScale, f.rowScale = vector(f.n), vector(f.m)
	f.lower, f.upper, f.omega = vector(f.n+f.m), vector(f.n+f.m), vector(f.m)
	for k, i := range f.rows {
		f.omega[k] = p.Omega[i]
	}
	f.userX, f.userGradient, f.userRows, f.userLambda = vector(n), vector(n), vector(m), vector(m)
	f.cutIntoParts(settings.Threads)
	return f
}

// restrict returns the given rows of a pattern with their columns renumbered, and
// where its entries come from.
func restrict(p sparse.Pattern, rows, column []int32) (sparse.Pattern, []run) {
	kept := sparse.Pattern{Start: make([]int32, 1, len(rows)+1), Index: make([]int32, 0, len(p.Index))}
	var from []run
	for _, i := range rows {
		for k := p.Start[i]; k < p.Start[i+1]; k++ {
			if j := column[p.Index[k]]; j > 0 {
				if kept.Index = append(kept.Index, j-1); len(from) == 0 || from[len(from)-1].to != k {
					from = append(from, run{k, k})
				}
				from[len(from)-1].to++
			}
		}
		kept.Start = append(kept.Start, int32(len(kept.Index)))
	}
	return kept, from
}

// isSmall reports whether iterations and memory cost so little that neither is worth saving.
func (f *form) isSmall() bool { return f.n+f.m <= smallProblem }

// stillFits reports whether the problem's present bounds drop what they dropped before.
func (f *form) stillFits() bool {
	return keeps(f.vars, f.user.Lower, f.user.Upper, isFixed) && keeps(f.rows, f.user.RowLower, f.user.RowUpper, isFree)
}

func keeps(kept []int32, lower, upper []float64, dropped func(lower, upper float64) bool) bool {
	for i := range lower {
		if dropped(lower[i], upper[i]) {
			continue
		}
		if len(kept) == 0 || int(kept[0]) != i {
			return false
		}
		kept = kept[1:]
	}
	return len(kept) == 0
}

// loadVariableBounds takes the user's bounds on variables, in the present scales.
func (f *form) loadVariableBounds() {
	copy(f.userX, f.user.Lower) // for the fixed ones
	for k, j := range f.vars {
		f.lower[k], f.upper[k] = f.user.Lower[j]/f.varScale[k], f.user.Upper[j]/f.varScale[k]
	}
}

// loadRows takes the user's row bounds and ω, in the present scales.
func (f *form) loadRows() {
	f.hasSoftRows = false
	for k, i := range f.rows {
		scale, lower, upper := f.rowScale[k], f.user.RowLower[i], f.user.RowUpper[i]
		if isFixed(lower, upper) {
			upper = lower
		}
		f.lower[f.n+k], f.upper[f.n+k] = scale*lower, scale*upper
		f.hasSoftRows = f.hasSoftRows || f.user.Omega[i] > 0
	}
	f.listBounds()
	f.convertBounds()
}

// listBounds derives bounds and ranges from lower and upper.
func (f *form) listBounds() {
	count, ranges := 0, 0
	for j, lower := range f.lower {
		if upper := f.upper[j]; lower < upper {
			count += oneIf(lower > math.Inf(-1)) + oneIf(upper < math.Inf(1))
			ranges += oneIf(j >= f.n)
		}
	}
	f.bounds, f.ranges = resized(f.bounds, count)[:0], resized(f.ranges, ranges)[:0]
	for j, lower := range f.lower {
		upper := f.upper[j]
		if lower == upper {
			continue
		}
		weight := 1.0
		if j < f.n && f.user.BarrierWeight != nil {
			weight = f.user.BarrierWeight[f.vars[j]]
		}
		hasLower, hasUpper := lower > math.Inf(-1), upper < math.Inf(1)
		if hasLower {
			f.bounds = append(f.bounds, bound{int32(j), damping * float32(oneIf(!hasUpper)), 1, lower, weight})
		}
		if hasUpper {
			f.bounds = append(f.bounds, bound{int32(j), damping * float32(oneIf(!hasLower)), -1, upper, weight})
		}
		if j >= f.n {
			f.ranges = append(f.ranges, int32(j-f.n))
		}
	}
	f.shareOutBounds()
}
