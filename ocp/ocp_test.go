package ocp_test

import (
	"context"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

// regulator is min ∫(x² + u²) with x′ = u and x(0) = start, over [0, end].
// Its solution is x = start·cosh(end − t)/cosh(end), at the cost start²·tanh(end).
type regulator struct {
	*ocp.Problem
	t, x, u, start, end malm.Expr
	initial, dynamics   ocp.Constraint
}

func newRegulator() regulator {
	p := ocp.NewProblem()
	r := regulator{Problem: p, x: p.State("x"), u: p.Control("u"), start: p.Param("start", 1), end: p.Param("end", 1)}
	r.t = p.Time(0, r.end)
	r.dynamics = p.SubjectTo("dynamics", p.Der(r.x).Eq(r.u))
	r.initial = p.SubjectTo("initial", p.Initial(r.x).Eq(r.start))
	p.Minimize(p.Integral(r.x.Pow(2).Add(r.u.Pow(2))))
	return r
}

func TestResultEvaluatesAnyExpression(t *testing.T) {
	p := newRegulator()
	p.Guess(p.x, p.t.Neg().Add(1))
	var log strings.Builder
	r, err := p.Solve(t.Context(), ocp.Options{Log: &log})
	if err != nil || r.Status != malm.Solved || !strings.HasSuffix(log.String(), r.Message()+"\n") {
		t.Fatalf("got %q and %v, with the log %q", r.Message(), err, log.String())
	}
	other := newRegulator()
	for name, c := range map[string]struct{ got, want float64 }{
		"a state":          {r.At(p.x, 0.3), math.Cosh(0.7) / math.Cosh(1)},
		"a derivative":     {r.At(p.Der(p.x).Mul(p.t), 0.5), -0.5 * math.Sinh(0.5) / math.Cosh(1)},
		"a later integral": {r.Value(p.Integral(p.x)), math.Tanh(1)},
		"an end value":     {r.Value(p.Final(p.x)), 1 / math.Cosh(1)},
		"a table":          {r.At(p.Interpolate([]float64{0, 1}, []float64{2, 4}, p.t), 0.25), 2.5},
		"a multiplier":     {r.Multiplier(p.initial), 2 * math.Tanh(1)},
		"a costate":        {r.Costate(p.x, 0.5), 2 * math.Sinh(0.5) / math.Cosh(1)},
		"the last time":    {r.Times()[len(r.Times())-1], 1},

		"the value of a state":        {r.Value(p.x), math.NaN()},
		"another problem's state":     {r.At(other.x, 0), math.NaN()},
		"a later state":               {r.At(p.State("y"), 0), math.NaN()},
		"a later state's costate":     {r.Costate(p.State("z"), 0), math.NaN()},
		"a later parameter":           {r.Value(p.Param("k", 1)), math.NaN()},
		"a control's costate":         {r.Costate(p.u, 0), math.NaN()},
		"a path row's multiplier":     {r.Multiplier(p.dynamics), math.NaN()},
		"another problem's row":       {r.Multiplier(other.initial), math.NaN()},
		"a result that holds nothing": {new(ocp.Result).At(p.x, 0), math.NaN()},
	} {
		if math.IsNaN(c.got) != math.IsNaN(c.want) || math.Abs(c.got-c.want) > 1e-6 {
			t.Errorf("%s: got %.8g, want %.8g", name, c.got, c.want)
		}
	}
}

func TestSolversFollowTheirOwnParametersConcurrently(t *testing.T) {
	p := newRegulator()
	var group sync.WaitGroup
	for _, o := range []ocp.Options{{}, {Elements: 10}, {Elements: 10, Transcription: ocp.Radau}} {
		group.Go(func() {
			s, err := p.Compile(o)
			var r ocp.Result
			for _, c := range [][2]float64{{1, 1}, {-2, 1}, {30, 1}, {30, 2}, {0.01, 2}} {
				s.SetParam(p.start, c[0])
				s.SetParam(p.end, c[1])
				if err == nil {
					err = s.Resolve(t.Context(), &r)
				}
				if want := c[0] * c[0] * math.Tanh(c[1]); err != nil || r.Status != malm.Solved || !(math.Abs(r.Objective/want-1) < 1e-6) {
					t.Errorf("%+v from %v: got %q and %v, want the cost %.10g", o, c, r.Message(), err, want)
				}
			}
		})
	}
	group.Wait()
}

func TestCancellingReturnsATrajectory(t *testing.T) {
	p := newRegulator()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := p.Solve(ctx, ocp.Options{})
	if err != nil || r.Status != malm.Interrupted || r.At(p.x, 0) != 1 {
		t.Errorf("got %q and %v, want an interrupted solve that starts at 1", r.Message(), err)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	for want, misuse := range map[string]func(p regulator, o *ocp.Options){
		`state "x": the name is used twice`: func(p regulator, _ *ocp.Options) { p.State("x") },
		`control "w"`:                       func(p regulator, _ *ocp.Options) { p.Control("w", malm.Bounds(1, 0)) },
		"Der: its argument is not a state":  func(p regulator, _ *ocp.Options) { p.Der(p.u) },
		"Guess: its first argument":         func(p regulator, _ *ocp.Options) { p.Guess(p.start, p.t) },
		"the guess of x depends on a state": func(p regulator, _ *ocp.Options) { p.Guess(p.x, p.u) },
		"the guess of x is NaN":             func(p regulator, _ *ocp.Options) { p.Guess(p.x, malm.Sqrt(p.t.Sub(2))) },
		"must not itself vary":              func(p regulator, _ *ocp.Options) { p.At(p.x, p.t) },
		"neither an Expr nor a number":      func(p regulator, _ *ocp.Options) { p.At(p.x, "noon") },
		"outside the horizon":               func(p regulator, _ *ocp.Options) { p.SubjectTo("", p.At(p.x, 2).Eq(0)) },
		"another model":                     func(p regulator, _ *ocp.Options) { p.SubjectTo("", newRegulator().x.Eq(0)) },
		"must ascend":                       func(p regulator, _ *ocp.Options) { p.Interpolate([]float64{1, 0}, []float64{0, 0}, p.t) },
		"the horizon is set twice":          func(p regulator, _ *ocp.Options) { p.Time(0, 1) },
		"the objective: it is set twice":    func(p regulator, _ *ocp.Options) { p.Maximize(p.start) },
		"the degree is 40":                  func(_ regulator, o *ocp.Options) { o.Degree = 40 },
		"the accuracy is NaN":               func(_ regulator, o *ocp.Options) { o.Accuracy = math.NaN() },
		"the limit is":                      func(_ regulator, o *ocp.Options) { o.Elements = 9_000_000 },
		"unknown transcription":             func(_ regulator, o *ocp.Options) { o.Transcription = "euler" },
		"unknown method":                    func(_ regulator, o *ocp.Options) { o.Method = "simplex" },
		"Options.MaxIter is -1":             func(_ regulator, o *ocp.Options) { o.MaxIter = -1 },
	} {
		p, o := newRegulator(), ocp.Options{}
		misuse(p, &o)
		if _, err := p.Solve(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

func TestNilAndZeroValuesAreErrors(t *testing.T) {
	var none *ocp.Problem
	none.Minimize(none.Final(none.Der(none.State("x"))))
	if _, err := none.Solve(t.Context(), ocp.Options{}); err == nil {
		t.Error("a nil Problem was solved")
	}
	if _, err := new(ocp.Solver).Solve(t.Context()); err == nil {
		t.Error("a zero Solver solved something")
	}
	p := newRegulator()
	s, err := p.Compile(ocp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s.SetParam(p.x, 1)
	if _, err := s.Solve(t.Context()); err == nil || !strings.Contains(err.Error(), "not a parameter") {
		t.Errorf("setting a state as a parameter gave %v", err)
	}
}
