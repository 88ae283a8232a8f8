//go:build !(amd64 || arm64) || purego

package kernel

// Best returns the fastest instruction set of this processor.
func Best() Set { return Plain }

func (s Set) update(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, t *strip) {
	updatePlain(c, offset, rows, a, stride, b, k, t, s.lanes())
}

func (Set) subtractDots(x []float64, rows []int32, a []float64, stride int, v []float64) {
	subtractDotsPlain(x, rows, a, stride, v)
}

func (Set) subtractRows(x []float64, rows []int32, a []float64, stride int, v []float64) {
	subtractRowsPlain(x, rows, a, stride, v)
}
