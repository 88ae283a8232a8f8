package ocp_test

import (
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// From rest to rest over a distance d in unit time, the least ∫|a|² is 12|d|², along d·(3t² − 2t³).
func TestAParsedProblemIsAdjustedAndRead(t *testing.T) {
	p := sure(ocp.Parse(`param goal
		time t in [0, 1]
		state r[1..2], v[1..2]
		control a[1..2]
		motion: [r', v'] = [v, a]
		r(0) = 0; v(0) = 0; v(1) = 0
		arrival: r(1) = goal
		minimize integral(dot(a, a))`, malm.Params{"goal": malm.Adjustable([]float64{1, 1})}))
	s, goal := sure(p.Compile(ocp.Options{})), sure(p.LookupArray("goal"))
	s.SetParam(goal[0], 3)
	s.SetParam(goal[1], 4)
	r := sure(s.Solve(t.Context()))
	for what, pair := range map[string][2]float64{
		"the objective":  {r.Objective, 300},
		"the distance":   {r.At(sure(p.Lookup("norm(r)")), 0.25), 5 * (3.0/16 - 2.0/64)},
		"the top speed":  {r.Value(sure(p.Lookup("v[2](0.5)"))), 6},
		"the multiplier": {r.Multiplier(sure(p.LookupConstraint("arrival[2]"))), 24 * 4},
	} {
		if !(math.Abs(pair[0]-pair[1]) <= 1e-4*pair[1]) {
			t.Errorf("%s is %g, want %g", what, pair[0], pair[1])
		}
	}
	const text = "r[1]'*t + v[2](0.5) - integral(a[1]^2)/goal[1]"
	if got := sure(p.Lookup(text)).String(); got != text {
		t.Errorf("%s prints as %s", text, got)
	}
	if _, err := ocp.Parse("var x", nil); err == nil || !strings.Contains(err.Error(), "package malm") {
		t.Errorf("a static model gave %v", err)
	}
}

// A spline through points of a plane is that plane, so x' = −x + 1, and x = 1 − exp(−t).
func TestSplinesInTheDynamics(t *testing.T) {
	p := sure(ocp.Parse(`time t in [0, 1]
		state x
		x' = spline([0, 0.3, 1], [0, 1], [[0, 1], [-0.3, 0.7], [-1, 0]], x, spline([0, 1], [1, 1], t))
		x(0) = 0`, nil))
	r := sure(p.Solve(t.Context(), ocp.Options{}))
	if got, want := r.At(sure(p.Lookup("x")), 1), 1-math.Exp(-1); r.Status != malm.Solved || !(math.Abs(got-want) <= 1e-6) {
		t.Errorf("got %v with x(1) = %g, want %g", r.Status, got, want)
	}
}
