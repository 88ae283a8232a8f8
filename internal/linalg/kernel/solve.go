package kernel

// Forward solves with the unit lower triangle at the top of p, in place in the part
// of x that belongs to its columns. It returns that part.
func (s Set) Forward(x []float64, p *Panel) []float64 {
	w := p.Width
	own := x[p.Rows[0]:][:w]
	for j := 0; j < w; j += maxLanes {
		end := min(j+maxLanes, w)
		if j > 0 {
			s.subtractDotsOfAnyWidth(x, p.Rows[j:end], p.Values[j*w:], w, own[:j])
		}
		for i := j + 1; i < end; i++ {
			sum, known := own[i], own[j:i]
			for c, l := range p.Values[i*w+j:][:len(known)] {
				sum -= l * known[c]
			}
			own[i] = sum
		}
	}
	return own
}

// Backward solves with the transpose of the unit lower triangle at the top of p, in
// place in the part of x that belongs to its columns.
func (s Set) Backward(x []float64, p *Panel) {
	w := p.Width
	own := x[p.Rows[0]:][:w]
	for j := (w - 1) &^ (maxLanes - 1); j >= 0; j -= maxLanes {
		end := min(j+maxLanes, w)
		for c := end - 2; c >= j; c-- {
			sum := own[c]
			for i := end - 1; i > c; i-- {
				sum -= p.Values[i*w+c] * own[i]
			}
			own[c] = sum
		}
		if j > 0 {
			s.subtractRowsOfAnyWidth(x, p.Rows[j:end], p.Values[j*w:], w, own[:j])
		}
	}
}

// SubtractProduct takes P·v from the entries of x that belong to P, the rows lo to hi-1
// of p. A row gives the same result however the rows of a panel are split among calls.
func (s Set) SubtractProduct(x []float64, p *Panel, lo, hi int, v []float64) {
	if lo < hi {
		s.subtractDotsOfAnyWidth(x, p.Rows[lo:hi], p.Values[lo*p.Width:], p.Width, v)
	}
}

// SubtractTransposed takes Pᵀy from v, where P is the rows lo to hi-1 of p and y is their
// entries of x. Calls for parts of a panel, last first, give the same result as one call.
func (s Set) SubtractTransposed(v []float64, p *Panel, lo, hi int, x []float64) {
	if lo < hi {
		s.subtractRowsOfAnyWidth(x, p.Rows[lo:hi], p.Values[lo*p.Width:], p.Width, v)
	}
}

func (s Set) subtractDotsOfAnyWidth(x []float64, rows []int32, a []float64, stride int, v []float64) {
	for j, held := 0, heldVectors*s.lanes(); j < len(v); j += held {
		s.subtractDots(x, rows, a[j:], stride, v[j:min(j+held, len(v))])
	}
}

func (s Set) subtractRowsOfAnyWidth(x []float64, rows []int32, a []float64, stride int, v []float64) {
	for j, held := 0, heldVectors*s.lanes(); j < len(v); j += held {
		s.subtractRows(x, rows, a[j:], stride, v[j:min(j+held, len(v))])
	}
}
