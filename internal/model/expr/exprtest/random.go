// Package exprtest makes random models for tests.
package exprtest

import (
	"math"
	"math/rand/v2"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// margin is how far operands stay from any kink, jump or pole.
const margin = 0.1

// Random returns a model with every kind of operation and with shared subexpressions,
// whose functions are smooth and moderate near its starting point.
func Random(seed uint64) *model.Model {
	r := &builder{Rand: rand.New(rand.NewPCG(seed, 0)), Model: model.New()}
	for range 1 + r.IntN(12) {
		r.leaves = append(r.leaves, r.AddVar("", math.Inf(-1), math.Inf(1), r.number()))
	}
	for range r.IntN(3) {
		r.leaves = append(r.leaves, r.AddParam(r.number()))
	}
	depth := 1 + r.IntN(6)
	r.Objective, r.Maximize = r.function(depth), r.IntN(2) == 0
	for range r.IntN(6) {
		r.AddRow("", r.function(depth), 0, 1, 0)
	}
	return r.Model
}

type builder struct {
	*rand.Rand
	*model.Model
	leaves, made []expr.ID
}

func (r *builder) number() float64 { return 4*r.Float64() - 2 }

func (r *builder) value(id expr.ID) float64 { return r.Graph.Eval(id, r.Start, r.Params) }

func (r *builder) function(depth int) model.Function {
	f := model.Function{Expr: r.expression(depth)}
	for range r.IntN(3) {
		f.Linear = append(f.Linear, model.Term{Var: int32(r.IntN(len(r.Start))), Coef: r.number()})
	}
	return f
}

func (r *builder) expression(depth int) expr.ID {
	switch kind := r.IntN(12); {
	case kind == 0:
		return r.Graph.Const([...]float64{r.number(), 2, 3, -1, 0.5, 1.5, -2.5}[r.IntN(7)])
	case kind == 1 && len(r.made) > 0:
		return r.made[r.IntN(len(r.made))]
	case depth == 0:
		return r.leaves[r.IntN(len(r.leaves))]
	}
	op := expr.Neg + expr.Op(r.IntN(int(expr.If-expr.Neg)+1))
	if r.IntN(2) == 0 {
		op = [...]expr.Op{expr.Add, expr.Sub, expr.Mul, expr.Mul, expr.Pow, expr.Sum}[r.IntN(6)]
	}
	operands := make([]expr.ID, r.arity(op))
	for k := range operands {
		operands[k] = r.expression(depth - 1)
	}
	id := r.Graph.Apply(op, operands...)
	if v := r.value(id); math.IsNaN(v) || math.Abs(v) > 10 || !isSmooth(op, r.value(operands[0]), r.value(operands[len(operands)-1])) {
		id = r.Graph.Unary(expr.Sin, r.Graph.Sum(operands...))
	}
	r.made = append(r.made, id)
	return id
}

func (r *builder) arity(op expr.Op) int {
	switch {
	case op.IsUnary():
		return 1
	case op.IsBinary():
		return 2
	case op == expr.If:
		return 3
	}
	return 3 + r.IntN(3)
}

// isSmooth reports whether op is smooth near its first and last operands.
func isSmooth(op expr.Op, a, b float64) bool {
	apart := func(x, y float64) bool { return math.Abs(x-y) > margin }
	switch op {
	case expr.Abs, expr.Not, expr.Sqrt, expr.Log, expr.Log10, expr.Atan2:
		return apart(a, 0)
	case expr.If:
		return a == 0 || apart(a, 0)
	case expr.Floor, expr.Ceil:
		return apart(a, math.Round(a))
	case expr.Asin, expr.Acos, expr.Acosh, expr.Atanh:
		return apart(math.Abs(a), 1)
	case expr.Div:
		return apart(b, 0)
	case expr.Pow:
		return a > margin
	case expr.Rem:
		return apart(b, 0) && apart(a/b, math.Round(a/b))
	case expr.Min, expr.Max, expr.Less, expr.LessEq, expr.Equal:
		return apart(a, b)
	case expr.And, expr.Or:
		return apart(a, 0) && apart(b, 0)
	default:
		return true
	}
}

// Value returns the value of a function of a model, node by node.
func Value(m *model.Model, f model.Function, x []float64) float64 {
	v := m.Graph.Eval(f.Expr, x, m.Params)
	for _, t := range f.Linear {
		v += t.Coef * x[t.Var]
	}
	return v
}
