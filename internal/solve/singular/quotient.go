package singular

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
)

// reach is how far from its zero a function is taken from its series. Outside, the second
// derivative of the quotient as written has lost under four digits; inside, each series below
// is right to rounding.
const reach = 0.05

// oddSeries has f(w)/w in powers of w², for functions that vanish at 0.
var oddSeries = map[expr.Op][]float64{
	expr.Sin:   {1, -1.0 / 6, 1.0 / 120, -1.0 / 5040, 1.0 / 362880},
	expr.Sinh:  {1, 1.0 / 6, 1.0 / 120, 1.0 / 5040, 1.0 / 362880},
	expr.Tan:   {1, 1.0 / 3, 2.0 / 15, 17.0 / 315, 62.0 / 2835, 1382.0 / 155925},
	expr.Tanh:  {1, -1.0 / 3, 2.0 / 15, -17.0 / 315, 62.0 / 2835, -1382.0 / 155925},
	expr.Atan:  {1, -1.0 / 3, 1.0 / 5, -1.0 / 7, 1.0 / 9, -1.0 / 11},
	expr.Atanh: {1, 1.0 / 3, 1.0 / 5, 1.0 / 7, 1.0 / 9, 1.0 / 11},
}

// expSeries has (eʷ − 1)/w in powers of w.
var expSeries = []float64{1, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880}

func mayHaveQuotients(g *expr.Graph) bool {
	vanishes := g.Has(expr.Log, expr.Log10, expr.Exp)
	for op := range oddSeries {
		vanishes = vanishes || g.Has(op)
	}
	return vanishes && g.Has(expr.Div)
}

// split is a factor as zero·regular, where only zero vanishes. A factor that is nothing more
// than its zero has no regular.
type split struct {
	zero    expr.ID
	regular func() expr.ID
}

// quotient cancels a zero that a factor above the line shares with one below it, as a − b and
// log(a/b) do.
func (r *rules) quotient(id expr.ID) expr.ID {
	isProduct := func(a expr.ID) bool {
		n := r.Node(a)
		if n.Op == expr.Pow {
			exponent, _ := r.Value(n.B)
			return exponent < 0
		}
		return n.Op == expr.Mul || n.Op == expr.Div || n.Op == expr.Neg
	}
	if n := r.Node(id); n.Op == expr.Mul && !isProduct(n.A) && !isProduct(n.B) {
		return id // as most do, and quickly
	}
	p := r.Factorise(id, r.room[:])
	if !slices.ContainsFunc(p.Factors, func(f algebra.Factor) bool { return f.Power < 0 }) {
		return id
	}
	for i, f := range p.Factors {
		own := r.split(f.Node)
		if own.regular == nil {
			continue
		}
		for j, other := range p.Factors {
			if f.Power*other.Power >= 0 {
				continue
			}
			if both, ok := r.cancel(own, f.Power, r.split(other.Node), other.Power); ok {
				p.Factors[i].Power, p.Factors[j] = 0, algebra.Factor{Node: both, Power: 1}
				return p.Build(r.Graph)
			}
		}
	}
	return id
}

// cancel returns aᵖ·bᵠ, if a factor of one zero cancels a factor of the other.
func (r *rules) cancel(a split, p float64, b split, q float64) (expr.ID, bool) {
	first, second := r.Factorise(a.zero, r.zeros[0][:]), r.Factorise(b.zero, r.zeros[1][:])
	for i, f := range first.Factors {
		for j, g := range second.Factors {
			if f.Power < 0 || f.Power*p+g.Power*q != 0 {
				continue
			}
			ratio, ok := r.Ratio(f.Node, g.Node)
			if !ok {
				continue
			}
			first.Factors[i].Power, second.Factors[j].Power = 0, 0
			both := algebra.Product{Coef: math.Pow(ratio, f.Power*p), Factors: []algebra.Factor{
				{Node: first.Build(r.Graph), Power: p}, {Node: a.regular(), Power: p}, {Node: second.Build(r.Graph), Power: q},
			}}
			if b.regular != nil {
				both.Factors = append(both.Factors, algebra.Factor{Node: b.regular(), Power: q})
			}
			return both.Build(r.Graph), true
		}
	}
	return 0, false
}

// split knows log(a/b), log(a) − log(b), eᵃ − eᵇ, with or without b, and the odd functions.
func (r *rules) split(id expr.ID) split {
	switch n := r.Node(id); n.Op {
	case expr.Log, expr.Log10:
		if inner := r.Node(n.A); inner.Op == expr.Div {
			return r.logarithm(id, n.Op, 1, inner.A, inner.B)
		}
		return r.logarithm(id, n.Op, 1, n.A, r.Const(1))
	case expr.Add, expr.Sub, expr.Sum:
		return r.difference(id)
	default:
		if series, ok := oddSeries[n.Op]; ok {
			return split{n.A, func() expr.ID {
				square := r.Binary(expr.Mul, n.A, n.A)
				return r.near(square, r.polynomial(series, square), id, n.A)
			}}
		}
	}
	return split{zero: id}
}

// difference splits a sum of two terms that cancel where their arguments meet.
func (r *rules) difference(id expr.ID) split {
	if r.Node(id).Op == expr.Sum && len(r.Operands(id)) > len(r.terms) { // no one writes a difference so
		return split{zero: id}
	}
	terms := r.Linear(id, r.terms[:])
	if len(terms) != 2 {
		return split{zero: id}
	}
	if terms[0].Node == expr.Zero {
		slices.Reverse(terms)
	}
	scale, first, second := terms[0].Coef, r.Node(terms[0].Node), r.Node(terms[1].Node)
	opposed, alone := terms[1].Coef == -scale, terms[1].Node == expr.Zero
	switch isLog := first.Op == expr.Log || first.Op == expr.Log10; {
	case isLog && opposed && second.Op == first.Op:
		return r.logarithm(id, first.Op, scale, first.A, second.A)
	case first.Op == expr.Log && alone: // the logarithm of a constant has been worked out
		return r.logarithm(id, first.Op, scale, first.A, r.Const(math.Exp(-terms[1].Coef/scale)))
	case first.Op == expr.Exp && opposed && (alone || second.Op == expr.Exp):
		w := r.Binary(expr.Sub, first.A, second.A) // the constant's A is expr.Zero
		return split{w, func() expr.ID {
			level := r.Binary(expr.Mul, r.Const(scale), r.Unary(expr.Exp, second.A))
			return r.near(r.Binary(expr.Mul, w, w), r.Binary(expr.Mul, level, r.polynomial(expSeries, w)), id, w)
		}}
	}
	return split{zero: id}
}

// logarithm splits a node that is scale·log(a/b), by log(a/b) = 2·atanh((a − b)/(a + b)).
func (r *rules) logarithm(id expr.ID, op expr.Op, scale float64, a, b expr.ID) split {
	zero := r.Binary(expr.Sub, a, b)
	return split{zero, func() expr.ID {
		sum := r.Binary(expr.Add, a, b)
		w := r.Binary(expr.Div, zero, sum)
		level := r.Binary(expr.Div, r.Const(2*scale*op.Apply(math.E, 0)), sum)
		square := r.Binary(expr.Mul, w, w)
		return r.near(square, r.Binary(expr.Mul, level, r.polynomial(oddSeries[expr.Atanh], square)), id, zero)
	}}
}

// near returns series where its argument, of which square is the square, is within reach of 0, and factor/zero elsewhere.
func (r *rules) near(square, series, factor, zero expr.ID) expr.ID {
	return r.If(r.Binary(expr.Less, square, r.number(reach*reach)), series, r.Binary(expr.Div, factor, zero))
}

// number returns a constant, which all the series in a graph share.
func (r *rules) number(value float64) expr.ID {
	if r.numbers[value] == expr.Zero {
		r.numbers[value] = r.Const(value)
	}
	return r.numbers[value]
}

func (r *rules) polynomial(coefficients []float64, w expr.ID) expr.ID {
	sum := r.number(coefficients[len(coefficients)-1])
	for _, c := range slices.Backward(coefficients[:len(coefficients)-1]) {
		sum = r.Binary(expr.Add, r.number(c), r.Binary(expr.Mul, w, sum))
	}
	return sum
}
