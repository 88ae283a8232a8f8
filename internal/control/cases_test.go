package control_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/app/casetest"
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
			casetest.Check(t, path, options.Options{})
		})
	}
}

func TestThePenaltyAloneSolvesPlainSimulations(t *testing.T) {
	for _, name := range []string{"ivp-logistic", "ivp-growth-short", "ivp-robertson", "ivp-reactor", "ivp-fast-decay", "ivp-vanderpol"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := casetest.Check(t, filepath.Join("testdata", "dynamic", name+".malm"), options.Options{Transcription: control.Penalty})
			if got := casetest.LookUp(result, "transcription"); got != control.Penalty {
				t.Errorf("the result is by %v", got)
			}
		})
	}
}
