package ldl

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/system/parallel"
)

const (
	// shortColumn is the most rows of a column in a bush.
	shortColumn = 24
	// panelUpdates is the number of scattered updates that take as long as handling one more panel.
	panelUpdates = 500
	// remainderAColumn is the number of entries in a remainder that cost what a column gains in a bush.
	remainderAColumn = 40
	// bushEntries is the size at which a bush is full, and the most for one of its subtrees.
	// Its values then stay in the second-level cache, and a solve's in the first.
	bushEntries = 12_000
	// bushWork bounds the entries and the remainder of a bush, but for its last subtree.
	bushWork = int32(len(kernel.Work{}) - bushEntries - shortColumn*shortColumn)

	// heavyColumn is the mean work of a column above which the crown takes nearly all the time, as on a
	// large mesh. Bushes would then not repay their analysis.
	heavyColumn = 6000

	// inCrown is the generation of a column that is in no bush.
	inCrown = math.MaxInt32
)

func triangleOf(side int32) int32 { return side * (side + 1) >> 1 }

// pruning cuts an elimination tree into bushes, which come first in the pivot order, and
// the crown that is left. A bush is a set of small subtrees with short columns. Those of the
// first generation have the leaves of the tree, and the others the leaves that earlier ones uncover.
type pruning struct {
	*order.Tree
	generation []int32 // of each column of the tree
	columns    []int32 // of the tree, in pivot order; the crown's are in postorder
	place      []int32 // of each column of the tree among those

	first       []int32 // the first place of each bush, and of the crown
	generations []int   // the first bush of each, and the number of bushes
}

func prune(t *order.Tree, pool *parallel.Pool) *pruning {
	p := &pruning{Tree: t, generation: make([]int32, len(t.Perm)), columns: make([]int32, len(t.Perm))}
	scratch := make([]int32, len(t.Perm))
	p.markCrown()
	p.widenCrown(scratch)
	clear(scratch)
	p.gather(p.findGenerations(scratch))
	clear(scratch)
	sorters := make([]sorter, pool.Threads())
	pool.Run(len(p.first)-1, func(worker, b int) { sorters[worker].sort(p, p.columns[p.first[b]:p.first[b+1]], scratch) })
	p.place = scratch
	for k, column := range p.columns {
		p.place[column] = int32(k)
	}
	return p
}

// crownStart returns the number of columns in bushes.
func (p *pruning) crownStart() int32 { return p.first[len(p.first)-1] }

// markCrown marks the first column of each supernode that is cheaper as a panel.
func (p *pruning) markCrown() {
	updates, heavy := int32(0), p.Cost.Flops > heavyColumn*float64(len(p.Perm))
	for k := len(p.Below) - 1; k >= 0; k-- {
		below := min(p.Below[k], shortColumn+1)
		if int(p.Parent[k]) != k+1 || p.Below[k] != p.Below[k+1]+1 {
			updates = 0
		}
		if updates = min(updates+triangleOf(below), panelUpdates+1); heavy || below > shortColumn || updates > panelUpdates {
			p.generation[k] = inCrown
		}
	}
}

// widenCrown marks the roots of subtrees with too few columns to repay their remainder, and the
// ancestors of all that is marked. It needs a zero for each column.
func (p *pruning) widenCrown(descendants []int32) {
	for k, parent := range p.Parent {
		if parent != none {
			p.generation[parent] |= p.generation[k]
			descendants[parent] += descendants[k] + 1
		}
	}
	for k := len(p.Parent) - 1; k >= 0; k-- {
		if parent := p.Parent[k]; p.generation[k] != inCrown && parent != none && p.generation[parent] == inCrown &&
			triangleOf(p.Below[k])/remainderAColumn > descendants[k]+1 {
			p.generation[k] = inCrown
		}
	}
}

// findGenerations returns the number of columns in each. It needs a zero for each column.
func (p *pruning) findGenerations(size []int32) (counts []int32) {
	generation := p.generation
	for k, parent := range p.Parent {
		if generation[k] != inCrown {
			own := p.Below[k] + 1
			if size[k] += own; size[k] > bushEntries {
				generation[k], size[k] = generation[k]+1, own
			}
			if int(generation[k]) == len(counts) {
				counts = append(counts, 0)
			}
			counts[generation[k]]++
		}
		switch {
		case parent == none:
		case generation[k] > generation[parent]:
			generation[parent], size[parent] = generation[k], size[k]
		case generation[k] == generation[parent] && generation[k] != inCrown:
			size[parent] = min(size[parent]+size[k], bushEntries)
		}
	}
	return counts
}

// isRoot reports whether a column of the tree is the last of a subtree in a bush.
func (p *pruning) isRoot(k int32) bool {
	return p.Parent[k] == none || p.generation[p.Parent[k]] != p.generation[k]
}

// gather lists the columns by generations, given their counts, and packs their subtrees into bushes.
func (p *pruning) gather(counts []int32) {
	next := append(append([]int32{0}, counts...), 0)
	order.Accumulate(next)
	for k, generation := range p.generation {
		cursor := &next[min(int(generation), len(counts))]
		p.columns[*cursor] = int32(k)
		*cursor++
	}
	p.first, p.generations = []int32{0}, []int{0}
	at := int32(0)
	for _, end := range next[:len(counts)] {
		for entries, remainder := int32(0), int32(0); at < end; at++ {
			k := p.columns[at]
			if entries += p.Below[k] + 1; !p.isRoot(k) {
				continue
			}
			if remainder += triangleOf(p.Below[k]); entries >= bushEntries || entries+remainder >= bushWork || at+1 == end {
				p.first, entries, remainder = append(p.first, at+1), 0, 0
			}
		}
		p.generations = append(p.generations, len(p.first)-1)
	}
}

// sorter is one thread's scratch for ordering bushes.
type sorter struct{ byCount, next []int32 }

// sort orders the columns of a bush by their level above its leaves, and then by length. Neighbours
// then seldom depend on each other and mostly take the same branches, so a processor overlaps them.
// The levels of the columns must be zero.
func (s *sorter) sort(p *pruning, columns, level []int32) {
	var byCount [shortColumn + 2]int32
	s.byCount, s.next = append(s.byCount[:0], columns...), append(s.next[:0], 0)
	for _, k := range columns {
		if !p.isRoot(k) {
			level[p.Parent[k]] = max(level[p.Parent[k]], level[k]+1)
		}
		if int(level[k])+1 == len(s.next) {
			s.next = append(s.next, 0)
		}
		byCount[p.Below[k]+1]++
		s.next[level[k]+1]++
	}
	order.Accumulate(byCount[:])
	order.Accumulate(s.next)
	for _, k := range columns {
		s.byCount[byCount[p.Below[k]]] = k
		byCount[p.Below[k]]++
	}
	for _, k := range s.byCount {
		columns[s.next[level[k]]] = k
		s.next[level[k]]++
	}
}

// crown returns the tree of the columns that are in no bush.
func (p *pruning) crown() *order.Tree {
	start := p.crownStart()
	n := len(p.columns) - int(start)
	t := &order.Tree{Perm: make([]int32, n), Parent: make([]int32, n), Below: make([]int32, n)}
	for j, k := range p.columns[start:] {
		t.Perm[j], t.Below[j], t.Parent[j] = p.Perm[k], p.Below[k], none
		if parent := p.Parent[k]; parent != none {
			t.Parent[j] = p.place[parent] - start
		}
	}
	return t
}
