package kernel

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
	at := 0
	for lane := range lanes {
		if present>>lane&1 == 0 {
			for p := range d {
				b[p*step+lane] = 0
			}
			continue
		}
		for p, v := range a[at:][:len(d)] {
			b[p*step+lane] = v * d[p]
		}
		at += stride
	}
}

// updatePlain subtracts the product of the first k columns of a with the packed
// strip b from c. Row i of the product goes to the row at c[offset[rows[i]]].
func updatePlain(c []float64, offset, rows []int32, a []float64, stride int, b []float64, k int, s *strip, lanes int) {
	step := s.windows * lanes
	for j := 0; j < step-lanes+s.last; j += 4 {
		column, width := s.column[j/lanes]+j%lanes, min(4, step-lanes+s.last-j)
		for i := 0; i < len(rows); i += 2 {
			next := min(i+1, len(rows)-1) // an odd last row is its own partner
			tile := multiplyPlain(a[i*stride:][:k], a[next*stride:][:k], b[j:], step)
			for r, row := range rows[i : next+1] {
				target := c[int(offset[row])+column:][:width]
				for lane := range target {
					target[lane] -= tile[r][lane]
				}
			}
		}
	}
}

// multiplyPlain returns the product of two rows with four columns of b, summed in registers.
func multiplyPlain(upper, lower, b []float64, step int) [2][4]float64 {
	var u0, u1, u2, u3, l0, l1, l2, l3 float64
	lower = lower[:len(upper)]
	for p, u := range upper {
		l, row := lower[p], (*[4]float64)(b[p*step:])
		u0, u1, u2, u3 = u0+u*row[0], u1+u*row[1], u2+u*row[2], u3+u*row[3]
		l0, l1, l2, l3 = l0+l*row[0], l1+l*row[1], l2+l*row[2], l3+l*row[3]
	}
	return [2][4]float64{{u0, u1, u2, u3}, {l0, l1, l2, l3}}
}

// dividePlain multiplies m rows of a by U⁻¹ diag(inverse). The unit upper triangle U
// is stored with rows of length lanes, and with zeros on and below its diagonal.
func dividePlain(a []float64, stride, m int, upper, inverse []float64, lanes int) {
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

// subtractDotsPlain subtracts from x[rows[i]] the product of row i of a with v.
func subtractDotsPlain(x []float64, rows []int32, a []float64, stride int, v []float64) {
	for i, row := range rows {
		sum := 0.0
		for j, l := range a[i*stride:][:len(v)] {
			sum += l * v[j]
		}
		x[row] -= sum
	}
}

// subtractRowsPlain subtracts from v each row i of a times x[rows[i]], from the last.
func subtractRowsPlain(x []float64, rows []int32, a []float64, stride int, v []float64) {
	for i := len(rows) - 1; i >= 0; i-- {
		weight := x[rows[i]]
		for j, l := range a[i*stride:][:len(v)] {
			v[j] -= l * weight
		}
	}
}
