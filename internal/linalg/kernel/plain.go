package kernel

import "unsafe"

// The routines here define what their twins in assembly compute. In each, row i of
// the matrix a begins at a[i*stride].

// strip is up to stripWindows windows of adjacent columns in the target of an update.
// The assembly depends on its layout.
type strip struct {
	windows int
	last    int // columns in the last window; the others have one for each lane
	column  [stripWindows]int
}

// packPlain fills one window of a packed strip, whose k rows are step apart in b.
// Each lane that has its bit set in present takes the next row of a, times d,
// and the others take zeros. The assembly rounds k up to a whole vector.
func packPlain(b []float64, step int, a []float64, stride int, d []float64, present uint, lanes int) {
	for first := 0; first < lanes; first += 4 {
		var rows [4][]float64
		for lane := range rows {
			if rows[lane] = noRow[:]; present>>(first+lane)&1 != 0 {
				rows[lane], a = a, a[min(stride, len(a)):]
			}
		}
		r0, r1, r2, r3 := rows[0][:len(d)], rows[1][:len(d)], rows[2][:len(d)], rows[3][:len(d)]
		for p, pivot := range d {
			to := (*[4]float64)(b[first+p*step:])
			to[0], to[1], to[2], to[3] = r0[p]*pivot, r1[p]*pivot, r2[p]*pivot, r3[p]*pivot
		}
	}
}

var noRow [MaxWidth]float64

// updatePlain subtracts the product of the first k columns of a with the packed
// strip b from c. Row i of the product goes to the row at c[offset[rows[i]]].
func updatePlain(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, s *strip, lanes int) {
	step, last := s.windows*lanes, len(rows)-1
	width := step - lanes + s.last
	var tile [3][2]float64
	for i := 0; i <= last; i += len(tile) {
		// A tile that runs past the last row repeats it.
		a0, a1, a2, own := a[i*stride:][:k], a[min(i+1, last)*stride:], a[min(i+2, last)*stride:], rows[i:min(i+len(tile), len(rows))]
		for window, first := range s.column[:s.windows] {
			for j, column := window*lanes, first; j < width && column < first+lanes; j, column = j+2, column+2 {
				multiplyPlain(&tile, a0, a1, a2, b[j:], step)
				for r, row := range own {
					at := int(offset[row]) + column
					if c[at] -= tile[r][0]; j+1 < width {
						c[at+1] -= tile[r][1]
					}
				}
			}
		}
	}
}

// multiplyPlain sets tile to the product of three rows with two columns of b. The compiler forms all
// products of a turn before it adds any, so a larger tile overflows the 15 registers of amd64 and is half as fast.
func multiplyPlain(tile *[3][2]float64, a0, a1, a2, b []float64, step int) {
	var c00, c01, c10, c11, c20, c21 float64
	a1, a2 = a1[:len(a0)], a2[:len(a0)]
	first, at, _ := unsafe.Pointer(&b[0]), 0, b[(len(a0)-1)*step+1] // checked once
	for p, x0 := range a0 {
		pair := (*[2]float64)(unsafe.Add(first, 8*at))
		b0, b1, x1, x2 := pair[0], pair[1], a1[p], a2[p]
		c00, c01 = c00+x0*b0, c01+x0*b1
		c10, c11 = c10+x1*b0, c11+x1*b1
		c20, c21 = c20+x2*b0, c21+x2*b1
		at += step
	}
	tile[0][0], tile[0][1], tile[1][0], tile[1][1], tile[2][0], tile[2][1] = c00, c01, c10, c11, c20, c21
}

// dividePlain multiplies m rows of a by U⁻¹ diag(inverse). The unit upper triangle U
// is stored with rows of length lanes, and with zeros on and below its diagonal.
func dividePlain(a []float64, stride, m int, upper, inverse []float64, lanes int) {
	if len(inverse) == 4 {
		divideFour(a, stride, m, upper, (*[4]float64)(inverse), lanes)
		return
	}
	for i := range m {
		row := a[i*stride:][:len(inverse)]
		for j, y := range row {
			for c := j + 1; c < len(row); c++ {
				row[c] -= y * upper[j*lanes+c]
			}
			row[j] = y * inverse[j]
		}
	}
}

// divideFour is dividePlain for a whole window, with U in registers.
func divideFour(a []float64, stride, m int, upper []float64, inverse *[4]float64, lanes int) {
	u01, u02, u03, u12, u13, u23 := upper[1], upper[2], upper[3], upper[lanes+2], upper[lanes+3], upper[2*lanes+3]
	for i := range m {
		row := (*[4]float64)(a[i*stride:])
		y0 := row[0]
		y1 := row[1] - y0*u01
		y2 := row[2] - y0*u02 - y1*u12
		y3 := row[3] - y0*u03 - y1*u13 - y2*u23
		row[0], row[1], row[2], row[3] = y0*inverse[0], y1*inverse[1], y2*inverse[2], y3*inverse[3]
	}
}

// subtractDotsPlain subtracts from x[rows[i]] the product of row i of a with v.
func subtractDotsPlain(x []float64, rows []int32, a []float64, stride int, v []float64) {
	i := 0
	for ; i+4 <= len(rows); i += 4 {
		a0, a1, a2, a3 := a[i*stride:][:len(v)], a[(i+1)*stride:][:len(v)], a[(i+2)*stride:][:len(v)], a[(i+3)*stride:][:len(v)]
		var s0, s1, s2, s3 float64
		for j, vj := range v {
			s0, s1, s2, s3 = s0+a0[j]*vj, s1+a1[j]*vj, s2+a2[j]*vj, s3+a3[j]*vj
		}
		x[rows[i]] -= s0
		x[rows[i+1]] -= s1
		x[rows[i+2]] -= s2
		x[rows[i+3]] -= s3
	}
	for ; i < len(rows); i++ {
		sum := 0.0
		for j, l := range a[i*stride:][:len(v)] {
			sum += l * v[j]
		}
		x[rows[i]] -= sum
	}
}

// subtractRowsPlain subtracts from v each row i of a times x[rows[i]], from the last.
func subtractRowsPlain(x []float64, rows []int32, a []float64, stride int, v []float64) {
	i := len(rows) - 1
	for ; i >= 3; i -= 4 {
		a0, a1, a2, a3 := a[i*stride:][:len(v)], a[(i-1)*stride:][:len(v)], a[(i-2)*stride:][:len(v)], a[(i-3)*stride:][:len(v)]
		w0, w1, w2, w3 := x[rows[i]], x[rows[i-1]], x[rows[i-2]], x[rows[i-3]]
		for j, vj := range v {
			v[j] = vj - a0[j]*w0 - a1[j]*w1 - a2[j]*w2 - a3[j]*w3
		}
	}
	for ; i >= 0; i-- {
		weight := x[rows[i]]
		for j, l := range a[i*stride:][:len(v)] {
			v[j] -= l * weight
		}
	}
}
