package malm_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/malm-solver/malm"
)

// projection is the problem of the point of the unit disc that is nearest to (p, 4).
type projection struct {
	*malm.Model
	x, y, p malm.Expr
}

func newProjection() projection {
	m := malm.NewModel()
	x, y, p := m.Var("x"), m.Var("y"), m.Param("p", 3)
	m.Minimize(x.Sub(p).Pow(2).Add(y.Sub(4).Pow(2)))
	m.SubjectTo("disc", x.Pow(2).Add(y.Pow(2)).Le(1))
	return projection{m, x, y, p}
}

func projected(p float64) []float64 { return []float64{p / math.Hypot(p, 4), 4 / math.Hypot(p, 4)} }

func mustCompile(t *testing.T, m *malm.Model, o malm.Options) *malm.Solver {
	t.Helper()
	s, err := m.Compile(o)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func mustResolve(t *testing.T, s *malm.Solver, r *malm.Result, want malm.Status) {
	t.Helper()
	if err := s.Resolve(t.Context(), r); err != nil || r.Status != want {
		t.Errorf("got error %v and %q; want %v", err, r.Message(), want)
	}
}

// valley returns Rosenbrock's function from its usual start, where it is 24.2.
func valley() *malm.Model {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Guess(-1.2)), m.Var("y", malm.Guess(1))
	m.Minimize(y.Sub(x.Pow(2)).Pow(2).Mul(100).Add(x.Sub(1).Pow(2)))
	return m
}

func TestParametersAndBoundsChangeBetweenSolves(t *testing.T) {
	m := newProjection()
	s := mustCompile(t, m.Model, malm.Options{})
	var r malm.Result
	mustResolve(t, s, &r, malm.Solved)
	first := r.Clone()

	s.SetParam(m.p, -4)
	mustResolve(t, s, &r, malm.Solved)
	near(t, "x", r.X, projected(-4), 1e-7)
	near(t, "the clone", append(first.X, first.Value(m.p)), append(projected(3), 3), 1e-7)

	for _, tc := range []struct{ lower, upper, x, y float64 }{
		{-0.6, 5, -0.6, 0.8},
		{0.8, 0.8, 0.8, 0.6},
		{math.Inf(-1), math.Inf(1), -math.Sqrt2 / 2, math.Sqrt2 / 2},
	} {
		s.SetBounds(m.x, tc.lower, tc.upper)
		mustResolve(t, s, &r, malm.Solved)
		near(t, "x within new bounds", r.X, []float64{tc.x, tc.y}, 1e-6)
	}
	near(t, "the model's own x", mustSolve(t, m.Model, malm.Options{}, malm.Solved).X, projected(3), 1e-7)
}

func TestSolverRecoversFromAnInconsistentCase(t *testing.T) {
	m := newProjection()
	s := mustCompile(t, m.Model, malm.Options{})
	var r malm.Result
	s.SetBounds(m.x, 2, 3)
	mustResolve(t, s, &r, malm.Inconsistent)
	if len(r.Conflicts) != 2 || r.GloballyInconsistent {
		t.Errorf("got conflicts %v, global %v; want the disc and x, local", r.Conflicts, r.GloballyInconsistent)
	}
	s.SetBounds(m.x, 0, 3)
	mustResolve(t, s, &r, malm.Solved)
	near(t, "x", r.X, projected(3), 1e-7)
	if r.Conflicts != nil {
		t.Errorf("conflicts %v outlast their solve", r.Conflicts)
	}
}

func TestWarmStartFromAnotherSolversResult(t *testing.T) {
	r := mustSolve(t, newProjection().Model, malm.Options{}, malm.Solved)
	mustResolve(t, mustCompile(t, newProjection().Model, malm.Options{}), r, malm.Solved)
	if r.Iterations > 2 {
		t.Errorf("a start at the solution took %d iterations", r.Iterations)
	}
}

func TestResolveAllocatesNothing(t *testing.T) {
	m := newProjection()
	s := mustCompile(t, m.Model, malm.Options{OnIteration: func(malm.Iteration) bool { return true }})
	var r malm.Result
	p := 3.0
	if allocations := testing.AllocsPerRun(20, func() {
		p += 0.1
		s.SetParam(m.p, p)
		s.SetBounds(m.y, -p, p)
		if s.Resolve(t.Context(), &r) != nil || !(math.Abs(r.Value(m.x)-p/math.Hypot(p, 4)) < 1e-6) {
			t.Error(r.Message())
		}
	}); allocations != 0 {
		t.Errorf("a re-solve makes %v allocations; want none", allocations)
	}
}

// The Hessian of Σx² + (Σx − p)² is dense, and would not fit. Its minimum is x = p/(n + 1).
func TestSquareOfALongSumStaysSparse(t *testing.T) {
	const n = 20_000
	m := malm.NewModel()
	x, p := m.Vars("x", n), m.Param("p", n+1)
	m.Minimize(malm.Dot(x, x).Add(malm.Sum(x...).Sub(p).Pow(2)))
	s := mustCompile(t, m, malm.Options{Omega: 1, OnIteration: func(it malm.Iteration) bool { return len(it.X) == n }})
	var r malm.Result
	for _, want := range []float64{1, 2} {
		s.SetParam(p, want*(n+1))
		mustResolve(t, s, &r, malm.Solved)
		near(t, "sizes and x", []float64{float64(len(r.X)), float64(len(r.Multipliers)), slices.Min(r.X), slices.Max(r.X)}, []float64{n, 0, want, want}, 1e-7)
	}
}

func TestConcurrentSolves(t *testing.T) {
	m := newProjection()
	var group sync.WaitGroup
	for k := range 8 {
		group.Go(func() {
			s, err := m.Compile(malm.Options{})
			if err != nil {
				t.Error(err)
				return
			}
			var r malm.Result
			for p := float64(k); p < 20; p++ {
				s.SetParam(m.p, p)
				s.SetBounds(m.y, -p, 2)
				mustResolve(t, s, &r, malm.Solved)
				near(t, "x", r.Values([]malm.Expr{m.x, m.y}), projected(p), 1e-6)
			}
		})
	}
	group.Wait()
}

func TestSolverIsApartFromItsGrowingModel(t *testing.T) {
	m := newProjection()
	s := mustCompile(t, m.Model, malm.Options{})
	var r malm.Result
	var group sync.WaitGroup
	group.Go(func() { mustResolve(t, s, &r, malm.Solved) })
	m.SubjectTo("late", m.x.Add(m.Var("z", malm.Lower(0))).Le(0))
	group.Wait()
	near(t, "x", r.X, projected(3), 1e-7)
}

func TestCancellingReturnsTheBestPoint(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	best := math.Inf(1)
	s := mustCompile(t, valley(), malm.Options{OnIteration: func(it malm.Iteration) bool {
		if best = min(best, it.Objective); it.Number == 2 {
			cancel()
		}
		return true
	}})
	r, err := s.Solve(ctx)
	if err != nil || r.Status != malm.Interrupted || r.Iterations > 3 || r.Objective > best || r.Objective >= 24.2 {
		t.Fatalf("got error %v and %q; want an interruption with objective %g", err, r.Message(), best)
	}
	mustResolve(t, s, r, malm.Solved)
	near(t, "x after going on", r.X, []float64{1, 1}, 1e-6)

	if r, err = s.Solve(ctx); err != nil || r.Status != malm.Interrupted || !slices.Equal(r.X, []float64{-1.2, 1}) {
		t.Errorf("with a dead context, got error %v and %q; want the guess", err, r.Message())
	}
}

func TestLimitsAndLog(t *testing.T) {
	var log strings.Builder
	r := mustSolve(t, valley(), malm.Options{MaxIter: 3, Log: &log}, malm.Limit)
	lines := strings.Split(strings.TrimSpace(log.String()), "\n")
	if len(lines) != 6 || !strings.Contains(lines[1], "2.42000000e+01") || lines[5] != r.Message() {
		t.Errorf("want a header, four iterates and the verdict; got\n%s", &log)
	}
	slow := func(malm.Iteration) bool { time.Sleep(2 * time.Millisecond); return true }
	mustSolve(t, valley(), malm.Options{TimeLimit: time.Millisecond, OnIteration: slow}, malm.Limit)
}

func TestRefusedSettersFailOneSolve(t *testing.T) {
	m := newProjection()
	s := mustCompile(t, m.Model, malm.Options{})
	for want, misuse := range map[string]func(){
		`SetParam: parameter "p": the value is NaN`:    func() { s.SetParam(m.p, math.NaN()) },
		"SetParam: the expression is not a parameter":  func() { s.SetParam(m.x, 1) },
		"not a parameter of the compiled model":        func() { s.SetParam(m.Param("late", 1), 1) },
		`SetBounds: variable "x": the lower bound 2`:   func() { s.SetBounds(m.x, 2, 1) },
		"SetBounds: the expression is not a variable":  func() { s.SetBounds(newProjection().x, 0, 1) },
		"SetGuess: the expression is not a variable":   func() { s.SetGuess(malm.Expr{}, 1) },
		`SetGuess: variable "y": the guess is +Inf; w`: func() { s.SetGuess(m.y, math.Inf(1)) },
	} {
		misuse()
		var r malm.Result
		wantError(t, s.Resolve(t.Context(), &r), want)
		mustResolve(t, s, &r, malm.Solved)
		near(t, "x", r.X, projected(3), 1e-7)
	}
}

func TestMisusedSolversAreErrors(t *testing.T) {
	m, ctx := newProjection(), t.Context()
	s := mustCompile(t, m.Model, malm.Options{})
	var none *malm.Solver
	var noContext context.Context
	none.SetParam(m.p, 1)
	wantError(t, none.Resolve(ctx, new(malm.Result)), "did not come from a successful Compile")
	wantError(t, new(malm.Solver).Resolve(ctx, new(malm.Result)), "did not come from a successful Compile")
	wantError(t, s.Resolve(noContext, new(malm.Result)), "the context is nil")
	wantError(t, s.Resolve(ctx, nil), "the Result to start from is nil")
	wantError(t, s.Resolve(ctx, &malm.Result{X: []float64{1}}), "this problem has 2")
	wantError(t, s.Resolve(ctx, &malm.Result{X: []float64{1, math.NaN()}}), "y starts at NaN")

	s = mustCompile(t, m.Model, malm.Options{OnIteration: func(malm.Iteration) bool { panic(s.Resolve(ctx, new(malm.Result))) }})
	_, err := s.Solve(ctx)
	wantError(t, err, "OnIteration panicked at solver_test.go")
	wantError(t, err, "already solving")
}

// With every xᵢ = t, the cost n·t² + (n·t − 1)²/2 is least at t = 1/(n + 2).
func TestPenaltyMethodTakesALongSumUnderASquare(t *testing.T) {
	const n = 1001
	m := malm.NewModel()
	x := m.Vars("x", n)
	m.Minimize(malm.Dot(x, x).Add(malm.Sum(x...).Sub(1).Pow(2).Div(2)))
	r := mustSolve(t, m, malm.Options{Method: malm.QPM}, malm.Solved)
	near(t, "x[0]", r.X[0], 1.0/(n+2), 1e-9)
}
