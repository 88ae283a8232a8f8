package classic_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/app/papers"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/seeded"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// model states a problem in two variables.
func model(state func(m *malm.Model, x, y malm.Expr), options ...malm.VarOption) papers.Problem {
	m := malm.NewModel()
	v := m.Vars("v", 2, options...)
	state(m, v[0], v[1])
	return papers.Problem{Model: m}
}

func TestRefusals(t *testing.T) {
	disc := model(func(m *malm.Model, x, y malm.Expr) { m.SubjectTo("disc", x.Pow(2).Add(y.Pow(2)).Le(1)) })
	boxed := model(func(m *malm.Model, x, y malm.Expr) { m.SubjectTo("line", x.Eq(y)) }, malm.Lower(0))
	for _, tc := range []struct {
		problem  papers.Problem
		method   string
		settings nlp.Settings
		want     string
	}{
		{papers.Rings(0), classic.QPM, nlp.Settings{}, "inner ring is hard"},
		{disc, classic.QPM, nlp.Settings{}, "disc is hard"},
		{papers.Rings(0.5), classic.ALM, nlp.Settings{}, "inner ring is soft (omega = 0.5)"},
		{papers.Rings(0.5), classic.HALeqO, nlp.Settings{}, "inner ring is soft"},
		{disc, classic.HALeqO, nlp.Settings{}, "disc is an inequality"},
		{boxed, classic.HALeqO, nlp.Settings{}, "v[0] has a bound"},
		{papers.Pendulum(), classic.HALeqO, nlp.Settings{LimitedMemory: true}, "second derivatives"},
		{papers.Pendulum(), "newton", nlp.Settings{}, `unknown method "newton"`},
	} {
		if _, err := tc.problem.Solve(t.Context(), tc.method, tc.settings); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got error %v, want one with %q", tc.method, err, tc.want)
		}
	}
}

// eachLoop runs a test for each of the three loops that take steps, on a problem that needs many.
func eachLoop(t *testing.T, test func(t *testing.T, p papers.Problem, method string)) {
	t.Helper()
	for _, method := range []string{classic.MALM, classic.NCL, classic.HALeqO} {
		t.Run(method, func(t *testing.T) { test(t, papers.PendulumFrom(2, 1, 0), method) })
	}
}

func TestLimits(t *testing.T) {
	eachLoop(t, func(t *testing.T, p papers.Problem, method string) {
		needed := run(t, p, method, nlp.Settings{}, nlp.Solved).Iterations
		run(t, p, method, nlp.Settings{MaxIter: needed}, nlp.Solved)
		for _, limit := range []int{nlp.NoIterations, 1, needed - 1} {
			r := run(t, p, method, nlp.Settings{MaxIter: limit}, nlp.Limit)
			if r.Iterations != max(0, limit) || r.OutOfTime {
				t.Errorf("MaxIter %d: %d iterations, out of time %t", limit, r.Iterations, r.OutOfTime)
			}
			row := r.X[0]*r.X[0] + r.X[1]*r.X[1]
			near(t, "objective, row, violation", []float64{r.Objective, r.Rows[0], r.Violation}, []float64{r.X[1], row, math.Abs(row - 1)}, 1e-12)
		}
		slow := func(nlp.Iteration) bool { time.Sleep(2 * time.Millisecond); return true }
		if r := run(t, p, method, nlp.Settings{TimeLimit: time.Millisecond, OnIteration: slow}, nlp.Limit); !r.OutOfTime {
			t.Error("the time ran out, but OutOfTime is not set")
		}
	})
}

func TestCallbackAndContext(t *testing.T) {
	eachLoop(t, func(t *testing.T, p papers.Problem, method string) {
		calls, timing := 0, new(stopwatch.Timing)
		r := run(t, p, method, nlp.Settings{Timing: timing, OnIteration: func(it nlp.Iteration) bool {
			if it.Number != calls || math.Abs(it.Objective-it.X[1]) > 1e-12 || !(it.Rho > 0) {
				t.Errorf("call %d got %+v", calls, it)
			}
			calls++
			return true
		}}, nlp.Solved)
		if calls != r.Iterations+1 || timing.Calls[stopwatch.Evaluating] < calls || timing.Calls[stopwatch.Factoring] < r.Iterations {
			t.Errorf("%d iterations, but %d calls and timing %v", r.Iterations, calls, timing.Calls)
		}

		r = run(t, p, method, nlp.Settings{OnIteration: func(it nlp.Iteration) bool { return it.Number < 2 }}, nlp.Interrupted)
		if r.Iterations != 2 {
			t.Errorf("stopped by the callback after %d iterations, want 2", r.Iterations)
		}

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if r, err := p.Solve(ctx, method, nlp.Settings{}); err != nil || r.Status != nlp.Interrupted || r.Iterations != 0 {
			t.Errorf("with a cancelled context: %+v, %v", r.Solution, err)
		}
	})
}

// A solver follows changes to the problem's numbers, even from one inner method to the other.
func TestReuse(t *testing.T) {
	p, start, err := papers.Quadratic(0, false).Compile()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := classic.New(p, classic.MALM, nlp.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	for _, tc := range []struct {
		change func()
		x, z   []float64
	}{
		{func() {}, []float64{1, 2}, []float64{0, 0}},
		{func() { p.Omega[0], p.Omega[1], p.Upper[1] = 0.25, 0.25, 1 }, over(3, 4, 3), over(3, 0, -5)},
		{func() { p.Upper[1] = math.Inf(1) }, over(29, 32, 44), []float64{0, 0}},
	} {
		tc.change()
		sol, err := solver.Solve(t.Context(), start)
		if err != nil || sol.Status != nlp.Solved {
			t.Fatalf("got %+v, %v", sol, err)
		}
		near(t, "x, z", slices.Concat(sol.X, sol.Z), slices.Concat(tc.x, tc.z), 1e-7)
		start = sol.Point
	}
	if sol, err := solver.Solve(t.Context(), start); err != nil || sol.Iterations > 1 {
		t.Errorf("from the solution: %+v, %v; want at most one step", sol, err)
	}
}

func TestVerdicts(t *testing.T) {
	const each, notHALeqO = "malm ncl haleqo", "malm ncl"
	for _, tc := range []struct {
		name, methods string
		problem       papers.Problem
		status        nlp.Status
		x             []float64
		reason        string
	}{
		{"the saddle that a plain Newton step would find is avoided", each, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Pow(2).Add(y.Pow(4).Div(4)).Sub(y.Pow(2).Div(2)))
		}, malm.Guess(1, 1e-3)), nlp.Solved, []float64{0, 1}, ""},
		{"an unbounded first subproblem is tried again with a smaller rho", each, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(y.Pow(2).Sub(x.Pow(2).Mul(200)))
			m.SubjectTo("", x.Eq(1))
		}), nlp.Solved, []float64{1, 0}, ""},
		{"a trial point outside the domain is refused", each, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Sub(malm.Log(x)))
			m.SubjectTo("", x.Eq(y))
		}, malm.Guess(10)), nlp.Solved, []float64{1, 1}, ""},
		{"a row with a tiny coefficient is not inconsistent", notHALeqO, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Pow(2).Add(y.Pow(2)))
			m.SubjectTo("", x.Mul(1e-5).Eq(1e-2))
		}), nlp.Solved, nil, ""},
		{"a barrier's distance from the only feasible point is not inconsistency", notHALeqO, model(func(m *malm.Model, x, y malm.Expr) {
			m.SubjectTo("", x.Add(y).Eq(0))
		}, malm.Lower(0)), nlp.Solved, []float64{0, 0}, ""},
		{"nonlinear inequalities, one active and one not", "malm alm ncl", model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Add(y))
			m.SubjectTo("", x.Pow(2).Add(y.Pow(2)).Between(1, 2))
			m.SubjectTo("", x.Mul(y).Le(5))
		}, malm.Guess(-3, 0)), nlp.Solved, []float64{-1, -1}, ""},
		{"a soft inequality", "malm qpm ncl", model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Add(y.Pow(2)))
			m.SubjectTo("", x.Ge(1).Soft(0.25))
		}), nlp.Solved, []float64{0.75, 0}, ""},
		{"an equation at odds with a bound and a linear inequality", notHALeqO, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Add(y))
			m.SubjectTo("", x.Add(y).Eq(5))
			m.SubjectTo("", y.Mul(2).Le(1))
		}, malm.Upper(1)), nlp.Inconsistent, []float64{1, 0.5}, ""},
		{"linear inequalities at odds", notHALeqO, model(func(m *malm.Model, x, y malm.Expr) {
			m.SubjectTo("", x.Add(y).Ge(2))
			m.SubjectTo("", x.Add(y).Le(1))
		}), nlp.Inconsistent, nil, "contradict"},
		{"parallel lines", classic.HALeqO, papers.ParallelLines(0), nlp.Inconsistent, over(3, 4, 2), ""},
		{"a maximum of the violation is not called inconsistent", classic.MALM, model(func(m *malm.Model, x, y malm.Expr) {
			m.SubjectTo("", x.Pow(2).Add(y.Pow(2)).Eq(1))
		}), nlp.Failed, nil, "another starting point"},
		{"a ray", notHALeqO, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x)
			m.SubjectTo("", x.Eq(y))
		}), nlp.Unbounded, nil, ""},
		{"a concave objective", each, model(func(m *malm.Model, x, y malm.Expr) {
			m.Minimize(x.Pow(2).Neg())
			m.SubjectTo("", y.Eq(1))
		}, malm.Guess(1)), nlp.Unbounded, nil, ""},
		{"undefined everywhere", each, model(func(m *malm.Model, x, y malm.Expr) {
			m.SubjectTo("sound", y.Eq(1))
			m.SubjectTo("broken", malm.Log(x.Pow(2).Add(1).Neg()).Eq(1))
		}), nlp.Failed, nil, "broken cannot be evaluated"},
	} {
		for method := range strings.FieldsSeq(tc.methods) {
			t.Run(tc.name+"/"+method, func(t *testing.T) {
				r := run(t, tc.problem, method, nlp.Settings{Tol: 1e-8}, tc.status)
				if tc.x != nil {
					near(t, "x", r.X, tc.x, 1e-6)
				}
				if !strings.Contains(r.Reason, tc.reason) {
					t.Errorf("reason %q, want one with %q", r.Reason, tc.reason)
				}
			})
		}
	}
}

func TestLimitedMemory(t *testing.T) {
	r := run(t, papers.Rings(1e-2), classic.MALM, nlp.Settings{LimitedMemory: true}, nlp.Solved)
	ring := root(func(t float64) float64 { return 8*t*t*t - 8*t - 1e-2 }, 0.9, 2)
	near(t, "x", r.X, []float64{ring, ring}, 1e-6)
}

// The problem is built round a chosen solution: given x*, λ* and any J, the rows
// Jx = Jx* + ωλ* and the objective ‖x − x* + Jᵀλ*‖²/2 meet the optimality conditions there.
func TestPlantedSolutions(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		small := rapid.Map(rapid.IntRange(-3, 3), func(k int) float64 { return float64(k) })
		method := rapid.SampledFrom([]string{classic.MALM, classic.ALM, classic.QPM, classic.HALeqO, classic.NCL}).Draw(t, "method")
		omegas := map[string][]float64{classic.ALM: {0}, classic.HALeqO: {0}, classic.QPM: {1e-3, 1}}[method]
		if omegas == nil {
			omegas = []float64{0, 1e-3, 1}
		}
		want := rapid.SliceOfN(small, 1, 4).Draw(t, "x")
		m, centre := malm.NewModel(), slices.Clone(want)
		x := m.Vars("x", len(want))
		for range rapid.IntRange(0, 6).Draw(t, "rows") {
			row := rapid.SliceOfN(small, len(want), len(want)).Draw(t, "row")
			omega, lambda := rapid.SampledFrom(omegas).Draw(t, "omega"), small.Draw(t, "lambda")
			side := omega * lambda
			for j, a := range row {
				side += a * want[j]
				centre[j] -= a * lambda
			}
			relation := malm.Dot(row, x).Eq(side)
			if method != classic.HALeqO && lambda > 0 && rapid.Bool().Draw(t, "inequality") {
				relation = malm.Dot(row, x).Ge(side)
			}
			m.SubjectTo("", relation.Soft(omega))
		}
		var squares []malm.Expr
		for j := range x {
			squares = append(squares, x[j].Sub(centre[j]).Pow(2).Div(2))
		}
		m.Minimize(malm.Sum(squares...))

		r, err := papers.Problem{Model: m}.Solve(t.Context(), method, nlp.Settings{Tol: 1e-8})
		if err != nil || r.Status != nlp.Solved {
			t.Fatalf("got %+v, %v", r.Solution, err)
		}
		for j := range want {
			if !(math.Abs(r.X[j]-want[j]) <= 1e-6) {
				t.Fatalf("x = %v, want %v", r.X, want)
			}
		}
	})
}
