//go:build !amd64 || purego

package kernel

// Only amd64 has these routines in assembly. On arm64 the compiler fuses their multiply-adds itself.

func (s Set) pack(b []float64, step int, a []float64, stride int, d []float64, present uint) {
	packPlain(b, step, a, stride, d, present, s.lanes())
}

func (s Set) divide(a []float64, stride, m int, upper, inverse []float64) {
	dividePlain(a, stride, m, upper, inverse, s.lanes())
}

func (Set) factorThin(t *Thin, front []Row, values []float64) { factorThinPlain(t, front, values) }

func (Set) forwardThin(t *Thin, sums *Row, b []float64) { forwardThinPlain(t, sums, b) }

func (Set) backwardThin(t *Thin, known *Row, scale, dst []float64) {
	backwardThinPlain(t, known, scale, dst)
}
