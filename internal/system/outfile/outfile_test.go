package outfile

import (
	"errors"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func expect(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %.20q, %v; want %q", path, got, err, want)
	}
}

func expectNoLeftovers(t *testing.T) {
	t.Helper()
	entries, err := os.ReadDir(".")
	must(t, err)
	for _, e := range entries {
		if IsLeftover(e.Name()) {
			t.Errorf("%s was left behind", e.Name())
		}
	}
}

func needUnix(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and Unix permissions")
	}
}

func TestOldFileStaysUntilTheNewIsWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, Write("out", text("old")))
	full := errors.New("disk full")
	err := Write("out", func(w io.Writer) error {
		must(t, text(strings.Repeat("new", 1<<20))(w))
		expect(t, "out", "old")
		return full
	})
	if !errors.Is(err, full) {
		t.Errorf("got %v; want the writer's error", err)
	}
	expect(t, "out", "old")
	must(t, WriteTransient("out", text("new")))
	expect(t, "out", "new")
	expectNoLeftovers(t)
}

func TestWriteKeepsLinksAndPermissions(t *testing.T) {
	needUnix(t)
	t.Chdir(t.TempDir())
	must(t, errors.Join(os.Mkdir("sub", 0o777), os.WriteFile("real", nil, 0o600), os.Symlink("../real", "sub/link"), os.Symlink("later", "dangling")))
	must(t, errors.Join(Write("sub/link", text("a")), Write("dangling", text("b")), Write(os.DevNull, text("c"))))
	expect(t, "real", "a")
	expect(t, "later", "b")
	if info, err := os.Stat("real"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v; want the permissions kept", info, err)
	}
}

func TestCheck(t *testing.T) {
	needUnix(t)
	t.Chdir(t.TempDir())
	must(t, errors.Join(
		os.WriteFile("model", []byte("kept"), 0o666), os.Symlink("model", "soft"), os.Link("model", "hard"),
		os.Mkdir("sub", 0o777), os.Symlink("sub", "alias"), os.Symlink("new", "dangling"), os.Symlink("loop", "loop"),
		os.WriteFile("protected", nil, 0o444), os.Mkdir("closed", 0o555),
	))
	cases := map[string]string{
		"a b sub/a":           "",
		"/dev/null /dev/null": "",
		"model":               "cannot write model: it would overwrite the input model",
		"sub/../model":        "overwrite the input",
		"soft":                "overwrite the input",
		"hard":                "overwrite the input",
		"a ./a":               "two outputs",
		"sub/a alias/a":       "two outputs",
		"new dangling":        "two outputs",
		"sub":                 "it is a folder",
		"missing/a":           "there is no folder missing",
		"missing/":            "there is no folder missing",
		"model/a":             "not a directory",
		"loop":                "symbolic links",
	}
	if os.Geteuid() != 0 {
		cases["protected"], cases["closed/a"] = "permission denied", "permission denied"
	}
	for outputs, want := range cases {
		err := Check(append(strings.Fields(outputs), "", ""), []string{"absent", "model"})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", outputs, err, want)
		}
	}
	expect(t, "model", "kept")
	expectNoLeftovers(t)
}

func TestDashIsNoFileName(t *testing.T) {
	if err := Check([]string{"-"}, nil); err == nil || !strings.Contains(err.Error(), "/dev/stdout") {
		t.Errorf("got %v", err)
	}
}
