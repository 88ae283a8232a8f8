// Package sparse holds the one sparse matrix layout that the other packages share.
package sparse

// Pattern is the structure of a matrix in compressed rows. The entries of row i
// are numbered Start[i] to Start[i+1]-1; entry k lies in column Index[k]. Values
// live in a separate slice, in the same order. No column appears twice in a row;
// the columns of a row may come in any order.
//
// A symmetric matrix stores its lower triangle only: Index[k] ≤ i.
type Pattern struct {
	Start []int32 // one more than the number of rows
	Index []int32
}

// Rows returns the number of rows.
func (p Pattern) Rows() int { return max(0, len(p.Start)-1) }

// Row returns the columns of row i.
func (p Pattern) Row(i int) []int32 { return p.Index[p.Start[i]:p.Start[i+1]] }

// Mul sets dst to A·x, where A has the given values.
func (p Pattern) Mul(dst, values, x []float64) {
	for i := range dst {
		row, sum := values[p.Start[i]:p.Start[i+1]], 0.0
		for k, j := range p.Row(i) {
			sum += row[k] * x[j]
		}
		dst[i] = sum
	}
}

// AddMulT adds alpha·Aᵀy to dst, where A has the given values.
func (p Pattern) AddMulT(dst []float64, alpha float64, values, y []float64) {
	for i, yi := range y {
		row, weight := values[p.Start[i]:p.Start[i+1]], alpha*yi
		for k, j := range p.Row(i) {
			dst[j] += row[k] * weight
		}
	}
}

// AddMulSym adds A·x to dst, where A is symmetric and values hold its lower triangle.
func (p Pattern) AddMulSym(dst, values, x []float64) {
	for i := range p.Rows() {
		row, sum, xi := values[p.Start[i]:p.Start[i+1]], 0.0, x[i]
		for k, j := range p.Row(i) {
			sum += row[k] * x[j]
			if int(j) != i {
				dst[j] += row[k] * xi
			}
		}
		dst[i] += sum
	}
}
