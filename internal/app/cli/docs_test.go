package cli

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/input/options"
)

const root = "../../.."

// TestDocs runs the commands that the README and the manual show.
//
// The blocks of a page share a scratch folder, which starts with a copy of examples/. A
// fenced block marked title="NAME" is written to that file. In a console block, a line
// "$ malm ..." (or cat, head, grep) is run by the shell. It must exit with 0, or with N
// if it ends in "# exit status N", and print the lines shown under it, in their order.
// There "..." stands for anything, and only numbers of six digits or more are compared.
// In a block marked "console exact", which shows no counts or times, the shorter ones are too.
func TestDocs(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("the commands need a shell")
	}
	pages, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	top, _ := filepath.Glob(filepath.Join(root, "*.md"))
	for _, page := range append(top, pages...) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS(filepath.Join(root, "examples"))); err != nil {
				t.Fatal(err)
			}
			for _, block := range fencedBlock.FindAllStringSubmatch(readText(t, page), -1) {
				runBlock(t, folder, block[1], block[2])
			}
		})
	}
}

var (
	fencedBlock  = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	blockTitle   = regexp.MustCompile(`title="([^"]+)"`)
	runnable     = regexp.MustCompile(`^(\w+=("[^"]*"|\S*) )*(malm|cat|head|grep) `)
	statedStatus = regexp.MustCompile(`# exit status (\d+)$`)
	// A figure is a number, with the unit that follows if it is a time.
	figure = regexp.MustCompile(`[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?: ?[µm]?s\b)?`)
)

func runBlock(t *testing.T, folder, info, body string) {
	t.Helper()
	if title := blockTitle.FindStringSubmatch(info); title != nil {
		if err := os.WriteFile(filepath.Join(folder, title[1]), []byte(body), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	exact := info == "console exact"
	if info != "console" && !exact {
		return
	}
	for _, step := range strings.Split("\n"+strings.ReplaceAll(body, "\\\n", ""), "\n$ ")[1:] {
		command, shown, _ := strings.Cut(step, "\n")
		if command = strings.Replace(command, "go run ./cmd/malm", "malm", 1); runnable.MatchString(command) {
			runShown(t, folder, command, shown, exact)
		}
	}
}

func runShown(t *testing.T, folder, command, shown string, exact bool) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Dir = folder
	output, err := cmd.CombinedOutput()
	status, err := statusOf(err)
	want := "0"
	if stated := statedStatus.FindStringSubmatch(command); stated != nil {
		want = stated[1]
	}
	if err != nil || strconv.Itoa(status) != want {
		t.Errorf("$ %s\nexit status %d (%v); want %s. It printed:\n%s", command, status, err, want, output)
	} else if missing := firstMissing(shown, string(output), exact); missing != "" {
		t.Errorf("$ %s\ndid not print %q where the page has it. It printed:\n%s", command, missing, output)
	}
}

// firstMissing returns the first line of shown that the output lacks in its turn, or "".
func firstMissing(shown, output string, exact bool) string {
	printed := strings.Split(output, "\n")
	for line := range strings.SplitSeq(shown, "\n") {
		if text := strings.TrimSpace(line); text == "" || text == "..." {
			continue
		}
		matches := matcher(line, exact)
		for len(printed) > 0 && !matches(printed[0]) {
			printed = printed[1:]
		}
		if len(printed) == 0 {
			return line
		}
		printed = printed[1:]
	}
	return ""
}

// matcher returns a test for whether a printed line is the one shown.
func matcher(shown string, exact bool) func(string) bool {
	squeezed := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	figures := figure.FindAllString(squeezed(shown), -1)
	words := figure.Split(squeezed(shown), -1)
	for i, word := range words {
		words[i] = strings.NewReplacer(` \.\.\. `, ".* ", ` \.\.\.`, ".*", `\.\.\. `, "(?:.* )?", `\.\.\.`, ".*").Replace(regexp.QuoteMeta(word))
	}
	pattern := regexp.MustCompile("^" + strings.Join(words, "("+figure.String()+")") + "$")
	return func(printed string) bool {
		found := pattern.FindStringSubmatch(squeezed(printed))
		for i := 1; i < len(found); i++ {
			if !agrees(figures[i-1], found[i], exact) {
				return false
			}
		}
		return found != nil
	}
}

// agrees compares results. Short numbers may be counts, times or rounding errors, and so may vary unless exact is set.
func agrees(shown, printed string, exact bool) bool {
	mantissa, _, _ := strings.Cut(shown, "e")
	digits := len(strings.TrimLeft(strings.ReplaceAll(mantissa, ".", ""), "+-0"))
	want, err := strconv.ParseFloat(shown, 64)
	if err != nil || digits < 6 && !exact {
		return true
	}
	tolerance := 1e-4
	if digits < 6 {
		tolerance = 1e-2 // the ends of an active stretch, and its multiplier, move with the mesh
	}
	got, err := strconv.ParseFloat(printed, 64)
	return err == nil && math.Abs(got-want) <= tolerance*math.Abs(want)+1e-6
}

func TestShownOutputIsCompared(t *testing.T) {
	const output = "Solved in 12 iterations (1.3 s)\n  x   0.7071068\n  y   -2\n"
	for shown, missing := range map[string]string{
		"Solved in 9 iterations (40 ms)\n...\ny -2": "",
		"... 0.7071068":           "",
		"Solved ...\nx 0.7071067": "",
		"x 0.7171068":             "x 0.7171068",
		"y -2\nx 0.7071068":       "x 0.7071068",
		"Failed ...":              "Failed ...",
	} {
		if got := firstMissing(shown, output, false); got != missing {
			t.Errorf("%q: %q is missing; want %q", shown, got, missing)
		}
	}
	if firstMissing("y -2", output, true) != "" || firstMissing("y -3", output, true) == "" {
		t.Error("an exact block should compare short numbers")
	}
}

func TestManualHasTheOptionTable(t *testing.T) {
	table := "| Option | Values | Default | Meaning |\n|---|---|---|---|\n"
	for _, option := range options.Describe() {
		table += fmt.Sprintf("| `%s` | %s | %s | %s |\n", option.Name, option.Values, option.Default, option.Meaning)
	}
	if !strings.Contains(readText(t, filepath.Join(root, "docs", "clients.md")), table+"\n") {
		t.Errorf("docs/clients.md should have this table:\n%s", table)
	}
}
