package control_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// The data are exact, for x = 1 - exp(-2t) until the feed stops at t = 1, which is one of their times.
func TestMeshFollowsTheDynamics(t *testing.T) {
	const points, sigma = 3000, 0.01
	p := parse(t, fmt.Sprintf(`var k guess 1; time t in [0, 3]; state x; x' = k*(if(t < 1, 1, 0) - x); x(0) = 0
		[i in 1..%d]: x(i/1000) = exp(-2*max(i/1000 - 1, 0)) - exp(-2*i/1000) omega %g^2`, points, sigma))
	s := solve(t, p, control.Settings{}, nlp.Solved)
	if math.Abs(s.Statics[0]-2) > 1e-6 || s.Elements() > points/10 {
		t.Errorf("k is %.9g on %d elements; want 2 on few", s.Statics[0], s.Elements())
	}
	information := 0.0
	for i := range points {
		time := float64(i+1) / 1000
		since := max(time-1, 0)
		slope := (time*math.Exp(-2*time) - since*math.Exp(-2*since)) / sigma
		information += slope * slope
	}
	e, err := s.Errors(t.Context(), control.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if want := 1 / math.Sqrt(information); !(math.Abs(e.Standard[0]/want-1) < 1e-5) || e.Freedom != points-1 {
		t.Errorf("the standard error is %.8g with %g degrees of freedom; want %.8g", e.Standard[0], e.Freedom, want)
	}
	// At t = 1/2 the state's error is that of k, times t·exp(-2t).
	if want := 0.5 / math.E * e.Standard[0]; !(math.Abs(e.At(0, 0.5)/want-1) < 1e-5) {
		t.Errorf("the state's error is %.8g; want %.8g", e.At(0, 0.5), want)
	}
}
