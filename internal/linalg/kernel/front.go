package kernel

import "math"

// chunk is the number of rows that meet every strip of an update before the next
// rows do, so that they come from memory once and then from the second-level cache.
const chunk = 96

// Front computes one panel at a time: Open it, Load the entries of A, Subtract what
// earlier panels contribute, and Factor it. Each thread needs a Front of its own.
type Front struct {
	set    Set
	target *Panel
	offset []int32 // where each row of the matrix begins in the target, if it has that row
	packed []float64
	upper  [maxLanes * maxLanes]float64

	strips [MaxWidth / stripWindows / (maxLanes / 2)]strip
	from   [MaxWidth / stripWindows / (maxLanes / 2)]int // the first source row of each strip
}

// Entries lists values that are added to some columns of L before they are factored.
type Entries struct {
	Row    []int32  // in L
	Column []uint16 // among those columns
	Source []int32  // the place among the values
}

// NewFront returns a Front for a matrix of order n with panels up to the given width.
func NewFront(set Set, n, width int) *Front {
	return &Front{
		set:    set,
		offset: make([]int32, n),
		packed: make([]float64, roundUp(width, stripWindows*maxLanes)*roundUp(width, maxLanes)),
	}
}

// Open makes p the target, and clears it.
func (f *Front) Open(p *Panel) {
	f.target = p
	clear(p.Values)
	offset, width := f.offset, p.Width
	for i, row := range p.Rows {
		offset[row] = int32(i * width)
	}
}

// Load adds entries to the target.
func (f *Front) Load(e *Entries, values []float64) {
	c, offset, columns, sources := f.target.Values, f.offset, e.Column[:len(e.Row)], e.Source[:len(e.Row)]
	for k, row := range e.Row {
		c[offset[row]+int32(columns[k])] += values[sources[k]]
	}
}

// Subtract takes S·diag(d)·Tᵀ from the target, where S is the rows of source from the
// given one on, and T is the first inside rows of S.
// The target must have every row of S, and those of T as columns.
// Entries above the diagonal of the target may change too.
func (f *Front) Subtract(source *Panel, from, inside int, d []float64) {
	k := source.Width
	rows, a := source.Rows[from:], source.Values[from*k:]
	if k*inside*len(rows) <= fewProducts {
		f.subtractDirectly(rows, a, inside, d)
		return
	}
	_, _ = a[:len(rows)*k+Slack], d[:k+Slack]
	size := stripWindows * f.set.lanes() * roundUp(k, maxLanes)
	strips := 0
	for i := 0; i < inside; strips++ {
		f.from[strips] = i
		i += f.packStrip(&f.strips[strips], f.packed[strips*size:][:size], rows[i:inside], a[i*k:], d)
	}
	for lo := 0; lo < len(rows); lo += chunk {
		hi := min(lo+chunk, len(rows))
		for s := range strips {
			if i := max(lo, f.from[s]); i < hi {
				f.set.update(f.target.Values, f.offset, rows[i:hi], a[i*k:], k, f.packed[s*size:], k, &f.strips[s])
			}
		}
	}
}

// fewProducts is the size of update up to which packing costs more than it saves.
const fewProducts = 12

func (f *Front) subtractDirectly(rows []int32, a []float64, inside int, d []float64) {
	k, c := len(d), f.target.Values
	for j, row := range rows[:inside] {
		column := row - f.target.Rows[0]
		for p, pivot := range d {
			scale := a[j*k+p] * pivot
			for i := j; i < len(rows); i++ {
				c[f.offset[rows[i]]+column] -= a[i*k+p] * scale
			}
		}
	}
}

// packStrip covers the first of the given columns with the windows of t, and packs
// their rows of a·diag(d) into b. Columns that a window spans but the source lacks
// get zeros. It returns the number of columns covered.
func (f *Front) packStrip(t *strip, b []float64, columns []int32, a, d []float64) int {
	lanes := f.set.lanes()
	var from [stripWindows]int
	var present [stripWindows]uint
	i, w := 0, 0
	for ; w < stripWindows && i < len(columns); w++ {
		first, mask := columns[i], uint(0)
		from[w], t.column[w] = i, int(first-f.target.Rows[0])
		for ; i < len(columns) && int(columns[i]-first) < lanes; i++ {
			mask |= 1 << uint((columns[i]-first)&(maxLanes-1))
		}
		present[w], t.last = mask, int(columns[i-1]-first)+1
	}
	t.windows = w
	for v := range w {
		f.set.pack(b[v*lanes:], w*lanes, a[from[v]*len(d):], len(d), d, present[v])
	}
	return i
}

// Factor overwrites the target with its columns of L, apart from their unit diagonal,
// and sets their pivots d and the inverses of those. See Invert for zero pivots.
func (f *Front) Factor(d, inverse []float64) {
	p, w, lanes := f.target, f.target.Width, f.set.lanes()
	_, _ = p.Values[:len(p.Rows)*w+Slack], d[:w+Slack]
	for j := 0; j < w; j += lanes {
		end := min(j+lanes, w)
		if j > 0 {
			t := &strip{windows: 1, last: end - j, column: [stripWindows]int{j}}
			f.set.pack(f.packed, lanes, p.Values[j*w:], w, d[:j], 1<<(end-j)-1)
			f.set.update(p.Values, f.offset, p.Rows[j:], p.Values[j*w:], w, f.packed, j, t)
		}
		f.factorCorner(p.Values[j*w+j:], d[j:end], inverse[j:end])
		if below := len(p.Rows) - end; below > 0 {
			f.set.divide(p.Values[end*w+j:], w, below, f.upper[:], inverse[j:end])
		}
	}
}

// factorCorner factors the small diagonal block at the start of a, and leaves the
// transpose of its triangle in f.upper.
func (f *Front) factorCorner(a, d, inverse []float64) {
	stride, lanes := f.target.Width, f.set.lanes()
	for i := range d {
		row := a[i*stride:][:i+1]
		pivot := row[i]
		for j, y := range row[:i] {
			upper := f.upper[j*lanes:][:i+1]
			for c := j + 1; c < i; c++ {
				row[c] -= y * upper[c]
			}
			l := y * inverse[j]
			row[j], upper[i] = l, l
			pivot -= y * l
		}
		d[i], inverse[i] = pivot, Invert(pivot)
		if inverse[i] == 0 {
			d[i] = 0
		}
	}
}

// Invert returns 1/d, or 0 unless that and d are both normal numbers. The column
// of L under such a pivot becomes zero.
func Invert(d float64) float64 {
	if size := math.Abs(d); size >= 0x1p-1022 && size < 0x1p1022 {
		return 1 / d
	}
	return 0
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
