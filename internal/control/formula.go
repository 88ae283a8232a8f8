package control

import (
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// formula is an expression of a Problem, made ready to be evaluated or transcribed
// at many times. It equals constant + Σ linear + Σ weights[k]·(root k of rest).
type formula struct {
	constant float64
	linear   []term
	weights  []float64
	rest     *expr.Fragment
	lookups  []lookup

	symbols []int     // all that it reads, also through lookups; ascending
	nodes   []expr.ID // of the whole expression, which is the last of them

	values []float64 // scratch for the roots of rest
	copies []expr.ID
}

// term is a multiple of a symbol.
type term struct {
	symbol int
	coef   float64
}

// lookup says how to compute a table symbol.
type lookup struct {
	symbol int
	table  Table
	arg    *formula
}

func newFormula(p *Problem, root expr.ID) *formula {
	f := &formula{nodes: p.Graph.Reachable(root)}
	roots := f.splitSum(p)
	f.rest = p.Graph.Extract(roots...)
	f.values, f.copies = make([]float64, len(roots)), make([]expr.ID, len(roots))
	for _, id := range f.nodes {
		s, ok := p.symbolOf(id)
		if !ok {
			continue
		}
		f.symbols = append(f.symbols, p.Graph.Index(id))
		if s.kind == tableSymbol {
			arg := newFormula(p, s.arg)
			f.lookups = append(f.lookups, lookup{p.Graph.Index(id), p.tables[s.index], arg})
			f.symbols = append(f.symbols, arg.symbols...)
		}
	}
	slices.Sort(f.symbols)
	f.symbols = slices.Compact(f.symbols)
	return f
}

// splitSum expands the sums and constant factors at the top of the expression, and
// returns the terms that are neither constants nor symbols.
func (f *formula) splitSum(p *Problem) (roots []expr.ID) {
	g := p.Graph
	coefs := map[expr.ID]float64{f.nodes[len(f.nodes)-1]: 1}
	for _, id := range slices.Backward(f.nodes) {
		coef, n := coefs[id], g.Node(id)
		if coef == 0 || distribute(g, id, coef, coefs) {
			continue
		}
		if v, ok := g.Value(id); ok {
			f.constant += coef * v
		} else if n.Op == expr.Var {
			f.linear = append(f.linear, term{g.Index(id), coef})
		} else {
			roots, f.weights = append(roots, id), append(f.weights, coef)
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

// eval returns the formula's value, given that of each symbol other than tables.
func (f *formula) eval(symbols, params []float64) float64 {
	for _, l := range f.lookups {
		symbols[l.symbol] = l.table.At(l.arg.eval(symbols, params))
	}
	sum := f.constant
	for _, t := range f.linear {
		sum += t.coef * symbols[t.symbol]
	}
	if len(f.weights) > 0 {
		f.rest.Eval(f.values, symbols, params)
		for k, w := range f.weights {
			sum += w * f.values[k]
		}
	}
	return sum
}
