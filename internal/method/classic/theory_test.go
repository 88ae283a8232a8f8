package classic_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/app/papers"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

func near(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	if !floats.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tol }) {
		t.Errorf("%s = %.12g, want %.12g within %g", what, got, want, tol)
	}
}

func over(denominator float64, numerators ...float64) []float64 {
	return floats.ScaleTo(numerators, 1/denominator, numerators)
}

// run solves a problem, and fails unless the verdict is the one wanted.
func run(t *testing.T, p papers.Problem, method string, settings nlp.Settings, want nlp.Status) papers.Run {
	t.Helper()
	r, err := p.Solve(t.Context(), method, settings)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != want {
		t.Fatalf("%s ended as %v (%s) after %d iterations at %.6g, want %v", method, r.Status, r.Reason, r.Iterations, r.X, want)
	}
	return r
}

// outerMap returns MALM's outer iteration for a fixed ρ, and the problem's start.
func outerMap(t *testing.T, p papers.Problem, rho float64) (func(nlp.Point) nlp.Point, nlp.Point) {
	t.Helper()
	problem, start, err := p.Compile()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := classic.New(problem, classic.MALM, nlp.Settings{Tol: 1e-11})
	if err != nil {
		t.Fatal(err)
	}
	return func(from nlp.Point) nlp.Point {
		next, err := solver.OuterIteration(t.Context(), from, rho)
		if err != nil {
			t.Fatal(err)
		}
		return next
	}, start
}

// On papers.Quadratic an outer iteration is λ − λ* = K(λ̂ − λ*) with K = ρ(JH⁻¹Jᵀ + (ω + ρ)I)⁻¹.
// The first K is ρ/(ρ + ω) times the second, which is ALM's at the penalty ρ + ω.
func TestContraction(t *testing.T) {
	for _, tc := range []struct {
		omega, rho          float64
		capped              bool
		k, first, x, lambda []float64
	}{
		{0.25, 0.5, false, over(61, 22, -8, -8, 14), over(61, -4, 68), over(29, 32, 44), over(29, -12, 44)},
		{0, 0.75, false, over(61, 33, -12, -12, 21), over(61, -4, 68), over(1, 1, 2), over(1, -1, 2)},
		{0, 0.5, false, over(11, 5, -2, -2, 3), over(11, -2, 14), over(1, 1, 2), over(1, -1, 2)},
		{0.25, 0.5, true, over(33, 14, -8, -8, 14), over(33, -4, 40), over(3, 4, 3), over(3, -4, 8, 5)},
	} {
		t.Run(fmt.Sprintf("omega=%g,rho=%g,capped=%t", tc.omega, tc.rho, tc.capped), func(t *testing.T) {
			p := papers.Quadratic(tc.omega, tc.capped)
			next, start := outerMap(t, p, tc.rho)
			near(t, "the first λ", next(start).Lambda[:2], tc.first, 1e-9)
			var k []float64
			for i := range 2 {
				estimate := append([]float64(nil), tc.lambda...)
				estimate[i]++
				column := next(nlp.Point{X: start.X, Lambda: estimate}).Lambda
				k = append(k, column[0]-tc.lambda[0], column[1]-tc.lambda[1])
			}
			near(t, "K", k, tc.k, 1e-9)
			for _, method := range []string{classic.MALM, classic.NCL, solve.Default} {
				r := run(t, p, method, nlp.Settings{}, nlp.Solved)
				near(t, method+": x", r.X, tc.x, 1e-7)
				near(t, method+": λ", r.Lambda, tc.lambda, 1e-7)
			}
		})
	}
}

// Without convexity a positive ω can slow MALM down: on papers.Concave with ρ = 1/4, K is −1/3 for ALM.
func TestContractionWithoutConvexity(t *testing.T) {
	next, start := outerMap(t, papers.Concave(), 0.25)
	near(t, "λ", next(start).Lambda, []float64{1. / 3}, 1e-9)
}

func TestALMIteratesOnParallelLines(t *testing.T) {
	next, at := outerMap(t, papers.ParallelLines(0), 0.1)
	for k := 1.0; k <= 6; k++ {
		at = next(at)
		q := 1 - math.Pow(31, -k)
		near(t, "x", at.X, over(3, 4*q, 2*q), 1e-10)
		near(t, "λ", at.Lambda, []float64{2*q/3 - 10*k, 2*q/3 + 10*k}, 1e-9)
	}
}

func TestALMIteratesOnRings(t *testing.T) {
	const rho = 0.1
	next, at := outerMap(t, papers.Rings(0), rho)
	for k := 1.0; k <= 8; k++ {
		at = next(at)
		near(t, "λ₂ − λ₁", []float64{at.Lambda[1] - at.Lambda[0]}, []float64{2 * k / rho}, 1e-9)
	}
	near(t, "λ₁ + λ₂", []float64{floats.Sum(at.Lambda)}, []float64{-0.5}, 1e-9)
}

func TestALMIteratesWithoutRealRoot(t *testing.T) {
	const rho, last = 0.1, 50
	next, at := outerMap(t, papers.NoRealRoot(0), rho)
	for range last {
		at = next(at)
		near(t, "x", at.X, []float64{1 / (2 * at.Lambda[0]), 1}, 1e-10)
	}
	near(t, "x₁", at.X[:1], []float64{-rho / (2 * last)}, 1e-6)
}

// root returns the zero of a function that rises through it between lo and hi.
func root(f func(float64) float64, lo, hi float64) float64 {
	for range 100 {
		if mid := (lo + hi) / 2; f(mid) < 0 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// Contradictory rows, soft and hard. Hard, each ends at the best of the least-violation points.
func TestInconsistentRows(t *testing.T) {
	for _, omega := range []float64{1, 1e-2, 1e-5, 1e-8, 0} {
		ring := root(func(t float64) float64 { return 8*t*t*t - 8*t - omega }, 0.9, 2)
		dip := root(func(x float64) float64 { return 2*x*(x*x+1) + omega }, -1, 1)
		methods, status := []string{classic.MALM, classic.NCL, solve.Default}, nlp.Solved
		if omega == 0 {
			methods, status = append(methods, classic.ALM), nlp.Inconsistent
		}
		for _, tc := range []struct {
			name    string
			problem papers.Problem
			x       []float64
		}{
			{"lines", papers.ParallelLines(omega), over(3+omega, 4, 2)},
			{"rings", papers.Rings(omega), []float64{ring, ring}},
			{"no root", papers.NoRealRoot(omega), []float64{dip, 1}},
		} {
			for _, method := range methods {
				t.Run(fmt.Sprintf("%s,omega=%g,%s", tc.name, omega, method), func(t *testing.T) {
					near(t, "x", run(t, tc.problem, method, nlp.Settings{}, status).X, tc.x, 1e-7)
				})
			}
		}
	}
}

// The pendulum and the concave problem by every method for hard equations.
func TestPendulumAndConcave(t *testing.T) {
	for _, method := range []string{classic.MALM, classic.ALM, classic.NCL, classic.HALeqO, solve.Default} {
		t.Run(method, func(t *testing.T) {
			r := run(t, papers.Pendulum(), method, nlp.Settings{Tol: 1e-8}, nlp.Solved)
			near(t, "pendulum: x, λ", append(r.X, r.Lambda...), []float64{0, -1, -0.5}, 1e-7)
			r = run(t, papers.Concave(), method, nlp.Settings{Tol: 1e-8}, nlp.Solved)
			near(t, "concave: x, λ", append(r.X, r.Lambda...), []float64{0, 0}, 1e-7)
		})
	}
}

// The counts are those of an independent program with the paper's parameters.
func TestHALeqOCounts(t *testing.T) {
	for want, p := range map[int]papers.Problem{299: papers.Pendulum(), 10: papers.Concave()} {
		if got := run(t, p, classic.HALeqO, nlp.Settings{}, nlp.Solved).Iterations; got < want-2 || got > want+2 {
			t.Errorf("%d iterations, want about %d", got, want)
		}
	}
}
