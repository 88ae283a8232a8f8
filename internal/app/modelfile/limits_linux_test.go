//go:build !race

package modelfile

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// Without a prediction, the process would end here.
func TestModelBeyondTheMemoryIsRefusedInOneLine(t *testing.T) {
	const room = 300 << 20
	var pages uint64
	var old, now unix.Rlimit
	sizes, _ := os.ReadFile("/proc/self/statm")
	if _, err := fmt.Sscan(string(sizes), &pages); err != nil || unix.Getrlimit(unix.RLIMIT_AS, &old) != nil {
		t.Skip("the size of the process is not known")
	}
	defer func() { _ = unix.Setrlimit(unix.RLIMIT_AS, &old) }()
	err := unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: pages*uint64(os.Getpagesize()) + room, Max: old.Max})
	if err != nil || unix.Getrlimit(unix.RLIMIT_AS, &now) != nil || now == old {
		t.Skip("the limit cannot be lowered, as under an emulator")
	}
	for _, n := range []string{"1500000", "5000000"} {
		j, err := Load(longChain(t, n))
		if err == nil {
			_, err = j.Solve(t.Context(), Run{})
		}
		if err == nil || !strings.Contains(err.Error(), "more memory") || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s variables: got %v, want a line about memory", n, err)
		}
	}
}
