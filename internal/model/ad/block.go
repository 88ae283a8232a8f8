package ad

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/ad/vector"
)

// block holds up to vector.Len terms of one shape, by columns: a column has an entry
// for each term.
type block struct {
	shape *shape
	terms int32
	level int32
	same  uint64 // a bit for each input that all terms share, as the samples of a fit do its unknowns
	isRun bool   // of a quadratic form, with consecutive variables and positions in its second column

	functions []int32   // what each term is added to; one entry if all share it
	inputs    []int32   // for each input, its places in the point
	slopes    []int32   // for each of shape.slopes, its positions among the first derivatives
	curves    []int32   // for each of shape.curves, its positions among the second derivatives
	numbers   []float64 // the weights, then each constant; one entry for a column that is uniform
	starts    []int32   // of the columns of numbers
}

// column returns column k of inputs, slopes or curves.
func (b *block) column(table []int32, k int) []int32 {
	return table[k*int(b.terms):][:b.terms]
}

// leastSame is the fewest terms for which shared inputs are looked for.
const leastSame = 32

// isSame reports whether all terms are known to share input k.
func (b *block) isSame(k uint8) bool { return b.same>>k&1 != 0 }

func (b *block) findSame() {
	for k := range b.shape.kinds {
		if places := b.column(b.inputs, k); len(places) >= leastSame && slices.Equal(places[1:], places[:len(places)-1]) {
			b.same |= 1 << k
		}
	}
}

// group collects the terms of one shape and level, by rows, until they fill a block.
type group struct {
	key   string
	shape *shape
	level int32
	next  *group // the one that came after this one last time

	terms   int
	indices []int32
	numbers []float64
}

// grouper sorts terms into blocks.
type grouper struct {
	// The present term.
	key     []byte
	inputs  []int32
	numbers []float64

	noHessian bool
	shaper    shaper
	shapes    map[string]*shape
	byKey     map[string]*group
	groups    []*group
	last      *group

	full    []*block
	headers arena[block]
	ints    arena[int32]
	reals   arena[float64]
}

// maxGroups is the most groups that stay open. A deep chain has some for each level, and
// never returns to them.
const maxGroups = 4096

// levelBytes is the length of the level at the end of a key.
const levelBytes = 4

// group returns the group of the present term. Models repeat themselves, so it is
// usually the one that followed last time.
func (r *grouper) group(level int32) *group {
	if r.last == nil {
		r.last, r.byKey = &group{}, map[string]*group{}
	}
	g := r.last.next
	if g == nil || g.key != string(r.key) {
		if g = r.byKey[string(r.key)]; g == nil {
			g = r.newGroup(level)
		}
		r.last.next = g
	}
	r.last = g
	return g
}

func (r *grouper) newGroup(level int32) *group {
	if len(r.groups) == maxGroups {
		r.flush()
		r.groups, r.last = r.groups[:0], &group{}
		clear(r.byKey)
	}
	g := &group{key: string(r.key), level: level}
	g.shape = r.shapeOf(g.key[:len(g.key)-levelBytes], len(r.inputs))
	r.byKey[g.key], r.groups = g, append(r.groups, g)
	return g
}

func (r *grouper) shapeOf(spelling string, inputs int) *shape {
	sh := r.shapes[spelling]
	if sh == nil {
		sh = r.shaper.compile(spelling, inputs, !r.noHessian)
		r.shapes[spelling] = sh
	}
	return sh
}

// added counts the term that has just been appended to a group.
func (r *grouper) added(g *group) {
	if g.terms++; g.terms == vector.Len {
		r.seal(g)
	}
}

// flush returns all blocks, those that are not full included.
func (r *grouper) flush() []*block {
	for _, g := range r.groups {
		if g.terms > 0 {
			r.seal(g)
		}
	}
	return r.full
}

// seal moves the terms of a group to a new block.
func (r *grouper) seal(g *group) {
	b := &r.headers.take(1)[0]
	*b = block{shape: g.shape, terms: int32(g.terms), level: g.level}
	inputs, slopes := len(g.shape.kinds), len(g.shape.slopes)
	if g.indices[0] == g.indices[len(g.indices)-(1+inputs+slopes)] { // functions come in order
		b.functions = r.ints.take(1)
		b.functions[0] = g.indices[0]
	} else {
		b.functions = r.transpose(g, 0, 1)
	}
	b.inputs, b.slopes = r.transpose(g, 1, inputs), r.transpose(g, 1+inputs, slopes)
	r.shareSlopes(b)
	b.findSame()
	r.sealNumbers(b, g)
	r.full = push(r.full, b)
	g.terms, g.indices, g.numbers = 0, g.indices[:0], g.numbers[:0]
}

// shareSlopes drops a block's slopes, the last table taken, if they are its inputs, as in the objective.
func (r *grouper) shareSlopes(b *block) {
	if slices.Equal(b.inputs, b.slopes) {
		r.ints.giveBack(len(b.slopes))
		b.slopes = b.inputs
	}
}

func (r *grouper) transpose(g *group, first, columns int) []int32 {
	table, width := r.ints.take(columns*g.terms), len(g.indices)/g.terms
	for k := range columns {
		copyStrided(table[k*g.terms:][:g.terms], g.indices[first+k:], width)
	}
	return table
}

func (r *grouper) sealNumbers(b *block, g *group) {
	width := len(g.numbers) / g.terms
	b.starts = r.ints.take(width + 1)
	b.starts[0] = 0
	for k := range width {
		b.starts[k+1] = b.starts[k] + 1
		for i, first := k+width, math.Float64bits(g.numbers[k]); i < len(g.numbers); i += width {
			if math.Float64bits(g.numbers[i]) != first {
				b.starts[k+1] = b.starts[k] + b.terms
				break
			}
		}
	}
	b.numbers = r.reals.take(int(b.starts[width]))
	for k := range width {
		copyStrided(b.numbers[b.starts[k]:b.starts[k+1]], g.numbers[k:], width)
	}
}

func copyStrided[T any](dst, src []T, stride int) {
	for i := range dst {
		dst[i] = src[i*stride]
	}
}
