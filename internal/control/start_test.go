package control_test

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// Every whole number of half-waves is a local optimum, and the guess has forty.
func TestAGuessIsNotLostOnCoarseMeshes(t *testing.T) {
	p := parse(t, `time t in [0, 1]; state x guess sin(40*pi*t)
		minimize integral((x^2 - sin(40*pi*t)^2)^2 + 1e-9*(x' - 40*pi*cos(40*pi*t))^2)`)
	for _, settings := range []control.Settings{{}, {Elements: 400}, {Elements: 60}} {
		s := solve(t, p, settings, nlp.Solved)
		_, largest := distance(variable(s, 0), func(time float64) float64 { return math.Sin(40 * math.Pi * time) }, 0, 1)
		near(t, "the distance from the guess", largest, 0, 1e-2)
		if math.IsNaN(s.CostError) {
			t.Errorf("%q has no estimate", s.Message)
		}
	}
}

func TestTheFirstMeshSeesAShortPulse(t *testing.T) {
	p := parse(t, "time t in [0, 100]; control u; minimize integral((u - 1)^2 + 1e4*exp(-((t - 61.3)/1e-3)^2))")
	checkCost(t, solve(t, p, control.Settings{}, nlp.Solved), 10*math.SqrtPi, 0, 1e-6)
}

func TestCornersOfTheForcingAreNodes(t *testing.T) {
	p := parse(t, "time t in [0, 7]; state x; control u; x' = u + if(sin(t) > 0.5, 1, 0); x = 0; minimize integral(u^2)")
	s := solve(t, p, control.Settings{}, nlp.Solved)
	checkCost(t, s, 2*math.Pi/3+7-13*math.Pi/6, 0, 1e-6)
	if !slices.ContainsFunc(s.Mesh, func(node float64) bool { return math.Abs(node-math.Pi/6) < 1e-13 }) {
		t.Errorf("the mesh %v has no node at π/6", s.Mesh)
	}
}

func TestTheFirstMeshCanBeSet(t *testing.T) {
	for _, settings := range []control.Settings{{FirstElements: 3}, {FirstElements: 70}, {FirstElements: 7, Elements: 40}} {
		s := solve(t, parse(t, regulator), settings, nlp.Solved)
		near(t, "the elements of the first mesh", float64(s.History[0].Elements), float64(settings.FirstElements), 0)
		checkCost(t, s, math.Tanh(1), 0, 1e-6)
	}
}

// The cost buys the seed of this growth for nothing, unless the penalty follows its size. With
// y = log x the problem is a regulator whose optimum is at a constant u, where 2u = exp(20·(1 − u))·1e-6.
func TestThePenaltyHoldsOnToASeed(t *testing.T) {
	u := 0.3
	for range 50 {
		pull := 1e-6 * math.Exp(20*(1-u))
		u -= (2*u - pull) / (2 + 20*pull)
	}
	p := parse(t, "time t in [0, 20]; state x; control u in [0, 1] guess 0.25; x' = (1 - u)*x; x(0) = 1e-6; minimize x(20) + integral(u^2)")
	checkCost(t, solve(t, p, control.Settings{Transcription: control.Penalty}, nlp.Solved), 2*u+20*u*u, 0, 1e-6)
}

func TestTheResultSaysWhatWasUsed(t *testing.T) {
	p := load(t, filepath.Join("testdata", "dynamic", "stiff-fit.malm"))
	s := solve(t, p, control.Settings{}, nlp.Solved)
	if s.History[0].Transcription != control.Penalty || s.Pass.Transcription != control.Radau {
		t.Errorf("the solve began with %s and ended with %s", s.History[0].Transcription, s.Pass.Transcription)
	}
	for _, settings := range []control.Settings{{Transcription: control.Penalty}, {Elements: 10, Omega: 1e-3}} {
		s, err := control.Solve(t.Context(), p, settings)
		if err != nil || slices.ContainsFunc(s.History, func(pass control.Pass) bool { return pass.Transcription != control.Penalty }) {
			t.Errorf("with %+v: %v, and the passes are %+v", settings, err, s.History)
		}
	}
}

func TestNoConstantWidensTheAllowance(t *testing.T) {
	for _, cost := range []string{
		"1e9 + integral(x^2 + u^2)", "integral(1e6 + x^2 + u^2)", "1e7*x(0) + integral(x^2 + u^2)",
		"integral(x^2 + u^2 + 1e6*(sin(u)^2 + cos(u)^2 - 1))",
	} {
		s := solve(t, parse(t, "time t in [0, 1]\n"+integrator+"x(0) = 1; minimize "+cost), control.Settings{}, nlp.Solved)
		near(t, "the first control under "+cost, s.Value(1, 0), -math.Tanh(1), 1e-4)
		near(t, "the estimate", s.CostError, 0, 2e-6)
	}
}
