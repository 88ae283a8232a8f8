package solvelog

import (
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/nlp"
)

func TestNoLeadingDigit(t *testing.T) {
	got := NoLeadingDigit("m.nl:12: bad bound\n    0 1 x\n      ^\n2nd.nl\nx1")
	if want := "m.nl:12: bad bound\n|   0 1 x\n      ^\n|2nd.nl\nx1"; got != want {
		t.Errorf("got %q; want %q", got, want)
	}
}

// Pyomo and IDAES split a row at blanks, and look for the r at the end of its first field.
func TestRestorationIsMarked(t *testing.T) {
	for restoring, want := range map[bool]string{false: "1234", true: "1234r"} {
		fields := strings.Fields(IpoptTable().Row(nlp.Iteration{Number: 1234, Restoring: restoring, Objective: -1e-100}))
		if len(fields) != 10 || fields[0] != want {
			t.Errorf("got %q; want ten fields, of which the first is %s", fields, want)
		}
	}
}
