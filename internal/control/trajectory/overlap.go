package trajectory

// Integrals over overlapping windows take time in the square of their number, and work on a trajectory cannot
// be interrupted. Where only their rough sizes count, elements are therefore skipped.
const (
	// overlapDepth is how many integrals may read each element, and overlapReads how many elements they may read in all
	// however they overlap, which takes some hundredths of a second.
	overlapDepth, overlapReads = 10, 50_000
	// leastReads is the number of elements that is left to any window.
	leastReads = 16
)

// thinning is how many elements one may stand for in the rough value of an integral.
type thinning int

// thinning returns 1 unless many integrals overlap.
func (t *Trajectory) thinning() thinning {
	reads := 0
	for _, d := range t.Plan.Derived {
		if d.When == nil {
			first, end := t.In(d.During)
			reads += end - first
		}
	}
	return thinning(1 + reads/max(overlapReads, overlapDepth*t.Elements()))
}

// stride returns the step from one element that is read to the next, in a window of so many.
func (th thinning) stride(elements int) int { return max(1, min(int(th), elements/leastReads)) }

// RoughSymbols is StaticSymbols, but only estimates the integrals if many overlap.
func (t *Trajectory) RoughSymbols(sc *Scheme) []float64 { return t.staticSymbols(sc, t.thinning()) }
