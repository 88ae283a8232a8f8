//go:build cgo && unix

package cli

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// buildFunctions compiles testdata/external/functions.c, and returns the library's file.
func buildFunctions(t *testing.T, flags ...string) string {
	t.Helper()
	library := filepath.Join(t.TempDir(), "my functions.so")
	args := append([]string{"-shared", "-fPIC", "-o", library, "testdata/external/functions.c", "-lm", "-pthread"}, flags...)
	if output, err := exec.CommandContext(t.Context(), "cc", args...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return library
}

// calling writes a model that minimises an expression of two free variables, which start at 1.
// Its functions are bowl, ln, rough, three and absent.
func calling(t *testing.T, objective string) string {
	t.Helper()
	return writeNL(t, "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 5 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"+
		"F0 1 -1 bowl\nF1 1 -1 ln\nF2 1 -1 rough\nF3 1 -1 three\nF4 1 -1 absent\nO0 0\n"+
		strings.ReplaceAll(objective, ";", "\n")+"\nx2\n0 1\n1 1\nb\n3\n3\n")
}

// bowlOfNine is (x − 9)² + 3(y − x)², through a string of nine characters.
const bowlOfNine = "f0 4;v0;h9:two;#ords;v1;f3 0"

func TestExternalFunctions(t *testing.T) {
	library := buildFunctions(t)
	t.Setenv("AMPLFUNC", "absent.so\n"+library)

	sol, log := callSolver(t, calling(t, bowlOfNine))
	checkNear(t, "the bowl", sol.x, []float64{9, 9})
	if steps := figureAfter(t, log, "Number of Iterations"); steps > 2 {
		t.Errorf("%g iterations on a quadratic, so its second derivatives are wrong", steps)
	}

	// The first step for 5x − ln x + (y − ln 2)² goes to x = −3, where ln complains.
	const withLog = "o54;3;o2;n5;v0;o16;f1 1;v0;o5;o1;v1;f1 1;n2;n2"
	sol, _ = callSolver(t, calling(t, withLog))
	checkNear(t, "the logarithm", sol.x, []float64{0.2, math.Ln2})
	sol, _ = callSolver(t, calling(t, strings.ReplaceAll(withLog, "f1", "f2")))
	checkNear(t, "the logarithm without second derivatives", sol.x, []float64{0.2, math.Ln2})

	for objective, want := range map[string]string{
		"f1 1;o1;n-9;o15;v0": "ln(-10) failed - the pressure must be above 0",
		"f0 4;v0;h0:;v1;v1":  "failed - k must be constant",
	} {
		if sol, _ = callSolver(t, calling(t, objective)); sol.code != 500 || !strings.Contains(sol.message, want) {
			t.Errorf("%s: got code %d and %q; want %q", objective, sol.code, sol.message, want)
		}
	}
}

func TestExternalFunctionsThatAreRefused(t *testing.T) {
	library := buildFunctions(t)
	for _, tc := range []struct{ variable, objective, want string }{
		{"", "f1 1;v0", "AMPLFUNC names no library"},
		{library, "f4 1;v0", "my functions.so does not have it"},
		{"absent.so", "f1 1;v0", "absent.so cannot be loaded: file does not exist"},
		{"testdata/external/functions.c", "f1 1;v0", "functions.c cannot be loaded: "},
		{`"` + library + `"`, "f1 2;v0;v1", "with 2 arguments, but it takes 1"},
		{library, "f2 0", "with 0 arguments, but it takes at least 1"},
		{library, "f1 1;h1:a", "with a string, but it takes only numbers"},
	} {
		t.Setenv("AMPLFUNC", tc.variable)
		var output bytes.Buffer
		if status := Main([]string{"malm", calling(t, tc.objective), "-AMPL"}, &output, &output); status != 2 || !strings.Contains(output.String(), tc.want) {
			t.Errorf("%s: got status %d and %q; want %q", tc.objective, status, &output, tc.want)
		}
	}
}

// The same source serves with the real header, which shows that the structures are laid out as it says.
func TestExternalLibraryIsClosed(t *testing.T) {
	libraries := []string{buildFunctions(t)}
	const headers = "/usr/include/ampl-netlib-solvers"
	if _, err := os.Stat(headers); err == nil {
		libraries = append(libraries, buildFunctions(t, "-DREAL_HEADER", "-I"+headers))
	}
	for _, library := range libraries {
		cmd := exec.CommandContext(t.Context(), "malm", calling(t, bowlOfNine))
		cmd.Env = append(os.Environ(), "AMPLFUNC="+library)
		if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("Optimal")) || !bytes.HasSuffix(output, []byte("\nlibrary closed\n")) {
			t.Errorf("%v:\n%s", err, output)
		}
	}
}

// The library ends the process if a second thread calls it.
func TestExternalFunctionsInSolvesSideBySide(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "malm", "sweep", calling(t, bowlOfNine), "--starts", "16", "--threads", "4")
	cmd.Env, cmd.Dir = append(os.Environ(), "AMPLFUNC="+buildFunctions(t)), t.TempDir()
	if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("16 solved")) {
		t.Errorf("%v:\n%s", err, output)
	}
}
