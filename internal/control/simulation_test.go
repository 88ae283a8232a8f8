package control_test

import (
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// checkStates demands that the first states are accurate, and that the estimate covers their error.
// They are compared at the nodes and between them, so that no layer is missed.
func checkStates(t testing.TB, s *control.Solution, accuracy float64, exact ...func(time float64) float64) {
	t.Helper()
	for v, want := range exact {
		var wrong, size float64
		for e, end := range s.Mesh[1:] {
			for _, share := range []float64{0.13, 0.5, 1} {
				time := s.Mesh[e] + share*(end-s.Mesh[e])
				wrong, size = max(wrong, math.Abs(s.Value(v, time)-want(time))), max(size, math.Abs(want(time)))
			}
		}
		if !(wrong <= s.StateError*size && s.StateError <= accuracy) {
			t.Errorf("state %d is off by %.2g of its size: %s", v, wrong/size, s.Message)
		}
	}
}

type exactCase struct {
	text  string
	exact func(t float64) float64 // of the first state
}

func TestSimulations(t *testing.T) {
	for name, c := range map[string]exactCase{
		"growth from a trace":  {"time t in [0, 60]; state x; x' = x*(1 - x); x(0) = 1e-18", func(t float64) float64 { return 1 / (1 + 1e18*math.Exp(-t)) }},
		"a decay that returns": {"time t in [0, 14]; state x; x' = (t - 7)*x; x(0) = 1", func(t float64) float64 { return math.Exp(t*t/2 - 7*t) }},
		"a stiff follower":     {"time t in [0, 10]; state x; x' = 1e9*(sin(t) - x) + cos(t); x(0) = 1", func(t float64) float64 { return math.Sin(t) + math.Exp(-1e9*t) }},
		"an implicit equation": {"time t in [0, 5]; state x; x'^3 + x' = -x^3 - x; x(0) = 2", func(t float64) float64 { return 2 * math.Exp(-t) }},
		"index 1":              {"time t in [0, 3]; state x; control z; x' = -z; z^2 = x^4; z >= 0; x(0) = 1", func(t float64) float64 { return 1 / (1 + t) }},
		"index 2":              {"time t in [0, 3]; state y, x; control z; y' = z; x' = z + y; x = sin(t) + 1 - cos(t); x(0) = 0; y(0) = 0", math.Sin},
		"index 3": {
			"time t in [0, 20]; state x, y; control pull; x'' = -pull*x; y'' = -pull*y; x^2 + y^2 = 1; x(0) = 1; y(0) = 0; x'(0) = 0; y'(0) = 1", math.Cos,
		},
		"a steady start":     {"time t in [0, 4]; state x; x' = 2 + t - x; x'(0) = 0", func(t float64) float64 { return 1 + t + math.Exp(-t) }},
		"coupled conditions": {"time t in [0, 9]; state x, y; x' = -y; y' = x; x(0) + y(0) = 1; x(0) - y(0) = 1", math.Cos},
		"a short pulse": {
			"time t in [0, 1000]; state x; x' = exp(-((t - 377.7)/1e-3)^2); x(0) = 0",
			func(t float64) float64 { return 1e-3 * math.SqrtPi * math.Erfc((377.7-t)/1e-3) / 2 },
		},
		"a short block": {
			"time t in [0, 100]; state x; x' = if(abs(t - 61.3) < 1e-3, 1, 0); x(0) = 1e-3",
			func(t float64) float64 { return 1e-3 + min(max(t-61.299, 0), 2e-3) },
		},
		"a switch by the state": {"time t in [0, 2]; state x; x' = if(x < 0.7, 1, 3); x(0) = 0", func(t float64) float64 { return max(t, 3*t-1.4) }},
		"a tank that runs dry":  {"time t in [0, 6]; state h >= 0; h' = -sqrt(h); h(0) = 4", func(t float64) float64 { return math.Pow(max(0, 2-t/2), 2) }},
		"a late clock":          {"time t in [1e6, 1e6 + 10]; state x; x' = -x; x(1e6) = 1", func(t float64) float64 { return math.Exp(1e6 - t) }},
		"a state at rest":       {"time t in [0, 9]; state x, y; x' = cos(t); y' = 1e3*(sin(x)^2 + cos(x)^2 - 1); x(0) = 0; y(0) = 0", math.Sin},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := solve(t, parse(t, c.text), control.Settings{}, nlp.Solved)
			checkStates(t, s, 1e-6, c.exact)
			if s.Pass.Transcription != control.Simulation || !math.IsNaN(s.CostError) {
				t.Errorf("got %q, want a simulation without an estimate for a cost", s.Message)
			}
		})
	}
}

func TestSimulationsMeetAnyAccuracy(t *testing.T) {
	p := parse(t, "time t in [0, 50]; state x; x'' = -x; x(0) = 1; x'(0) = 0")
	for _, s := range []control.Settings{{Accuracy: 1e-3, Degree: 2}, {Accuracy: 1e-10}, {Accuracy: 1e-10, Degree: 12}} {
		checkStates(t, solve(t, p, s, nlp.Solved), s.Accuracy, math.Cos)
	}
	coarse := solve(t, p, control.Settings{Elements: 10}, nlp.Solved)
	checkStates(t, coarse, 1, math.Cos)
	near(t, "the number of elements", float64(coarse.Elements()), 10, 0)
	solve(t, p, control.Settings{Elements: 10, Accuracy: 1e-6}, nlp.Limit)
}

func TestASimulationWithACostHasMultipliers(t *testing.T) {
	s := solve(t, parse(t, "time t in [0, 3]; state x; x' = -x; x(0) = 2; minimize x(3) + integral(x)"), control.Settings{}, nlp.Solved)
	checkCost(t, s, 2, 0, 1e-6)
	near(t, "the multiplier", s.Points[0].Multiplier, 1, 1e-6)
	near(t, "the costate", s.Costate(0, 1.3), 1, 1e-5)
}

func TestBoundaryLayers(t *testing.T) {
	const ends = "; u(0) = 0; u(1) = 1"
	for name, c := range map[string]exactCase{
		"at the start": {"time t in [0, 1]; state u; 1e-6*u'' + u' = 0" + ends, func(t float64) float64 { return -math.Expm1(-1e6 * t) }},
		"at the end":   {"time t in [0, 1]; state u; 1e-5*u'' = u'" + ends, func(t float64) float64 { return math.Exp(1e5 * (t - 1)) }},
		"at both": {
			"time t in [0, 1]; state u; 1e-8*u'' = u; u(0) = 1; u(1) = 1", func(t float64) float64 { return math.Exp(-1e4*t) + math.Exp(1e4*(t-1)) },
		},
		"inside": {
			"time t in [-1, 1]; state u; 1e-5*u'' + t*u' = 0; u(-1) = -1; u(1) = 1", func(t float64) float64 { return math.Erf(t / math.Sqrt(2e-5)) },
		},
		"nonlinear": {"time t in [0, 1]; state u; 1e-3*u'' + 2*u*u' = 0" + ends, func(t float64) float64 { return math.Tanh(1e3 * t) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkStates(t, solve(t, parse(t, c.text), control.Settings{}, nlp.Solved), 1e-6, c.exact)
		})
	}
}

func TestSimulationsThatCannotEnd(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		status  nlp.Status
		message string
	}{
		"a blow-up":     {"time t in [0, 2]; state x; x' = x^2; x(0) = 1", nlp.Failed, "x grows without bound near t = 1,"},
		"a missed goal": {"time t in [0, 1]; state x; x' = x; x(0) = 1; goal: x(1) = 3", nlp.Inconsistent, "by 0.2817182, most of all goal"},
		"chaos": {
			"time t in [0, 60]; state x, y, z; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1",
			nlp.Limit, "try a shorter horizon",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if s := solve(t, parse(t, c.text), control.Settings{}, c.status); !strings.Contains(s.Message, c.message) {
				t.Errorf("got %q, want a message with %q", s.Message, c.message)
			}
		})
	}
}
