package malm_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	modulePath  = "github.com/malm-solver/malm"
	libraryPage = "docs/library.md"
)

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// manualBlocks returns the fenced blocks of a page in the given language.
func manualBlocks(t *testing.T, page, language string) []string {
	t.Helper()
	var blocks []string
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(readFile(t, page), -1) {
		blocks = append(blocks, match[1])
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no %s block", page, language)
	}
	return blocks
}

// goCommand runs the go command in dir, without cgo or the network.
func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("the go command is not installed")
	}
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOPROXY=off", "GOWORK=off", "GOARCH=") // for this machine, should the test be emulated
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
	}
	return string(out)
}

func TestManualsProgramRunsInAnotherModule(t *testing.T) {
	here, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod":  strings.Replace(readFile(t, "go.mod"), modulePath, "example.com/user", 1),
		"go.sum":  readFile(t, "go.sum"),
		"main.go": manualBlocks(t, libraryPage, "go")[0],
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	goCommand(t, dir, "mod", "edit", "-require="+modulePath+"@v0.0.0", "-replace="+modulePath+"="+here)
	if got, want := goCommand(t, dir, "run", "."), manualBlocks(t, libraryPage, "text")[0]; got != want {
		t.Errorf("the program prints %q; the manual says %q", got, want)
	}
}

func TestManualsFragmentsComeFromTheExamples(t *testing.T) {
	words := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := words(readFile(t, "example_test.go"))
	for _, block := range append(manualBlocks(t, libraryPage, "go")[1:], manualBlocks(t, "README.md", "go")...) {
		if !strings.Contains(examples, words(block)) {
			t.Errorf("no example has this code of the manual:\n%s", block)
		}
	}
}

func TestLibraryLinksNoPlottingOrCommandLineModule(t *testing.T) {
	allowed := map[string]bool{
		modulePath: true, "gonum.org/v1/gonum": true, "golang.org/x/sys": true,
		"golang.org/x/text": true, "github.com/thedatashed/xlsxreader": true, // for Load, which reads text and workbooks
	}
	for module := range strings.FieldsSeq(goCommand(t, ".", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", ".")) {
		if !allowed[module] {
			t.Errorf("importing malm links %s", module)
		}
	}
}
