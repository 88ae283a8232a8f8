package expr_test

import (
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/model/expr"
)

func TestGradientsAgreeWithDifferences(t *testing.T) {
	const step = 1e-5
	for op := expr.Neg; op <= expr.If; op++ {
		g, x := expr.NewGraph(), []float64{0.7, 0.3}
		if op == expr.Acosh {
			x[0] = 1.7
		}
		operands := []expr.ID{g.Var(0), g.Binary(expr.Mul, g.Var(0), g.Var(1)), g.Var(1)}
		if op.IsUnary() {
			operands = operands[:1]
		} else if op.IsBinary() {
			operands = operands[:2]
		}
		root := g.Apply(op, operands...)
		f, gradient := g.Extract(root), make([]float64, 2)
		f.Eval(make([]float64, 1), x, nil)
		f.AddGradient(gradient, []float64{3})
		for j, got := range gradient {
			x[j] += step
			above := g.Eval(root, x, nil)
			x[j] -= 2 * step
			want := 3 * (above - g.Eval(root, x, nil)) / (2 * step)
			if x[j] += step; !(math.Abs(got-want) < 1e-7) {
				t.Errorf("the slope of %v by variable %d is %v, want %v", op, j, got, want)
			}
		}
	}
}
