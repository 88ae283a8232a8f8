package simulate

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

const (
	startPatience = 60
	startAccuracy = 1e-12
)

// opening is the system of the initial conditions and the path equations at the start.
type opening struct {
	*model
	pairs   []structure.Pair
	pattern sparse.Pattern
}

// consistentStart changes the symbols of m, which hold a guess at the start time, so that
// the pairs hold. It reports false if it finds no such values.
func consistentStart(m *model, pairs []structure.Pair, unit func(symbol int) float64) bool {
	o := &opening{model: m, pairs: pairs, pattern: sparse.Pattern{Start: []int32{0}}}
	column := map[int]int32{}
	for j, p := range pairs {
		column[p.Symbol] = int32(j)
	}
	for _, p := range pairs {
		for _, k := range m.plan.ReadAtStart(p.Formula) {
			if j, unknown := column[k]; unknown {
				o.pattern.Index = append(o.pattern.Index, j)
			}
		}
		o.pattern.Start = append(o.pattern.Start, int32(len(o.pattern.Index)))
	}
	n, guess := newNewton(o.pattern), make([]float64, len(pairs))
	for j, p := range pairs {
		n.units[j], guess[j] = unit(p.Symbol), m.symbols[p.Symbol]
	}
	// A guess of 0 is often where an equation is singular or undefined.
	for _, nudge := range [...]float64{0, 0.5} {
		x := slices.Clone(guess)
		for j := range x {
			if x[j] == 0 {
				x[j] = nudge * n.units[j]
			}
		}
		if n.solve(o, x, startPatience) {
			o.load(x)
			return true
		}
	}
	return false
}

func (o *opening) load(x []float64) {
	for j, p := range o.pairs {
		o.symbols[p.Symbol] = x[j]
	}
	for _, d := range o.plan.Derived {
		if d.IsInitial() {
			o.symbols[d.Symbol] = d.Arg.Eval(o.symbols, o.plan.Params)
		}
	}
}

func (o *opening) residuals(dst, x []float64) {
	o.load(x)
	for i, p := range o.pairs {
		dst[i] = o.residual(p.Row)
	}
}

func (o *opening) linearise(dst, jacobian, rounding, x []float64) {
	o.load(x)
	total := make([]float64, len(o.symbols))
	for i, p := range o.pairs {
		dst[i], rounding[i] = o.linearised(p.Row)
		o.chain(total, p.Formula, 1)
		for n, j := range o.pattern.Row(i) {
			k := o.pairs[j].Symbol
			jacobian[int(o.pattern.Start[i])+n], total[k] = total[k], 0
		}
	}
}

// chain adds to total a multiple of the gradient of f, which has just been found, through the values at the start.
func (o *opening) chain(total []float64, f *problem.Formula, factor float64) {
	slopes := make([]float64, len(f.Symbols))
	for n, k := range f.Symbols {
		slopes[n] = factor * o.gradient[k]
	}
	for n, k := range f.Symbols {
		if d := o.plan.DerivationOf(k); d != nil && d.IsInitial() {
			d.Arg.Gradient(o.gradient, o.symbols, o.plan.Params)
			o.chain(total, d.Arg, slopes[n])
		} else {
			total[k] += slopes[n]
		}
	}
}

func (*opening) allowances(dst, x []float64) {
	for j, v := range x {
		dst[j] = startAccuracy * math.Abs(v)
	}
}
