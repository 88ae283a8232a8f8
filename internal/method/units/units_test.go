package units

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// evidenceFor describes rows whose terms all have size 1 when the variables have the given
// sizes, each row in a unit of its own. Only the first variable has a guess.
func evidenceFor(sizes []float64, random *rand.Rand) (sparse.Pattern, *Evidence) {
	n := len(sizes)
	pattern := sparse.Pattern{Start: []int32{0}}
	e := &Evidence{
		Units: slices.Repeat([]float64{1}, n), Gradient: make([]float64, n), Curvature: make([]float64, n),
		Vars: make([]Hint, n), Rows: make([]Hint, n-1),
	}
	e.Vars[0] = Hint{Size: sizes[0], Trust: 1}
	for j := 1; j < n; j++ {
		earlier, unit := random.IntN(j), math.Exp2(float64(random.IntN(60)-30))
		pattern.Index = append(pattern.Index, int32(earlier), int32(j))
		pattern.Start = append(pattern.Start, int32(len(pattern.Index)))
		e.Jacobian = append(e.Jacobian, unit/sizes[earlier], unit/sizes[j])
	}
	return pattern, e
}

func octaves(pattern sparse.Pattern, e *Evidence) []float64 {
	var room Room
	for k := range room {
		room[k] = make([]float64, len(e.Vars)+len(e.Rows))
	}
	return NewFit(len(e.Vars), pattern, room).Octaves(e)
}

func TestOneGuessSizesAllThatItsRowsReach(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		sizes := make([]float64, 2+random.IntN(8))
		for j := range sizes {
			sizes[j] = math.Exp2(float64(random.IntN(80) - 40))
		}
		pattern, e := evidenceFor(sizes, random)
		for j, got := range octaves(pattern, e) {
			if want := math.Log2(sizes[j]); !(math.Abs(got-want) < 0.5) {
				t.Fatalf("variable %d of %v has 2^%v", j, sizes, got)
			}
		}
	}
}

// In x[k+1] − x[k] = v/steps, a speed of 1 makes distances of 1.
func TestAChainOfDifferencesAddsUp(t *testing.T) {
	const steps = 1024
	n, pattern := steps+2, sparse.Pattern{Start: []int32{0}}
	e := &Evidence{
		Units: slices.Repeat([]float64{1}, n), Gradient: make([]float64, n), Curvature: make([]float64, n),
		Vars: make([]Hint, n), Rows: make([]Hint, steps),
	}
	e.Vars[0] = Hint{Size: 1, Trust: 1}
	for k := range int32(steps) {
		pattern.Index, e.Jacobian = append(pattern.Index, 0, k+1, k+2), append(e.Jacobian, -1.0/steps, -1, 1)
		pattern.Start = append(pattern.Start, 3*(k+1))
	}
	for j, got := range octaves(pattern, e) {
		if !(math.Abs(got) < 0.5) {
			t.Fatalf("variable %d has the size 2^%v, want 1", j, got)
		}
	}
}
