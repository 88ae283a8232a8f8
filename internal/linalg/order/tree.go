package order

import "context"

// Tree is an elimination order with the shape of its factor. Each subtree has
// consecutive numbers, ending with that of its root.
type Tree struct {
	Perm   []int32 // vertex Perm[k] is eliminated k-th
	Parent []int32 // the first row below the diagonal in column k of L, or -1
	Below  []int32 // the number of rows below the diagonal in column k of L
	Cost   Cost
}

// NewTree returns the tree of the order perm of g, renumbered in a way that leaves
// the fill as it is. It takes time nearly linear in the size of g, however large L
// is, by the method of Gilbert, Ng and Peyton, "An Efficient Algorithm to Compute Row
// and Column Counts for Sparse Cholesky Factorization". If ctx has ended it returns nil, and perm may be anything.
func NewTree(ctx context.Context, g Graph, perm []int32) *Tree {
	if ctx.Err() != nil {
		return nil
	}
	n, place := len(perm), Inverse(perm)
	ancestor := make([]int32, n)
	parent := parents(g, perm, place, ancestor)
	if ctx.Err() != nil {
		return nil
	}
	post, size := Postorder(parent)

	t := &Tree{Perm: make([]int32, n), Parent: make([]int32, n)}
	first := ancestor
	for k, v := range perm {
		at := post[k]
		t.Perm[at], place[v], t.Parent[at], first[at] = v, at, none, at-size[k]+1
		if parent[k] != none {
			t.Parent[at] = post[parent[k]]
		}
	}
	t.Below = size
	t.count(g, place, first, parent, post)
	return t
}

// parents returns the elimination tree. It uses ancestor as scratch.
func parents(g Graph, perm, place, ancestor []int32) []int32 {
	parent := make([]int32, len(perm))
	for k, v := range perm {
		i := int32(k)
		parent[i], ancestor[i] = none, none
		for _, u := range g.Row(int(v)) {
			for j := place[u]; j < i; {
				next := ancestor[j]
				ancestor[j] = i
				if next == none {
					parent[j] = i
					break
				}
				j = next
			}
		}
	}
	return parent
}

// Postorder returns for each node of a forest its number when every subtree is
// numbered consecutively, and the size of its subtree. A parent must come after its
// children, and a root has parent -1. Siblings keep their order.
func Postorder(parent []int32) (post, size []int32) {
	post, size = make([]int32, len(parent)), make([]int32, len(parent))
	for k, p := range parent {
		size[k]++
		if p != none {
			size[p] += size[k]
		}
	}
	// While its children are placed, post of a node is the start of what they have taken.
	rootsStart := int32(len(parent))
	for k := len(parent) - 1; k >= 0; k-- {
		start := &rootsStart
		if parent[k] != none {
			start = &post[parent[k]]
		}
		post[k] = *start - 1
		*start -= size[k]
	}
	for k := range post {
		post[k] += size[k] - 1
	}
	return post, size
}

// count sets Below and Cost. Row i of L is a subtree with root i. Adding 1 at each of
// its leaves, and -1 where the paths from consecutive leaves meet and at i, makes the
// sum over the descendants of a column 1 if it has that row and 0 if not.
// The subtree of column j begins at first[j]; last and group are scratch.
func (t *Tree) count(g Graph, place, first, last, group []int32) {
	below := t.Below
	for j := range below {
		below[j], last[j], group[j] = 0, none, int32(j)
	}
	for k, v := range t.Perm {
		j := int32(k)
		for _, u := range g.Row(int(v)) {
			i := place[u]
			if i < j {
				continue
			}
			if previous := last[i]; previous == none {
				below[j]++
				below[i]--
			} else if previous < first[j] {
				below[j]++
				below[find(group, previous)]--
			}
			last[i] = j
		}
		t.Cost.addColumns(1, below[j])
		if p := t.Parent[j]; p != none {
			group[j] = p
			below[p] += below[j]
		}
	}
}

// find returns the representative of the set of v, and shortens the way to it.
func find(group []int32, v int32) int32 {
	for group[v] != v {
		group[v] = group[group[v]]
		v = group[v]
	}
	return v
}
