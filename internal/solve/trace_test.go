package solve_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/nlp"
)

// Each stage passes on 1/(1 + r) of what enters it. Every balance but the first also holds if all is 0.
func TestACascadeKeepsItsTraces(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range 100 {
		stages, feed, r := 20+random.IntN(60), math.Pow(10, -14*random.Float64()), 0.3+2*random.Float64()
		a := solvetest.Text(t, fmt.Sprintf(`param N = %d; var c[0..N] >= 0; var F[0..N] >= 0; c[0] = %v; F[0] = 1000
			flow[k in 1..N]: F[k] = F[k-1]
			solute[k in 1..N]: F[k-1]*c[k-1] = F[k]*c[k] + %v*1000*c[k]`, stages, feed, r))
		if got, want := a.X[stages], feed*math.Pow(1+r, -float64(stages)); a.Status != nlp.Solved || !(math.Abs(got-want) <= 1e-3*want) {
			t.Errorf("%d stages, feed %v, r = %v: %v with an outlet of %g; want %g", stages, feed, r, a.Status, got, want)
		}
	}
}

// Equal tanks are best, by the inequality of the means. No volume at all misses each balance by only 1e-9.
func TestATrainOfTanksMeetsATinyLimit(t *testing.T) {
	a := solvetest.Text(t, `param N = 12; var c[0..N] >= 0 guess 1e-6; var V[1..N] >= 0 guess 100; c[0] = 1e-6; c[N] <= 1e-15
		balance[k in 1..N]: 0.01*(c[k-1] - c[k]) = 3e-4*V[k]*c[k]
		minimize sum(k in 1..N, V[k])`)
	if want := 12 * 0.01 / 3e-4 * (math.Pow(1e9, 1.0/12) - 1); a.Status != nlp.Solved || !solvetest.Near(a.Objective, want, want) {
		t.Errorf("%v with %g; want %g", a.Status, a.Objective, want)
	}
}
