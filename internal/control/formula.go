package control

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/expr"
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

// sizer estimates the size of the terms that make up an expression. A residual or
// an error is small if it is small beside that size.
type sizer struct {
	graph  *expr.Graph
	params []float64
	// floor is the least share of its size that a factor counts for. At 1, sizes
	// multiply, as suits a guess; near 0, a product has the size of its first-order change.
	floor float64

	value, size []float64 // of each node
}

// of returns the size of a formula that has just been evaluated on the given symbols.
func (z *sizer) of(f *formula, symbols, sizes []float64) float64 {
	g := z.graph
	for _, id := range f.nodes {
		n := g.Node(id)
		value, size := 0.0, 0.0
		switch n.Op {
		case expr.Const:
			value, _ = g.Value(id)
		case expr.Param:
			value = z.params[n.A]
		case expr.Var:
			value, size = symbols[n.A], sizes[n.A]
		case expr.Sum:
			for _, a := range g.Operands(id) {
				value, size = value+z.value[a], max(size, z.size[a])
			}
		case expr.If:
			operands := g.Operands(id)
			branch := operands[1]
			if z.value[operands[0]] == 0 {
				branch = operands[2]
			}
			value, size = z.value[branch], z.size[branch]
		default:
			value, size = n.Op.Apply(z.value[n.A], z.value[n.B]), z.ofOperation(n)
		}
		if !finite(size) {
			size = 0
		}
		z.value[id], z.size[id] = value, max(size, math.Abs(value))
	}
	return z.size[f.nodes[len(f.nodes)-1]]
}

// ofOperation returns a size that the result of an operation has even where it vanishes.
func (z *sizer) ofOperation(n expr.Node) float64 {
	a, b := z.size[n.A], z.size[n.B]
	factorA, factorB := max(math.Abs(z.value[n.A]), z.floor*a), max(math.Abs(z.value[n.B]), z.floor*b)
	switch n.Op {
	case expr.Neg, expr.Abs:
		return a
	case expr.Add, expr.Sub, expr.Min, expr.Max:
		return max(a, b)
	case expr.Mul:
		return max(a*factorB, b*factorA)
	case expr.Div:
		return a / factorB
	case expr.Pow:
		return a * math.Pow(factorA, z.value[n.B]-1)
	case expr.Sqrt:
		return math.Sqrt(factorA)
	case expr.Exp:
		return 0
	}
	return min(a, 1) // the other functions have slopes of about 1 at their roots
}
