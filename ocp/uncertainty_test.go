package ocp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

type solvedText struct {
	*ocp.Solver
	*testing.T
	problem *ocp.Problem
	result  *ocp.Result
}

func solveText(t *testing.T, text string, params malm.Params, o ocp.Options) solvedText {
	t.Helper()
	p, err := ocp.Parse(text, params)
	if err != nil {
		t.Fatal(err)
	}
	s, err := p.Compile(o)
	if err != nil {
		t.Fatal(err)
	}
	r, err := s.Solve(t.Context())
	if err != nil || r.Status != malm.Solved {
		t.Fatal(r.Message(), err)
	}
	return solvedText{s, t, p, r}
}

func (s solvedText) named(name string) malm.Expr {
	e, err := s.problem.Lookup(name)
	if err != nil {
		s.Fatal(err)
	}
	return e
}

func (s solvedText) uncertainty() *ocp.Uncertainty {
	s.Helper()
	u, err := s.Uncertainty(s.Context(), s.result)
	if err != nil {
		s.Fatal(err)
	}
	return u
}

// A logistic curve from an unknown start, measured at t = 1, ..., 12.
const (
	logistic = `param y[1..12]; var r guess 0.5, K guess 12; time t in [0, 12]; state x guess 12/(1 + 5*exp(-t/2)); x' = r*x*(1 - x/K)
`
	trueRate, trueLimit, noise = 0.7, 10.0, 0.1
)

func logisticAt(t, r, limit, start float64) float64 {
	return limit / (1 + (limit/start-1)*math.Exp(-r*t))
}

func noisy(random *rand.Rand) (y []float64) {
	for i := range 12 {
		y = append(y, logisticAt(float64(i+1), trueRate, trueLimit, 1)+noise*random.NormFloat64())
	}
	return y
}

func TestErrorsAgreeWithTheClosedForm(t *testing.T) {
	y := noisy(rand.New(rand.NewPCG(16, 3)))
	for _, o := range []ocp.Options{{}, {Transcription: ocp.Radau}} {
		for _, more := range []string{"", "2*x' = 2*r*x*(1 - x/K)", "control z; z = x^2; x >= 0"} {
			s := solveText(t, logistic+"[i in 1..12]: x(i) = y[i] omega 0.01\n"+more, malm.Params{"y": y}, o)
			r, k, u := s.named("r"), s.named("K"), s.uncertainty()
			at, jacobian := [3]float64{s.result.Value(r), s.result.Value(k), s.result.At(s.named("x"), 0)}, mat.NewDense(12, 3, nil)
			for i := range 12 * 3 {
				const h = 1e-6
				up, down, time := at, at, float64(i/3+1)
				up[i%3], down[i%3] = at[i%3]+h, at[i%3]-h
				jacobian.Set(i/3, i%3, (logisticAt(time, up[0], up[1], up[2])-logisticAt(time, down[0], down[1], down[2]))/(2*h*noise))
			}
			var c mat.Dense
			c.Mul(jacobian.T(), jacobian)
			if err := c.Inverse(&c); err != nil {
				t.Fatal(err)
			}
			got := []float64{u.StandardError(r), u.StandardError(k), u.Correlation(r, k), float64(u.DegreesOfFreedom)}
			for i, want := range []float64{math.Sqrt(c.At(0, 0)), math.Sqrt(c.At(1, 1)), c.At(0, 1) / math.Sqrt(c.At(0, 0)*c.At(1, 1)), 9} {
				if !(math.Abs(got[i]/want-1) < 1e-4) {
					t.Errorf("%q, %q: figure %d is %.8g; want %.8g", o.Transcription, more, i, got[i], want)
				}
			}
		}
	}
}

// Of 400 intervals 380 should cover the truth, give or take 4.4, or more as the two of a fit are correlated.
func TestIntervalsCoverTheTruth(t *testing.T) {
	const fits, student = 200, 2.262 // for 9 degrees of freedom
	random, covered := rand.New(rand.NewPCG(16, 4)), 0
	for range fits {
		s := solveText(t, logistic+"minimize sum(i in 1..12, (x(i) - y[i])^2)", malm.Params{"y": noisy(random)}, ocp.Options{Threads: 1})
		u := s.uncertainty()
		for name, truth := range map[string]float64{"r": trueRate, "K": trueLimit} {
			if e := s.named(name); math.Abs(s.result.Value(e)-truth) <= student*u.StandardError(e) {
				covered++
			}
		}
	}
	if t.Log(covered, "of", 2*fits); covered < 368 || covered > 392 {
		t.Errorf("%d of %d intervals cover the truth", covered, 2*fits)
	}
}

func TestUnidentifiableInTime(t *testing.T) {
	s := solveText(t, `var k guess 1, gain guess 2, x0 guess 1, unseen guess 1; time t in [0, 4]; state x guess 1, z
		x' = -k*x; z' = x - unseen*z; x(0) = x0; z(0) = 0
		[i in 1..8]: gain*x(i/2) = 3*exp(-i/4) + 0.01*sin(7*i) omega 1e-4`, nil, ocp.Options{Transcription: ocp.Radau})
	u := s.uncertainty()
	if got := fmt.Sprint(u.Unidentifiable, u.DegreesOfFreedom); got != "[[gain x0] [unseen]] 6" || !(u.StandardError(s.named("k")) > 0 && u.StandardError(s.named("gain*x0")) > 0) {
		t.Errorf("got %s, and %g for k", got, u.StandardError(s.named("k")))
	}
}

func TestSensitivitiesInTime(t *testing.T) {
	const regulator = "param T = 2, x0 = 1.5; time t in [0, T]; state x; control u; var v; x' = u; x(0) = x0; v = x(T); minimize integral(x^2 + u^2)"
	const dash = "param d = 4; var v guess 3; time t in [0, v]; state x, w; control u in [-1, 1]; x' = w; w' = u; x(0) = 0; w(0) = 0; x(v) = d; w(v) = 0; minimize v"
	const decay = "param k = 0.5; var v; time t in [0, 2]; state x; x' = -k*x; x(0) = 1; v = x(1); maximize 1e6 + x(2)"
	cosh, tanh := math.Cosh(2), math.Tanh(2)
	for _, tc := range []struct {
		text, param         string
		value, objective, v float64
	}{
		{regulator, "T", 2, 2.25 / cosh / cosh, -1.5 * tanh / cosh}, // the cost is x0² tanh T, and x(T) = x0/cosh T
		{regulator, "x0", 1.5, 3 * tanh, 1 / cosh},
		{dash, "d", 4, 0.5, 0.5}, // 2√d
		{decay, "k", 0.5, -2 / math.E, -1 / math.Sqrt(math.E)},
	} {
		s := solveText(t, tc.text, malm.Params{tc.param: malm.Adjustable(tc.value)}, ocp.Options{})
		found, err := s.Sensitivities(t.Context(), s.result, s.named(tc.param))
		if err != nil {
			t.Fatal(err)
		}
		if d, v := found[0], found[0].Of(s.named("v")); !(math.Abs(d.Objective/tc.objective-1) < 1e-5 && math.Abs(v/tc.v-1) < 1e-5) {
			t.Errorf("by %s: got %.9g and %.9g; want %.9g and %.9g; %s", tc.param, d.Objective, v, tc.objective, tc.v, d.Warning)
		}
	}
}
