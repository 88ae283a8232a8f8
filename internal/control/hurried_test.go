package control_test

import (
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// These have no guess, and each once led a solve astray.
func TestModelsWrittenInAHurry(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"an obstacle dead ahead": { // two tangents and an arc
			"var T; time t in [0, T]; state x, y; control h; x' = cos(h); y' = sin(h); (x - 2)^2 + y^2 >= 1\n" +
				"x(0) = 0; y(0) = 0; x(T) = 4; y(T) = 0; minimize T", 2*math.Sqrt(3) + math.Pi/3,
		},
		"a target dead astern": { // three quarters of a circle and a tangent
			"var T; time t in [0, T]; state x, y, h; control w in [-1, 1]; x' = cos(h); y' = sin(h); h' = w\n" +
				"x(0) = 0; y(0) = 0; h(0) = 0; x(T) = -1; y(T) = 0; minimize T", 1.5*math.Pi + 1,
		},
		"a swing that needs more periods": { // five half periods, and two arcs to and along the switching curve
			"var T; time t in [0, T]; state x, v; control u in [-1, 1]; x' = v; v' = u - x\n" +
				"x(0) = 11; v(0) = 0; x(T) = 0; v(T) = 0; minimize T", 5.5*math.Pi + math.Asin(1.0/24),
		},
		"phases of minutes": { // 100 s of thrust give 200 m/s and 10 km, and the coast as much again twice over
			"var T1, T; time t in [0, T1, T]; state h, v, m; h' = v; v' = if(t < T1, 2, -1); m' = if(t < T1, -5, 0)\n" +
				"h(0) = 0; v(0) = 0; m(0) = 900; m(T) = 400; maximize h(T)", 30_000,
		},
		"an unknown volume": { // the data are exact for V = 0.04, but for the first
			"var V; time t in [0, 3600]; state c; V*c' = 1e-5*(1 - c); c(0) = 0\n" +
				"minimize (c(0) - 0.1)^2 + sum(i in 1..4, (c(900*i) - 1 + exp(-0.225*i))^2)", 0.01,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, err := control.Solve(t.Context(), parse(t, c.text), control.Settings{})
			if err != nil || s.Status != nlp.Solved {
				t.Fatalf("got %+v and %v", s, err)
			}
			checkCost(t, s, c.want, 0, 1e-6)
		})
	}
}

// Between its waves the epidemic survives in a trace. The optimum is not known, but both transcriptions must find the same.
func TestAnEpidemicSurvivesBetweenWaves(t *testing.T) {
	p := parse(t, `time t in [0, 730]; state S, E, I; control u in [0, 0.7]
		S' = -0.5*(1 - u)*S*I + 0.002*(1 - S - E - I); E' = 0.5*(1 - u)*S*I - 0.2*E; I' = 0.2*E - 0.14*I
		S(0) = 1; E(0) = 1e-7; I(0) = 0; minimize integral(1e3*I^2 + u^2)`)
	penalty := solve(t, p, control.Settings{Transcription: control.Penalty}, nlp.Solved)
	radau := solve(t, p, control.Settings{Transcription: control.Radau, Start: penalty.Samples()}, nlp.Solved)
	checkCost(t, penalty, radau.Cost, radau.CostError, 1e-6)
}
