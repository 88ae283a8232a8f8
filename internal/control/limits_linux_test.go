//go:build !race

package control_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The memory shrinks after the first mesh, as if another process had taken it. Without a prediction
// for each mesh, this one would end here.
func TestALaterMeshBeyondTheMemoryLeavesTheEarlierResult(t *testing.T) {
	const room = 200 << 20
	var old unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_AS, &old) != nil {
		t.Skip("the limit is not known")
	}
	defer func() { _ = unix.Setrlimit(unix.RLIMIT_AS, &old) }()
	meshes := 0
	shrink := func(control.Pass) {
		var pages uint64
		sizes, _ := os.ReadFile("/proc/self/statm")
		if meshes++; meshes > 1 {
			return
		}
		if _, err := fmt.Sscan(string(sizes), &pages); err != nil ||
			unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: pages*uint64(os.Getpagesize()) + room, Max: old.Max}) != nil || memory.Available() > 5*room {
			t.Skip("the limit cannot be lowered so far")
		}
	}
	s, err := control.Solve(t.Context(), parse(t, regulator), control.Settings{Elements: 200_000, OnMesh: shrink})
	if meshes == 0 {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
	if s.Status != nlp.Limit || !strings.Contains(s.Message, "more memory") || strings.Contains(s.Message, "\n") || s.Pass.Status != nlp.Solved {
		t.Errorf("got %q, want a solved mesh and a line about memory", s.Message)
	}
	near(t, "the cost", s.Cost, math.Tanh(1), 1e-5)
}
