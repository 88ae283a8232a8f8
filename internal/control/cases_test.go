package control_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/input/options"
)

// slowCases take a second or more. They run only with MALM_SLOW_TESTS=1.
var slowCases = []string{
	"algal-bacterial", "alp-rider", "climb", "coulomb", "delta3-one-clock", "heat-floor", "ivp-fast-forcing", "lee-ramirez",
	"low-thrust", "path-action", "planar-lander", "quadrotor", "reentry-heating", "truck-trailer",
}

func skipUnlessSlow(t *testing.T) {
	t.Helper()
	if os.Getenv("MALM_SLOW_TESTS") != "1" {
		t.Skip("slow; set MALM_SLOW_TESTS=1")
	}
}

// Each model states its verdict, its values and its warnings in comments at its top.
func TestCases(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "*", "*.malm"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no cases: %v", err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".malm")
		t.Run(name, func(t *testing.T) {
			if slices.Contains(slowCases, name) {
				skipUnlessSlow(t)
			}
			t.Parallel()
			checkCase(t, path, options.Options{})
		})
	}
}

func TestThePenaltyAloneSolvesPlainSimulations(t *testing.T) {
	for _, name := range []string{"ivp-logistic", "ivp-growth-short", "ivp-robertson", "ivp-reactor", "ivp-fast-decay", "ivp-vanderpol"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := checkCase(t, filepath.Join("testdata", "dynamic", name+".malm"), options.Options{Transcription: control.Penalty})
			if got := lookUp(result, "transcription"); got != control.Penalty {
				t.Errorf("the result is by %v", got)
			}
		})
	}
}

// checkCase holds the JSON result of a model to its comments, and returns it.
func checkCase(t *testing.T, path string, o options.Options) (result any) {
	t.Helper()
	o.Settings.Threads = 1
	job, err := modelfile.Load(modelfile.Spec{File: path, Options: o})
	if err != nil {
		t.Fatal(err)
	}
	r, err := job.Solve(t.Context(), modelfile.Run{})
	if err != nil {
		t.Fatal(err)
	}
	var written bytes.Buffer
	if err = r.WriteJSON(&written); err == nil {
		err = json.Unmarshal(written.Bytes(), &result)
	}
	text, readErr := os.ReadFile(path)
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	warns := false
	for _, match := range regexp.MustCompile(`(?m)^# (expect|check|warns) (.*)`).FindAllStringSubmatch(string(text), -1) {
		switch words := strings.Fields(match[2]); match[1] {
		case "expect":
			if !slices.Contains(words, r.Status.String()) {
				t.Fatalf("got %q, want %s", r.Message, match[2])
			}
		case "check":
			if got, _ := lookUp(result, words[0]).(float64); !holds(t, got, words[1], number(t, words[2])) {
				t.Errorf("got %.10g, want %s: %s", got, match[2], r.Message)
			}
		case "warns":
			if warns = true; len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "state "+words[0]) {
				t.Errorf("the warnings are %q, want one about %s", r.Warnings, words[0])
			}
		}
	}
	if !warns && len(r.Warnings) > 0 {
		t.Errorf("warned without cause: %q", r.Warnings)
	}
	return result
}

// holds reports whether got is "<=" a limit, or else near a value, within a relative tolerance or an absolute one for 0.
func holds(t *testing.T, got float64, relation string, figure float64) bool {
	t.Helper()
	if relation == "<=" {
		return got <= figure
	}
	want := number(t, relation)
	if want != 0 {
		figure *= math.Abs(want)
	}
	return math.Abs(got-want) <= figure
}

// lookUp follows a path such as trajectory/x/-1 into JSON.
func lookUp(value any, path string) any {
	for step := range strings.SplitSeq(path, "/") {
		if list, ok := value.([]any); ok {
			i, _ := strconv.Atoi(step)
			value = list[(i+len(list))%len(list)]
		} else if object, ok := value.(map[string]any); ok {
			value = object[step]
		}
	}
	return value
}
