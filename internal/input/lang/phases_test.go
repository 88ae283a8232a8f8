package lang_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/input/lang/langtest"
)

func TestBlocksNestAndOverlap(t *testing.T) {
	p := langtest.Parse(t, `time t in [0, 0.1, 0.2, 0.3]; state for; control hold, u hold 0.1
		for' = hold
		for t in [0.1, 3*0.1]
		{
			a: u <= 1
			for k in 0..2, t in [k/10, (k + 1)/10] { b[i in 1..1]: u >= -k; }
		}`).Control
	var names []string
	var windows []problem.Window
	for _, c := range p.Constraints[1:] {
		names, windows = append(names, c.Name), append(windows, c.During)
	}
	if !slices.Equal(names, []string{"a", "b[1,1]", "b[2,1]"}) || !slices.Equal(windows, []problem.Window{{From: 1, To: 3}, {From: 1, To: 2}, {From: 2, To: 3}}) {
		t.Errorf("got %q during %v", names, windows)
	}
	if p.Variables[1].Hold != 0.1 || p.Variables[2].Hold != 0.1 {
		t.Errorf("got %+v, want both controls held", p.Variables)
	}
}

func TestMistakesWithPhases(t *testing.T) {
	const head = "var T1 guess 1\ntime t in [0, T1, 2]\nstate x\n"
	for text, want := range map[string]string{
		head + "for t in [0, 1.5] { x' = 1 }":               ":4:11: only the times that the time statement lists",
		head + "for t in [T1, 0] { x' = 1 }":                "must end after it starts",
		head + "for s in [0, T1] { x' = 1 }":                `"s" is not the time`,
		head + "for t in 0..1 { x' = 1 }":                   "takes an interval",
		head + "for t in [0, T1] { x' = 1":                  `:4:18: this "{" is never closed`,
		head + "for t in [0, T1] x' = 1":                    `expected "{"`,
		head + "for t in [0, T1] { let a = 1 }":             "only constraints",
		head + "x(T1) = 1\nx(T1+) = 2":                      ":4:3: x may jump at this time",
		head + "x(2+) = 1":                                  "no value after the end",
		head + "x(0-) = 1":                                  "no value before the start",
		head + "x(0.5+) = 1":                                "only the times",
		head + "x' = sin(x+)":                               "nothing follows",
		head + "minimize integral(x, 0, 1)":                 "only the times",
		head + "control u hold 0":                           "must be positive",
		head + "control u hold T1":                          "must be constant",
		head + "state y hold 1":                             "only a control",
		"time t in [0, 2, 1]":                               "1 follows 2",
		"var T\ntime t in [0, T, T]":                        "are the same",
		"param T = 3\ntime t in T":                          "two or more times",
		"var x\nfor t in [0, 1] { x >= 0 }":                 "no time is declared",
		"var x\n" + strings.Repeat("for k in 1..1 {", 5000): "nested deeper",
	} {
		if _, err := lang.Read(text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s\ngot %v, want %q", text, err, want)
		}
	}
}
