package sipopt_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/app/sipopt"
	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// projection minimises x² + y² over x + y - p = 1, y ≥ 1 and p = NOMINAL.
// So y = max(1, (1 + p)/2), and the multiplier of the first row is 2x.
const projection = `g3 1 1 0
 3 2 1 0 2
 0 1
 0 0
 0 2 0
 0 0 0 1
 0 0 0 0 0
 4 2
 0 0
 0 0 0 0 0
S0 1 sens_state_1
2 1
S4 1 sens_state_value_1
2 TARGET
S1 1 sens_init_constr
1 1
S0 2 red_hessian
0 2
1 1
C0
n0
C1
n0
O0 0
o0
o5
v0
n2
o5
v1
n2
r
4 1
4 NOMINAL
b
3
2 1
3
k2
1
2
J0 3
0 1
1 1
2 -1
J1 1
2 1
G0 2
0 0
1 0
`

func answer(t *testing.T, o options.Sens, replacements ...string) (sipopt.Reply, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := os.WriteFile(path, []byte(strings.NewReplacer(replacements...).Replace(projection)), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := ampl.Options{}.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	q, err := sipopt.NewRequest(f, o)
	if err != nil {
		return sipopt.Reply{}, err
	}
	s, err := solve.New(f.Model, solve.Options{})
	if err != nil {
		t.Fatal(err)
	}
	a, err := s.Solve(t.Context(), nlp.Point{X: f.Model.Start})
	if err != nil {
		t.Fatal(err)
	}
	return q.Answer(t.Context(), &a.Solution, 1), nil
}

func TestSteps(t *testing.T) {
	for _, tc := range []struct {
		nominal, target string
		check           bool
		want            []float64 // x, y, p, Ipopt's multiplier of the first row, and that of the bound
	}{
		{"3", "5", false, []float64{3, 3, 5, -6, 0}},
		{"3", "0", false, []float64{0.5, 0.5, 0, -1, 0}}, // beyond the bound
		{"3", "0", true, []float64{0, 1, 0, 0, 2}},
		{"0", "3", false, []float64{3, 1, 3, -6, -4}}, // with a multiplier of the wrong sign
		{"0", "3", true, []float64{2, 2, 3, -4, 0}},
		{"1", "2", false, []float64{1.5, 1.5, 2, -3, 0}}, // from where the bound is weakly active
		{"1", "0", false, []float64{0, 1, 0, 0, 2}},
	} {
		r, err := answer(t, options.Sens{Run: true, BoundCheck: tc.check}, "NOMINAL", tc.nominal, "TARGET", tc.target)
		if err != nil || r.Warnings != nil {
			t.Fatal(err, r.Warnings)
		}
		if got := slices.Concat(r.Suffixes[0].Values, r.Suffixes[1].Values[:1], r.Suffixes[2].Values[1:2]); !floats.EqualApprox(got, tc.want, 1e-8) {
			t.Errorf("%+v: got %v", tc, got)
		}
	}
}

// Along x = -y the curvature is 4.
func TestReducedHessian(t *testing.T) {
	r, err := answer(t, options.Sens{ReducedHessian: true, Eigenvalues: true}, "NOMINAL", "3", "TARGET", "3")
	if err != nil {
		t.Fatal(err)
	}
	for k, want := range []float64{0.25, -0.25, 0.25, 0, 0.5} {
		_, text, _ := strings.Cut(r.Lines[k+1], "=")
		if got, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err != nil || math.Abs(got-want) > 1e-9 {
			t.Errorf("got %s; want %g", r.Lines[k+1], want)
		}
	}
}

func TestFaultySuffixes(t *testing.T) {
	for want, change := range map[string][2]string{
		"none has it":                    {"1 sens_state_1", "1 other"},
		"c[1] has the suffix":            {"constr\n1 1", "constr\n0 1"},
		"x[3] has the suffix sens_state": {"sens_init_constr", "other"},
	} {
		if _, err := answer(t, options.Sens{Run: true}, "NOMINAL", "3", "TARGET", "4", change[0], change[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}
