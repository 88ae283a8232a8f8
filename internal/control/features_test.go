package control_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	nlpsolve "github.com/malm-solver/malm/internal/solve"
)

const (
	integrator = "state x; control u; x' = u\n"
	cart       = "state x, v; control u in [-1, 1]; x' = v; v' = u; x(0) = 0; v(0) = 0\n"
	regulator  = "time t in [0, 1]\n" + integrator + "start: x(0) = 1; minimize integral(x^2 + u^2)\n"
)

func didoArea() float64 {
	a := 1.0
	for range 20 {
		a -= (1.2*math.Sin(a) - a) / (1.2*math.Cos(a) - 1)
	}
	return 0.36 / (a * a) * (a - math.Sin(a)*math.Cos(a))
}

func TestFormsOfProblem(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"an implicit equation": {"time t in [0, 1]; state x; control u; sinh(x') = sinh(u); x(0) = 1; minimize integral(x^2 + u^2)", math.Tanh(1)},
		"a repeated equation":  {regulator + "2*x' = 2*u", math.Tanh(1)},
		"a maximum":            {"time t in [0, 1]\n" + integrator + "x(0) = 0; maximize x(1) - integral(u^2)", 0.25},
		"a free start": {
			"var s in [-5, 0.5] guess -1; time t in [s, 1]\n" + integrator + "x(s) = 0; x(1) = 1; minimize integral(u^2 + 4)", 4,
		},
		"a fixed waypoint in a free horizon": {
			"var T guess 4; time t in [0, T]; state x; control u in [-1, 1]; x' = u; x(0) = 0; x(1) = 0.5; x(T) = 2.5; minimize T", 3,
		},
		"a moving waypoint":      {"var T guess 4; time t in [0, T]; state x; control u in [-1, 1]; x' = u; x(0) = 0; x(T/2) = 1; x(T) = 1; minimize T", 2},
		"time in a free horizon": {"var T; time t in [0, T]; state x; x' = t; x(0) = 0; x(T) >= 2; minimize T", 2},
		"a ratio of integrals": {
			"time t in [0, 1]; state x guess t*(1 - t); x(0) = 0; x(1) = 0; x(0.5) = 1; minimize integral(x'^2)/integral(x^2)", math.Pi * math.Pi,
		},
		"a periodic state":     {"time t in [0, 2*pi]\n" + integrator + "x(0) = x(2*pi); minimize integral((x - sin(t))^2 + u^2)", math.Pi / 2},
		"a step in time":       {"time t in [0, 1]; state x; control u; x' = u + if(t <= 0.3, 0, 1); x = 0; minimize integral(u^2)", 0.7},
		"a soft path equation": {"time t in [0, 1]\n" + integrator + "x(0) = 1; x = 0 omega 0.5; minimize integral(u^2)", (math.Sinh(2)/4 - 0.5) / math.Pow(math.Cosh(1), 2)},
		"a soft limit in a free horizon": {
			"var T in [2, 3]; time t in [0, T]; control u; u <= 0 omega 1; minimize 5*T - integral(u)", 8,
		},
		"a curved limit": {
			"var T guess 1; time t in [0, T]; state x, v; control u; x' = v; v' = u; (u + 0.5)^2 <= 2.25\n" +
				"x(0) = 0; v(0) = 0; x(T) = 1; v(T) = 0; minimize T", math.Sqrt(3),
		},
		"a start without curvature": { // Dido's arc, of half-angle a where sin(a)/a = 1/1.2
			"time t in [0, 1]; state y; y(0) = 0; y(1) = 0; integral(sqrt(1 + y'^2)) = 1.2; maximize integral(y)", didoArea(),
		},
		"least fuel": {"time t in [0, 2.5]\n" + cart + "x(2.5) = 1; v(2.5) = 0; minimize integral(abs(u))", 1},
		"tiny units": {"time t in [0, 1]\n" + integrator + "x(0) = 1e-6; minimize 1e12*integral(x^2 + u^2)", math.Tanh(1)},
		"huge units": {
			"time t in [0, 1000]; state x, v; control F; x' = v; 1000*v' = F\n" +
				"x(0) = 0; v(0) = 0; x(1000) = 1e6; v(1000) = 0; minimize integral(F^2)", 1.2e10,
		},
		"a chain of four integrators": {
			"time t in [0, 1]; state x, v, a, j; control u; x' = v; v' = a; a' = j; j' = u\n" +
				"x(0) = 0; v(0) = 0; a(0) = 0; j(0) = 0; x(1) = 1; v(1) = 0; a(1) = 0; j(1) = 0; minimize integral(u^2)", 100800,
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkCost(t, solve(t, parse(t, c.text), control.Settings{}, nlp.Solved), c.want, 1e-12*math.Abs(c.want), 1e-6)
		})
	}
}

// The least time from rest to rest under limits a and b is √(2d(1/a + 1/b)), wherever the switch falls.
func TestErrorEstimateIsHonestForAnySwitch(t *testing.T) {
	for seed := range 12 {
		draw := rapid.SliceOfN(rapid.IntRange(10, 1000), 3, 3).Example(seed)
		a, b, d := float64(draw[0])/100, float64(draw[1])/100, float64(draw[2])/10
		p := parse(t, fmt.Sprintf("var T; time t in [0, T]; state x, v; control u in [%v, %v]; x' = v; v' = u\n"+
			"x(0) = 0; v(0) = 0; x(T) = %v; v(T) = 0; minimize T", -b, a, d))
		checkCost(t, solve(t, p, control.Settings{}, nlp.Solved), math.Sqrt(2*d*(1/a+1/b)), 0, 1e-6)
	}
}

// The penalty converges too slowly here, since the multiplier has impulses at the free ends.
func TestRadauFollowsAPrescribedPath(t *testing.T) {
	p := parse(t, "time t in [0, 1]; state x, v; control f; x' = v; v' = f; x = sin(t); minimize integral(f^2)")
	for _, transcription := range []string{control.Radau, ""} {
		checkCost(t, solve(t, p, control.Settings{Transcription: transcription}, nlp.Solved), 0.5-math.Sin(2)/4, 0, 1e-6)
	}
}

func TestLimitsHoldBetweenTheNodes(t *testing.T) {
	p := parse(t, "time t in [0, 1]; state x, v; control a; x' = v; v' = a; x(0) = 0; v(0) = 1; x(1) = 0; v(1) = -1\n"+
		"exp(x) <= exp(1/9); minimize integral(a^2)/2")
	s := solve(t, p, control.Settings{}, nlp.Solved)
	_, excess := distance(func(time float64) float64 { return math.Max(s.Value(0, time), 1.0/9) }, func(float64) float64 { return 1.0 / 9 }, 0, 1)
	near(t, "the largest excess", excess, 0, 1e-6)
	checkCost(t, s, 4, 0, 1e-6)
}

func TestTablesGiveTheMeshTheirCorners(t *testing.T) {
	p := problem.New()
	g := p.Graph
	p.End = g.Const(1)
	x := p.AddState("x", math.Inf(-1), math.Inf(1), problem.NoGuess)
	rate, _ := p.Derivative(x)
	signal, _ := p.Lookup(problem.Table{X: []float64{0.1, 0.37, 0.37, 2}, Y: []float64{0, 2.7, -1, -1}}, p.Time())
	first, _ := p.At(x, p.Start)
	p.Objective, _ = p.At(x, p.End)
	p.Constrain("", g.Binary(expr.Sub, rate, signal), 0, 0, 0)
	p.Constrain("", first, 0, 0, 0)
	s := solve(t, p, control.Settings{}, nlp.Solved)
	checkCost(t, s, 0.27*2.7/2-0.63, 1e-14, 1e-6)
	if !slices.Contains(s.Mesh, 0.37) {
		t.Errorf("the mesh %v has no node at the jump", s.Mesh)
	}
}

func TestCostatesAndMultipliersAreSensitivities(t *testing.T) {
	for _, transcription := range []string{control.Penalty, control.Radau} {
		for sense, objective := range map[float64]string{1: "minimize integral(x^2 + u^2)", -1: "maximize -integral(x^2 + u^2)"} {
			p := parse(t, "var T in [1, 2] guess 1.5; time t in [0, T]; state x; control u; 3*u = 3*x'; 2*x(0) = 2; "+objective)
			s := solve(t, p, control.Settings{Transcription: transcription}, nlp.Solved)
			_, largest := distance(func(time float64) float64 { return sense * s.Costate(0, time) },
				func(time float64) float64 { return 2 * math.Sinh(1-time) / math.Cosh(1) }, 0, 1)
			near(t, "the costate's largest error", largest, 0, 1e-5)
			near(t, "the multiplier", s.Points[0].Multiplier, sense*math.Tanh(1), 1e-6)
		}
	}
}

func TestFixedMeshes(t *testing.T) {
	p := load(t, example("three-arcs"))
	want, _ := optimum(t, example("three-arcs"))
	s := solve(t, p, control.Settings{Elements: 37, Degree: 2}, nlp.Solved)
	checkCost(t, s, want, 0, 1e-3)
	near(t, "the second node", s.Mesh[1], 5.0/37, 1e-14)
	solve(t, p, control.Settings{Elements: 37, Degree: 2, Accuracy: 1e-6}, nlp.Limit)
	solve(t, p, control.Settings{Elements: 1}, nlp.Solved)
}

// With a given ω the cost of the singular example is biased by exactly −πω/4.
func TestAGivenOmegaDefinesTheProblem(t *testing.T) {
	want, digit := optimum(t, example("singular"))
	s := solve(t, load(t, example("singular")), control.Settings{Omega: 0.01}, nlp.Solved)
	checkCost(t, s, want-math.Pi*0.01/4, digit, 1e-6)
	near(t, "the residual", s.Residual, 0.01*math.Sqrt(math.Pi)/2, 1e-8)
}

func TestASavedSolutionSavesIterations(t *testing.T) {
	p := load(t, example("hypersensitive"))
	cold := solve(t, p, control.Settings{}, nlp.Solved)
	warm := solve(t, p, control.Settings{Start: cold.Samples()}, nlp.Solved)
	near(t, "the cost", warm.Cost, cold.Cost, 1e-6)
	if warm.Iterations > cold.Iterations/3 {
		t.Errorf("took %d iterations from the solution, and %d from the guess", warm.Iterations, cold.Iterations)
	}
}

func TestTheLastTranscriptionHasTheSameOptimum(t *testing.T) {
	s := solve(t, load(t, example("bryson-denham")), control.Settings{}, nlp.Solved)
	m, err := s.Model()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := nlpsolve.New(m, nlpsolve.Options{})
	if err != nil {
		t.Fatal(err)
	}
	again, err := solver.Solve(t.Context(), nlp.Point{X: m.Start})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the objective", again.Objective, 4, 1e-5)
}

func TestTranscriptionsHaveDistinctNames(t *testing.T) {
	m, err := control.Transcribe(parse(t, regulator+"u*x <= 1"), control.Settings{Elements: 3})
	if err != nil {
		t.Fatal(err)
	}
	names := slices.Concat(m.Names.Vars, m.Names.Rows)
	slices.Sort(names)
	if len(slices.Compact(names)) != len(m.Start)+len(m.Rows) || !strings.HasPrefix(m.Names.Vars[0], "x(0)") {
		t.Errorf("the names are %q and %q", m.Names.Vars, m.Names.Rows)
	}
}

func TestPenaltyIsThatOfTheSoftConstraints(t *testing.T) {
	// x is a constant c. The penalties (c − 1)² along the path and (c + 1)² at the end are least at 0.
	p := parse(t, "time t in [0, 1]; state x; x' = 0; x = 1 omega 0.5; x(1) = -1 omega 0.5")
	near(t, "the penalty", solve(t, p, control.Settings{}, nlp.Solved).Penalty, 2, 1e-5)
}
