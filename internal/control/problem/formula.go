package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Formula is an expression of a Problem, made ready to be evaluated or transcribed
// at many times. It equals constant + Σ linear + Σ weights[k]·(root k of rest).
type Formula struct {
	Constant float64
	Linear   []term
	Weights  []float64
	Rest     *expr.Fragment // nil if there are no weights
	Lookups  []lookup

	Symbols []int     // all that it reads, also through lookups; ascending
	Nodes   []expr.ID // of the whole expression, which is the last of them

	values []float64 // scratch for the roots of Rest
	Copies []expr.ID // the same, for their copies in another graph
}

// term is a multiple of a symbol.
type term struct {
	Symbol int
	Coef   float64
}

// lookup says how to compute a table symbol.
type lookup struct {
	Symbol int
	Table  Table
	Arg    *Formula
}

// NewFormula prepares the expression at root.
func NewFormula(p *Problem, root expr.ID) *Formula {
	f := &Formula{Nodes: p.Graph.Reachable(root)}
	roots := f.splitSum(p)
	if roots != nil {
		f.Rest = p.Graph.Extract(roots...)
	}
	f.values, f.Copies = make([]float64, len(roots)), make([]expr.ID, len(roots))
	for _, id := range f.Nodes {
		s, ok := p.symbolOf(id)
		if !ok {
			continue
		}
		f.Symbols = append(f.Symbols, p.Graph.Index(id))
		if s.Kind == tableSymbol {
			arg := NewFormula(p, s.Arg)
			f.Lookups = append(f.Lookups, lookup{p.Graph.Index(id), p.tables[s.Index], arg})
			f.Symbols = append(f.Symbols, arg.Symbols...)
		}
	}
	slices.Sort(f.Symbols)
	f.Symbols = slices.Compact(f.Symbols)
	return f
}

// splitSum expands the sums and constant factors at the top of the expression, and
// returns the terms that are neither constants nor symbols.
func (f *Formula) splitSum(p *Problem) (roots []expr.ID) {
	g := p.Graph
	coefs := map[expr.ID]float64{f.Nodes[len(f.Nodes)-1]: 1}
	for _, id := range slices.Backward(f.Nodes) {
		coef, n := coefs[id], g.Node(id)
		if coef == 0 || distribute(g, id, coef, coefs) {
			continue
		}
		if v, ok := g.Value(id); ok {
			f.Constant += coef * v
		} else if n.Op == expr.Var {
			f.Linear = append(f.Linear, term{g.Index(id), coef})
		} else {
			roots, f.Weights = append(roots, id), append(f.Weights, coef)
		}
	}
	return roots
}

// distribute passes coef on to the operands of a node, if it is linear in them.
func distribute(g *expr.Graph, id expr.ID, coef float64, coefs map[expr.ID]float64) bool {
	n := g.Node(id)
	switch n.Op {
	case expr.Neg:
		coefs[n.A] -= coef
	case expr.Add:
		coefs[n.A] += coef
		coefs[n.B] += coef
	case expr.Sub:
		coefs[n.A] += coef
		coefs[n.B] -= coef
	case expr.Sum:
		for _, a := range g.Operands(id) {
			coefs[a] += coef
		}
	case expr.Mul, expr.Div:
		if b, ok := g.Value(n.B); ok {
			coefs[n.A] += n.Op.Apply(coef, b)
		} else if a, ok := g.Value(n.A); ok && n.Op == expr.Mul {
			coefs[n.B] += coef * a
		} else {
			return false
		}
	default:
		return false
	}
	return true
}

// Has reports whether f reads a symbol.
func (f *Formula) Has(symbol int) bool {
	_, found := slices.BinarySearch(f.Symbols, symbol)
	return found
}

// Eval returns the formula's value, given that of each symbol other than tables.
func (f *Formula) Eval(symbols, params []float64) float64 {
	for _, l := range f.Lookups {
		symbols[l.Symbol] = l.Table.At(l.Arg.Eval(symbols, params))
	}
	sum := f.Constant
	for _, t := range f.Linear {
		sum += t.Coef * symbols[t.Symbol]
	}
	if len(f.Weights) > 0 {
		f.Rest.Eval(f.values, symbols, params)
		for k, w := range f.Weights {
			sum += w * f.values[k]
		}
	}
	return sum
}

// Gradient is Eval that also sets the entry of gradient for each symbol that f reads. The
// second result is the value's rounding error, in units of the machine's precision.
func (f *Formula) Gradient(gradient, symbols, params []float64) (value, rounding float64) {
	for _, k := range f.Symbols {
		gradient[k] = 0
	}
	value = f.Eval(symbols, params)
	return value, f.addGradient(gradient, 1, symbols, params)
}

// addGradient adds factor times the gradient at the point of the last Eval.
func (f *Formula) addGradient(gradient []float64, factor float64, symbols, params []float64) (rounding float64) {
	for _, t := range f.Linear {
		gradient[t.Symbol] += factor * t.Coef
		rounding += math.Abs(factor * t.Coef * symbols[t.Symbol])
	}
	if len(f.Weights) > 0 {
		rounding += f.Rest.AddGradient(gradient, floats.ScaleTo(f.values, factor, f.Weights))
	}
	for _, l := range f.Lookups {
		outer := gradient[l.Symbol] * l.Table.slopeAt(l.Arg.Eval(symbols, params))
		gradient[l.Symbol] = 0
		rounding += l.Arg.addGradient(gradient, outer, symbols, params)
	}
	return rounding
}
