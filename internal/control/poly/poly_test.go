package poly

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

func TestRulesIntegratePowersExactly(t *testing.T) {
	for n := 2; n <= 20; n++ {
		for lost, rule := range []Rule{Gauss(n), Radau(n), Lobatto(n)} {
			if len(rule.Points) != n {
				t.Fatalf("rule %d has %d points, want %d", lost, len(rule.Points), n)
			}
			for power := range 2*n - lost {
				sum := 0.0
				for q, x := range rule.Points {
					sum += rule.Weights[q] * math.Pow(x, float64(power))
				}
				if want := 1 / float64(power+1); !(math.Abs(sum-want) < 1e-14) {
					t.Errorf("rule %d, %d points, power %d: got %.16g, want %.16g", lost, n, power, sum, want)
				}
			}
		}
	}
}

func TestFitInvertsValuesAndSlopesDifferentiate(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		c := rapid.SliceOfN(rapid.Float64Range(-1, 1), 2, 13).Draw(t, "coefficients")
		degree, n := len(c)-1, len(c)+rapid.IntRange(0, 3).Draw(t, "spare points")
		rule := rapid.SampledFrom([]func(int) Rule{Gauss, Radau, Lobatto}).Draw(t, "rule")(n)
		values, slopes, back := make([]float64, n), make([]float64, n), make([]float64, len(c))
		Values(degree, rule.Points).Apply(values, c)
		Slopes(degree, rule.Points).Apply(slopes, c)
		Fit(degree, rule).Apply(back, values)
		for j := range c {
			if !(math.Abs(back[j]-c[j]) < 1e-10) {
				t.Fatalf("coefficient %d came back as %g, want %g", j, back[j], c[j])
			}
		}
		for q, x := range rule.Points {
			const h = 1e-6
			if slope := (Eval(c, x+h) - Eval(c, x-h)) / (2 * h); !(math.Abs(slopes[q]-slope) < 1e-6) {
				t.Fatalf("slope at %g is %g, want %g", x, slopes[q], slope)
			}
			if !(math.Abs(values[q]-Eval(c, x)) < 1e-14) {
				t.Fatalf("value at %g is %g, want %g", x, values[q], Eval(c, x))
			}
		}
	})
}
