package kernel

import "math/bits"

// Slots is the number of rows in a small front. A word of bits stands for a set of them.
const Slots = 64

// Row holds a value for each slot.
type Row = [Slots]float64

// Thin is a run of short columns of L whose rows have slots in one small front. A row
// keeps its slot from the first column that has it until it is the pivot. There must
// be at least one column, and the assembly neither checks the indices nor keeps
// subnormal numbers, which it takes as zero.
type Thin struct {
	// For each column:
	Below    []uint64  // the slots of its rows
	Slot     []uint8   // of its pivot
	Perm     []int32   // the row of A that it eliminates
	Diagonal []int32   // where that row's diagonal entry lies among the values of A
	Inverse  []float64 // of its pivot; see Invert
	X        []float64 // its entry of L⁻¹Pb

	// For each entry, by columns and in the order of the slots:
	L      []float64
	Source []int32 // where it lies among the values of A, plus one; 0 for fill
}

// FactorThin sets t.L and t.Inverse. The lower triangle of front holds the updates
// from earlier columns, and is left with those for later ones.
func (s Set) FactorThin(t *Thin, front []Row, values []float64) { s.factorThin(t, front, values) }

// ForwardThin sets t.X. Sums holds what earlier columns add to each row of b, and is
// left with what later ones need.
func (s Set) ForwardThin(t *Thin, sums *Row, b []float64) { s.forwardThin(t, sums, b) }

// BackwardThin sets the entries of dst = PᵀL⁻ᵀ·diag(scale)·X that belong to t. Known holds
// those of later rows, and is left with those that earlier columns need.
func (s Set) BackwardThin(t *Thin, known *Row, scale, dst []float64) {
	s.backwardThin(t, known, scale, dst)
}

func factorThinPlain(t *Thin, front []Row, values []float64) {
	var y Row // the column of L·D
	at := 0
	for k, below := range t.Below {
		pivot := int(t.Slot[k])
		inverse := Invert(front[pivot][pivot] + values[t.Diagonal[k]])
		front[pivot][pivot], t.Inverse[k] = 0, inverse
		for rest := below; rest != 0; rest &= rest - 1 {
			i := lowest(rest)
			past := (i - pivot) &^ ((i - pivot) >> 63) // max(0, i-pivot), without a branch to guess
			entry, row := &front[pivot+past][i-past], &front[i]
			y[i], *entry = *entry, 0
			if from := t.Source[at]; from != 0 {
				y[i] += values[from-1]
			}
			l := y[i] * inverse
			t.L[at] = l
			at++
			for upTo := below &^ (rest & (rest - 1)); upTo != 0; upTo &= upTo - 1 {
				row[lowest(upTo)] -= l * y[lowest(upTo)]
			}
		}
	}
}

func forwardThinPlain(t *Thin, sums *Row, b []float64) {
	at := 0
	for k, below := range t.Below {
		own := &sums[t.Slot[k]%Slots]
		x := b[t.Perm[k]] + *own
		t.X[k], *own = x, 0
		for ; below != 0; below &= below - 1 {
			sums[lowest(below)] -= t.L[at] * x
			at++
		}
	}
}

func backwardThinPlain(t *Thin, known *Row, scale, dst []float64) {
	end := len(t.L)
	for k := len(t.Below) - 1; k >= 0; k-- {
		x, below := t.X[k]*scale[k], t.Below[k]
		end -= bits.OnesCount64(below)
		for at := end; below != 0; at, below = at+1, below&(below-1) {
			x -= t.L[at] * known[lowest(below)]
		}
		known[t.Slot[k]%Slots], dst[t.Perm[k]] = x, x
	}
}

func lowest(set uint64) int { return bits.TrailingZeros64(set) & (Slots - 1) }
