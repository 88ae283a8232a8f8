package sweep

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/linalg/ldl"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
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

// starved runs a sweep into the folder run, where case 2 lacks memory and case 3 time.
func starved(t *testing.T, axis string) {
	t.Helper()
	s := plan(t, 1, axis)
	must(t, s.base.Options.Set("--time-limit", "1000"))
	s.solve = func(ctx context.Context, spec modelfile.Spec, run modelfile.Run) (*result.Result, error) {
		switch spec.Sets[0].Value {
		case "2":
			return nil, &ldl.TooLargeError{Needed: 2e9, Available: 1e9}
		case "3":
			spec.Options.Settings.TimeLimit = time.Nanosecond
			run.OnIteration = func(nlp.Iteration) { time.Sleep(time.Microsecond) }
		}
		return loadAndSolve(ctx, spec, run)
	}
	must(t, s.Store("run"))
	must(t, s.Run(t.Context(), nil))
	if s.Done() != s.Cases() || s.Provisional() != 2 {
		t.Fatalf("want two provisional cases; got\n%s", written(t, s.WriteCSV))
	}
}

func TestWhatTheMachineLackedIsTriedAgain(t *testing.T) {
	for _, model := range []string{projection, "param a = 0; time t in [0, 1]; state x; control u; x' = u; x(0) = a; minimize integral(x^2 + u^2)"} {
		inFolderWith(t, model)
		starved(t, "a=1:4")
		// The first release kept the time limit in the manifest.
		text, err := os.ReadFile("run/sweep.json")
		must(t, err)
		save(t, "run/sweep.json", strings.Replace(string(text), `"options": {}`, `"options": {"time_limit": "1000"}`, 1))

		resumed := plan(t, 1, "a=1:4")
		var ran []string
		before(resumed, func(spec modelfile.Spec) { ran = append(ran, spec.Sets[0].Value) })
		must(t, resumed.base.Options.Set("--time-limit", "2000"))
		must(t, resumed.Store("run"))
		must(t, resumed.Run(t.Context(), nil))
		expectText(t, resumed, "status", "solved solved solved solved")
		if earlier, err := result.ReadFile("run/earlier/000003.json"); err != nil || earlier.Status != nlp.Limit || strings.Join(ran, " ") != "2 3" {
			t.Errorf("ran %v, and kept %v, %v; want cases 2 and 3, and their first results kept", ran, earlier, err)
		}
	}
}

func TestTwoSweepsShareTheWork(t *testing.T) {
	inFolderWith(t, projection)
	first, second := plan(t, 1, "a=1:5"), plan(t, 1, "a=1:5")
	must(t, first.Store("run"))
	must(t, second.Store("run"))
	// The second runs from start to end while the first is at case 2, as if that had been killed.
	var ran []string
	before(second, func(spec modelfile.Spec) { ran = append(ran, "second:"+spec.Sets[0].Value) })
	before(first, func(spec modelfile.Spec) {
		if ran = append(ran, "first:"+spec.Sets[0].Value); spec.Sets[0].Value == "2" {
			must(t, second.Run(t.Context(), nil))
		}
	})
	must(t, first.Run(t.Context(), nil))
	if got := strings.Join(ran, " "); got != "first:1 first:2 second:3 second:4 second:5 second:2" || written(t, first.WriteCSV) != written(t, second.WriteCSV) {
		t.Errorf("ran %s, and got\n%s\n%s", got, written(t, first.WriteCSV), written(t, second.WriteCSV))
	}
	if entries, err := os.ReadDir("run"); err != nil || len(entries) != 2 {
		t.Errorf("got %v, %v; want sweep.json and cases alone", entries, err)
	}
}

func TestStoringOutlastsTheTidyingOfAnotherSweep(t *testing.T) {
	inFolderWith(t, projection)
	s := plan(t, 1, "a=1")
	must(t, s.Store("run"))
	tidy := sync.OnceFunc(s.folder.removeLeftovers)
	must(t, s.folder.store(0, func(w io.Writer) error {
		tidy()
		return failure(errors.New("a cause")).WriteJSON(w)
	}))
	_, err := s.folder.load(0)
	must(t, err)
}

func TestOneOfTwoRivalSweepsGetsTheFolder(t *testing.T) {
	inFolderWith(t, projection)
	for round := range 20 {
		var rivals sync.WaitGroup
		var admitted atomic.Int32
		for _, s := range []*Sweep{plan(t, 1, "a=1"), plan(t, 1, "a=2")} {
			rivals.Go(func() {
				if err := s.Store(strconv.Itoa(round)); err == nil {
					admitted.Add(1)
				} else if !strings.Contains(err.Error(), "another grid") {
					t.Error(err)
				}
			})
		}
		if rivals.Wait(); admitted.Load() != 1 {
			t.Fatalf("%d sweeps got the folder", admitted.Load())
		}
	}
}
