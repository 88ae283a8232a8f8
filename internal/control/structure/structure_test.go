package structure_test

import (
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
)

func TestFreedomAndSlips(t *testing.T) {
	const (
		spring   = "state x, v; x' = v; v' = -x; "
		pendulum = "state x, y; control pull; x'' = -pull*x; y'' = -pull*y - 1; x^2 + y^2 = 1; "
	)
	for name, c := range map[string]struct {
		text               string
		functions, numbers int
		marches            bool
		slip               string
	}{
		"a simulation":            {spring + "x(0) = 1; v(0) = 0", 0, 0, true, ""},
		"a steady start":          {spring + "x'(0) = 0; v'(0) = 0", 0, 0, true, ""},
		"a boundary value":        {spring + "x(0) = 1; x(1) = 0", 0, 0, false, ""},
		"a period":                {spring + "x(0) = x(1); v(0) = v(1)", 0, 0, false, ""},
		"a forgotten start":       {spring + "x(0) = 1", 0, 1, false, "for the state v,"},
		"two forgotten":           {spring, 0, 2, false, "for each of the states x, v,"},
		"a start to be chosen":    {spring + "x(0) = 1; minimize x(1)^2", 0, 1, false, ""},
		"an unknown rate":         {"var k; state x; x' = k*x; x(0) = 1", 0, 1, false, "1 too few"},
		"a forgotten equation":    {"state x, v; control u; x' = v; x(0) = 0; minimize integral(u^2)", 2, 0, false, "derivative of the state v "},
		"a derivative in a cost":  {"state x; x(0) = 0; x(1) = 1; minimize integral(x'^2)", 1, -2, false, ""},
		"an algebraic state":      {"state x, z; x' = z; z = -x; x(0) = 1", 0, 0, true, ""},
		"index 3":                 {pendulum + "x(0) = 1; x'(0) = 0", 0, 0, false, ""},
		"index 3, fully started":  {pendulum + "x(0) = 1; y(0) = 0; x'(0) = 0; y'(0) = 0", 0, -2, true, ""},
		"controls on a circle":    {"state x; control a, b; x' = a; a^2 + b^2 = 1; x(0) = 0", 1, 0, false, ""},
		"a start out of bounds":   {"state x, m >= 1; x' = m; m' = 1; x(0) = 0; m(0) = 1", 0, 0, true, "sets x to 0, outside its bounds [1, +Inf]"},
		"an end out of bounds":    {"state x <= 1; x' = x; goal: 2*x(1) = 3", 0, 0, false, "goal cannot be met"},
		"a start on a bound":      {"state x <= 0.3; x' = -x; x(0) = 3*0.1", 0, 0, true, ""},
		"a control that is given": {"state x; control u in [1, 1]; x' = u; x(0) = 0", 0, 0, true, ""},
	} {
		t.Run(name, func(t *testing.T) {
			pl, err := problem.NewPlan(langtest.Parse(t, "time t in [0, 1]\n"+c.text).Control, 0)
			if err != nil {
				t.Fatal(err)
			}
			s := structure.Of(pl, nil)
			if s.Functions != c.functions || s.Numbers != c.numbers || s.IsInitialValueProblem() != c.marches {
				t.Errorf("the freedom is %+v, and it marches: %v", s.Freedom, s.IsInitialValueProblem())
			}
			if slips := strings.Join(s.Slips(), "\n"); !strings.Contains(slips, c.slip) || c.slip == "" && slips != "" {
				t.Errorf("the slips are %q, want %q", slips, c.slip)
			}
		})
	}
}
