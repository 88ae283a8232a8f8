package control_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// leastSquaresOfDecay returns the least sum of squares of a·exp(−k·i/4) − y(i) for i from 1 to 40, by a search over k.
func leastSquaresOfDecay(y func(i float64) float64) float64 {
	squares := func(k float64) float64 {
		var ee, ey, yy float64
		for i := 1.0; i <= 40; i++ {
			e := math.Exp(-k * i / 4)
			ee, ey, yy = ee+e*e, ey+e*y(i), yy+y(i)*y(i)
		}
		return yy - ey*ey/ee
	}
	low, high := 0.1, 1.0
	for range 100 {
		if a, b := (2*low+high)/3, (low+2*high)/3; squares(a) < squares(b) {
			high = b
		} else {
			low = a
		}
	}
	return squares(low)
}

// A state that a large gain multiplies may be far below its guess, and must still obey its equation.
func TestAFitDoesNotFollowTheNoiseWithATinyState(t *testing.T) {
	want := leastSquaresOfDecay(func(i float64) float64 { return 5*math.Exp(-0.1*i) + 0.5*math.Sin(i*i) })
	for _, head := range []string{"var gain; state x", "var gain >= 1e4; state x guess 1", "param gain = 1e11; state x"} {
		s := solve(t, parse(t, "time t in [0, 10]; var k guess 0.5; "+head+
			"; x' = -k*x; minimize sum(i in 1..40, (gain*x(i/4) - 5*exp(-0.1*i) - 0.5*sin(i^2))^2)"), control.Settings{}, nlp.Solved)
		checkCost(t, s, want, 0, 1e-6)
	}
}

// The data are exact for a time constant of 400 and a rise of 60, but for one that nothing can fit.
func TestAFitLeavesAPlateau(t *testing.T) {
	for _, head := range []string{
		"var tau guess 100, K guess 1; T' = (K + 20 - T)/tau", "var tau guess 1e5, K guess 1; T' = (K + 20 - T)/tau",
		"var k guess 1e5, K; T' = k*(K - T)", "var k guess 100, K; T' = k*(K - T)",
	} {
		s := solve(t, parse(t, "time t in [0, 1800]; state T; "+head+
			"; T(0) = 20; minimize (T(0) - 21)^2 + sum(i in 1..30, (T(60*i) - 80 + 60*exp(-0.15*i))^2)"), control.Settings{}, nlp.Solved)
		if checkCost(t, s, 1, 0, 1e-6); len(s.Warnings) > 0 {
			t.Errorf("%s: got the warnings %q", head, s.Warnings)
		}
	}
}

// The data jump at once, so every large rate fits them, and none is best. An offset of 0 is determined all the same.
func TestAParameterWithNoEffectGetsAWarning(t *testing.T) {
	s, err := control.Solve(t.Context(), parse(t, `time t in [0, 10]; var k guess 1, offset; state x; x' = k*(1 - x); x(0) = 0
		minimize 100*(x(0) + offset)^2 + sum(i in 1..10, (x(i) + offset - 1 - 0.01*cos(pi*(i - 1)))^2)`), control.Settings{NLP: nlp.Settings{MaxIter: 1000}})
	// No rate attains the infimum, ten misses of 0.01, so how near a solve gets decides between the two successes.
	if err != nil || !s.Status.OK() || math.Abs(s.Cost-1e-3) > 1e-8 {
		t.Fatalf("got %+v, error %v", s, err)
	}
	if said := fmt.Sprint(s.Warnings); !strings.Contains(said, " k = ") || strings.Contains(said, "offset") {
		t.Errorf("got the warnings %q at %v", s.Warnings, s.Statics)
	}
}
