package expr

import "math"

// AddGradient adds the derivatives of Σ weights[k]·(root k) to gradient, which has an entry
// for each variable, at the point of the last Eval. It serves expressions that are not worth
// compiling: those of the rarer functions are differences, good to about eight digits.
//
// It returns the sum's rounding error in units of the machine's precision.
func (f *Fragment) AddGradient(gradient, weights []float64) (rounding float64) {
	if f.adjoints == nil {
		f.adjoints = make([]float64, f.graph.Len())
	}
	clear(f.adjoints)
	for k, id := range f.roots {
		f.adjoints[id] += weights[k]
	}
	for id := ID(f.graph.Len() - 1); id > Zero; id-- {
		n, adjoint := f.graph.nodes[id], f.adjoints[id]
		if adjoint == 0 || n.Op == Const || n.Op == Param {
			continue
		}
		if term := math.Abs(adjoint * f.values[id]); term <= math.MaxFloat64 {
			rounding += term
		}
		switch n.Op {
		case Var:
			gradient[n.A] += adjoint
		case Sum:
			for _, a := range f.graph.Operands(id) {
				f.adjoints[a] += adjoint
			}
		case If:
			operands := f.graph.Operands(id)
			taken := operands[1]
			if f.values[operands[0]] == 0 {
				taken = operands[2]
			}
			f.adjoints[taken] += adjoint
		case Call:
			f.graph.EvalCall(id, f.values, func(a ID, slope float64) { f.adjoints[a] += adjoint * slope })
		default:
			byA, byB := n.Op.slopes(f.values[n.A], f.values[n.B], f.values[id])
			f.adjoints[n.A] += adjoint * byA
			f.adjoints[n.B] += adjoint * byB
		}
	}
	return rounding
}

// slopes returns the derivatives of a unary or binary op by its operands, given its value.
func (op Op) slopes(a, b, value float64) (byA, byB float64) {
	switch op {
	case Add:
		return 1, 1
	case Sub:
		return 1, -1
	case Mul:
		return b, a
	case Div:
		return 1 / b, -value / b
	case Pow:
		return b * math.Pow(a, b-1), value * math.Log(max(a, math.SmallestNonzeroFloat64))
	case Rem:
		return 1, (value - a) / b
	case Atan2:
		return b / (a*a + b*b), -a / (a*a + b*b)
	case Min, Max:
		return truth(value == a), truth(value != a)
	case Neg:
		return -1, 0
	case Abs:
		return math.Copysign(1, a), 0
	case Sqrt:
		return 0.5 / value, 0
	case Exp:
		return value, 0
	case Log:
		return 1 / a, 0
	case Log10:
		return math.Log10E / a, 0
	case Sin:
		return math.Cos(a), 0
	case Cos:
		return -math.Sin(a), 0
	case Floor, Ceil, Not, Less, LessEq, Equal, And, Or:
		return 0, 0
	}
	const step = 1e-6 // the rest bend on a scale of 1
	return (op.Apply(a+step, 0) - op.Apply(a-step, 0)) / (2 * step), 0
}
