package ldl

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/linalg/order"
)

// supernode is a run of columns of L that are stored with the same rows.
type supernode struct {
	width  int32
	below  int32 // rows under its columns
	parent int32 // the supernode that has the first of those rows, or none
}

// findSupernodes groups the columns of t. It returns the groups, each subtree of
// them consecutive, and the pivot order in which their columns follow each other.
func findSupernodes(t *order.Tree) (nodes []supernode, perm []int32) {
	exact, nodeOf := exactSupernodes(t)
	nodes, mergedInto := amalgamate(exact)
	next := make([]int32, len(nodes))
	for s := 1; s < len(nodes); s++ {
		next[s] = next[s-1] + nodes[s-1].width
	}
	perm = make([]int32, len(t.Perm))
	for j, v := range t.Perm {
		s := mergedInto[nodeOf[j]]
		perm[next[s]] = v
		next[s]++
	}
	return nodes, perm
}

// exactSupernodes groups the adjacent columns that have just the same rows.
func exactSupernodes(t *order.Tree) (nodes []supernode, nodeOf []int32) {
	nodeOf = make([]int32, len(t.Perm))
	count := int32(0)
	for j := range nodeOf {
		nodeOf[j] = count
		if int(t.Parent[j]) != j+1 || t.Below[j] != t.Below[j+1]+1 {
			count++
		}
	}
	nodes = make([]supernode, count)
	for j, s := range nodeOf {
		nodes[s] = supernode{nodes[s].width + 1, t.Below[j], none}
		if p := t.Parent[j]; p != none {
			nodes[s].parent = nodeOf[p]
		}
	}
	return nodes, nodeOf
}

// amalgamate merges supernodes into their parents where the zeros that this stores
// cost less than handling one more supernode. It returns the merged supernodes in
// postorder, and for each old one the number of the new one that holds it.
func amalgamate(old []supernode) (nodes []supernode, mergedInto []int32) {
	kept, merged := int32(0), make([]bool, len(old))
	for s, child := range old {
		if merged[s] = child.parent != none && worthMerging(child, old[child.parent]); merged[s] {
			old[child.parent].width += child.width
		} else {
			kept++
		}
	}
	mergedInto, parents := make([]int32, len(old)), make([]int32, kept)
	for s, node := range slices.Backward(old) {
		parent := int32(none)
		if node.parent != none {
			parent = mergedInto[node.parent]
		}
		if mergedInto[s] = parent; !merged[s] {
			kept--
			mergedInto[s], parents[kept] = kept, parent
		}
	}
	post, _ := order.Postorder(parents)
	nodes = make([]supernode, len(parents))
	for s, node := range old {
		at := mergedInto[s]
		mergedInto[s] = post[at]
		if node.parent = parents[at]; node.parent != none {
			node.parent = post[node.parent]
		}
		nodes[post[at]] = node // the last to be written is the one that took in the others
	}
	return nodes, mergedInto
}

// The overhead of a supernode, in stored zeros that cost as much.
const zerosPerNode, zerosPerRow = 48, 1

func worthMerging(child, parent supernode) bool {
	zeros := float64(child.width) * float64(2*parent.width+parent.below-child.below) // above the diagonal too
	return zeros <= zerosPerNode+zerosPerRow*float64(child.below)
}

// panelWidth returns the width of the panels, all but the last, into which a
// supernode is cut: as even as whole vectors allow.
func (s supernode) panelWidth() int32 {
	const vector = 8
	panels := (s.width + kernel.MaxWidth - 1) / kernel.MaxWidth
	return (s.width + panels*vector - 1) / (panels * vector) * vector
}
