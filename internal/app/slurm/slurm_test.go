package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

func needShell(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs a Unix shell")
	}
}

// mock makes a shell script the only command on the PATH, so no real cluster is reached.
func mock(t *testing.T, name, script string) {
	t.Helper()
	needShell(t)
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script), 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
}

func TestScriptKeepsWordsAsTheyAre(t *testing.T) {
	needShell(t)
	dir := filepath.Join(t.TempDir(), "a b'$(x)")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	seeded.Check(t, func(t *rapid.T) {
		word := rapid.StringOf(rapid.RuneFrom([]rune("x '\"$()`\\\n*?~#!%=é"))).Draw(t, "word")
		words := []string{"<script>", "=cmd()", "a b'$(x)", word}
		sh := exec.Command("/bin/sh")
		sh.Stdin = strings.NewReader(Script(dir, append([]string{"printf", "%s|"}, words...)))
		if got, err := sh.CombinedOutput(); err != nil || string(got) != strings.Join(words, "|")+"|" {
			t.Fatalf("got %q, %v; want %q", got, err, words)
		}
	})
}

func TestSubmit(t *testing.T) {
	array := Array{Name: "n", Tasks: 3, Script: "/s.sh", LogDir: "/100%", Options: []string{"-p", "a b"}}
	mock(t, "sbatch", `printf '%s|' "$@" >&2; exit 1`)
	const want = "--job-name=n|--output=/100%%/task-%a.log|--open-mode=append|-p|a b|--parsable|--array=0-2|/s.sh|"
	if _, err := Submit(t.Context(), array); err == nil || err.Error() != "sbatch failed: "+want {
		t.Errorf("got %v; want the arguments %s", err, want)
	}
	mock(t, "sbatch", `echo Welcome; echo '42;west'`)
	if job, err := Submit(t.Context(), array); err != nil || job != (Job{"42", "west"}) {
		t.Errorf("got %v, %v; want job 42 on west", job, err)
	}
	t.Setenv("SBATCH_WAIT", "1")
	mock(t, "sbatch", `[ "$SBATCH_WAIT" ] || echo 43; exit 1`)
	if job, err := Submit(t.Context(), array); err != nil || job.ID != "43" {
		t.Errorf("got %v, %v; want job 43, whatever the status", job, err)
	}
	mock(t, "other", "")
	if _, err := Submit(t.Context(), array); err == nil || !strings.Contains(err.Error(), "sbatch is not on the PATH") {
		t.Errorf("got %v", err)
	}
}

func TestStates(t *testing.T) {
	t.Setenv("SQUEUE_PARTITION", "other")
	for script, want := range map[string]map[int]State{
		`[ "$SQUEUE_PARTITION" ] || printf 'CLUSTER: west\n0 TIMEOUT\n2 RUNNING\n'`: {0: "TIMEOUT", 2: Running},
		`echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1`:        {},
		`echo 'Unable to contact slurm controller' >&2; exit 1`:                     nil,
	} {
		mock(t, "squeue", script)
		got, err := Job{ID: "42"}.States(t.Context())
		if diff := cmp.Diff(want, got); diff != "" || (err != nil) != (want == nil) {
			t.Errorf("%s: %v\n%s", script, err, diff)
		}
	}
}

func TestArrayLimit(t *testing.T) {
	for script, want := range map[string]int{
		`echo 'MaxArraySize            = 40001'`:                                       40001,
		`echo 'MaxArraySize = 500'; echo 'SchedulerParameters = a,max_array_tasks=30'`: 30,
		`exit 1`: 1001,
	} {
		if mock(t, "scontrol", script); ArrayLimit(t.Context(), "") != want {
			t.Errorf("%s: got %d; want %d", script, ArrayLimit(t.Context(), ""), want)
		}
	}
}

func TestArrayLimitIsThatOfTheChosenClusters(t *testing.T) {
	mock(t, "scontrol", `case $1 in --clusters=west) n=7;; --clusters=east) n=5;; *) n=900;; esac; echo "MaxArraySize = $n"`)
	t.Setenv("SLURM_CLUSTERS", "")
	for _, tc := range []struct {
		variable, options string
		want              int
	}{
		{"", "-p short --cluster-constraint=west", 900}, {"", "--clusters=west", 7}, {"", "--clusters west -p a", 7}, {"", "-M east,west", 5},
		{"", "-Meast --cluster=west", 7}, {"east", "", 5}, {"east", "-Mwest", 7},
	} {
		t.Setenv("SBATCH_CLUSTERS", tc.variable)
		if got := ArrayLimit(t.Context(), Clusters(strings.Fields(tc.options))); got != tc.want {
			t.Errorf("%+v: got %d", tc, got)
		}
	}
}

func TestFind(t *testing.T) {
	mock(t, "squeue", `printf 'CLUSTER: east\n7 /a b/job.sh.old\nCLUSTER: west\n8 /a b/job.sh\n'`)
	for script, want := range map[string]Job{"/a b/job.sh": {"8", "west"}, "/job.sh": {}} {
		if got, err := Find(t.Context(), script, "east,west"); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", script, got, err, want)
		}
	}
}

func TestCheckOptions(t *testing.T) {
	for options, allowed := range map[string]bool{
		"-p short --account=a -A b --time=5": true, "--array=1-3": false, "-a1": false, "--wrap=ls": false, "--wait": false, "job.sh": false,
	} {
		if err := CheckOptions(strings.Fields(options)); (err == nil) != allowed {
			t.Errorf("%s: got %v", options, err)
		}
	}
}
