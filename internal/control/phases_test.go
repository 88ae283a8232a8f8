package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

func phased(name string) string { return filepath.Join("testdata", "phases", name+".malm") }

func TestPhasesReachKnownOptima(t *testing.T) {
	paths, err := filepath.Glob(phased("*"))
	if err != nil || len(paths) == 0 {
		t.Fatal("no models", err)
	}
	for name, s := range map[string]control.Settings{
		"penalty":    {Transcription: control.Penalty},
		"radau":      {Transcription: control.Radau},
		"continuous": {ContinuousControls: true},
		"fixed":      {Elements: 10},
		"too few":    {Elements: 2, Degree: 8},
	} {
		for _, path := range paths {
			t.Run(name+"/"+filepath.Base(path), func(t *testing.T) {
				want, digit := optimum(t, path)
				checkCost(t, solve(t, load(t, path), s, nlp.Solved), want, digit, 1e-6)
			})
		}
	}
}

func TestPhasesAndTablesInTheExamples(t *testing.T) {
	for _, name := range []string{"delta3", "climb"} {
		want, digit := optimum(t, example(name))
		near(t, name, solve(t, load(t, example(name)), control.Settings{}, nlp.Solved).Cost, want, digit)
	}
}

func TestPhasesMeetInTwoSamples(t *testing.T) {
	s := solve(t, load(t, phased("impact")), control.Settings{}, nlp.Solved).Samples()
	for k, want := range []float64{0, 1, 1.5} {
		near(t, "a listed time", s.Phases[k], want, 1e-5)
	}
	i := slices.Index(s.Times, s.Phases[1])
	near(t, "the time of the second sample", s.Times[i+1], s.Times[i], 0)
	near(t, "the speed before", s.Series["v"][i], -10, 1e-5)
	near(t, "the speed after", s.Series["v"][i+1], 5, 1e-5)
}

func TestPhasesVanish(t *testing.T) {
	times := solve(t, load(t, phased("vanishing")), control.Settings{}, nlp.Solved).Phases()
	if !slices.IsSorted(times) {
		t.Errorf("the times %v are out of order", times)
	}
	near(t, "the switch", times[1], 1, 1e-3)
	near(t, "the coast", times[2]-times[1], 0, 2e-3) // its cost is of the second order
}

func TestPhasesStartFromASolution(t *testing.T) {
	for _, path := range []string{phased("impact"), phased("vanishing-control"), example("delta3")} {
		cold := solve(t, load(t, path), control.Settings{}, nlp.Solved)
		warm := solve(t, load(t, path), control.Settings{Start: cold.Samples()}, nlp.Solved)
		near(t, path, warm.Cost, cold.Cost, 1e-6*cold.Cost)
		if warm.Iterations >= cold.Iterations {
			t.Errorf("%s: %d iterations from the solution, and %d from the guess", path, warm.Iterations, cold.Iterations)
		}
	}
}

// With x′ = gain·u and known jumps, the least ∫u² is the square of what is left to go, over Σ gain²·length.
func TestPhasesWithRandomGainsAndJumps(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 0))
	for trial := range 10 {
		times, body := []string{"0"}, ""
		now, reach, left := 0.0, 0.0, 20.0
		for k := range 1 + random.IntN(6) {
			length, gain, jump := 0.1+random.Float64(), 0.5+random.Float64(), random.Float64()
			if k > 0 && random.IntN(2) == 0 {
				body, left = body+fmt.Sprintf("x(%v+) = x(%[1]v-) + %v\n", now, jump), left-jump
			}
			body += fmt.Sprintf("for t in [%v, %v] { x' = %v*u }\n", now, now+length, gain)
			now, reach = now+length, reach+gain*gain*length
			times = append(times, fmt.Sprint(now))
		}
		text := fmt.Sprintf("time t in [%s]\nstate x\ncontrol u\n%sx(0) = 0; x(%v) = 20\nminimize integral(u^2)", strings.Join(times, ", "), body, now)
		s := solve(t, parse(t, text), control.Settings{Transcription: []string{control.Penalty, control.Radau}[trial%2]}, nlp.Solved)
		near(t, text, s.Cost, left*left/reach, 1e-6*s.Cost)
		near(t, "the costate", s.Costate(0, now/3), -2*left/reach, 1e-4*left/reach)
	}
}

func TestPhasesMakeATranscriptionOfLinearSize(t *testing.T) {
	size := func(phases int) float64 {
		m, err := control.Transcribe(parse(t, fmt.Sprintf(`param n = %d, times[k in 1..n+1] = k - 1
			time t in times; state x; control u
			for k in 1..n, t in [k - 1, k] { x' = u - x/k; x + u <= k }
			x(0) = 0; minimize sum(k in 1..n, integral((u - k)^2, k - 1, k))`, phases)), control.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		names := slices.Sorted(slices.Values(m.Names.Vars))
		if len(slices.Compact(names)) != len(m.Start) {
			t.Error("two variables have one name")
		}
		return float64(len(m.Start) + len(m.Rows) + m.Graph.Len())
	}
	if ratio := size(400) / size(100); math.Abs(ratio-4) > 0.1 {
		t.Errorf("four times the phases make it %.3g times as large", ratio)
	}
}

func TestPhasesWithoutAnEquationGetAWarning(t *testing.T) {
	_, warnings, err := control.Examine(parse(t, "time t in [0, 1, 2]; state x; for t in [0, 1] { x' = 1 }; x(0) = 0; minimize x(2)^2"))
	if err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "x appears nowhere in phase 2") {
		t.Errorf("got %q, %v", warnings, err)
	}
}

// Each flight lasts 2·0.8ᵏ times the first fall, which takes a second.
func TestPhasesOfASimulation(t *testing.T) {
	s := solve(t, parse(t, `var T1, T2, T; time t in [0, T1, T2, T]; state h >= 0, v
		h' = v; v' = -10; h(0) = 5; v(0) = 0; h(T1) = 0; h(T2) = 0; h(T) = 0
		v(T1+) = -0.8*v(T1-); v(T2+) = -0.8*v(T2-); T2 >= T1 + 0.5; T >= T2 + 0.5`), control.Settings{}, nlp.Solved)
	for k, want := range []float64{0, 1, 2.6, 3.88} {
		near(t, "an impact", s.Phases()[k], want, 1e-5)
	}
	near(t, "the error of the states", s.StateError, 0, 1e-6)
}

// No transcription finds these from a line through the initial values.
func TestPhasesStartFromASimulation(t *testing.T) {
	const lorenz = "; state x, y, z; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1"
	marched := solve(t, parse(t, "time t in [0, 5]"+lorenz), control.Settings{}, nlp.Solved)
	for _, timeline := range []string{"time t in [0, 2, 5]", "time t in [0, 5]; control u hold 1; minimize integral(u^2)"} {
		s := solve(t, parse(t, timeline+lorenz), control.Settings{}, nlp.Solved)
		near(t, timeline, s.Value(len(s.Curves)-1, 5), marched.Value(2, 5), 1e-3)
	}
}

// Two masses, 1 and 3, meet at t = 1 and keep their momentum and energy. Then the first is slowed, and dosed with speed.
func TestASimulationCrossesJumps(t *testing.T) {
	s := solve(t, parse(t, `time t in [0, 1, 2, 3]; state v, w, x; x' = v; w' = 0; v(0) = 4; w(0) = 0; x(0) = 0
		for t in [0, 1] { v' = 0 }; for t in [1, 3] { v' = -if(t < 2, 1, 2)*v }
		v(1+) + 3*w(1+) = v(1-) + 3*w(1-); w(1+) - v(1+) = v(1-) - w(1-); v(2+) = v(2-) + x(1)`),
		control.Settings{NLP: nlp.Settings{MaxIter: 1}, Transcription: control.Radau, Accuracy: 1e-3}, nlp.Solved)
	near(t, "the second speed", s.Value(1, 3), 2, 1e-6)
	near(t, "the first speed", s.Value(0, 3), (4-2/math.E)/(math.E*math.E), 1e-6)
}
