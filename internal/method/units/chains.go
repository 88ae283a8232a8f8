package units

import "math"

const (
	// Two derivatives form a difference if they have opposite signs and agree within this share.
	pairing = 0.2
	// A chain shorter than longChain distorts the sizes too little to matter.
	longChain = 100
	// Whoever wrote a chain gave its links one unit. That counts by chainTrust, where no guess counts for more.
	chainTrust = 0.5
)

// liftIncrements corrects the Jacobian for long chains of difference equations. In
// x[k+1] − x[k] = h·v[k] the small term is as large as x only when summed along the chain, so it is
// multiplied by the chain's length, up to the size of the pair. Only the user's units show which
// variables are the same quantity; in others no chain is seen.
func (f *Fit) liftIncrements(e *Evidence) {
	for j := range f.chain {
		f.chain[j] = -1
	}
	for i := range f.m {
		if a, b, size := f.difference(e, i); size > 0 {
			if a, b = f.root(a), f.root(b); a != b {
				f.chain[a], f.chain[b] = f.chain[a]+f.chain[b], a
			}
		}
	}
	for i := range f.m {
		a, b, size := f.difference(e, i)
		if size == 0 {
			continue
		}
		length := float64(-f.chain[f.root(a)])
		if length < longChain {
			continue
		}
		values := e.Jacobian[f.pattern.Start[i]:]
		for k, j := range f.pattern.Row(i) {
			if given := math.Abs(values[k]) / e.Units[j]; given > 0 {
				values[k] *= min(length, size/given)
			}
			if hint := &e.Vars[j]; hint.Trust < chainTrust && (j == a || j == b) {
				if own := 1 / e.Units[j]; !(hint.Ceiling && hint.Size > 0 && hint.Size < own) {
					*hint = Hint{Size: own}
				}
				hint.Trust = chainTrust
			}
		}
	}
}

// difference returns the two variables whose difference dominates row i, and the size of their
// derivatives in the user's units. That is 0 if there are none.
func (f *Fit) difference(e *Evidence, i int) (a, b int32, size float64) {
	var first, second, third float64
	values := e.Jacobian[f.pattern.Start[i]:]
	for k, j := range f.pattern.Row(i) {
		switch given := values[k] / e.Units[j]; {
		case math.Abs(given) > math.Abs(first):
			a, b, first, second, third = j, a, given, first, second
		case math.Abs(given) > math.Abs(second):
			b, second, third = j, given, second
		case math.Abs(given) > math.Abs(third):
			third = given
		}
	}
	if size = math.Abs(first); math.Abs(first+second) < pairing*size && math.Abs(third) < pairing*size {
		return a, b, size
	}
	return 0, 0, 0
}

// root returns the variable that stands for the chain of j, and holds minus its length.
func (f *Fit) root(j int32) int32 {
	for f.chain[j] >= 0 {
		if above := f.chain[f.chain[j]]; above >= 0 {
			f.chain[j] = above
		}
		j = f.chain[j]
	}
	return j
}
