//go:build !purego

package kernel

// Best returns the fastest instruction set of this processor. Every arm64 has NEON.
func Best() Set { return NEON }

//go:noescape
func updateNEON(c *float64, offset, rows *int32, m int, a *float64, stride int, b *float64, k int, strip *int)

//go:noescape
func subtractDotsNEON(x *float64, rows *int32, m int, a *float64, stride int, v *float64, k int)

//go:noescape
func subtractRowsNEON(x *float64, rows *int32, m int, a *float64, stride int, v *float64, k int)

func (s Set) update(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, t *strip) {
	if s == Plain {
		updatePlain(c, offset, rows, a, stride, b, k, t, s.lanes())
		return
	}
	updateNEON(&c[0], &offset[0], &rows[0], len(rows), &a[0], stride, &b[0], k, &t.windows)
}

func (s Set) subtractDots(x []float64, rows []int32, a []float64, stride int, v []float64) {
	if s == Plain {
		subtractDotsPlain(x, rows, a, stride, v)
		return
	}
	subtractDotsNEON(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
}

func (s Set) subtractRows(x []float64, rows []int32, a []float64, stride int, v []float64) {
	if s == Plain {
		subtractRowsPlain(x, rows, a, stride, v)
		return
	}
	subtractRowsNEON(&x[0], &rows[0], len(rows), &a[0], stride, &v[0], len(v))
}
