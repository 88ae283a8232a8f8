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

// opening is a system of equations at one time: the initial conditions and the path equations at the start, or the jumps of a later phase.
type opening struct {
	*model
	values  []*problem.Derivation // the point values that are read at that time, in the order of their symbols
	pairs   []structure.Pair
	pattern sparse.Pattern
}

// atStart returns the opening of the first phase.
func atStart(m *model, pairs []structure.Pair) *opening {
	o := &opening{model: m, pairs: pairs}
	for i := range m.plan.Derived {
		if d := &m.plan.Derived[i]; d.IsInitial() {
			o.values = append(o.values, d)
		}
	}
	return o
}

// valueOf returns the one of the values that a symbol is, or nil.
func (o *opening) valueOf(symbol int) *problem.Derivation {
	if i, found := slices.BinarySearchFunc(o.values, symbol, func(d *problem.Derivation, k int) int { return d.Symbol - k }); found {
		return o.values[i]
	}
	return nil
}

// reads returns the symbols that f reads, directly or through the values.
func (o *opening) reads(f *problem.Formula) (symbols []int) {
	for _, k := range f.Symbols {
		if d := o.valueOf(k); d != nil {
			symbols = append(symbols, o.reads(d.Arg)...)
		} else {
			symbols = append(symbols, k)
		}
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

// solve changes the symbols of the model, which hold a guess, so that the pairs hold. It reports
// false if it finds no such values.
func (o *opening) solve(unit func(symbol int) float64) bool {
	m, pairs := o.model, o.pairs
	o.pattern = sparse.Pattern{Start: []int32{0}}
	column := map[int]int32{}
	for j, p := range pairs {
		column[p.Symbol] = int32(j)
	}
	for _, p := range pairs {
		for _, k := range o.reads(p.Formula) {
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
	o.evaluate()
}

// evaluate sets the values from the symbols.
func (o *opening) evaluate() {
	for _, d := range o.values {
		o.symbols[d.Symbol] = d.Arg.Eval(o.symbols, o.plan.Params)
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
	total := map[int]float64{}
	for i, p := range o.pairs {
		clear(total)
		dst[i], rounding[i] = o.linearised(p.Row)
		o.chain(total, p.Formula, 1)
		for n, j := range o.pattern.Row(i) {
			jacobian[int(o.pattern.Start[i])+n] = total[o.pairs[j].Symbol]
		}
	}
}

// chain adds to total a multiple of the gradient of f, which has just been found, through the values.
func (o *opening) chain(total map[int]float64, f *problem.Formula, factor float64) {
	slopes := make([]float64, len(f.Symbols))
	for n, k := range f.Symbols {
		slopes[n] = factor * o.gradient[k]
	}
	for n, k := range f.Symbols {
		if d := o.valueOf(k); d != nil {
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
