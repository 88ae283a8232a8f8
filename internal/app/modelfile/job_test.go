package modelfile

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

func load(t *testing.T, text string, settings ...string) *Job {
	t.Helper()
	spec := Spec{File: filepath.Join(t.TempDir(), "m.malm")}
	if err := os.WriteFile(spec.File, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := spec.Options.SetArgs(settings); err != nil {
		t.Fatal(err)
	}
	j, err := Load(spec)
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func mustSolve(t *testing.T, j *Job, run Run) *result.Result {
	t.Helper()
	r, err := j.Solve(t.Context(), run)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != nlp.Solved {
		t.Fatal(r.Message)
	}
	return r
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-6*max(1, math.Abs(want)) }

// The square of the long sum is given an auxiliary variable. By symmetry every x is 1/2.
func TestAuxiliaryVariablesStayHidden(t *testing.T) {
	const n = 1200
	j := load(t, "param n = 1200; var x[1..n]; minimize sum(i in 1..n, (x[i] - 1)^2) + sum(i in 1..n, x[i])^2 / n; x[1] <= 9")
	r := mustSolve(t, j, Run{})
	if len(r.Variables.Value) != n || len(r.Variables.Lower) != n || len(r.Rows.Multiplier) != 1 || !near(r.Objective, n/2) {
		t.Errorf("%d variables, %d rows, objective %g", len(r.Variables.Value), len(r.Rows.Multiplier), r.Objective)
	}
	if again := mustSolve(t, j, Run{Start: r}); !near(again.Objective, n/2) {
		t.Errorf("from the result: objective %g", again.Objective)
	}
}

// The optimum is 2x + (x − 3)/1 + (x − 5)/0.5 = 0; the inequality stays hard and inactive.
func TestOmegaSoftensOnlyEqualitiesWithoutTheirOwn(t *testing.T) {
	j := load(t, "var x; minimize x^2; x = 3; x = 5 omega 0.5; x <= 9", "omega=1")
	r := mustSolve(t, j, Run{})
	if !slices.Equal(r.Rows.Omega, []float64{1, 0.5, 0}) || !near(r.Variables.Value[0], 13.0/5) {
		t.Errorf("omegas %v and x = %v; want 2.6", r.Rows.Omega, r.Variables.Value)
	}
}

func TestGuessChoosesAmongLocalSolutions(t *testing.T) {
	for name, text := range map[string]string{
		"static":  "var x guess 2; minimize (x^2 - 1)^2",
		"control": "var x; time t in [0, 1]; state y; control u guess 2; y' = u; y(0) = 0; y(1) = x; minimize integral((u^2 - 1)^2)",
	} {
		j := load(t, text)
		mirrored := mustSolve(t, j, Run{Guess: func(x, _, _ []float64) {
			for i := range x {
				x[i] = -x[i]
			}
		}})
		own := mustSolve(t, j, Run{})
		if a, b := mirrored.Variables.Value[0], own.Variables.Value[0]; !near(a, -1) || !near(b, 1) {
			t.Errorf("%s: x is %g from the mirrored guess, then %g from the model's; want -1 and 1", name, a, b)
		}
	}
}
