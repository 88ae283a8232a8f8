package malm_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// known is a problem without derivatives, and its optimum.
type known struct {
	name    string
	optimum float64
	problem malm.Problem
}

func square(x float64) float64 { return x * x }

func knownProblems() []known {
	inf := math.Inf(1)
	return []known{
		{"exponentials", 5 - 2*math.Ln2 - 3*math.Log(3), malm.Problem{ // stationary where eˣ = 2 and eʸ = 3
			Guess:     []float64{0, 0},
			Objective: func(x []float64) float64 { return math.Exp(x[0]) - 2*x[0] + math.Exp(x[1]) - 3*x[1] },
		}},
		{"Rosenbrock", 0, malm.Problem{
			Guess:     []float64{-1.2, 1},
			Objective: func(x []float64) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) },
		}},
		{"bounds", 5, malm.Problem{ // the corner (0, 1) is nearest to (−1, 3)
			Guess: []float64{0.5, 0.5, 0}, Lower: []float64{0, 0, 0}, Upper: []float64{1, 1, 1},
			Objective: func(x []float64) float64 { return square(x[0]+1) + square(x[1]-3) + square(x[2]-0.3) },
		}},
		{"thirty variables", 30, malm.Problem{
			Guess: make([]float64, 30),
			Objective: func(x []float64) (sum float64) {
				for j, v := range x {
					sum += math.Cosh(v - x[max(j-1, 0)]/2 - 1)
				}
				return sum
			},
		}},
		{"large units", 2 * math.Sqrt(6), malm.Problem{ // the two terms are equal
			Guess: []float64{100}, Lower: []float64{1},
			Objective: func(x []float64) float64 { return x[0]/1000 + 6000/x[0] },
		}},
		{"a guess that only avoids 0", 0, malm.Problem{
			Guess:     []float64{1e-12},
			Objective: func(x []float64) float64 { return square(x[0]-2) / 40 },
		}},
		{"disc", math.Sqrt2, malm.Problem{
			Guess: []float64{0.1, -0.3}, Maximize: true, ConstraintUpper: []float64{1},
			Objective:   func(x []float64) float64 { return x[0] + x[1] },
			Constraints: func(dst, x []float64) { dst[0] = x[0]*x[0] + x[1]*x[1] },
		}},
		{"Hock and Schittkowski 71", 17.0140173, malm.Problem{
			Guess: []float64{1, 5, 5, 1}, Lower: []float64{1, 1, 1, 1}, Upper: []float64{5, 5, 5, 5},
			ConstraintLower: []float64{25, 40}, ConstraintUpper: []float64{inf, 40},
			Objective: func(x []float64) float64 { return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2] },
			Constraints: func(dst, x []float64) {
				dst[0], dst[1] = x[0]*x[1]*x[2]*x[3], x[0]*x[0]+x[1]*x[1]+x[2]*x[2]+x[3]*x[3]
			},
		}},
		{"entropy", math.Log(7) - 10*math.Ln2/7, func() malm.Problem {
			p := entropy()
			p.Gradient, p.Jacobian, p.Hessian = nil, nil, nil
			return *p
		}()},
		{"soft equation", 0.25, malm.Problem{ // x² + (x − 1)² is least at 1/2
			Guess: []float64{3}, ConstraintLower: []float64{1}, ConstraintUpper: []float64{1}, Omega: []float64{0.5},
			Objective:   func(x []float64) float64 { return x[0] * x[0] },
			Constraints: func(dst, x []float64) { dst[0] = x[0] },
		}},
		{"equations only", 0, malm.Problem{
			Guess: []float64{1, 2}, ConstraintLower: []float64{math.Pi, math.E}, ConstraintUpper: []float64{math.Pi, math.E},
			Constraints: func(dst, x []float64) { dst[0], dst[1] = x[0]*x[0]+x[1], math.Exp(x[0])-x[1]/3 },
		}},
	}
}

// spoiler adds an error to the value of a function at x.
type spoiler func(value float64, x []float64) float64

// spoilers returns kinds of error of about the given size.
func spoilers(size float64, seed uint64) map[string]spoiler {
	random := rand.New(rand.NewPCG(seed, 0))
	round := func(v float64, _ []float64) float64 { return math.Round(v/size) * size }
	return map[string]spoiler{
		"rounded": round,
		"random":  func(v float64, _ []float64) float64 { return v + size/3*random.NormFloat64() },
		"rough":   func(v float64, x []float64) float64 { return v + size/2*math.Sin(1e13*(x[0]+math.Pi*x[len(x)-1])) },
		"rounded in part": func(v float64, x []float64) float64 { // smooth between its steps, with the wrong slope
			exact := 20 * math.Sin(x[0]/50)
			return exact + round(v-exact, x)
		},
	}
}

func spoiled(exact malm.Problem, spoil spoiler) *malm.Problem {
	p := exact
	if p.Objective != nil {
		p.Objective = func(x []float64) float64 { return spoil(exact.Objective(x), x) }
	}
	if p.Constraints != nil {
		p.Constraints = func(dst, x []float64) {
			exact.Constraints(dst, x)
			for i, v := range dst {
				dst[i] = spoil(v, x)
			}
		}
	}
	return &p
}

// miss returns how far x is from the optimum in the exact objective, or from meeting a hard constraint.
func (k known) miss(x []float64) (miss float64) {
	p := &k.problem
	if p.Objective != nil {
		miss = math.Abs(p.Objective(x) - k.optimum)
	}
	if p.Constraints != nil && p.Omega == nil {
		c := make([]float64, len(p.ConstraintUpper))
		p.Constraints(c, x)
		for i, v := range c {
			if miss = max(miss, v-p.ConstraintUpper[i]); p.ConstraintLower != nil {
				miss = max(miss, p.ConstraintLower[i]-v)
			}
		}
	}
	return miss
}

func mustSolveProblem(t rapid.TB, p *malm.Problem, o malm.Options) *malm.Result {
	t.Helper()
	r, err := p.Solve(context.Background(), o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSmoothFunctionsShowNoNoise(t *testing.T) {
	for _, k := range append(knownProblems(),
		known{"a pole at the bound", 1, malm.Problem{
			Guess: []float64{0}, Lower: []float64{0}, Objective: func(x []float64) float64 { return x[0] - math.Log(x[0]) },
		}},
		known{"a corner nearby", 0, malm.Problem{
			Guess: []float64{0}, Objective: func(x []float64) float64 { return square(x[0]-1) + max(0, x[0]-1.02) + max(0, 0.98-x[0]) },
		}},
		known{"a jump nearby", 0, malm.Problem{
			Guess: []float64{1.01}, Objective: func(x []float64) float64 { return square(x[0]-1) + 9*math.Floor(min(1, math.Abs(x[0]-1)/0.02)) },
		}},
		known{"short waves", -1, malm.Problem{
			Guess: []float64{1000}, Objective: func(x []float64) float64 { return math.Sin(x[0]) },
		}},
		known{"a large constant", 1e6, malm.Problem{
			Guess: []float64{0}, Objective: func(x []float64) float64 { return 1e6 + square(x[0]-1) },
		}},
	) {
		if r := mustSolveProblem(t, &k.problem, malm.Options{}); r.Status != malm.Solved || !(k.miss(r.X) <= 1e-6) {
			t.Errorf("%s: %s, which misses by %g", k.name, r.Message(), k.miss(r.X))
		}
	}
}

func TestFourDecimalsAreAcceptable(t *testing.T) {
	const size = 1e-4
	for _, k := range knownProblems() {
		for kind, spoil := range spoilers(size, 1) {
			r := mustSolveProblem(t, spoiled(k.problem, spoil), malm.Options{})
			if r.Status != malm.Acceptable || !(k.miss(r.X) <= 3*size) || !strings.Contains(r.Message(), "noise or rounding of about") {
				t.Errorf("%s, %s: %s, which misses by %g", k.name, kind, r.Message(), k.miss(r.X))
			}
		}
	}
}

func TestNoiseNeverGivesAFalseVerdict(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		k := rapid.SampledFrom(knownProblems()).Draw(t, "problem")
		size := math.Pow(10, rapid.Float64Range(-12, -2).Draw(t, "digits"))
		k.problem.Guess = slices.Clone(k.problem.Guess)
		k.problem.Guess[0] += rapid.OneOf(rapid.SampledFrom([]float64{0, 1e-6, 1e-3}), rapid.Float64Range(0.01, 0.2)).Draw(t, "shift")
		for kind, spoil := range spoilers(size, rapid.Uint64().Draw(t, "seed")) {
			r := mustSolveProblem(t, spoiled(k.problem, spoil), malm.Options{})
			allowed := map[malm.Status]float64{malm.Solved: 1e-5, malm.Acceptable: 1e-4 + 30*size, malm.Failed: math.Inf(1)}[r.Status]
			if miss := k.miss(r.X); !(miss <= allowed) || r.Status == malm.Failed && size < 1e-5 {
				t.Fatalf("%s, %s to %g: %s, which misses by %g", k.name, kind, size, r.Message(), miss)
			}
		}
	})
}

func TestToleranceDecidesWhatNoiseAllows(t *testing.T) {
	k := knownProblems()[0]
	for _, tc := range []struct {
		size, tol float64
		want      malm.Status
	}{{1e-4, 0.01, malm.Solved}, {1e-4, 0, malm.Acceptable}, {1, 0, malm.Failed}} {
		if r := mustSolveProblem(t, spoiled(k.problem, spoilers(tc.size, 1)["rounded"]), malm.Options{Tol: tc.tol}); r.Status != tc.want {
			t.Errorf("%+v: %s", tc, r.Message())
		}
	}
}

// counted returns k's problem, with a count of the calls of its objective, before each of which it calls f.
func counted(k known, f func(calls int)) (p *malm.Problem, calls *int) {
	p, calls = new(k.problem), new(int)
	p.Objective = func(x []float64) float64 {
		*calls++
		f(*calls)
		return k.problem.Objective(x)
	}
	return p, calls
}

// expectBestPoint checks that a result describes its point, which without constraints is no worse than the guess.
func expectBestPoint(t *testing.T, what string, p *malm.Problem, r *malm.Result, want malm.Status) {
	t.Helper()
	if r.Status != want || r.Objective != p.Objective(r.X) || math.IsNaN(r.Violation) || p.Constraints == nil && r.Objective > p.Objective(p.Guess) {
		t.Errorf("%s: %s at %v", what, r.Message(), r.X)
	}
}

func TestCallsAreCapped(t *testing.T) {
	all := knownProblems()
	rounded := known{name: "rounded", problem: *spoiled(all[1].problem, spoilers(1e-4, 1)["rounded"])}
	for _, k := range []known{all[1], all[7], rounded} {
		for _, method := range []malm.Method{malm.Auto, malm.NCL} {
			p, calls := counted(k, func(int) {})
			mustSolveProblem(t, p, malm.Options{Method: method})
			for most, needed := 1, *calls; most < needed; most += 1 + most/16 {
				*calls = 0
				r := mustSolveProblem(t, p, malm.Options{Method: method, MaxCalls: most})
				what := fmt.Sprintf("%s by %s in %d calls", k.name, method, most)
				if expectBestPoint(t, what, &k.problem, r, malm.Limit); *calls > most || !strings.Contains(r.Message(), "call limit") {
					t.Errorf("%s: %s after %d calls", what, r.Message(), *calls)
				}
			}
		}
	}
	_, err := all[0].problem.Solve(t.Context(), malm.Options{MaxCalls: -1})
	wantError(t, err, "MaxCalls is -1")
}

func TestLimitsAreNoticedBetweenCalls(t *testing.T) {
	k := knownProblems()[3] // a gradient takes 61 calls
	for _, at := range []int{1, 10, 50, 400} {
		ctx, cancel := context.WithCancel(t.Context())
		p, calls := counted(k, func(calls int) {
			if calls == at {
				cancel()
			}
		})
		r, err := p.Solve(ctx, malm.Options{})
		if cancel(); err != nil || *calls > at+1 {
			t.Fatalf("got %v after %d calls; cancelled at %d", err, *calls, at)
		}
		expectBestPoint(t, "cancelled", &k.problem, r, malm.Interrupted)

		synctest.Test(t, func(t *testing.T) {
			p, calls := counted(k, func(int) { time.Sleep(time.Second) })
			r := mustSolveProblem(t, p, malm.Options{TimeLimit: time.Duration(at)*time.Second - 1})
			if expectBestPoint(t, "timed", &k.problem, r, malm.Limit); *calls > at+1 || !strings.Contains(r.Message(), "time limit") {
				t.Errorf("%s after %d calls; the time ran out at %d", r.Message(), *calls, at)
			}
		})
	}
}
