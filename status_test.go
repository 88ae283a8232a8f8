package malm_test

import (
	"testing"

	"github.com/malm-solver/malm"
)

// The names come from the methods' own statuses, so this holds the two lists in step.
func TestStatusNames(t *testing.T) {
	for status, want := range map[malm.Status]string{
		malm.Failed: "failed", malm.Solved: "solved", malm.Acceptable: "acceptable", malm.Inconsistent: "inconsistent",
		malm.Unbounded: "unbounded", malm.Limit: "limit", malm.Interrupted: "interrupted", -1: "Status(-1)", 7: "Status(7)",
	} {
		if status.String() != want || status.OK() != (want == "solved" || want == "acceptable") {
			t.Errorf("status %d is %q with OK %v; want %q", int(status), status, status.OK(), want)
		}
	}
}
