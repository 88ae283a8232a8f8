package malm_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/malm-solver/malm"
)

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func checkClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-6) {
		t.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}

// The point of a disc nearest to a target outside it lies on the way there.
func TestAParsedModelIsAdjustedAndExtended(t *testing.T) {
	m := sure(malm.Parse("param target, radius = 1, area = radius^2; var x[1..2]; minimize norm(x - target); disc: dot(x, x) <= area",
		malm.Params{"target": malm.Adjustable([]int{3, 4}), "radius": malm.Adjustable("4/2")}))
	x := sure(m.LookupArray("x"))
	m.SubjectTo("floor", x[1].Ge(-0.5))
	s := sure(m.Compile(malm.Options{}))
	r := sure(s.Solve(t.Context()))
	checkClose(t, "x[2]", r.Value(x[1]), 1.6)
	checkClose(t, "the multiplier", r.Multiplier(sure(m.LookupConstraint("disc"))), -0.25) // of 5 − √area

	s.SetParam(sure(m.Lookup("radius")), 1)
	s.SetParam(sure(m.Lookup("target[2]")), -4)
	r = sure(s.Solve(t.Context()))
	checkClose(t, "x[1]", r.Value(x[0]), math.Sqrt(0.75))
	checkClose(t, "a new expression", r.Value(sure(m.Lookup("norm(x) + area"))), 2)
}

func TestLoadFindsDataBesideTheModel(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"fit.malm": `data obs = "obs.csv"; var mean; mean = obs.y omega 1`, "obs.csv": "y\n1\nNA\n4\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	m := sure(malm.Load(filepath.Join(dir, "fit.malm"), nil))
	checkClose(t, "the mean", sure(m.Solve(t.Context(), malm.Options{})).Value(sure(m.Lookup("mean"))), 2.5)
	if w := m.Warnings(); len(w) != 1 || !strings.Contains(w[0], "obs.y has 1 missing") {
		t.Errorf("the warnings are %q", w)
	}
}

func TestMistakesWithTextAndTables(t *testing.T) {
	const text = "param n = 2; var x[1..n]; let f(a) = a[3]; minimize dot(x, x)"
	failure := func(_ any, err error) error { return err }
	m, twice := sure(malm.Parse(text, nil)), sure(malm.Parse(text, nil))
	twice.Minimize(malm.Const(1))
	var none *malm.Model
	for want, err := range map[string]error{
		`model:1:17: unknown name "y"`:            failure(malm.Parse("var x; minimize y", nil)),
		"package ocp":                             failure(malm.Parse("time t in [0, 1]; state x", nil)),
		`Params["m"] = 1: the model has no param`: failure(malm.Parse(text, malm.Params{"m": 1})),
		"given as bool":                           failure(malm.Parse(text, malm.Params{"n": true})),
		"given as <nil>":                          failure(malm.Parse(text, malm.Params{"n": nil})),
		`"n" changes between solves`:              failure(malm.Parse(text, malm.Params{"n": malm.Adjustable(3)})),
		"nothing.malm":                            failure(malm.Load("nothing.malm", nil)),
		"needs an index":                          failure(m.Lookup("x")),
		"index 3 is out of range":                 failure(m.Lookup("f(x)")),
		"expected a number":                       failure(m.LookupArray("")),
		`no constraint "c"`:                       failure(m.LookupConstraint("c")),
		"Load or Parse":                           failure(none.Lookup("x")),
		"set twice":                               failure(twice.Compile(malm.Options{})),
		"must increase":                           failure(malm.Spline([]float64{1, 0}, []float64{0, 0})),
		"a row for each":                          failure(malm.Spline2D([]float64{0, 1}, []float64{0, 1}, nil)),
	} {
		if err == nil || !strings.HasPrefix(err.Error(), "malm: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %s", err, want)
		}
	}
}
