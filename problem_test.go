package malm_test

import (
	"math"
	"testing"

	"github.com/malm-solver/malm"
)

// entropy returns the problem of the most even distribution over 0, 1 and 2 that has mean
// 10/7. The answer is geometric: (1, 2, 4)/7. It is undefined outside its bounds.
func entropy() *malm.Problem {
	return &malm.Problem{
		Guess: []float64{1, 1, 1}, Lower: []float64{0, 0, 0}, Maximize: true,
		Objective: func(x []float64) (sum float64) {
			for _, v := range x {
				if v < 0 {
					panic("outside the bounds")
				}
				sum -= v * math.Log(v)
			}
			return sum
		},
		Gradient: func(dst, x []float64) {
			for j, v := range x {
				dst[j] = -math.Log(v) - 1
			}
		},
		Constraints:     func(dst, x []float64) { dst[0], dst[1] = x[0]+x[1]+x[2], x[1]+2*x[2] },
		ConstraintLower: []float64{1, 10.0 / 7}, ConstraintUpper: []float64{1, 10.0 / 7},
		Jacobian: func(dst, _ []float64) { copy(dst, []float64{1, 1, 1, 0, 1, 2}) },
		Hessian: func(dst, x []float64, sigma float64, _ []float64) {
			for j, v := range x {
				dst[3*j+j] = -sigma / v
			}
		},
	}
}

func TestProblemSolvesWithAnyDerivatives(t *testing.T) {
	for name, change := range map[string]func(*malm.Problem){
		"all":         func(*malm.Problem) {},
		"first only":  func(p *malm.Problem) { p.Hessian = nil },
		"second only": func(p *malm.Problem) { p.Gradient, p.Jacobian = nil, nil },
		"none":        func(p *malm.Problem) { p.Gradient, p.Jacobian, p.Hessian = nil, nil, nil },
		"pattern only": func(p *malm.Problem) {
			p.Jacobian, p.JacobianPattern = nil, [][2]int{{0, 0}, {0, 1}, {0, 2}, {1, 1}, {1, 2}}
		},
		"scribbling on x": func(p *malm.Problem) {
			f := p.Constraints
			p.Constraints = func(dst, x []float64) { f(dst, x); clear(x) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := entropy()
			change(p)
			if err := p.CheckDerivatives([]float64{0.2, 0.3, 0.7}); err != nil {
				t.Error(err)
			}
			r, err := p.Solve(t.Context(), malm.Options{})
			if err != nil || r.Status != malm.Solved {
				t.Fatal(err, r.Message())
			}
			near(t, "x", r.X, []float64{1.0 / 7, 2.0 / 7, 4.0 / 7}, 1e-5)
			near(t, "multipliers", r.Multipliers, []float64{math.Log(7) - 1, -math.Ln2}, 1e-4)
		})
	}
}

func TestDifferencesSuitASmallVariable(t *testing.T) {
	p := malm.Problem{
		Guess: []float64{1e-5}, Lower: []float64{0},
		Objective: func(x []float64) float64 { return 1e6*x[0] - math.Log(x[0]) },
	}
	r, err := p.Solve(t.Context(), malm.Options{})
	if err != nil || !r.Status.OK() {
		t.Fatal(err, r.Message())
	}
	near(t, "x in millionths", r.X[0]*1e6, 1.0, 1e-3)
}

func TestProblemIsReadAgainAtEachSolve(t *testing.T) {
	p := entropy()
	p.ConstraintNames = []string{"total", "mean"}
	s, err := p.Compile(malm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var r malm.Result
	mustResolve(t, s, &r, malm.Solved)
	p.ConstraintLower[1], p.ConstraintUpper[1] = 1, 1
	mustResolve(t, s, &r, malm.Solved)
	near(t, "x", r.X, []float64{1.0 / 3, 1.0 / 3, 1.0 / 3}, 1e-7)

	p.Lower = []float64{0.5, 0.5, 0.5}
	mustResolve(t, s, &r, malm.Inconsistent)
	if len(r.Conflicts) != 5 {
		t.Errorf("got conflicts %v; want both constraints and all three bounds", r.Conflicts)
	}

	p.Lower = p.Lower[:2]
	wantError(t, s.Resolve(t.Context(), &r), "Lower has length 2; want 3")
	s.SetParam(malm.Expr{}, 1)
	wantError(t, s.Resolve(t.Context(), &r), "change the fields of its Problem")
}

func TestMistakesInAProblemAreErrors(t *testing.T) {
	for want, change := range map[string]func(*malm.Problem){
		"the Guess is empty":                    func(p *malm.Problem) { p.Guess = nil },
		"neither Objective nor Constraints":     func(p *malm.Problem) { p.Objective, p.Constraints = nil, nil },
		"a Gradient but no Objective":           func(p *malm.Problem) { p.Objective = nil },
		"but no Constraints":                    func(p *malm.Problem) { p.Constraints = nil },
		"neither ConstraintLower nor":           func(p *malm.Problem) { p.ConstraintLower, p.ConstraintUpper = nil, nil },
		"ConstraintUpper has length 1; want 2":  func(p *malm.Problem) { p.ConstraintUpper = []float64{1} },
		`variable "x[1]": the guess is NaN`:     func(p *malm.Problem) { p.Guess[1] = math.NaN() },
		`constraint "c[0]": the lower bound 2`:  func(p *malm.Problem) { p.ConstraintLower[0] = 2 },
		`constraint "c[1]": omega is -1`:        func(p *malm.Problem) { p.Omega = []float64{0, -1} },
		`VarNames has "a" twice`:                func(p *malm.Problem) { p.VarNames = []string{"a", "b", "a"} },
		"JacobianPattern[0] is {2, 0}, outside": func(p *malm.Problem) { p.JacobianPattern = [][2]int{{2, 0}} },
		"HessianPattern[0] is {0, 1}, above":    func(p *malm.Problem) { p.HessianPattern = [][2]int{{0, 1}} },
		"too large; give a HessianPattern":      func(p *malm.Problem) { p.Guess, p.Lower = make([]float64, 20_000), nil },
		"assigned nothing to dst[1]":            func(p *malm.Problem) { p.Constraints = func(dst, x []float64) { dst[0] = x[0] } },
		"Gradient panicked at problem_test.go":  func(p *malm.Problem) { p.Gradient = func(dst, _ []float64) { dst[3] = 1 } },
		"Hessian panicked":                      func(p *malm.Problem) { p.HessianPattern = [][2]int{{0, 0}} },
		"Objective panicked": func(p *malm.Problem) {
			f, calls := p.Objective, 0
			p.Objective = func(x []float64) float64 { calls++; return f(x[:len(x)+calls/3]) }
		},
	} {
		p := entropy()
		change(p)
		_, err := p.Solve(t.Context(), malm.Options{})
		wantError(t, err, want)
		wantError(t, p.CheckDerivatives(nil), want)
	}
	var p *malm.Problem
	_, err := p.Solve(t.Context(), malm.Options{})
	wantError(t, err, "the Problem is nil")
}
