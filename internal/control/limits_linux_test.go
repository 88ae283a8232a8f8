//go:build !race

package control_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The memory shrinks after the first mesh, as if another process had taken it. Without a prediction
// for each mesh, this one would end here.
func TestALaterMeshBeyondTheMemoryIsRefusedInOneLine(t *testing.T) {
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
	_, err := control.Solve(t.Context(), parse(t, regulator), control.Settings{Elements: 200_000, OnMesh: shrink})
	if meshes == 0 {
		t.Skip(err)
	}
	if _, short := errors.AsType[*memory.Shortage](err); !short || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, want a line about memory", err)
	}
}
