package casetest

import (
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/input/options"
)

func TestStaticCases(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "*", "*.malm"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no cases: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			Check(t, path, options.Options{})
		})
	}
}
