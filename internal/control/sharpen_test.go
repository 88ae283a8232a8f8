package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

var bothTranscriptions = []string{control.Penalty, control.Radau}

func checkSwitches(t *testing.T, s *control.Solution, want []float64, tolerance float64) {
	t.Helper()
	got := s.Switches()
	if len(got) != len(want) || s.Pass.Switches != len(want) || len(s.Statics) != len(s.Plan.Statics) {
		t.Fatalf("got switches at %v, want %v: %s", got, want, s.Message)
	}
	if s.CostError > 1e-6*math.Abs(s.Cost) {
		t.Errorf("%q has an estimate beyond the accuracy", s.Message)
	}
	for k, time := range got {
		near(t, "a switch", time, want[k], tolerance)
	}
}

// From rest to rest over a distance d, with accelerations a and −b, the switch comes after √(2db/(a(a + b))).
func TestSwitchesOfTheDoubleIntegrator(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 1))
	for trial := range 8 {
		a, b, d, start := 0.2+random.Float64(), 0.2+random.Float64(), math.Pow(10, 4*random.Float64()-2), float64(trial/4*2000)
		limits := fmt.Sprintf([]string{"control u in [%v, %v]", "control u; %v <= u <= %v"}[trial/2%2], -b, a)
		s := solve(t, parse(t, fmt.Sprintf("var T; time t in [%v, T]; state x, v; %s; x' = v; v' = u; x(%[1]v) = 0; v(%[1]v) = 0; x(T) = %[3]v; v(T) = 0; minimize T - %[1]v",
			start, limits, d)), control.Settings{Transcription: bothTranscriptions[trial%2]}, nlp.Solved)
		when := math.Sqrt(2 * d * b / (a * (a + b)))
		checkSwitches(t, s, []float64{start + when}, 1e-5*when)
		near(t, "the control before", s.Value(2, start+when*(1-1e-4)), a, 1e-3)
		near(t, "the control after", s.Value(2, start+when*(1+1e-4)), -b, 1e-3)
	}
}

func TestSwitchesAtTheEndsOfSingularArcs(t *testing.T) {
	for _, transcription := range bothTranscriptions {
		settings := control.Settings{Transcription: transcription}
		// Jackson, "Optimal Use of Mixed Catalysts for Two Successive Chemical Reactions", solves this one exactly.
		s := solve(t, load(t, filepath.Join("testdata", "catalyst.malm")), settings, nlp.Solved)
		checkSwitches(t, s, []float64{0.136299, 0.725230}, 1e-5)
		_, off := distance(variable(s, 2), func(float64) float64 { return 0.227142 }, 0.13632, 0.7252)
		near(t, "the error on the singular arc", off, 0, 1e-3)

		s = solve(t, load(t, example("three-arcs")), settings, nlp.Solved)
		checkSwitches(t, s, []float64{1, 5 - 2*math.Sqrt2*math.Atanh(1/math.Sqrt2)}, 1e-4)
		_, off = distance(variable(s, 1), func(t float64) float64 { return 0.5 / ((2 - t) * (2 - t)) }, 0, 0.9999)
		near(t, "the error on the singular arc", off, 0, 5e-3)
	}
}

// The times are those of Betts, "Practical Methods for Optimal Control", who states the three arcs as phases.
func TestSwitchesOfGoddardsRocket(t *testing.T) {
	p := parse(t, `param c = 1580.9425279876559; var T guess 45; time t in [0, T]
		state h in [0, 20000] guess 18000*t/T; state v in [0, 10000] guess 500; state m in [1, 3] guess 3 - 2*t/T
		control F in [0, 193.044]
		h' = v; v' = (F - 5.49153484923381e-5*v^2*exp(-h/23800))/m - 32.174; m' = -F/c
		h(0) = 0; v(0) = 0; m(0) = 3; m(T) = 1; maximize h(T)`)
	for _, transcription := range bothTranscriptions {
		s := solve(t, p, control.Settings{Transcription: transcription}, nlp.Solved)
		checkSwitches(t, s, []float64{13.75127, 21.98736}, 1e-3)
		checkCost(t, s, 18550.872, 1e-3, 1e-6)
	}
}

func TestTheRocketHasNoSpike(t *testing.T) {
	for _, transcription := range bothTranscriptions {
		s := solve(t, load(t, example("rocket")), control.Settings{Transcription: transcription}, nlp.Solved)
		times, thrust := s.Switches(), variable(s, 3)
		if len(times) != 2 {
			t.Fatalf("got switches at %v", times)
		}
		_, full := distance(thrust, func(float64) float64 { return 3.5 }, 0, times[0])
		_, coast := distance(thrust, func(float64) float64 { return 0 }, times[1], s.Statics[0])
		near(t, "the distance from the bounds", full+coast, 0, 1e-12)
		peak := 0.0
		for time := times[0] + 1e-9; time < times[1]; time += 1e-5 {
			if peak = max(peak, thrust(time)); thrust(time) < peak-0.01 {
				t.Fatalf("%s: the thrust falls from %.3f to %.3f at %.5f, on the singular arc", transcription, peak, thrust(time), time)
			}
		}
	}
}

// Breaks keep their times, and phases and held controls their meaning, while the switches move.
func TestSwitchesBesideOtherBreaks(t *testing.T) {
	for _, c := range []struct {
		text       string
		want, cost float64
	}{
		// The speed is 1 at T1 = 1 and peaks at √5.5.
		{`var T1, T; time t in [0, T1, T]; state x, v; control u in [-1, 1]; x' = v; v' = if(t < T1, u, 2*u)
			x(0) = 0; v(0) = 0; x(T1) = 0.5; x(T) = 3; v(T) = 0; minimize T`, 0.5 + math.Sqrt(5.5)/2, 0.5 + math.Sqrt(5.5)},
		// Buy while the price is negative, which it is until 1.7.
		{`time t in [0, 3]; state x; control u in [0, 1]; control w hold 1; x' = w; x(0) = 0
			minimize integral(interp([0, 1, 2, 3], [-1, -0.7, 0.3, 1], t)*u + (w - t)^2) + 0*x(2.5)`, 1.7, -0.85 - 0.245 + 0.25},
	} {
		s := solve(t, parse(t, c.text), control.Settings{}, nlp.Solved)
		checkSwitches(t, s, []float64{c.want}, 1e-5)
		checkCost(t, s, c.cost, 0, 1e-6)
	}
}

// Fuller's switches crowd together without end, each arc 0.2421 times as long as the last. Whatever
// becomes of the moving nodes, the answer is accurate, and any that remain are on true switches.
func TestChatteringKeepsItsAnswer(t *testing.T) {
	for _, transcription := range bothTranscriptions {
		path := filepath.Join("testdata", "fuller.malm")
		s := solve(t, load(t, path), control.Settings{Transcription: transcription}, nlp.Solved)
		want, digit := optimum(t, path)
		checkCost(t, s, want, digit, 1e-6)
		// The first switch is where x = 1 − t²/2 meets the curve x = 0.4446236 v².
		near(t, "the control before the first switch", s.Value(2, math.Sqrt(1/0.9446236)-1e-3), -1, 1e-2)
		near(t, "the control after it", s.Value(2, math.Sqrt(1/0.9446236)+1e-3), 1, 1e-2)
		if times := s.Switches(); len(times) > 2 {
			near(t, "the ratio of two arcs", (times[2]-times[1])/(times[1]-times[0]), 0.2421, 2e-3)
		}
	}
}

func TestSwitchesThatCannotBeAffordedLeaveTheAnswer(t *testing.T) {
	p, blunt := load(t, example("three-arcs")), 0
	sharp := solve(t, p, control.Settings{}, nlp.Solved)
	for _, pass := range sharp.History {
		if pass.Switches == 0 {
			blunt += pass.Iterations
		}
	}
	s := solve(t, p, control.Settings{NLP: nlp.Settings{MaxIter: blunt + 1}}, nlp.Solved)
	checkSwitches(t, s, nil, 0)
	near(t, "the cost", s.Cost, sharp.Cost, s.CostError)
}

func TestASteepTurnIsNoSwitch(t *testing.T) {
	s := solve(t, parse(t, "time t in [0, 1]; control u in [-1, 1]; minimize integral((u - 300*(t - 0.43))^2)"), control.Settings{}, nlp.Solved)
	checkSwitches(t, s, nil, 0)
	near(t, "the control", s.Value(0, 0.431), 0.3, 0.05)
}
