package sweep

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/app/modelfile"
)

func TestResumeRunsOnlyWhatIsMissing(t *testing.T) {
	inFolderWith(t, projection)
	const axis = "a=1,oops,3:6"
	plain := plan(t, 1, axis)
	must(t, plain.Run(t.Context(), nil))

	stopped := plan(t, 1, axis)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	before(stopped, func(spec modelfile.Spec) {
		if spec.Sets[0].Value == "4" {
			cancel()
		}
	})
	must(t, stopped.Store("run"))
	must(t, stopped.Run(ctx, nil))
	expectText(t, stopped, "status", "solved failed solved interrupted pending pending")

	save(t, stopped.folder.casePath(0), `{"format": 1, "vari`)
	leftover := filepath.Join(stopped.folder.casesDir(), ".malm-tmp-1")
	save(t, leftover, "{")
	must(t, os.Rename("run", "moved"))
	resumed := plan(t, 1, axis)
	var ran []string
	before(resumed, func(spec modelfile.Spec) { ran = append(ran, spec.Sets[0].Value) })
	must(t, resumed.Store("moved"))
	must(t, resumed.Run(t.Context(), nil))
	if diff := cmp.Diff(written(t, plain.WriteCSV), written(t, resumed.WriteCSV)); diff != "" || strings.Join(ran, " ") != "1 4 5 6" {
		t.Errorf("ran %v; want the damaged and the unfinished cases\n%s", ran, diff)
	}
	if entries, err := os.ReadDir(resumed.folder.casesDir()); err != nil || len(entries) != 6 {
		t.Errorf("got %v, %v; want the six cases alone", entries, err)
	}
}

func TestFolderOfAnotherSweepIsRefused(t *testing.T) {
	const model = `param a = 0; data d = "1.csv"; var x; minimize (x - a - d.y[1])^2`
	axes := []string{"a=1:2", "d=1.csv,2.csv"}
	edit := func(path, text string) func(*testing.T) *Sweep {
		return func(t *testing.T) *Sweep {
			save(t, path, text)
			return plan(t, 1, axes...)
		}
	}
	for want, change := range map[string]func(*testing.T) *Sweep{
		"":                             func(t *testing.T) *Sweep { return plan(t, 1, "a=1.0,2e0", axes[1]) },
		"another model":                edit("m.malm", model+" + 1"),
		"other data, or 1.csv":         edit("1.csv", "y\n7\n"),
		"other data, or 2.csv":         edit("2.csv", "y\n7\n"),
		"another grid: --set a=1,2 ":   func(t *testing.T) *Sweep { return plan(t, 1, "a=2,1", axes[1]) },
		"--starts 1":                   func(t *testing.T) *Sweep { return plan(t, 2, axes...) },
		"has format 2":                 edit("run/sweep.json", `{"format": 2, "inputs": 7}`),
		"damaged, or is not from malm": edit("run/sweep.json", `{}`),
		"other options: the defaults": func(t *testing.T) *Sweep {
			s := plan(t, 1, axes...)
			must(t, s.base.Options.Set("max_iter", "5"))
			return s
		},
		"no sweep.json": func(t *testing.T) *Sweep {
			must(t, os.Remove("run/sweep.json"))
			return plan(t, 1, axes...)
		},
	} {
		t.Run(want, func(t *testing.T) {
			inFolderWith(t, model)
			save(t, "1.csv", "y\n1\n")
			save(t, "2.csv", "y\n2\n")
			first := plan(t, 1, axes...)
			must(t, first.Store("run"))
			must(t, first.Run(t.Context(), nil))
			expectNumbers(t, first, "x", 2, 3, 3, 4)
			if err := change(t).Store("run"); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestModelEditedDuringTheSweepStopsIt(t *testing.T) {
	inFolderWith(t, projection)
	s := plan(t, 1, "a=1:3")
	before(s, func(spec modelfile.Spec) {
		if spec.Sets[0].Value == "2" {
			save(t, "m.malm", projection+" + 1")
		}
	})
	if err := s.Run(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "m.malm changed") {
		t.Errorf("got %v", err)
	}
	expectText(t, s, "status", "solved pending pending")
}
