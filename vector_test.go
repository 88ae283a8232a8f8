package malm_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// fixed returns variables that are held at some values, and a function that evaluates expressions of them.
func fixed(t *testing.T, values ...float64) ([]malm.Expr, func(malm.Expr) float64) {
	t.Helper()
	m := malm.NewModel()
	var x []malm.Expr
	for i, v := range values {
		x = append(x, m.Var(string(rune('a'+i)), malm.Bounds(v, v)))
	}
	return x, sure(m.Solve(t.Context(), malm.Options{})).Value
}

func TestVectorsAndTables(t *testing.T) {
	x, value := fixed(t, 1, 2, 2)
	c, q := []float64{0, 3, -1}, [][]float64{{1, 2, 0}, {0, 3, 0}, {-1, 0, 5}}
	all := func(list []malm.Expr) string { return fmt.Sprint(value(list[0]), value(list[1]), value(list[2])) }
	for want, list := range map[string][]malm.Expr{
		"1 5 1": malm.AddVec(x, c), "-1 1 -3": malm.SubVec(c, x), "0 6 -2": malm.ScaleVec(x[1], c),
		"-8 1 3": malm.Cross(x, c), "5 6 9": malm.MulVec(q, x),
	} {
		if got := all(list); got != want {
			t.Errorf("%v is %s, want %s", list, got, want)
		}
	}
	grid, hat := []float64{0, 2, 4}, []float64{0, 1, 0}
	checkClose(t, "the norm", value(malm.Norm(x)), 3)
	checkClose(t, "the quadratic form", value(malm.QuadForm(q, x)), 35)
	checkClose(t, "the line", value(sure(malm.Interp(grid, hat))(x[0])), 0.5)
	checkClose(t, "the spline", value(sure(malm.Spline(grid, hat))(malm.Const(1))), 11.0/16) // (3s − s³)/2 at s = 1/2
	checkClose(t, "the surface", value(sure(malm.Spline2D(grid, []float64{0, 1}, [][]float64{{0, 0}, {0, 1}, {0, 0}}))(x[0], x[1])), 11.0/8)
	for _, e := range []malm.Expr{malm.AddVec(x, c[:2])[0], malm.Cross(x[:2], c)[0], malm.MulVec(q, x[:2])[0], malm.QuadForm(q[:2], x)} {
		if !strings.Contains(e.String(), "different lengths") || !math.IsNaN(value(e)) {
			t.Errorf("lengths that do not fit gave %v", e)
		}
	}
}

func TestTheTopOfASplineIsFound(t *testing.T) {
	m := malm.NewModel()
	x := m.Var("x", malm.Guess(0.3))
	m.Maximize(sure(malm.Spline([]float64{0, 2, 4}, []float64{0, 1, 0}))(x).Sub(x.Mul(9.0 / 16)))
	checkClose(t, "x", sure(m.Solve(t.Context(), malm.Options{})).Value(x), 1) // where the slope, 3(1 − x²/4)/4, is 9/16
}

func drawExpr(r *rapid.T, leaves []malm.Expr, depth int) malm.Expr {
	if depth == 0 {
		return rapid.SampledFrom(leaves).Draw(r, "leaf")
	}
	a, b := drawExpr(r, leaves, depth-1), drawExpr(r, leaves, rapid.IntRange(0, depth-1).Draw(r, "depth"))
	return rapid.SampledFrom([]malm.Expr{
		a.Add(b), b.Sub(a), a.Mul(b), b.Div(malm.Exp(malm.Sin(a)).Mul(2)), a.Neg(), a.Pow(2), malm.Exp(malm.Cos(b)).Pow(malm.Sin(a).Neg()),
		malm.Sum(a, b, leaves[0]), malm.Max(a, b), malm.If(leaves[0].Between(0, 1), a, b),
	}).Draw(r, "operation")
}

func TestPrintedExpressionsReadBack(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		x, value := fixed(t, 0.3, -0.7)
		e := drawExpr(r, append(x, malm.Const(-2), malm.Const(0.5)), 3)
		m := sure(malm.Parse("param a = 0.3, b = -0.7; var x", nil))
		if got, want := value(sure(m.Lookup(e.String()))), value(e); !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) {
			r.Fatalf("%v reads back as %g, want %g", e, got, want)
		}
	})
}

func TestAHugeExpressionPrintsShort(t *testing.T) {
	e := malm.NewModel().Var("x")
	for range 100 {
		e = e.Mul(e).Add(1)
	}
	if text := e.String(); len(text) > 4100 || !strings.HasSuffix(text, "...") {
		t.Errorf("the text has %d bytes", len(text))
	}
}
