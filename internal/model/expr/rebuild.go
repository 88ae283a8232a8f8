package expr

import "github.com/malm-solver/malm/internal/system/memory"

// Rebuild returns a copy of g in which each node has been replaced by what change makes of it,
// and the new ID of each old node. Change sees a node in the copy, where its operands have been
// replaced already, and may add nodes there.
func (g *Graph) Rebuild(change func(h *Graph, id ID) ID) (*Graph, []ID) {
	h, moved := NewGraph(), memory.Make[ID](len(g.nodes))
	const room, mostSpare = 4, 1 << 20 // what is never written costs nothing, but counts against a limit
	h.Grow(min(room*len(g.nodes), len(g.nodes)+mostSpare), min(room*len(g.lists), len(g.lists)+mostSpare))
	var operands []ID
	for id := ID(1); int(id) < len(g.nodes); id++ {
		n := g.nodes[id]
		if n.Op.IsLeaf() {
			moved[id] = h.push(n.Op, n.A, n.B)
			continue
		}
		operands = g.AppendOperands(operands[:0], id)
		for k, a := range operands {
			operands[k] = moved[a]
		}
		moved[id] = change(h, h.Like(g, id, operands...))
	}
	return h, moved
}

// Same reports whether two nodes are the same expression, operation by operation.
func (g *Graph) Same(a, b ID) bool {
	// Beyond this many steps, pairs are remembered, lest shared operands be compared again and again.
	const few = 64
	if x, y := g.nodes[a], g.nodes[b]; x.Op != y.Op || x.Op.IsLeaf() {
		return x == y
	}
	var seen map[[2]ID]bool
	todo := append(make([][2]ID, 0, few), [2]ID{a, b})
	for steps := 0; len(todo) > 0; steps++ {
		pair := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if steps == few {
			seen = map[[2]ID]bool{}
		}
		x, y := g.nodes[pair[0]], g.nodes[pair[1]]
		switch {
		case x == y || seen[pair]:
			continue
		case x.Op != y.Op || x.Op.IsLeaf():
			return false
		case x.Op.IsUnary() || x.Op.IsBinary():
			todo = append(todo, [2]ID{x.A, y.A}, [2]ID{x.B, y.B})
		case x.B-x.A != y.B-y.A, x.Op == Call && g.Function(pair[0]) != g.Function(pair[1]):
			return false
		default:
			for k := range x.B - x.A {
				todo = append(todo, [2]ID{g.lists[x.A+k], g.lists[y.A+k]})
			}
		}
		if seen != nil {
			seen[pair] = true
		}
	}
	return true
}
