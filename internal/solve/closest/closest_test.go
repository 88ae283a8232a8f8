package closest_test

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/seeded"
)

func TestLeastViolationIsThatOfTheModelsOwnRows(t *testing.T) {
	solvetest.Check(t, nlp.Inconsistent, []solvetest.Case{
		{Name: "convex corner", Model: "var x, y; minimize (y - 7*U)^2/U; abs(x) <= U; x >= 3*U", Answer: math.Sqrt2},
		{Name: "on the corner of an equation", Model: "var x guess U, y; abs(x) = -U; minimize (y - U)^2/U", Answer: 1},
		{Name: "beyond a cap", Model: "var x, y; y = min(x, 7*U); y >= 9*U; x <= 20*U; minimize x", Answer: math.Sqrt2},
		{Name: "two balls", Model: "var x, y; sqrt((x - 3*U)^2 + y^2) <= U; sqrt((x + 3*U)^2 + y^2) <= U", Answer: math.Sqrt(8)},
		{Name: "at an apex", Model: "var x guess U, y, z; sqrt(x^2 + y^2) <= -U; minimize x + (z - U)^2/U", Answer: 1},
		{Name: "a long sum held by bounds", Model: "var x[1..1200] in [0, U]; sum(i in 1..1200, x[i])^2/(1200^2*U) >= 3*U", Answer: 2},
	})
}

// The rows |x| ≤ a and k·x ≥ k·b miss by e and k·(b − a − e), which is least at e = k²(b − a)/(1 + k²).
// Among those points y is free to be best.
func TestRowsShareByTheirOwnUnits(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		a, gap := float64(rapid.IntRange(0, 5).Draw(r, "a")), float64(rapid.IntRange(1, 5).Draw(r, "gap"))
		k := rapid.SampledFrom([]float64{0.1, 0.5, 1, 3, 10}).Draw(r, "k")
		form := rapid.SampledFrom([]string{"abs(x) <=", "max(x, -x, z) <=", "sqrt(x^2 + z^2) <=", "abs(x) ="}).Draw(r, "form")
		got := solvetest.Text(t, fmt.Sprintf("var x, y, z; minimize abs(y - 7) + z^2; first: %s %v; second: %v*x >= %v", form, a, k, k*(a+gap)))
		e := k * k * gap / (1 + k*k)
		if got.Status != nlp.Inconsistent || !solvetest.Near(got.Violation, math.Hypot(e, k*(gap-e)), gap) || !solvetest.Near(got.X[1], 7, 7) || len(got.Conflicts) != 2 {
			r.Fatalf("%s, at %v, with %v", solve.Message(&got.Solution), got.X, got.Conflicts)
		}
	})
}
