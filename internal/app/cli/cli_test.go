package cli

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestMain puts this test binary on PATH as malm, and under the name ipopt too.
func TestMain(m *testing.M) {
	main := func() { os.Exit(Main(os.Args, os.Stdout, os.Stderr)) }
	testscript.Main(m, map[string]func(){"malm": main, "ipopt": main})
}

// TestScripts runs testdata/script. In a script, $PYOMO is the folder of the models that
// Pyomo wrote, and "status N COMMAND" is exec with an expected exit status.
func TestScripts(t *testing.T) {
	models, err := filepath.Abs(pyomoModels)
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("PYOMO", models)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": expectStatus},
	})
}

func expectStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N COMMAND [ARG]...")
	}
	got, err := statusOf(ts.Exec(args[1], args[2:]...))
	ts.Check(err)
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d; want %s", got, args[0])
	}
}

// statusOf turns the error of a command that ran into its exit status.
func statusOf(err error) (int, error) {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode(), nil
	}
	return 0, err
}

func TestPanicBecomesAMessage(t *testing.T) {
	t.Setenv("GOTRACEBACK", "")
	var stderr bytes.Buffer
	s := &session{stderr: &stderr}
	err := s.guarded(func() error { panic("index out of range") })
	if text := stderr.String(); !errors.Is(err, exitNoAnswer) || !strings.Contains(text, "internal error: index out of range") || strings.Contains(text, "goroutine") {
		t.Errorf("got %v and %q; want exit status 1 and the cause without a trace", err, text)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}
