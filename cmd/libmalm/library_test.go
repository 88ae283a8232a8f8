//go:build cgo && unix

package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// run returns what a command prints. The command must succeed.
func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	const patience = 5 * time.Minute // a fault here is likely to be a deadlock
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, output)
	}
	return string(output)
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// checkOrder checks that a text has some parts, in their order.
func checkOrder(t *testing.T, text string, parts ...string) {
	t.Helper()
	rest := text
	for _, part := range parts {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("%q is not in its place in:\n%s", part, text)
		}
	}
}

// install lays the library out under a prefix as the manual does, and returns the flags to use it.
func install(t *testing.T) []string {
	t.Helper()
	prefix := t.TempDir()
	lib, include := filepath.Join(prefix, "lib"), filepath.Join(prefix, "include", "malm")
	run(t, ".", "go", "build", "-buildmode=c-shared", "-o", filepath.Join(lib, "libmalm.so"), ".")
	run(t, ".", "mkdir", "-p", include, filepath.Join(lib, "pkgconfig"))
	run(t, ".", "cp", "-R", "include/.", include)
	run(t, ".", "cp", "malm.pc", filepath.Join(lib, "pkgconfig"))
	if _, err := exec.LookPath("pkg-config"); err != nil {
		return []string{"-I" + include, "-L" + lib, "-Wl,-rpath," + lib, "-lmalm"}
	}
	return strings.Fields(run(t, ".", "pkg-config", "--cflags", "--libs", filepath.Join(lib, "pkgconfig", "malm.pc")))
}

func TestProgramsThatUseTheLibrary(t *testing.T) {
	flags := install(t)
	compile := func(t *testing.T, source string, compiler ...string) string {
		t.Helper()
		readText(t, source) // so that a change to it ends a cached result
		source, _ = filepath.Abs(source)
		dir := t.TempDir()
		run(t, dir, append(append(compiler, "-o", "program", source, "-lm", "-pthread"), flags...)...)
		return filepath.Join(dir, "program")
	}
	cases := compile(t, "testdata/cases.c", "cc", "-Wall", "-Werror")

	for name, want := range map[string][]string{
		"forms": nil, "noise": nil, "differences": nil, "scaling": nil, "warm": nil, "target": nil, "codes": nil, "threads": nil, "signals": nil, "arithmetic": nil,
		"iterates": {"malm: GetIpoptCurrentIterate: there is an iterate only during the intermediate callback"},
		"forks":    {"malm: IpoptSolve: the library cannot be used after fork"},
		"limits": {
			"n is 2147483647 and m is 1; the limit is 20000000", "m must be 0 or more", "nele_hess is 2147483647; the limit is 100000000", "neither may be negative",
			"there are no constraints", "x_L or x_U is NULL", "eval_f or eval_grad_f is NULL", "eval_g or eval_jac_g is NULL", "the keyword is NULL", "the file name is NULL",
			"at (0, -1), outside", "at (0, 2147483647), outside", "the guess is NaN", "needs over 12.8 GB of memory",
		},
		"refusals": {
			"CreateIpoptProblem: n must be 1 or more", "g_L or g_U is NULL", "index_style is 2", `variable "x[0]"`, "x is NULL", "the problem is NULL",
			`did you mean "max_iter"?`, "tol must be a number above 0", "the value is NULL", "absent/log.txt", "x_scaling[0] is NaN",
			"eval_jac_g put entry 0 of its pattern at (0, 4), outside the 1×4 matrix", "haleqo takes equalities only",
			"eval_h returned false when asked for its pattern", "eval_h returned false at every point", "being solved already", "n or m is not", "FreeIpoptProblem: this problem is being solved",
		},
	} {
		t.Run(name, func(t *testing.T) {
			output := run(t, t.TempDir(), cases, name)
			if checkOrder(t, output, want...); want == nil && output != "" {
				t.Errorf("print_level is 0, but it printed:\n%s", output)
			}
		})
	}

	t.Run("logs", func(t *testing.T) {
		dir := t.TempDir()
		checkOrder(t, run(t, dir, cases, "logs"), "before\nThis is malm", "linear_solver has no effect", "No errors detected", "\niter ",
			"EXIT: Optimal Solution Found", "derivative_test: ", "x[1]", "EXIT", "after\n")
		if log := readText(t, filepath.Join(dir, "log.txt")); strings.Count(log, "EXIT") != 2 || strings.Contains(log, "\niter ") {
			t.Errorf("want two logs without iterations; got:\n%s", log)
		}
	})

	t.Run("version", func(t *testing.T) {
		version := regexp.MustCompile(`Version: (\S+)`).FindStringSubmatch(readText(t, "malm.pc"))[1]
		checkOrder(t, run(t, ".", cases, "version"), version+" "+version+"\n")
	})

	t.Run("manual", func(t *testing.T) {
		blocks := regexp.MustCompile("(?s)```c\n(.*?)```.*?```text\n(.*?)```").FindStringSubmatch(readText(t, "../../docs/c-library.md"))
		source := filepath.Join(t.TempDir(), "example.c")
		if err := os.WriteFile(source, []byte(blocks[1]), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := run(t, t.TempDir(), compile(t, source, "cc")); got != blocks[2] {
			t.Errorf("the program prints %q; the manual says %q", got, blocks[2])
		}
	})

	t.Run("Fortran", func(t *testing.T) {
		if _, err := exec.LookPath("gfortran"); err != nil {
			t.Skip("gfortran is not installed")
		}
		dir := t.TempDir()
		run(t, dir, compile(t, "testdata/circle.f90", "gfortran", "-ffpe-trap=invalid,zero"))
		checkOrder(t, readText(t, filepath.Join(dir, "log.txt")), "EXIT: Optimal Solution Found")
	})
}
