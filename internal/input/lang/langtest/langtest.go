// Package langtest lets tests state their models in the model language.
package langtest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/input/lang"
)

// Parse reads text as a model file, and ends the test if it has a mistake.
func Parse(t testing.TB, text string) *lang.Program {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.malm")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	program, err := lang.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return program
}
