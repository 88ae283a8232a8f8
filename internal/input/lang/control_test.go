package lang

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/control/problem"
)

// outline lists the unknowns and constraints of a control problem. A constraint that
// holds at all times is marked with a star.
func outline(p *problem.Problem) string {
	var parts []string
	for _, s := range p.Statics {
		parts = append(parts, fmt.Sprintf("var %s=%s%s", s.Name, show(s.Guess), interval(s.Lower, s.Upper, 0)))
	}
	for _, v := range p.Variables {
		parts = append(parts, pick(v.State, "state ", "control ")+v.Name+pick(v.Guess == problem.NoGuess, "", "=guess")+interval(v.Lower, v.Upper, 0))
	}
	for _, c := range p.Constraints {
		parts = append(parts, c.Name+pick(p.Varies(c.Expr), "*", "")+interval(c.Lower, c.Upper, c.Omega))
	}
	return strings.Join(parts, "; ")
}

func TestControlModels(t *testing.T) {
	const second = "state x; state x'; the definition of x'*(0,0); a(0,0); b*(-1,-1)"
	for _, tc := range []struct{ text, want string }{
		{
			"var T in [0.1, 10] guess 2\ntime t in [0, T]\nstate x guess t / T\nstate v in [-2, 2]\ncontrol u in [-1, 1]\n" +
				"x' = v\nv' = u - 0.1 * v^2\nx(0) = 0; x(T) = 1\npower: u * v <= 0.8\nminimize T + 0.01 * integral(u^2)",
			"var T=2(0.1,10); state x=guess; state v(-2,2); control u(-1,1); line 6*(0,0); line 7*(0,0); line 8(0,0); line 8 (2)(1,1); power*(-inf,0.8)",
		},
		{
			"state x[1..2]; time s in [0, 1]; a[i in 1..2]: x[i]' = x'[3-i]; b: x[1](s) = 1; c: x[2]'(0.5) = 1 omega 2",
			"state x[1]; state x[2]; a[1]*(0,0); a[2]*(0,0); b*(1,1); c(1,1)~2",
		},
		{"time t in [0, 1]; control u; let e = u^2 + t; a: e(1) = 1; b: integral(e) <= 2; c: e >= u(0)", "control u; a(1,1); b(-inf,2); c*(0,inf)"},
		{"time t in [0, 1]; state x; a: x'(0) = 0; b: x'' = -1", second},
		{"time t in [0, 1]; state x; a: x′(0) = 0; b: x″ = −1", second},
		{"time t in [0, 1]; state x; a: x’(0) = 0; b: x’’ = -1", second},
		{"time time in [0, 0.3]; state sin; a: sin(3 * 0.1) = 0; b: time * sin <= 1", "state sin; a(0,0); b*(-inf,1)"},
	} {
		if got := outline(mustLoad(t, tc.text).Control); got != tc.want {
			t.Errorf("%s\n got %s\nwant %s", tc.text, got, tc.want)
		}
	}
}

func TestDataToPlot(t *testing.T) {
	const prelude = "data obs = \"obs.csv\"; time t in [0, 3]; state x; control u\n"
	times, y := []float64{0, 1, 3}, []float64{10, 20, 0}
	for text, want := range map[string][]Series{
		"[i in 3..1 by -1]: x(obs.t[i]) = obs.y[i] omega 1":         {{"obs.y", "x", times, y}},
		"minimize sum(i in 2..3, (obs.y[i] - x(obs.t[i]))^2)":       {{"obs.y", "x", times[1:], y[1:]}},
		"let z = 2 * x; [i in 1..3]: z(obs.t[i]) = obs.y[i]":        {{"obs.y", "", times, y}},
		"x' = obs.y(t) * u; minimize integral((u - obs.y(t))^2)":    {{"obs.y", "u", times, y}},
		"x' = obs.y(t) * u + obs.flow_rate(x); x(1) = 2 * obs.y[1]": {{"obs.y", "", times, y}},
	} {
		if diff := cmp.Diff(want, mustLoad(t, prelude+text).Data); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
	}
}
