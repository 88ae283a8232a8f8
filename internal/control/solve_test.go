package control

import (
	"strings"
	"testing"
)

func TestAMeshBeyondMemoryIsRefused(t *testing.T) {
	available := func() int64 { return 2e9 }
	if err := checkSize(1_000_000, available); err != nil {
		t.Errorf("a mesh that fits: %v", err)
	}
	if err := checkSize(10_000_000, available); err == nil || !strings.Contains(err.Error(), "over 4 GB of memory, and 2 GB is") {
		t.Errorf("got %v", err)
	}
}
