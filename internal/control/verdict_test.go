package control_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

func TestInconsistentProblemsGiveTheClosestTrajectory(t *testing.T) {
	for name, c := range map[string]struct {
		text   string
		misses map[string]float64
	}{
		"a target out of reach": {"time t in [0, 2]\n" + cart + "far: x(2) = 3; minimize integral(u^2)", map[string]float64{"far": 1}},
		"one just out of reach": {"time t in [0, 2]\n" + cart + "far: x(2) = 2.001; minimize integral(u^2)", map[string]float64{"far": 0.001}},
		"too little time":       {"var T in [0.1, 2] guess 1; time t in [0, T]\n" + cart + "far: x(T) >= 3; minimize T", map[string]float64{"far": 1}},
		"two targets":           {regulator + "a: x(1) = 0; b: x(1) = 1; c: x(0.5) = 2", map[string]float64{"a": 0.5, "b": 0.5}},
		"a start out of bounds": {"time t in [0, 1]; state x in [1, 2]; control u; x' = u; start: x(0) = 0", map[string]float64{"start": 1}},
		"a limit out of reach": {
			"time t in [0, 1]; state x; control u in [-1, 1]; x' = u; x(0) = 0; wall: x >= 3*t - 1; minimize integral(u^2)",
			map[string]float64{"wall": math.Sqrt(1.0 / 6)},
		},
		"two equations": {"time t in [0, 1]; state x; a: x' = 1; b: x' = 2; x(0) = 0", map[string]float64{"a": 0.5, "b": 0.5}},
	} {
		for _, settings := range []control.Settings{{}, {Transcription: control.Radau}, {Elements: 20}} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				s := solve(t, parse(t, c.text), settings, nlp.Inconsistent)
				if len(s.Conflicts) != len(c.misses) {
					t.Errorf("the conflicts are %v, want %v", s.Conflicts, c.misses)
				}
				for _, conflict := range s.Conflicts {
					near(t, "the violation of "+conflict.Name, conflict.Amount, c.misses[conflict.Name], 1e-5)
				}
			})
		}
	}
}

// Of all that end at x = 1/2, the cheapest is 1·sinh(1 − t)/sinh 1 + ½·sinh t/sinh 1.
func TestTheClosestTrajectoryHasTheBestCost(t *testing.T) {
	s := solve(t, parse(t, regulator+"x(1) = 0; x(1) = 1"), control.Settings{}, nlp.Inconsistent)
	near(t, "the cost", s.Cost, (1.25*math.Cosh(1)-1)/math.Sinh(1), 1e-4)
}

func TestCancellingBetweenMeshesKeepsTheLastSolution(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s, err := control.Solve(ctx, parse(t, regulator), control.Settings{Elements: 1000, OnMesh: func(control.Pass) { cancel() }})
	if err != nil || s.Status != nlp.Interrupted || len(s.History) != 1 {
		t.Fatalf("got %+v and %v, want an interruption after one mesh", s, err)
	}
	near(t, "the cost", s.Cost, math.Tanh(1), 1e-3)
}

func TestNoSolutionIsNeverSolved(t *testing.T) {
	const vanDerPol = `time t in [0, 10]; state x, y; control u in [-0.75, 1]
		x' = (1 - y^2)*x - y + u; y' = x; x(0) = 0; y(0) = 1; minimize integral(x^2 + y^2 + u^2)`
	for name, c := range map[string]struct {
		text     string
		settings control.Settings
		status   nlp.Status
		message  string
	}{
		"unbounded":           {"time t in [0, 1]\n" + integrator + "x(0) = 0; minimize x(1)", control.Settings{}, nlp.Unbounded, "without bound"},
		"undefined":           {"time t in [0, 1]; state x; flow: x' = log(-1 - x^2)", control.Settings{}, nlp.Failed, "flow"},
		"an impulse":          {"time t in [0, 1]\n" + integrator + "x(0) = 1; minimize integral(x^2)", control.Settings{}, nlp.Limit, "greatest near t = "},
		"beyond the rounding": {regulator, control.Settings{Accuracy: 1e-16}, nlp.Limit, "not reached"},
		"too low a degree":    {vanDerPol, control.Settings{Degree: 1}, nlp.Limit, "not reached"},
		"out of iterations":   {regulator + "u >= -0.5", control.Settings{NLP: nlp.Settings{MaxIter: 3}}, nlp.Limit, "iteration limit after 3 iterations"},
		"out of time":         {regulator, control.Settings{NLP: nlp.Settings{TimeLimit: 1}}, nlp.Limit, "time limit"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if s := solve(t, parse(t, c.text), c.settings, c.status); !strings.Contains(s.Message, c.message) || len(s.Samples().Times) < 2 {
				t.Errorf("got %q, want a trajectory and a message with %q", s.Message, c.message)
			}
		})
	}
}

// No trajectory is the closest here: x would jump from 3/2 to below −5, where nothing holds it.
func TestADriftingTrajectoryHidesNoConflict(t *testing.T) {
	s := solve(t, parse(t, regulator+"x(0) = 2; x <= -5"), control.Settings{}, nlp.Inconsistent)
	near(t, "the violation", s.Violation, math.Sqrt(0.5), 1e-3)
}
