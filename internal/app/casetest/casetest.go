// Package casetest holds a model file to the comments at its top:
//
//	# expect solved acceptable     any of these statuses
//	# flags --tol 1e-3             options for the solve
//	# check variables/k 0.3 1e-5   a path into the JSON result, a value and a relative tolerance
//	# check objective <= 59.3
//	# warns v                      one warning, about this state
package casetest

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/options"
)

// Check holds the JSON result of a model to its comments, and returns it.
func Check(t *testing.T, path string, o options.Options) (result any) {
	t.Helper()
	o.Settings.Threads = 1
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, flag := range regexp.MustCompile(`--(?:option )?([a-z_]+)[ =](\S+)`).FindAllSubmatch(regexp.MustCompile(`(?m)^# flags .*`).Find(text), -1) {
		if err := o.Set(string(flag[1]), string(flag[2])); err != nil {
			t.Fatal(err)
		}
	}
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
	if err != nil {
		t.Fatal(err)
	}
	warns := false
	for _, match := range regexp.MustCompile(`(?m)^# (expect|check|warns) (.*)`).FindAllStringSubmatch(string(text), -1) {
		switch words := strings.Fields(match[2]); match[1] {
		case "expect":
			if !slices.Contains(words, r.Status.String()) {
				t.Fatalf("got %q, want %s", r.Message, match[2])
			}
		case "check":
			if got, _ := LookUp(result, words[0]).(float64); !holds(t, got, words[1], number(t, words[2])) {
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

// LookUp follows a path such as trajectory/x/-1 into JSON.
func LookUp(value any, path string) any {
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

func number(t *testing.T, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}
