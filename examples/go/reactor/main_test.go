package main

import (
	"io"
	"math"
	"testing"
)

func TestThePlantSettlesAtItsUnstableSteadyState(t *testing.T) {
	end, err := run(t.Context(), io.Discard, tank{0.877, 324.5})
	if err != nil || !(math.Abs(end.concentration-0.5) < 2e-3 && math.Abs(end.temperature-350) < 0.1) {
		t.Errorf("got %+v and %v, want 0.5 mol/l and 350 K", end, err)
	}
}
