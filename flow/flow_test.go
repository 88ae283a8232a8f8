package flow_test

import (
	"context"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/flow"
	"github.com/malm-solver/malm/internal/app/papers"
	"github.com/malm-solver/malm/internal/system/seeded"
)

type dynamics func(context.Context, *malm.Model, float64, int, flow.Options) ([]flow.State, error)

func systems() map[string]dynamics {
	return map[string]dynamics{"CT": flow.CT, "DT": flow.DT, "DTUpd": flow.DTUpd}
}

// tester is what *testing.T and *rapid.T have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
	Context() context.Context
}

func follow(t tester, system dynamics, p papers.Problem, dt float64, steps int, o flow.Options) []flow.State {
	t.Helper()
	o.Multipliers = p.Lambda
	states, err := system(t.Context(), p.Model, dt, steps, o)
	if err != nil || len(states) != steps+1 || states[steps].Time != float64(steps)*dt {
		t.Fatalf("got %d states and error %v; want %d states, up to t = %g", len(states), err, steps+1, float64(steps)*dt)
	}
	return states
}

// end returns the last x followed by the last λ.
func end(states []flow.State) []float64 {
	last := states[len(states)-1]
	return slices.Concat(last.X, last.Multipliers)
}

func near(t tester, what string, got, want []float64, tol float64) {
	t.Helper()
	if !floats.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tol }) {
		t.Fatalf("%s = %.12g, want %.12g within %g", what, got, want, tol)
	}
}

func cases(t *testing.T, table string) []papers.Case {
	t.Helper()
	all, err := papers.ReadCases(os.DirFS("testdata"), table)
	if err != nil || len(all) == 0 {
		t.Fatalf("%d cases, error %v", len(all), err)
	}
	return all
}

func eigenvalues(t *testing.T, a mat.Matrix) []complex128 {
	t.Helper()
	var eigen mat.Eigen
	if !eigen.Factorize(a, mat.EigenNone) {
		t.Fatal("no eigenvalues")
	}
	return eigen.Values(nil)
}

func spectralRadius(t *testing.T, a mat.Matrix) (radius float64) {
	t.Helper()
	for _, v := range eigenvalues(t, a) {
		radius = max(radius, math.Hypot(real(v), imag(v)))
	}
	return radius
}

func TestPendulum(t *testing.T) {
	for _, c := range cases(t, "dm_pendulum_flow.csv") {
		o := flow.Options{Gamma: c.Number("gamma"), SigmaY: c.Number("sigma_y")}
		want := []float64{c.Number("x1_at_t10"), c.Number("x2_at_t10"), c.Number("lambda_at_t10")}
		near(t, "in one interval", end(follow(t, flow.CT, papers.Pendulum(), 10, 1, o)), want, 1e-7)
		near(t, "in many", end(follow(t, flow.CT, papers.Pendulum(), 0.125, 80, o)), want, 1e-7)

		// Central differences round the minimiser give the flow's matrix over one unit of time.
		const h = 1e-4
		matrix := mat.NewDense(3, 3, nil)
		for j := range 3 {
			image := func(shift float64) []float64 {
				from := []float64{0, -1, -0.5}
				from[j] += shift
				return end(follow(t, flow.CT, papers.PendulumFrom(from[0], from[1], from[2]), 1, 1, o))
			}
			matrix.SetCol(j, floats.ScaleTo(make([]float64, 3), 1/(2*h), floats.SubTo(make([]float64, 3), image(h), image(-h))))
		}
		near(t, "the slowest rate", []float64{math.Log(spectralRadius(t, matrix))},
			[]float64{c.Number("largest_real_eigenvalue_at_minimiser")}, 1e-3)
	}
}

func TestPendulumStep(t *testing.T) {
	p := papers.PendulumFrom(0.6, 0.6, 0)
	plain, updated := []float64{0.8094769264, 0.4721948737, 0.0304447767}, []float64{0.8094769264, 0.4721948737, 0.5175612042}
	near(t, "DT", end(follow(t, flow.DT, p, 0.25, 1, flow.Options{Gamma: 4})), plain, 1e-9)
	near(t, "DTUpd", end(follow(t, flow.DTUpd, p, 0.25, 1, flow.Options{Gamma: 4})), updated, 1e-9)
	near(t, "DT with a faster λ", end(follow(t, flow.DT, p, 0.25, 1, flow.Options{SigmaY: 17})), updated, 1e-9)
}

// concaveMatrix returns the linear map that a system applies to papers.Concave's (x, λ) over dt.
func concaveMatrix(t tester, system dynamics, dt float64, o flow.Options) *mat.Dense {
	t.Helper()
	matrix := mat.NewDense(2, 2, nil)
	matrix.SetCol(0, end(follow(t, system, papers.ConcaveFrom(1, 0), dt, 1, o)))
	matrix.SetCol(1, end(follow(t, system, papers.ConcaveFrom(0, 1), dt, 1, o)))
	return matrix
}

func TestConcaveStep(t *testing.T) {
	near(t, "DT", concaveMatrix(t, flow.DT, 0.25, flow.Options{Gamma: 4}).RawMatrix().Data, []float64{16. / 29, 4. / 29, -4. / 29, 28. / 29}, 1e-10)
	near(t, "DTUpd", concaveMatrix(t, flow.DTUpd, 0.25, flow.Options{Gamma: 4}).RawMatrix().Data, []float64{16. / 29, 4. / 29, -68. / 29, 12. / 29}, 1e-10)
}

func TestConcaveStability(t *testing.T) {
	for _, c := range cases(t, "dm_unbounded_stability.csv") {
		o, dt := flow.Options{Gamma: c.Number("gamma"), SigmaX: c.Number("sigma_x"), SigmaY: c.Number("sigma_y")}, c.Number("dt")
		radius := func(system dynamics) float64 { return spectralRadius(t, concaveMatrix(t, system, dt, o)) }
		tol := 1e-8
		if o.Gamma == 3 {
			tol = 1e-4 // a double eigenvalue moves by the square root of an error in the matrix
		}
		near(t, "at γ = "+c["gamma"]+" the rates", []float64{math.Log(radius(flow.CT)) / dt, radius(flow.DT), radius(flow.DTUpd)},
			[]float64{c.Number("ct_largest_real_eigenvalue"), c.Number("dt_spectral_radius"), c.Number("dtupd_spectral_radius")}, tol)
	}
}

func drawOptions(t *rapid.T) (o flow.Options, dt float64) {
	scale := rapid.Float64Range(0.2, 2)
	return flow.Options{Gamma: rapid.Float64Range(0, 10).Draw(t, "gamma"), SigmaX: scale.Draw(t, "sigmaX"), SigmaY: scale.Draw(t, "sigmaY")},
		rapid.Float64Range(0.01, 0.4).Draw(t, "dt")
}

// On papers.Concave, CT is exp(tB) and DT is (I − dt·B)⁻¹, with B = [σx(1 − γ), σx; −σy, 0].
func TestConcaveIsLinear(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		o, dt := drawOptions(t)
		b := mat.NewDense(2, 2, []float64{dt * o.SigmaX * (1 - o.Gamma), dt * o.SigmaX, -dt * o.SigmaY, 0})
		var exact, implicit mat.Dense
		exact.Exp(b)
		near(t, "CT", concaveMatrix(t, flow.CT, dt, o).RawMatrix().Data, exact.RawMatrix().Data, 1e-8)
		implicit.Sub(mat.NewDiagDense(2, []float64{1, 1}), b)
		implicit.Mul(&implicit, concaveMatrix(t, flow.DT, dt, o))
		near(t, "(I − dt·B)·DT", implicit.RawMatrix().Data, []float64{1, 0, 0, 1}, 1e-7)
	})
}

// DTUpd is DT followed by λ ← λ − γc, and equals DT with γ = 0 and σy + γ/dt.
func TestDualUpdateIdentity(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		o, dt := drawOptions(t)
		p := papers.PendulumFrom(rapid.Float64Range(0.3, 1.5).Draw(t, "x1"), rapid.Float64Range(-1, 1).Draw(t, "x2"), -0.25)
		step := end(follow(t, flow.DT, p, dt, 1, o))
		step[2] -= o.Gamma * (step[0]*step[0] + step[1]*step[1] - 1)
		near(t, "one step", end(follow(t, flow.DTUpd, p, dt, 1, o)), step, 1e-7)
		faster := flow.Options{SigmaX: o.SigmaX, SigmaY: o.SigmaY + o.Gamma/dt}
		near(t, "five steps", end(follow(t, flow.DTUpd, p, dt, 5, o)), end(follow(t, flow.DT, p, dt, 5, faster)), 1e-7)
	})
}

// x runs down to its bound at unit speed and stays there; y starts outside its box
// and relaxes to the middle of it. Projecting the velocity on the box would fail both.
func TestProjection(t *testing.T) {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Lower(0), malm.Guess(0.6)), m.Var("y", malm.Bounds(1, 2), malm.Guess(7))
	m.Minimize(x.Add(y.Sub(1.5).Pow(2).Div(2)))
	for name, system := range systems() {
		for k, s := range follow(t, system, papers.Problem{Model: m}, 0.25, 8, flow.Options{}) {
			decay := math.Pow(1.25, -float64(k))
			if name == "CT" {
				decay = math.Exp(-s.Time)
			}
			near(t, name+": x, y", s.X, []float64{max(0, 0.6-s.Time), 1.5 + decay/2}, 1e-8)
			if s.Time > 0.6 && s.X[0] != 0 {
				t.Errorf("%s: x = %g at t = %g, want exactly the bound", name, s.X[0], s.Time)
			}
		}
	}
}

// Each system comes to rest where ∇f = Jᵀλ for the objective as written, but for an active bound.
func TestRestWhenMaximising(t *testing.T) {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Upper(1)), m.Var("y")
	m.Maximize(x.Pow(2).Add(y.Pow(2)).Neg())
	m.SubjectTo("sum", x.Add(y).Eq(3))
	for name, system := range systems() {
		states := follow(t, system, papers.Problem{Model: m, Lambda: []float64{1}}, 1, 100, flow.Options{Gamma: 1})
		near(t, name+": the start", end(states[:1]), []float64{0, 0, 1}, 0)
		near(t, name+": the end", end(states), []float64{1, 2, -4}, 1e-8)
	}
}

func TestMisuse(t *testing.T) {
	pendulum := papers.Pendulum().Model
	undefined := malm.NewModel()
	undefined.Minimize(malm.Log(undefined.Var("x", malm.Guess(-1))))
	for _, tc := range []struct {
		model *malm.Model
		dt    float64
		steps int
		o     flow.Options
		want  string
	}{
		{nil, 1, 1, flow.Options{}, "nil"},
		{malm.NewModel(), 1, 1, flow.Options{}, "no variables"},
		{pendulum, 0, 1, flow.Options{}, "dt is 0"},
		{pendulum, math.NaN(), 1, flow.Options{}, "dt is NaN"},
		{pendulum, 1, -1, flow.Options{}, "steps is -1"},
		{pendulum, 1, 1, flow.Options{Gamma: -1}, "Gamma is -1"},
		{pendulum, 1, 1, flow.Options{SigmaX: math.Inf(1)}, "SigmaX is +Inf"},
		{pendulum, 1, 1, flow.Options{SigmaY: -2}, "SigmaY is -2"},
		{pendulum, 1, 1, flow.Options{Tol: 1}, "Tol is 1"},
		{pendulum, 1, 1, flow.Options{Multipliers: []float64{1, 2}}, "Multipliers has 2 entries"},
		{pendulum, 1, 1, flow.Options{Multipliers: []float64{math.NaN()}}, "Multipliers[0] is NaN"},
		{papers.CircleInWedge(0, 0).Model, 1, 1, flow.Options{}, "right of the axis is an inequality"},
		{undefined, 1, 1, flow.Options{}, "the objective cannot be evaluated at the guess"},
		{papers.Rings(1).Model, 1, 1, flow.Options{}, "inner ring is soft"},
	} {
		for name, system := range systems() {
			if states, err := system(t.Context(), tc.model, tc.dt, tc.steps, tc.o); states != nil || err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("%s: got %v and error %v, want only an error with %q", name, states, err, tc.want)
			}
		}
	}
}

func TestStoppingEarly(t *testing.T) {
	// x′ = x² from 1 leaves every bound at t = 1.
	explosive := malm.NewModel()
	explosive.Minimize(explosive.Var("x", malm.Guess(1)).Pow(3).Div(-3))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, system := range systems() {
		if states, err := system(t.Context(), explosive, 0.11, 20, flow.Options{}); err == nil || len(states) < 5 || len(states) > 10 {
			t.Errorf("%s: %d states and error %v, want those before t = 1 and an error", name, len(states), err)
		}
		if states, err := system(cancelled, explosive, 0.1, 20, flow.Options{}); !errors.Is(err, context.Canceled) || len(states) != 1 {
			t.Errorf("%s: %d states and error %v with a cancelled context", name, len(states), err)
		}
	}
}
