package vector

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/malm-solver/malm/internal/model/expr"
)

var special = []float64{
	0, math.Copysign(0, -1), 1, -1, 2, 0.5, -3, 5e-324, 1e-308, 706.9, 709.7, -708.5, -745, 1e9, 1e22,
	math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN(),
}

// operands fills a register with special values and with numbers of many sizes.
func operands(r *rand.Rand) *Register {
	var x Register
	for i := range x {
		if x[i] = r.NormFloat64() * math.Exp(2*r.NormFloat64()); r.IntN(8) == 0 {
			x[i] = special[r.IntN(len(special))]
		}
	}
	return &x
}

func within(got, want, tol float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) || !math.IsInf(want, 0) && math.Abs(got-want) <= tol
}

const ulp = 0x1p-52

func TestKernelsAgreeWithScalarOperations(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= Len; n++ {
		a, b := operands(r), operands(r)
		var got, plain Register
		for op := expr.Neg; op < expr.Sum; op++ {
			Apply(op, &got, a, b, n)
			applyPlain(op, &plain, a, b, n)
			for i := range n {
				// The tolerances allow for the error of package math.
				want, tol := op.Apply(a[i], b[i]), 0.0
				switch op {
				case expr.Exp, expr.Log:
					tol = 3 * ulp * math.Abs(want)
				case expr.Sin, expr.Cos:
					tol = 3 * ulp
				case expr.Pow:
					tol = (4 + math.Abs(b[i]) + math.Abs(math.Log(math.Abs(a[i])))) * ulp * math.Abs(want)
				default:
				}
				if !within(got[i], want, tol) || !within(plain[i], want, 0) {
					t.Fatalf("%s of %v and %v is %v, and %v in plain Go; want %v", op, a[i], b[i], got[i], plain[i], want)
				}
			}
		}
	}
}

func TestTimesAndFill(t *testing.T) {
	var a, b, got, plain Register
	copy(b[:], special)
	for _, x := range special {
		Fill(&a, x, len(special))
		Times(&got, &a, &b, len(special))
		fillPlain(&a, x, len(special))
		timesPlain(&plain, &a, &b, len(special))
		for i, y := range special {
			want := x * y
			if x == 0 || y == 0 {
				want = 0
			}
			if !within(got[i], want, 0) || !within(plain[i], want, 0) {
				t.Errorf("%v times %v is %v, and %v in plain Go; want %v", x, y, got[i], plain[i], want)
			}
		}
	}
}

func BenchmarkApply(b *testing.B) {
	var dst, x Register
	for i := range x {
		x[i] = 0.1 * float64(i+1)
	}
	for _, op := range []expr.Op{expr.Add, expr.Sqrt, expr.Exp, expr.Log, expr.Sin, expr.Pow} {
		for name, apply := range map[string]func(expr.Op, *Register, *Register, *Register, int){"best": Apply, "plain": applyPlain} {
			b.Run(op.String()+"/"+name, func(b *testing.B) {
				for b.Loop() {
					apply(op, &dst, &x, &x, Len)
				}
			})
		}
	}
}
