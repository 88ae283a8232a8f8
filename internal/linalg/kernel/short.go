package kernel

// Work is the scratch for a run of short columns. Every 16-bit index lies within it, so none is checked.
type Work = [1 << 16]float64

// Short is a run of columns of L with few rows each, and with the place of every operation listed.
// Its rows are numbered from 0: first those of its own columns, then the others.
// The lengths of the slices are not checked against the counts.
type Short struct {
	// For each column:
	Count   []uint8   // of its rows below the diagonal
	Inverse []float64 // of its pivot; see Invert

	// For each entry, by columns:
	Rows []uint16
	L    []float64

	// For each column, the lower triangle of the products of its entries, by rows: their places in Work.
	Targets []uint16
}

// AddTo adds entries to w. Their columns are taken as places in it.
func (e *Entries) AddTo(w *Work, values []float64) {
	places, _ := e.Column[:len(e.Source)], w[0]
	for k, source := range e.Source {
		w[places[k]] += values[source]
	}
}

// Factor sets s.L and s.Inverse. The work begins with the columns of the matrix, each from
// its diagonal down. What follows them takes the updates to later columns.
func (s *Short) Factor(w *Work) { factorShort(s, w) }

// Forward multiplies w by L⁻¹.
func (s *Short) Forward(w *Work) { forwardShort(s, w) }

// Backward sets the first entries of w to those of L⁻ᵀD⁻¹y, given the others.
func (s *Short) Backward(w *Work, y []float64) { backwardShort(s, w, y) }

// eliminateLong is one column of Factor, with y under its pivot. It takes two rows of the triangle at a time.
func eliminateLong(w *Work, y []float64, inverse float64, l []float64, targets []uint16) {
	l, _ = l[:len(y)], w[0]
	i := len(y) & 1
	if i == 1 {
		l[0] = y[0] * inverse
		w[targets[0]] -= l[0] * y[0]
	}
	for at := i; i < len(y); at, i = at+2*i+3, i+2 {
		first, second, known := y[i]*inverse, y[i+1]*inverse, y[:i+1]
		l[i], l[i+1] = first, second
		upper, lower := targets[at:][:len(known)], targets[at+i+1:][:len(known)]
		for j, yj := range known {
			w[upper[j]] -= first * yj
			w[lower[j]] -= second * yj
		}
		w[targets[at+2*i+2]] -= second * y[i+1]
	}
}
