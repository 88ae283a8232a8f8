package ampl

import "github.com/malm-solver/malm/internal/model/expr"

// operator says what an operator code of a .nl file means: one of our operations, or
// something that build makes from several, or something refused, under its AMPL name.
type operator struct {
	operands int8
	op       expr.Op
	build    func(g *expr.Graph, a []expr.ID) expr.ID
	refused  string
}

// counted stands for the number of operands where the file gives it.
const counted = -1

// The codes that the reader or the writer must know by name.
const (
	opUnequal   = 30
	opSum       = 54
	opPiecewise = 64
)

var operators = [...]operator{
	0:  {operands: 2, op: expr.Add},
	1:  {operands: 2, op: expr.Sub},
	2:  {operands: 2, op: expr.Mul},
	3:  {operands: 2, op: expr.Div},
	4:  {operands: 2, op: expr.Rem},
	5:  {operands: 2, op: expr.Pow},
	6:  {operands: 2, build: excess},
	11: {operands: counted, op: expr.Min, build: least},
	12: {operands: counted, op: expr.Max, build: greatest},
	13: {operands: 1, op: expr.Floor},
	14: {operands: 1, op: expr.Ceil},
	15: {operands: 1, op: expr.Abs},
	16: {operands: 1, op: expr.Neg},
	20: {operands: 2, op: expr.Or},
	21: {operands: 2, op: expr.And},
	22: {operands: 2, op: expr.Less},
	23: {operands: 2, op: expr.LessEq},
	24: {operands: 2, op: expr.Equal},
	28: {operands: 2, build: atLeast},
	29: {operands: 2, build: greater},
	30: {operands: 2, build: unequal},
	34: {operands: 1, op: expr.Not},
	35: {operands: 3, op: expr.If, build: choice},
	37: {operands: 1, op: expr.Tanh},
	38: {operands: 1, op: expr.Tan},
	39: {operands: 1, op: expr.Sqrt},
	40: {operands: 1, op: expr.Sinh},
	41: {operands: 1, op: expr.Sin},
	42: {operands: 1, op: expr.Log10},
	43: {operands: 1, op: expr.Log},
	44: {operands: 1, op: expr.Exp},
	45: {operands: 1, op: expr.Cosh},
	46: {operands: 1, op: expr.Cos},
	47: {operands: 1, op: expr.Atanh},
	48: {operands: 2, op: expr.Atan2},
	49: {operands: 1, op: expr.Atan},
	50: {operands: 1, op: expr.Asinh},
	51: {operands: 1, op: expr.Asin},
	52: {operands: 1, op: expr.Acosh},
	53: {operands: 1, op: expr.Acos},
	54: {operands: counted, op: expr.Sum, build: sum},
	55: {operands: 2, build: quotient},
	56: {operands: 2, build: toDigits},
	57: {operands: 2, build: roundPlaces},
	58: {operands: 2, build: truncatePlaces},
	59: {operands: counted, build: countTrue},
	60: {refused: "numberof"},
	61: {refused: "numberof"},
	62: {refused: "atleast"},
	63: {refused: "atmost"},
	64: {operands: counted, build: piecewise},
	65: {refused: "symbolic if"},
	66: {refused: "exactly"},
	67: {refused: "not atleast"},
	68: {refused: "not atmost"},
	69: {refused: "not exactly"},
	70: {operands: counted, build: all},
	71: {operands: counted, build: some},
	72: {operands: 3, build: choice}, // a ==> b else c
	73: {operands: 2, build: equivalent},
	74: {refused: "alldiff"},
	75: {refused: "not alldiff"},
	76: {operands: 2, op: expr.Pow}, // with a constant exponent
	77: {operands: 1, build: square},
	78: {operands: 2, op: expr.Pow}, // with a constant base
	79: {operands: 1, build: logistic},
	80: {operands: 2, build: signedPower},
}

func sum(g *expr.Graph, a []expr.ID) expr.ID      { return g.Sum(a...) }
func choice(g *expr.Graph, a []expr.ID) expr.ID   { return g.If(a[0], a[1], a[2]) }
func least(g *expr.Graph, a []expr.ID) expr.ID    { return fold(g, expr.Min, a) }
func greatest(g *expr.Graph, a []expr.ID) expr.ID { return fold(g, expr.Max, a) }
func all(g *expr.Graph, a []expr.ID) expr.ID      { return fold(g, expr.And, a) }
func some(g *expr.Graph, a []expr.ID) expr.ID     { return fold(g, expr.Or, a) }
func atLeast(g *expr.Graph, a []expr.ID) expr.ID  { return g.Binary(expr.LessEq, a[1], a[0]) }
func greater(g *expr.Graph, a []expr.ID) expr.ID  { return g.Binary(expr.Less, a[1], a[0]) }
func square(g *expr.Graph, a []expr.ID) expr.ID   { return g.Binary(expr.Pow, a[0], g.Const(2)) }

func fold(g *expr.Graph, op expr.Op, a []expr.ID) expr.ID {
	id := a[0]
	for _, next := range a[1:] {
		id = g.Binary(op, id, next)
	}
	return id
}

func unequal(g *expr.Graph, a []expr.ID) expr.ID {
	return g.Unary(expr.Not, g.Binary(expr.Equal, a[0], a[1]))
}

func countTrue(g *expr.Graph, a []expr.ID) expr.ID {
	truths := make([]expr.ID, len(a))
	for k, x := range a {
		truths[k] = g.Unary(expr.Not, g.Unary(expr.Not, x))
	}
	return g.Sum(truths...)
}

func equivalent(g *expr.Graph, a []expr.ID) expr.ID {
	return g.Binary(expr.Equal, g.Unary(expr.Not, a[0]), g.Unary(expr.Not, a[1]))
}

// logistic is 1/(1 + e⁻ˣ), in the form that neither overflows nor cancels on each side of 0.
func logistic(g *expr.Graph, a []expr.ID) expr.ID {
	x, one := a[0], g.Const(1)
	rising, falling := g.Unary(expr.Exp, x), g.Unary(expr.Exp, g.Unary(expr.Neg, x))
	return g.If(g.Binary(expr.Less, x, expr.Zero),
		g.Binary(expr.Div, rising, g.Binary(expr.Add, one, rising)),
		g.Binary(expr.Div, one, g.Binary(expr.Add, one, falling)))
}

// signedPower is |x|ʸ with the sign of x.
func signedPower(g *expr.Graph, a []expr.ID) expr.ID {
	x, y := a[0], a[1]
	return g.If(g.Binary(expr.Less, x, expr.Zero),
		g.Unary(expr.Neg, g.Binary(expr.Pow, g.Unary(expr.Neg, x), y)),
		g.Binary(expr.Pow, x, y))
}

// excess is AMPL's "a less b".
func excess(g *expr.Graph, a []expr.ID) expr.ID { return above(g, a[0], a[1]) }

// above returns max(x − level, 0).
func above(g *expr.Graph, x, level expr.ID) expr.ID {
	return g.Binary(expr.Max, g.Binary(expr.Sub, x, level), expr.Zero)
}

// piecewise takes slope, breakpoint, slope, …, slope, x. The function is 0 at x = 0.
func piecewise(g *expr.Graph, a []expr.ID) expr.ID {
	x := a[len(a)-1]
	terms := []expr.ID{g.Binary(expr.Mul, a[0], x)}
	for k := 1; k < len(a)-1; k += 2 {
		hinge := g.Binary(expr.Sub, above(g, x, a[k]), above(g, expr.Zero, a[k]))
		terms = append(terms, g.Binary(expr.Mul, g.Binary(expr.Sub, a[k+1], a[k-1]), hinge))
	}
	return g.Sum(terms...)
}

// bySize rounds |x| + shift down, and gives it the sign of x.
func bySize(g *expr.Graph, x expr.ID, shift float64) expr.ID {
	size := g.Unary(expr.Floor, g.Binary(expr.Add, g.Unary(expr.Abs, x), g.Const(shift)))
	return g.If(g.Binary(expr.Less, x, expr.Zero), g.Unary(expr.Neg, size), size)
}

// toPlaces applies bySize at a number of decimal places.
func toPlaces(g *expr.Graph, x, places expr.ID, shift float64) expr.ID {
	scale := g.Binary(expr.Pow, g.Const(10), places)
	return g.Binary(expr.Div, bySize(g, g.Binary(expr.Mul, x, scale), shift), scale)
}

func quotient(g *expr.Graph, a []expr.ID) expr.ID {
	return bySize(g, g.Binary(expr.Div, a[0], a[1]), 0)
}
func roundPlaces(g *expr.Graph, a []expr.ID) expr.ID    { return toPlaces(g, a[0], a[1], 0.5) }
func truncatePlaces(g *expr.Graph, a []expr.ID) expr.ID { return toPlaces(g, a[0], a[1], 0) }

// toDigits rounds to a number of significant digits.
func toDigits(g *expr.Graph, a []expr.ID) expr.ID {
	leading := g.Unary(expr.Floor, g.Unary(expr.Log10, g.Unary(expr.Abs, a[0])))
	places := g.Binary(expr.Sub, g.Binary(expr.Sub, a[1], g.Const(1)), leading)
	return g.If(g.Binary(expr.Equal, a[0], expr.Zero), expr.Zero, toPlaces(g, a[0], places, 0.5))
}
