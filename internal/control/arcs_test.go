package control_test

import (
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

func TestArcsHaveTheirTimesAndMultipliers(t *testing.T) {
	const wall = "time t in [0, 1]; state x, v; control a; x' = v; v' = a; x(0) = 0; v(0) = 1; x(1) = 0; v(1) = -1\n"
	for _, c := range []struct {
		text string
		want control.Arc
	}{
		// Bryson and Denham's cost is 4/(9 l) up to l = 1/6, with an arc from 3 l to 1 − 3 l.
		{wall + "wall: 2*x <= 2/9; minimize integral(a^2)/2", control.Arc{Name: "wall", Upper: true, Limit: 2.0 / 9, From: 1.0 / 3, To: 2.0 / 3, Multiplier: -18}},
		{wall + "wall: -x >= -1/9; maximize -integral(a^2)/2", control.Arc{Name: "wall", Limit: -1.0 / 9, From: 1.0 / 3, To: 2.0 / 3, Multiplier: -36}},
		// Beyond that the wall is only touched, and the cost is 2 + 6(1 − 4 l)².
		{wall + "wall: x <= 0.2; minimize integral(a^2)/2", control.Arc{Name: "wall", Upper: true, Limit: 0.2, From: 0.5, To: 0.5, Multiplier: -9.6}},
		// The cost is the integral of (t − b)² from b to 2.
		{"time t in [0, 2]; control u <= 1; minimize integral((u - t)^2)", control.Arc{Name: "u", Bound: true, Upper: true, Limit: 1, From: 1, To: 2, Multiplier: -1}},
		// With a speed of s in the window the cost is s² + (3 − s)²/2.
		{"time t in [0, 1, 2, 3]; state x; for t in [1, 2] { slow: x' <= 0.5 }; x(0) = 0; x(3) = 3; minimize integral(x'^2)",
			control.Arc{Name: "slow", Upper: true, Limit: 0.5, From: 1, To: 2, Multiplier: -1.5}},
	} {
		for _, transcription := range []string{control.Penalty, control.Radau} {
			arcs := solve(t, parse(t, c.text), control.Settings{Transcription: transcription}, nlp.Solved).Arcs()
			if len(arcs) != 1 || arcs[0].Name != c.want.Name || arcs[0].Bound != c.want.Bound || arcs[0].Upper != c.want.Upper {
				t.Errorf("%s\ngot %+v, want %+v", c.text, arcs, c.want)
				continue
			}
			near(t, "the limit", arcs[0].Limit, c.want.Limit, 1e-15)
			near(t, "the start of the arc", arcs[0].From, c.want.From, 0.015)
			near(t, "the end of the arc", arcs[0].To, c.want.To, 0.015)
			near(t, "the multiplier", arcs[0].Multiplier/c.want.Multiplier, 1, 2e-3)
		}
	}
}

func TestArcsLeaveOutAGivenValueOnItsBound(t *testing.T) {
	s := solve(t, parse(t, "time t in [0, 1]; state x >= 0; x(0) = 0; x <= 2; minimize integral((x' - 1)^2)"), control.Settings{}, nlp.Solved)
	if arcs := s.Arcs(); len(arcs) > 0 {
		t.Errorf("got %+v, want none", arcs)
	}
}
