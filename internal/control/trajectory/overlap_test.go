package trajectory

import (
	"fmt"
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
)

// With x = t, the integral of x from 0 to T is T²/2.
func TestOverlappingIntegralsAreThinnedOnlyWhereRough(t *testing.T) {
	for n, thinned := range map[int]bool{100: false, 600: true} {
		pl, err := problem.NewPlan(langtest.Parse(t, fmt.Sprintf(`param n = %d; param times[k in 0..n] = k/n; time t in times
			state x guess t; control u; x' = u; minimize sum(k in 1..n, integral(x, 0, times[k]))`, n)).Control, 0)
		if err != nil {
			t.Fatal(err)
		}
		sc := NewScheme(pl, 3, false, false)
		guess, err := Guess(pl, pl.Breaks, sc, nil)
		if err != nil {
			t.Fatal(err)
		}
		if th := guess.thinning(); (th > 1) != thinned {
			t.Errorf("%d integrals are thinned by %d", n, th)
		}
		exact, rough := guess.StaticSymbols(sc), guess.RoughSymbols(sc)
		for _, d := range pl.Derived {
			_, end := guess.In(d.During)
			want := guess.Times[end] * guess.Times[end] / 2
			if math.Abs(exact[d.Symbol]/want-1) > 1e-9 || math.Abs(rough[d.Symbol]/want-1) > 1.0/leastReads {
				t.Fatalf("of %d integrals one is %g, and roughly %g; want %g", n, exact[d.Symbol], rough[d.Symbol], want)
			}
		}
	}
}
