package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
)

var (
	store = flag.String("store", "", "write the results, the sweep and the promises of this `folder` of testdata/releases")
	tree  = flag.String("tree", "../..", "the source `folder` of the version to run")
)

const releases = "testdata/releases"

// saved are the models of which each release has stored a result.
var saved = []string{"static", "inconsistent", "control"}

// sweepCommand made the folder sweep of each release.
const sweepCommand = "sweep static.malm --set volume=4,8,12 --tol 1e-8,1e-7 --starts 2 --dir sweep --csv out.csv"

// TestReleases holds this version to each folder of testdata/releases, whose README says
// how to add one.
func TestReleases(t *testing.T) {
	v := build(t, *tree)
	if *store != "" {
		v.store(t, filepath.Join(releases, *store))
	}
	lists, err := filepath.Glob(filepath.Join(releases, "*", "promises.txt"))
	if err != nil || len(lists) == 0 {
		t.Fatalf("no release is stored: %v", err)
	}
	for _, list := range lists {
		dir := filepath.Dir(list)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			kept := v.promises(t, dir)
			for _, promise := range lines(readFile(t, list)) {
				if !slices.Contains(kept, promise) {
					t.Errorf("gone or changed: %s", promise)
				}
			}
			for _, name := range saved {
				opensWhole(t, filepath.Join(dir, name+".json"))
			}
			v.startsFrom(t, dir, "static")
			v.startsFrom(t, dir, "control")
			v.resumes(t, dir)
		})
	}
}

// opensWhole checks that a stored result loses nothing by being read, and makes a page.
func opensWhole(t *testing.T, path string) {
	t.Helper()
	r, err := result.ReadFile(path)
	check(t, err)
	var text, page strings.Builder
	check(t, errors.Join(r.WriteJSON(&text), render.HTML(&page, r)))
	original := readFile(t, path)
	var stored, again map[string]any
	check(t, errors.Join(json.Unmarshal([]byte(original), &stored), json.Unmarshal([]byte(text.String()), &again)))
	added := cmpopts.IgnoreMapEntries(func(key string, _ any) bool {
		return key == "format" || !strings.Contains(original, strconv.Quote(key)+":")
	})
	if difference := cmp.Diff(stored, again, added); difference != "" {
		t.Errorf("%s changes by being read:\n%s", path, difference)
	}
	names := r.Names.Vars
	if r.Control != nil {
		for _, series := range r.Control.Series {
			names = append(names, series.Name)
		}
	}
	for _, name := range names {
		if !strings.Contains(page.String(), name) {
			t.Errorf("the page of %s lacks %s", path, name)
		}
	}
}

// startsFrom checks that a stored result leads to its own solution. Each model has two, and
// with side = -1 its guess leads to the other.
func (v version) startsFrom(t *testing.T, dir, name string) {
	t.Helper()
	objective := func(text string) float64 {
		var r struct{ Objective float64 }
		check(t, json.Unmarshal([]byte(text), &r))
		return r.Objective
	}
	out, status := v.run(t, dir, fmt.Sprintf("solve %s.malm --json --set side=-1 --start %[1]s.json", name))
	if got, want := objective(out), objective(readFile(t, dir, name+".json")); status != 0 || !(math.Abs(got/want-1) <= 1e-5) {
		t.Errorf("from %s.json: exit status %d and objective %g; want 0 and %g", name, status, got, want)
	}
}

// resumes checks that the stored sweep is finished, and that its finished cases are used as they are.
func (v version) resumes(t *testing.T, release string) {
	t.Helper()
	dir := scratchCopy(t, release)
	if _, status := v.run(t, dir, sweepCommand); status != 0 {
		t.Fatalf("resuming the sweep gave exit status %d", status)
	}
	rows, err := csv.NewReader(strings.NewReader(readFile(t, dir, "out.csv"))).ReadAll()
	check(t, err)
	if len(rows) != 1+3*2*2 {
		t.Fatalf("the sweep has %d lines", len(rows))
	}
	for k, row := range rows[1:] {
		file := fmt.Sprintf("sweep/cases/%06d.json", k+1)
		r, err := result.ReadFile(filepath.Join(dir, file))
		check(t, err)
		if objective, _ := strconv.ParseFloat(row[slices.Index(rows[0], "objective")], 64); !r.Status.OK() || objective != r.Objective {
			t.Errorf("case %d is %v with objective %g, and its row is %v", k+1, r.Status, r.Objective, row)
		}
		if k%2 == 0 && readFile(t, dir, file) != readFile(t, release, file) {
			t.Errorf("the finished case %d was solved again", k+1)
		}
	}
}

// store makes the files of a release from the models and commands in its folder.
func (v version) store(t *testing.T, dir string) {
	t.Helper()
	check(t, os.RemoveAll(filepath.Join(dir, "sweep")))
	for _, name := range saved {
		out, _ := v.run(t, dir, "solve "+name+".malm --json")
		check(t, os.WriteFile(filepath.Join(dir, name+".json"), []byte(out), 0o600))
	}
	v.run(t, dir, "export static.malm static.nl")
	v.run(t, dir, "export inconsistent.malm inconsistent.nl")
	v.run(t, dir, sweepCommand)
	unfinished, err := filepath.Glob(filepath.Join(dir, "sweep", "cases", "*[02468].json"))
	check(t, err)
	for _, path := range append(unfinished, filepath.Join(dir, "out.csv")) {
		check(t, os.Remove(path))
	}
	check(t, os.WriteFile(filepath.Join(dir, "promises.txt"), []byte(strings.Join(v.promises(t, dir), "\n")+"\n"), 0o600))
}

// version is a source tree of malm, and the command built from it.
type version struct{ tree, command string }

func build(t *testing.T, tree string) version {
	t.Helper()
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("the go command is not installed")
	}
	v := version{tree, filepath.Join(t.TempDir(), "malm.exe")}
	goCommand(t, tree, "build", "-o", v.command, "./cmd/malm")
	return v
}

// run runs the command in dir, and returns its standard output and exit status.
func (v version) run(t *testing.T, dir, args string) (string, int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), v.command, strings.Fields(args)...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	var complaint strings.Builder
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr = dir, &complaint
	cmd.Env = append(os.Environ(), "GOWORK=off", "GOARCH=") // for this machine, should the test be emulated
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, &complaint)
	}
	return string(out)
}

func scratchCopy(t *testing.T, dir string) string {
	t.Helper()
	scratch := t.TempDir()
	check(t, os.CopyFS(scratch, os.DirFS(dir)))
	return scratch
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '\r' })
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
