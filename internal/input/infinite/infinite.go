// Package infinite follows Ipopt's convention that a huge bound stands for no bound.
// Models and programs that were written for Ipopt rely on it.
package infinite

import (
	"cmp"
	"math"
)

// usual is Ipopt's default for the size from which a bound counts as absent.
const usual = 1e19

// From holds the values from which bounds count as absent. Zero stands for ∓1e19.
type From struct{ Lower, Upper float64 }

// Bounds returns an interval with ±Inf for its absent ends. An equation stays one.
func (f From) Bounds(lo, hi float64) (lower, upper float64) {
	lower, upper = lo, hi
	if lo != hi && lo <= cmp.Or(f.Lower, -usual) {
		lower = math.Inf(-1)
	}
	if lo != hi && hi >= cmp.Or(f.Upper, usual) {
		upper = math.Inf(1)
	}
	return lower, upper
}
