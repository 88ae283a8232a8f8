package control_test

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

var examples = []string{
	"singular", "three-arcs", "bryson-denham", "brachistochrone", "hypersensitive", "rocket",
	"pendulum-angle", "pendulum-cartesian", "pendulum-redundant", "reaction",
}

func TestKnownOptima(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "*.malm"))
	if err != nil {
		t.Fatal(err)
	}
	if testing.Short() {
		paths = nil
	}
	for _, name := range examples {
		paths = append(paths, example(name))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			want, digit := optimum(t, path)
			checkCost(t, solve(t, load(t, path), control.Settings{}, nlp.Solved), want, digit, 1e-6)
		})
	}
}

func TestOtherSettingsReachTheSameOptimum(t *testing.T) {
	for name, s := range map[string]control.Settings{
		"radau":            {Transcription: control.Radau, Accuracy: 1e-6},
		"continuous":       {ContinuousControls: true, Accuracy: 1e-6},
		"continuous radau": {Transcription: control.Radau, ContinuousControls: true, Accuracy: 1e-6},
		"degree 1":         {Degree: 1, Accuracy: 1e-2},
		"degree 2":         {Degree: 2, Accuracy: 1e-4},
		"degree 9":         {Degree: 9, Accuracy: 1e-6},
		"tight":            {Accuracy: 1e-9},
	} {
		for _, model := range []string{"singular", "three-arcs", "bryson-denham", "brachistochrone"} {
			if model == "three-arcs" && s.Transcription == control.Radau && s.ContinuousControls {
				continue // rings on the singular arc, with an estimate that is too low; see docs/control.md
			}
			t.Run(name+"/"+model, func(t *testing.T) {
				t.Parallel()
				want, digit := optimum(t, example(model))
				checkCost(t, solve(t, load(t, example(model)), s, nlp.Solved), want, digit, s.Accuracy)
			})
		}
	}
}

func TestSingularControlsDoNotRing(t *testing.T) {
	for _, c := range []struct {
		model string
		end   float64 // of the singular arc
		exact func(t float64) float64
	}{
		{"singular", math.Pi / 2, func(t float64) float64 {
			return (1 - 2*math.Cos(t) - math.Sin(t)*math.Sin(t)/2) / math.Pow(math.Cos(t)-2, 2)
		}},
		{"three-arcs", 1, func(t float64) float64 { return 0.5 / ((2 - t) * (2 - t)) }},
	} {
		u := variable(solve(t, load(t, example(c.model)), control.Settings{}, nlp.Solved), 1)
		l2, _ := distance(u, c.exact, 0, c.end)
		_, largest := distance(u, c.exact, 0, 0.98*c.end)
		near(t, "the L² error of the control in "+c.model, l2, 0, 1e-2)
		near(t, "its largest error before the junction", largest, 0, 1e-2)
	}
}

// On Goddard's singular arc the thrust is a known function of the state (Tsien and
// Evans, "Optimum Thrust Programming for a Sounding Rocket").
func TestRocketFollowsItsSingularArc(t *testing.T) {
	s := solve(t, load(t, example("rocket")), control.Settings{}, nlp.Solved)
	surface := func(time float64) float64 { // vanishes on the arc
		h, v, m := s.Value(0, time), s.Value(1, time), s.Value(2, time)
		return 310*v*v*math.Exp(-500*(h-1))*(1+v/0.5) - m/(h*h)
	}
	_, off := distance(surface, func(float64) float64 { return 0 }, 0.026, 0.07)
	near(t, "the distance from the singular surface", off, 0, 1e-3)
	var thrust []float64
	for time := 0.026; time < 0.07; time += 5e-4 {
		thrust = append(thrust, s.Value(3, time))
	}
	if !slices.IsSorted(thrust) || thrust[0] < 2 || thrust[len(thrust)-1] > 3.2 {
		t.Errorf("the thrust does not rise smoothly between its bounds: %.3f", thrust)
	}
}

func TestPendulumTensionBalancesTheForces(t *testing.T) {
	s := solve(t, load(t, example("pendulum-cartesian")), control.Settings{}, nlp.Solved)
	_, largest := distance(variable(s, 5), func(time float64) float64 {
		return math.Pow(s.Value(2, time), 2) + math.Pow(s.Value(3, time), 2) - 9.81*s.Value(1, time)
	}, 0, 2)
	near(t, "the largest error in the tension", largest, 0, 0.02)
}

func TestReactionRatesAreEstimated(t *testing.T) {
	s := solve(t, load(t, example("reaction")), control.Settings{}, nlp.Solved)
	near(t, "k1", s.Statics[0], 0.703908, 2e-6)
	near(t, "k2", s.Statics[1], 0.201627, 2e-6)
}
