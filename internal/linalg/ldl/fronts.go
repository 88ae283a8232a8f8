package ldl

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// frontShape is the structure of the fronts of a Pivoted while no pivot is delayed. Rows are
// named by their places in perm.
type frontShape struct {
	perm    []int32
	nodes   []frontNode
	entries assembly // of A; a Row is a place in the front
	rows    []int32  // of each front: its own columns, then the rows below
	inFront []int32  // the place of each of those rows below in the parent's front
}

type frontNode struct {
	supernode
	rows           int   // where its rows begin
	child, sibling int32 // its last child, and the child of its parent before it; or none
}

// newFrontShape returns nil if the fronts would have more than the given number of values.
func newFrontShape(p sparse.Pattern, t *order.Tree, limit int64, pool *parallel.Pool) *frontShape {
	nodes, perm := findSupernodes(t)
	s := &frontShape{perm: perm, nodes: make([]frontNode, len(nodes))}
	first, rows := make([]int32, len(nodes)+1), 0
	for k, node := range nodes {
		s.nodes[k] = frontNode{node, rows, none, none}
		first[k+1], rows = first[k]+node.width, rows+int(node.width+node.below)
		if limit -= int64(node.width+1) * int64(node.width+node.below); limit < 0 || node.width > math.MaxUint16 {
			return nil
		}
	}
	o := newOwners(first)
	s.entries = assembleMatrix(p, order.Inverse(perm), &o, pool)
	s.rows, s.inFront = make([]int32, rows), make([]int32, rows)
	found, place := newRowSet(int32(len(perm))), o.of
	for k := range s.nodes {
		node, own := &s.nodes[k], s.entries.all.Row[s.entries.start[k]:s.entries.start[k+1]]
		found.add(own)
		for c := node.child; c != none; c = s.nodes[c].sibling {
			found.add(s.nodes[c].belowIn(s.rows))
		}
		rows := s.rows[node.rows:][:node.width+node.below]
		found.take(rows, first[k])
		for i, row := range rows {
			place[row] = int32(i)
		}
		for i, row := range own {
			own[i] = place[row]
		}
		for c := node.child; c != none; c = s.nodes[c].sibling {
			to := s.nodes[c].belowIn(s.inFront)
			for i, row := range s.nodes[c].belowIn(s.rows) {
				to[i] = place[row]
			}
		}
		if node.parent != none {
			node.sibling, s.nodes[node.parent].child = s.nodes[node.parent].child, int32(k)
		}
	}
	return s
}

// belowIn returns the part of rows or inFront that stands for the rows below n.
func (n *frontNode) belowIn(all []int32) []int32 { return all[n.rows+int(n.width):][:n.below] }
