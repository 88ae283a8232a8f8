// Package kernel does the dense arithmetic of a supernodal LDLᵀ factorisation and
// of its solves. The inner loops are in assembly for AVX2, AVX-512 and NEON, chosen at
// run time; each has a twin in plain Go for other processors and for the purego build tag.
//
// Blocks are stored by rows. The entries of a row fill the lanes of a vector, so a
// row may lie anywhere, and scattering an update over its target costs nothing.
package kernel

//go:generate go run -C gen . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel
//go:generate go run -C gen ./unroll ../unrolled.go
//go:generate go run -C gen ./neon ../vector_arm64.s

const (
	// MaxWidth is the most columns that a Panel may have. A packed strip of this
	// depth fits the first-level cache beside the rows that stream past it.
	MaxWidth = 96

	// Slack is the capacity that the values of a Panel and its pivots must have
	// beyond their length. Whole vectors are read there, and the excess is discarded.
	Slack = (maxLanes + 1) * MaxWidth

	maxLanes     = 8  // float64 values in the widest vector
	stripWindows = 3  // vectors across a register tile
	heldVectors  = 12 // vectors of x that a solve keeps in registers
)

// Set is an instruction set.
type Set int

// The instruction sets.
const (
	Plain Set = iota
	AVX2
	AVX512
	NEON
)

func (s Set) String() string { return [...]string{"plain", "AVX2", "AVX-512", "NEON"}[s] }

// lanes returns the number of columns that the routines of s treat at once.
func (s Set) lanes() int {
	if s == AVX512 {
		return maxLanes
	}
	return maxLanes / 2
}

// Panel is a run of columns of L that have the same rows.
type Panel struct {
	Values []float64 // len(Rows) rows of Width values each
	Rows   []int32   // ascending; they begin with its own columns
	Width  int
}
