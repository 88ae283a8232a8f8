package ad

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/memory"
)

// maxTile is the most members of a tile: enough for the quadrature points of an element,
// and few enough for their gradients to stay in the cache.
const maxTile = 16

// tiling sorts the second derivatives that involve an intermediate into tiles.
type tiling struct {
	inner   sparse.Pattern // of the gradients of the intermediates
	tiles   []tile
	members []member
}

// tile is a set of second derivatives that fill the same dense block of the Hessian,
// because on each side their inputs depend on the same variables.
type tile struct {
	// An intermediate stands for each side; the second may instead be a variable.
	intermediate [2]int32
	variable     [1]int32
	symmetric    bool  // each member is by one input twice
	first, end   int32 // its members
}

// noIntermediate marks the side of a tile that is a variable.
const noIntermediate = -1

// member is the position of a second derivative, and of the gradients of its two inputs.
type member struct {
	curve    int32
	gradient [2]int32
}

// gradientsTail follows the gradients of the intermediates: a variable's own gradient,
// and room to read a stride from there.
func gradientsTail() []float64 { return []float64{1, stride - 1: 0} }

// sides returns how many sides of a tile have rows of their own.
func (t *tile) sides() int {
	if t.symmetric {
		return 1
	}
	return 2
}

// variables returns what one side of a tile depends on.
func (l *tiling) variables(t *tile, side int) []int32 {
	if t.intermediate[side] == noIntermediate {
		return t.variable[:]
	}
	return l.inner.Row(int(t.intermediate[side]))
}

// recent remembers some of the last things that had a key, by their number plus 1. Like
// things come close together in a model; to miss a match costs only time.
type recent []int32

func newRecent(things int) recent { return make(recent, min(things+1, 1<<10)) }

func (r recent) slot(a, b int32) *int32 {
	const golden = 0x9e3779b1 // 2³²/φ spreads similar keys
	hash := (uint32(a)*golden + uint32(b)) * golden
	return &r[uint64(hash)*uint64(len(r))>>32]
}

// newTiling leaves out what goes to the grams.
func newTiling(vars int, curves, inner sparse.Pattern, dense *grams) tiling {
	l := tiling{inner: inner, members: memory.Make[member](len(curves.Index))}
	tileOf := l.findTiles(int32(vars), curves, dense)
	var total int32
	for k := range l.tiles {
		t := &l.tiles[k]
		t.first, t.end, total = total, total, total+t.end
	}
	for u := range curves.Rows() {
		for k, end := curves.Start[u], tiledEnd(curves, int32(u), dense); k < end; k++ {
			m := member{k, [2]int32{inner.Start[u], int32(len(inner.Index))}}
			if v := int(curves.Index[k]) - vars; v >= 0 {
				m.gradient[1] = inner.Start[v]
			}
			t := &l.tiles[tileOf[k]]
			l.members[t.end] = m
			t.end++
		}
	}
	return l
}

// tiledEnd returns the end of a row of second derivatives, less its diagonal if a gram takes that.
func tiledEnd(curves sparse.Pattern, u int32, dense *grams) int32 {
	if dense.takes(u) {
		return curves.Start[u+1] - 1
	}
	return curves.Start[u+1]
}

// findTiles returns the tile of each second derivative, and leaves their counts in end.
func (l *tiling) findTiles(vars int32, curves sparse.Pattern, dense *grams) []int32 {
	like := representatives(l.inner)
	tileOf, open := make([]int32, len(curves.Index)), newRecent(len(curves.Index))
	for u := range int32(curves.Rows()) {
		for k, end := curves.Start[u], tiledEnd(curves, u, dense); k < end; k++ {
			t := tile{intermediate: [2]int32{like[u], noIntermediate}}
			if v := curves.Index[k]; v < vars {
				t.variable[0] = v
			} else {
				t.intermediate[1], t.symmetric = like[v-vars], v-vars == u
			}
			slot := open.slot(like[u], t.intermediate[1]-t.variable[0]+int32(t.sides())<<30)
			if *slot == 0 || !l.tiles[*slot-1].takes(t) {
				l.tiles = push(l.tiles, t)
				*slot = int32(len(l.tiles))
			}
			tileOf[k] = *slot - 1
			l.tiles[*slot-1].end++
		}
	}
	return tileOf
}

func (t *tile) takes(other tile) bool {
	other.end = t.end
	return *t == other && t.end < maxTile
}

// representatives returns for each row of a pattern the same or an earlier one that is equal to it.
func representatives(p sparse.Pattern) []int32 {
	like, seen := make([]int32, p.Rows()), newRecent(p.Rows())
	for u := range like {
		like[u] = int32(u)
		if row := p.Row(u); len(row) > 0 {
			slot := seen.slot(row[0], row[len(row)-1])
			if *slot == 0 || !slices.Equal(row, p.Row(int(*slot-1))) {
				*slot = int32(u) + 1
			}
			like[u] = *slot - 1
		}
	}
	return like
}
