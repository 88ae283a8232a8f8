package kernel

// The routines here lend the kernels to dense blocks that are no Panel.

// counting holds 0, 1, 2 and so on: the rows of a block that lies in no larger matrix.
var counting = func() (rows [MaxWidth]int32) {
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}()

// SubtractCombination takes from v each row i of a, which begins at a[i*stride], times weights[i].
// There are 1 to MaxWidth weights.
func (s Set) SubtractCombination(v, a []float64, stride int, weights []float64) {
	s.subtractRowsOfAnyWidth(weights, counting[:len(weights)], a[:(len(weights)-1)*stride+len(v)], stride, v)
}

// SubtractDots takes from x[i] the product of v with row i of a, which begins at a[i*stride].
// The length of x is 1 to MaxWidth.
func (s Set) SubtractDots(x, a []float64, stride int, v []float64) {
	s.subtractDotsOfAnyWidth(x, counting[:len(x)], a[:(len(x)-1)*stride+len(v)], stride, v)
}

// BlockDepth is the most products in each sum of SubtractStrip.
const BlockDepth = 32

// Packed is the scratch of SubtractStrip.
type Packed [BlockDepth * stripWindows * maxLanes]float64

// StripWidth returns the greatest width for SubtractStrip.
func (s Set) StripWidth() int { return stripWindows * s.lanes() }

// SubtractStrip is SubtractCombination for several vectors of the given width, which begin at the
// offsets in c. Each has the next depth of the weights.
func (s Set) SubtractStrip(c []float64, offsets []int32, width int, a []float64, stride int, weights []float64, depth int, scratch *Packed) {
	lanes := s.lanes()
	t := strip{windows: (width + lanes - 1) / lanes, last: (width-1)%lanes + 1, column: [stripWindows]int{0, lanes, 2 * lanes}}
	for p := range depth {
		copy(scratch[p*t.windows*lanes:], a[p*stride:][:width])
	}
	for lo := 0; lo < len(offsets); lo += len(counting) {
		count := min(len(counting), len(offsets)-lo)
		s.update(c, offsets[lo:], counting[:count], weights[lo*depth:][:count*depth], depth, scratch[:], depth, &t)
	}
}
