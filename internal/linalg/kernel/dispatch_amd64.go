//go:build !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Best returns the fastest instruction set of this processor.
func Best() Set {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA || !cpu.X86.HasBMI1:
		return Plain
	case cpu.X86.HasAVX512F:
		return AVX512
	default:
		return AVX2
	}
}

func (s Set) pack(b []float64, step int, a []float64, stride int, d []float64, present uint) {
	switch s {
	case AVX512:
		packAVX512(&b[0], step, &a[0], stride, &d[0], len(d), present)
	case AVX2:
		packAVX2(&b[0], step, &a[0], stride, &d[0], len(d), present)
	case Plain:
		packPlain(b, step, a, stride, d, present, s.lanes())
	}
}

func (s Set) update(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, t *strip) {
	switch s {
	case AVX512:
		updateAVX512(&c[0], &offset[0], &rows[0], len(rows), &a[0], stride, &b[0], k, &t.windows)
	case AVX2:
		updateAVX2(&c[0], &offset[0], &rows[0], len(rows), &a[0], stride, &b[0], k, &t.windows)
	case Plain:
		updatePlain(c, offset, rows, a, stride, b, k, t, s.lanes())
	}
}

func (s Set) divide(a []float64, stride, m int, upper, inverse []float64) {
	switch s {
	case AVX512:
		divideAVX512(&a[0], stride, m, len(inverse), &upper[0], &inverse[0])
	case AVX2:
		divideAVX2(&a[0], stride, m, len(inverse), &upper[0], &inverse[0])
	case Plain:
		dividePlain(a, stride, m, upper, inverse, s.lanes())
	}
}

func (s Set) subtractDots(x []float64, rows []int32, a []float64, stride int, v []float64) {
	switch s {
	case AVX512:
		subtractDotsAVX512(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
	case AVX2:
		subtractDotsAVX2(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
	case Plain:
		subtractDotsPlain(x, rows, a, stride, v)
	}
}

func (s Set) subtractRows(x []float64, rows []int32, a []float64, stride int, v []float64) {
	switch s {
	case AVX512:
		subtractRowsAVX512(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
	case AVX2:
		subtractRowsAVX2(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
	case Plain:
		subtractRowsPlain(x, rows, a, stride, v)
	}
}

func (s Set) factorThin(t *Thin, front []Row, values []float64) {
	if s == Plain {
		factorThinPlain(t, front, values)
		return
	}
	factorThinFMA(len(t.Below), &t.Below[0], &t.Slot[0], &t.Diagonal[0], &t.Inverse[0],
		unsafe.SliceData(t.L), unsafe.SliceData(t.Source), &front[0][0], &values[0])
}

func (s Set) forwardThin(t *Thin, sums *Row, b []float64) {
	if s == Plain {
		forwardThinPlain(t, sums, b)
		return
	}
	forwardThinFMA(len(t.Below), &t.Below[0], &t.Slot[0], &t.Perm[0], &t.X[0], unsafe.SliceData(t.L), &sums[0], &b[0])
}

func (s Set) backwardThin(t *Thin, known *Row, scale, dst []float64) {
	if s == Plain {
		backwardThinPlain(t, known, scale, dst)
		return
	}
	backwardThinFMA(len(t.Below), &t.Below[0], &t.Slot[0], &t.Perm[0], &t.X[0], &scale[0],
		unsafe.SliceData(t.L), len(t.L), &known[0], &dst[0])
}
