package callback

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

// sample returns f = x₀²x₁ + exp(x₂), c₀ = x₀x₂, c₁ = sin(x₁), with sparse derivatives
// that are listed out of order and with one entry split in two.
func sample() *Problem {
	return &Problem{
		Guess:           []float64{1.5, 0.7, -0.4},
		Objective:       func(x []float64) float64 { return x[0]*x[0]*x[1] + math.Exp(x[2]) },
		Gradient:        func(dst, x []float64) { dst[0], dst[1], dst[2] = 2*x[0]*x[1], x[0]*x[0], math.Exp(x[2]) },
		Constraints:     func(dst, x []float64) { dst[0], dst[1] = x[0]*x[2], math.Sin(x[1]) },
		ConstraintLower: []float64{0, 0},
		JacobianPattern: [][2]int{{1, 1}, {0, 2}, {0, 0}},
		Jacobian:        func(dst, x []float64) { dst[0], dst[1], dst[2] = math.Cos(x[1]), x[0], x[2] },
		HessianPattern:  [][2]int{{2, 2}, {0, 0}, {1, 0}, {2, 0}, {1, 1}, {0, 0}},
		Hessian: func(dst, x []float64, sigma float64, w []float64) {
			copy(dst, []float64{sigma * math.Exp(x[2]), sigma * x[1], sigma * 2 * x[0], w[0], -w[1] * math.Sin(x[1]), sigma * x[1]})
		},
	}
}

func mustCompile(t rapid.TB, p *Problem) *Instance {
	t.Helper()
	in, err := Compile(p)
	if err != nil {
		t.Fatal(err)
	}
	return in
}

// spoil changes what the sample's Hessian stores.
func spoil(p *Problem, change func(dst []float64, sigma float64, w []float64)) {
	right := p.Hessian
	p.Hessian = func(dst, x []float64, sigma float64, w []float64) {
		right(dst, x, sigma, w)
		change(dst, sigma, w)
	}
}

func TestCheckNamesTheWrongEntry(t *testing.T) {
	for name, tc := range map[string]struct {
		change func(*Problem)
		want   string
	}{
		"right":                {func(*Problem) {}, ""},
		"right when maximised": {func(p *Problem) { p.Maximize = true }, ""},
		"right on bounds":      {func(p *Problem) { p.Lower, p.Upper = p.Guess, []float64{2, 0.7, -0.4 + 1e-9} }, ""},
		"right without first":  {func(p *Problem) { p.Gradient, p.Jacobian = nil, nil }, ""},
		"gradient": {
			func(p *Problem) { p.Gradient = func(dst, x []float64) { dst[0], dst[1] = 2*x[0]*x[1], x[0]*x[0] } },
			"Gradient: the derivative of the objective by x[2] is given as 0, but finite differences give 0.67032",
		},
		"jacobian": {
			func(p *Problem) {
				p.Jacobian = func(dst, x []float64) { dst[0], dst[1], dst[2] = math.Cos(x[1]), x[0]*1.001, x[2] }
			},
			"Jacobian: the derivative of c[0] by x[2] is given as 1.5015, but finite differences give 1.5",
		},
		"NaN": {
			func(p *Problem) {
				p.Jacobian = func(dst, x []float64) { dst[0], dst[1], dst[2] = math.NaN(), x[0], x[2] }
			},
			"c[1] by x[1] is given as NaN",
		},
		"jacobian pattern": {
			func(p *Problem) { p.Jacobian, p.JacobianPattern = nil, p.JacobianPattern[1:] },
			"JacobianPattern lacks {1, 1}: the derivative of c[1] by x[1] is taken as 0",
		},
		"hessian sign": {
			func(p *Problem) { spoil(p, func(dst []float64, _ float64, w []float64) { dst[3] = -w[0] }) },
			"Hessian: the second derivative of c[0] by x[2] and x[0] is given as -1, but finite differences give 1",
		},
		"hessian of the objective": {
			func(p *Problem) { spoil(p, func(dst []float64, _ float64, _ []float64) { dst[5] = 0 }) },
			"the objective by x[0] and x[0] is given as 0.7, but finite differences give 1.4",
		},
		"sigma ignored": {
			func(p *Problem) { spoil(p, func(dst []float64, _ float64, _ []float64) { dst[2] = 3 }) },
			"sigma and all weights are 0 by x[1] and x[0]",
		},
		"hessian pattern": {
			func(p *Problem) {
				p.HessianPattern[3] = [2]int{2, 1}
				spoil(p, func(dst []float64, _ float64, _ []float64) { dst[3] = 0 })
			},
			"HessianPattern lacks {2, 0}: the second derivative of c[0]",
		},
		"undefined": {
			func(p *Problem) { p.Objective = func(x []float64) float64 { return math.Log(x[2]) } },
			"the objective is NaN at the point",
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := sample()
			tc.change(p)
			switch err := Check(p, nil); {
			case tc.want == "":
				if err != nil {
					t.Errorf("got %v; want no error", err)
				}
			case err == nil || !strings.Contains(err.Error(), tc.want) || strings.Count(err.Error(), "\n") > 1:
				t.Errorf("got %v; want only %q", err, tc.want)
			}
		})
	}
}

func TestDifferencesAreAccurateAndStayWithinBounds(t *testing.T) {
	room := rapid.SampledFrom([]float64{0, 1e-7, 0.01, 1, math.Inf(1)})
	seeded.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.Float64Range(-3, 3), 3, 3).Draw(t, "x")
		exact, p := sample(), sample()
		p.Gradient, p.Jacobian, p.Lower, p.Upper = nil, nil, make([]float64, 3), make([]float64, 3)
		for j := range x {
			p.Lower[j], p.Upper[j] = x[j]-room.Draw(t, "below"), x[j]+room.Draw(t, "above")
			if p.Upper[j]-p.Lower[j] < 0.01 {
				p.Upper[j] += 0.01
			}
		}
		within := func(x []float64) []float64 {
			for j := range x {
				if x[j] < p.Lower[j] || x[j] > p.Upper[j] {
					t.Fatalf("x[%d] = %v is outside [%v, %v]", j, x[j], p.Lower[j], p.Upper[j])
				}
			}
			return x
		}
		p.Objective = func(x []float64) float64 { return exact.Objective(within(x)) }
		p.Constraints = func(dst, x []float64) { exact.Constraints(dst, within(x)) }

		got, want := make([]float64, 6), make([]float64, 6)
		in := mustCompile(t, p)
		in.Problem.FirstDerivatives(got[:3], got[3:], x)
		mustCompile(t, exact).Problem.FirstDerivatives(want[:3], want[3:], x)
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
			t.Fatal(diff, in.Guard().Take())
		}
	})
}

func TestPatternSavesEvaluations(t *testing.T) {
	const n = 1000
	calls := 0
	p := &Problem{Guess: slices.Repeat([]float64{2}, n), ConstraintLower: make([]float64, n-2), Constraints: func(dst, x []float64) {
		calls++
		for i := range dst {
			dst[i] = x[i] + 2*x[i+1] + x[i+2]*x[i+2]
		}
	}}
	for i := range n - 2 {
		p.JacobianPattern = append(p.JacobianPattern, [2]int{i, i}, [2]int{i, i + 1}, [2]int{i, i + 2})
	}
	jacobian := make([]float64, 3*(n-2))
	mustCompile(t, p).Problem.FirstDerivatives(make([]float64, n), jacobian, p.Guess)
	if diff := cmp.Diff(slices.Repeat([]float64{1, 2, 4}, n-2), jacobian, cmpopts.EquateApprox(0, 1e-8)); diff != "" {
		t.Error(diff)
	}
	if calls > 1+2*3 {
		t.Errorf("a Jacobian with three diagonals took %d evaluations; want at most 7", calls)
	}
}

func TestDenseDerivatives(t *testing.T) {
	p := sample()
	p.JacobianPattern, p.HessianPattern = nil, nil
	p.Jacobian = func(dst, x []float64) { dst[0], dst[2], dst[4] = x[2], x[0], math.Cos(x[1]) }
	p.Hessian = func(dst, x []float64, sigma float64, w []float64) {
		copy(dst, []float64{
			sigma * 2 * x[1], math.NaN(), math.NaN(),
			sigma * 2 * x[0], -w[1] * math.Sin(x[1]), math.NaN(),
			w[0], 0, sigma * math.Exp(x[2]),
		})
	}
	if err := Check(p, []float64{-0.3, 2.2, 1.1}); err != nil {
		t.Error(err)
	}
}

func TestGuardKeepsTheFirstPanicWithItsPlace(t *testing.T) {
	var g Guard
	if g.Call("First", func() { panic(io.EOF) }) || g.Call("Second", func() { t.Error("called after a fault") }) {
		t.Error("a call after a panic counts as returned")
	}
	if err := g.Take(); !errors.Is(err, io.EOF) || !strings.HasPrefix(err.Error(), "First panicked at callback_test.go:") {
		t.Errorf("got %v", err)
	}
	if !g.Call("Third", func() {}) {
		t.Error("the fault outlasted Take")
	}
}
