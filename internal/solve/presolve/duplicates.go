package presolve

import (
	"cmp"
	"math"
	"slices"
)

// longestCopy is the most terms of a row that is compared with others. Longer ones are few.
const longestCopy = 32

// duplicate is a linear row that is factor times another, but for a constant.
type duplicate struct {
	row, of      int32
	factor       float64
	lower, upper float64 // its bounds, as bounds on that other
}

// findDuplicates drops each linear row that is parallel to an earlier one.
func (pl *plan) findDuplicates() {
	var room, otherRoom [longestCopy]term
	first := map[uint64]int32{}
	for i := range pl.dropped {
		if !pl.isLinear(i) {
			continue
		}
		a, key, ok := pl.normalised(i, room[:])
		if !ok {
			continue
		}
		if earlier, seen := first[key]; !seen {
			first[key] = int32(i)
		} else if b, _, _ := pl.normalised(int(earlier), otherRoom[:]); areParallel(a, b) {
			pl.merge(i, int(earlier), a, b)
		}
	}
}

// normalised returns row i with its terms in order, and a key that parallel rows nearly always share.
func (pl *plan) normalised(i int, room []term) (a affine, key uint64, ok bool) {
	if len(pl.whole.Jacobian.Row(i)) > 2*longestCopy {
		return a, 0, false
	}
	if a, ok = pl.restate(i, room); !ok || len(a.terms) == 0 {
		return a, 0, false
	}
	slices.SortFunc(a.terms, func(s, t term) int { return cmp.Compare(s.root, t.root) })
	for _, t := range a.terms {
		key = mix(key + uint64(t.root)<<32 + uint64(math.Float32bits(float32(t.slope/a.terms[0].slope))))
	}
	return a, key, true
}

// mix scrambles the bits of h, by Fibonacci hashing.
func mix(h uint64) uint64 {
	h = (h + 1) * 0x9e3779b97f4a7c15
	return h ^ h>>29
}

func areParallel(a, b affine) bool {
	factor := a.terms[0].slope / b.terms[0].slope
	return slices.EqualFunc(a.terms, b.terms, func(s, t term) bool {
		return s.root == t.root && math.Abs(s.slope-factor*t.slope) <= rounding*math.Abs(s.slope)
	})
}

// merge passes the bounds of row i on to an earlier one. Those that differ from its own by rounding are its own.
func (pl *plan) merge(i, earlier int, a, b affine) {
	p := pl.whole
	d := duplicate{row: int32(i), of: int32(earlier), factor: a.terms[0].slope / b.terms[0].slope}
	d.lower, d.upper = mapped(p.RowLower[i]-a.constant, p.RowUpper[i]-a.constant, d.factor)
	for _, bound := range [...]*float64{&d.lower, &d.upper} {
		*bound += b.constant
		for _, own := range [...]float64{p.RowLower[earlier], p.RowUpper[earlier]} {
			if miss := math.Abs(*bound - own); miss <= rounding*(b.size+a.size/math.Abs(d.factor)+math.Abs(own)) && !math.IsInf(own, 0) {
				*bound = own
			}
		}
	}
	pl.dropped[i], pl.copies = true, append(pl.copies, d)
}

// narrowRows sets the bounds of all rows to what their duplicates leave of them.
func (pl *plan) narrowRows() {
	lower, upper := slices.Clone(pl.whole.RowLower), slices.Clone(pl.whole.RowUpper)
	for _, d := range pl.copies {
		lower[d.of], upper[d.of] = max(lower[d.of], d.lower), min(upper[d.of], d.upper)
		pl.broken = pl.broken || !(lower[d.of] <= upper[d.of])
	}
	pl.rowLower, pl.rowUpper = lower, upper
}

// shareAmongCopies divides the multiplier of each row evenly among those of its duplicates, and itself,
// that have the bound which holds it.
func (pl *plan) shareAmongCopies(lambda []float64, sense float64) {
	holds := func(of int32, own [2]float64) bool {
		if sense*lambda[of] > 0 {
			return own[0] == pl.rowLower[of]
		}
		return own[1] == pl.rowUpper[of]
	}
	ownBounds := func(i int32) [2]float64 { return [2]float64{pl.whole.RowLower[i], pl.whole.RowUpper[i]} }
	holders := map[int32]float64{}
	for _, d := range pl.copies {
		if _, counted := holders[d.of]; !counted {
			if holders[d.of] = 0; holds(d.of, ownBounds(d.of)) {
				holders[d.of] = 1
			}
		}
		if holds(d.of, [2]float64{d.lower, d.upper}) {
			holders[d.of]++
		}
	}
	for _, d := range pl.copies {
		if holds(d.of, [2]float64{d.lower, d.upper}) {
			lambda[d.row] = lambda[d.of] / holders[d.of] / d.factor
		}
	}
	for i, count := range holders {
		if holds(i, ownBounds(i)) {
			lambda[i] /= count
		} else {
			lambda[i] = 0
		}
	}
}
