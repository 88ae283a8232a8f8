//go:build !amd64 || purego

package kernel

// Best returns the fastest instruction set of this processor.
func Best() Set { return Plain }

func (s Set) pack(b []float64, step int, a []float64, stride int, d []float64, present uint) {
	packPlain(b, step, a, stride, d, present, s.lanes())
}

func (s Set) update(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, t *strip) {
	updatePlain(c, offset, rows, a, stride, b, k, t, s.lanes())
}

func (s Set) divide(a []float64, stride, m int, upper, inverse []float64) {
	dividePlain(a, stride, m, upper, inverse, s.lanes())
}

func (Set) subtractDots(x []float64, rows []int32, a []float64, stride int, v []float64) {
	subtractDotsPlain(x, rows, a, stride, v)
}

func (Set) subtractRows(x []float64, rows []int32, a []float64, stride int, v []float64) {
	subtractRowsPlain(x, rows, a, stride, v)
}

func (Set) factorThin(t *Thin, front []Row, values []float64) { factorThinPlain(t, front, values) }

func (Set) forwardThin(t *Thin, sums *Row, b []float64) { forwardThinPlain(t, sums, b) }

func (Set) backwardThin(t *Thin, known *Row, scale, dst []float64) {
	backwardThinPlain(t, known, scale, dst)
}
