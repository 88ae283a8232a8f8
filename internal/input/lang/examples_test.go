package lang_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

// known are values of variables, or of the "objective" or the "violation".
type known map[string]float64

func solve(t *testing.T, path string, status nlp.Status, want known) *result.Result {
	t.Helper()
	j, err := modelfile.Load(modelfile.Spec{File: path})
	if err != nil {
		t.Fatal(err)
	}
	r, err := j.Solve(t.Context(), modelfile.Run{})
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != status {
		t.Errorf("%s: got %v, want %v: %s", path, r.Status, status, r.Message)
	}
	got := known{"objective": r.Objective, "violation": r.Violation}
	for i, v := range r.Variables.Value {
		got[r.Names.Var(i)] = v
	}
	for name, v := range want {
		if !(math.Abs(got[name]-v) <= 1e-5*v) {
			t.Errorf("%s: %s is %.9g, want %.9g", path, name, got[name], v)
		}
	}
	return r
}

func TestStaticExamples(t *testing.T) {
	t.Chdir("../../../examples")
	solve(t, "hs71.malm", nlp.Solved, known{"objective": 17.0140173, "x[1]": 1, "x[2]": 4.7430, "x[4]": 1.3794})
	solve(t, "beacons.malm", nlp.Solved, known{"x": 3, "y": 4})
	solve(t, "decay.malm", nlp.Solved, known{"a": 2.5, "k": 1.3})
	r := solve(t, "meters.malm", nlp.Inconsistent, known{"violation": 1.5, "feed": 100.75, "top": 59.25, "bottom": 42.25, "reflux": 118.5})
	var atOdds []string
	for _, c := range r.Conflicts {
		atOdds = append(atOdds, c.Name)
	}
	if slices.Sort(atOdds); !slices.Equal(atOdds, []string{"balance", "bottom_meter", "feed_meter", "top_meter"}) {
		t.Errorf("the conflicts are %v", atOdds)
	}
}

// TestManual loads every model of the manual, and solves those that have a title.
func TestManual(t *testing.T) {
	page, err := os.ReadFile("../../../docs/language.md")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../../../examples")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	optima := map[string]known{
		"box.malm":     {"objective": 12, "width": 2, "height": 1},
		"savings.malm": {"objective": 1e6 * (1.05*1.05 - 1) / (math.Pow(1.05, 20) - 1)}, // by Cauchy–Schwarz
		"spread.malm":  {"gap": 1},                                                      // a regular hexagon
		"corner.malm":  {"objective": 4.5, "x": 1, "y": 3},
		"pump.malm":    {"h0": 30, "c": 0.2},
		"cart.malm":    {"T": 2},
		"rate.malm":    {"k": 1.3},
	}
	for _, block := range regexp.MustCompile("(?s)```(malm|csv)(?: title=\"(.*?)\")?\r?\n(.*?)```").FindAllSubmatch(page, -1) {
		name := string(block[2])
		if name == "" {
			name = "untitled.malm"
		}
		if err := os.WriteFile(name, block[3], 0o600); err != nil {
			t.Fatal(err)
		}
		if want, ok := optima[name]; ok {
			solve(t, name, nlp.Solved, want)
			delete(optima, name)
		} else if _, err := lang.Load(name, nil); err != nil && name == "untitled.malm" {
			t.Error(err)
		}
	}
	if len(optima) > 0 {
		t.Errorf("the manual no longer has %v", optima)
	}
}
