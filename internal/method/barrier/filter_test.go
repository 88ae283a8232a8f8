package barrier

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Dropping idle entries must not change what the filter admits.
func TestFilterBarsWhatAnyEntryDominates(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	draw := func() filterEntry { return filterEntry{float64(1 + random.IntN(30)), float64(random.IntN(30))} }
	for range 50 {
		f := newFilter()
		f.start(1)
		var added []filterEntry
		for range 10 {
			e, trial := draw(), draw()
			f.add(e.theta, e.phi)
			added = append(added, e)
			barred := slices.ContainsFunc(added, func(e filterEntry) bool { return trial.theta >= e.theta && trial.phi >= e.phi })
			if f.admits(trial.theta, trial.phi) == barred {
				t.Fatalf("after %v, %v must be barred: %v", added, trial, barred)
			}
		}
	}
}
