// Package expr builds expression graphs. A graph is an array of nodes in which
// operands come before their users, so no walk over it needs recursion. Using an
// ID twice shares the subexpression.
package expr

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/system/memory"
)

// ID names a node of a Graph.
type ID int32

// Zero is the constant 0 in every graph, and the zero ID.
const Zero ID = 0

// Node is one operation. A and B are the operands of a unary or binary Op. Read
// other nodes through Graph.Value, Graph.Index and Graph.Operands.
type Node struct {
	Op   Op
	A, B ID
}

// Value returns the value of a Const node.
func (n Node) Value() float64 {
	return math.Float64frombits(uint64(uint32(n.A))<<32 | uint64(uint32(n.B)))
}

// Graph is a growing set of expressions. Reading it is safe from many goroutines.
type Graph struct {
	nodes []Node
	lists []ID   // the operands of Sum, If and Call nodes; before those of a Call, its place in functions
	ops   uint64 // a bit for each operation that has been added

	functions []Function
	leafName  func(ID) string // or nil
}

// Ref is a node together with its graph. The public expression type is defined on it.
type Ref struct {
	graph *Graph
	id    ID
	value float64 // of a constant that belongs to no graph
}

// Ref returns a reference to a node.
func (g *Graph) Ref(id ID) Ref { return Ref{graph: g, id: id} }

// Number returns a reference to a constant that belongs to no graph yet.
func Number(value float64) Ref { return Ref{value: value} }

// Constant returns the value of r, and whether it is a constant.
func (r Ref) Constant() (float64, bool) {
	if r.graph == nil {
		return r.value, true
	}
	return r.graph.Value(r.id)
}

// Graph returns the graph of r, or nil for a Number.
func (r Ref) Graph() *Graph { return r.graph }

// In returns r as a node of g, which must be its own graph unless r is a Number.
func (r Ref) In(g *Graph) ID {
	if r.graph == nil {
		return g.Const(r.value)
	}
	return r.id
}

// NewGraph returns a graph that holds only Zero.
func NewGraph() *Graph { return &Graph{nodes: []Node{{Op: Const}}} }

// Grow reserves room for more nodes, and for more operands of Sum and If nodes.
func (g *Graph) Grow(nodes, operands int) {
	g.nodes, g.lists = reserve(g.nodes, nodes), reserve(g.lists, operands)
}

// reserve is slices.Grow, except that it doubles and leaves the new room untouched: memory
// that is never written costs nothing, so a generous estimate does no harm.
func reserve[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return append(memory.Make[T](max(len(s)+more, 2*cap(s)))[:0], s...)
}

// Clone returns a graph with the same nodes, which grows apart from g.
func (g *Graph) Clone() *Graph {
	return &Graph{nodes: slices.Clip(g.nodes), lists: slices.Clip(g.lists), ops: g.ops, functions: slices.Clip(g.functions)}
}

// Detach returns a copy of g in which node ids[k] has become variable first+k, and
// for each k a new node that computes what ids[k] did.
func (g *Graph) Detach(ids []ID, first int) (*Graph, []ID) {
	h, moved := g.Clone(), make([]ID, len(ids))
	h.Grow(len(ids), 0) // which copies the nodes
	for k, id := range ids {
		n := h.nodes[id]
		h.nodes[id], moved[k] = Node{Op: Var, A: ID(first + k)}, h.push(n.Op, n.A, n.B)
	}
	return h, moved
}

// Nodes returns all nodes, for passes over a whole graph. They must not be changed.
func (g *Graph) Nodes() []Node { return g.nodes }

// Has reports whether a node with one of the given operations was ever added, used or not.
// A power of one half counts as Sqrt too.
func (g *Graph) Has(ops ...Op) bool {
	return slices.ContainsFunc(ops, func(op Op) bool { return g.ops&(1<<op) != 0 })
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Node returns a node.
func (g *Graph) Node(id ID) Node { return g.nodes[id] }

// Value returns the value of a node, and whether it is a constant.
func (g *Graph) Value(id ID) (float64, bool) {
	n := g.nodes[id]
	if n.Op != Const {
		return 0, false
	}
	return n.Value(), true
}

// Index returns the number of the variable or parameter that a node stands for.
func (g *Graph) Index(id ID) int { return int(g.nodes[id].A) }

// Operands returns the operands of a Sum, If or Call node.
func (g *Graph) Operands(id ID) []ID { return g.lists[g.nodes[id].A:g.nodes[id].B] }

// AppendOperands appends the operands of a node of any kind to dst.
func (g *Graph) AppendOperands(dst []ID, id ID) []ID {
	switch n := g.nodes[id]; {
	case n.Op.IsLeaf():
		return dst
	case n.Op.IsUnary():
		return append(dst, n.A)
	case n.Op.IsBinary():
		return append(dst, n.A, n.B)
	}
	return append(dst, g.Operands(id)...)
}

func (g *Graph) push(op Op, a, b ID) ID {
	if len(g.nodes) == cap(g.nodes) {
		g.nodes = reserve(g.nodes, 1)
	}
	g.nodes, g.ops = append(g.nodes, Node{op, a, b}), g.ops|1<<op
	return ID(len(g.nodes) - 1)
}

func (g *Graph) pushList(op Op, operands []ID) ID {
	first := len(g.lists)
	g.lists = append(reserve(g.lists, len(operands)), operands...)
	return g.push(op, ID(first), ID(len(g.lists)))
}

// Const returns a constant.
func (g *Graph) Const(value float64) ID {
	bits := math.Float64bits(value)
	if bits == 0 {
		return Zero
	}
	return g.push(Const, ID(bits>>32), ID(bits))
}

// Var returns variable j.
func (g *Graph) Var(j int) ID { return g.push(Var, ID(j), 0) }

// Param returns parameter k: a constant whose value may change between solves.
func (g *Graph) Param(k int) ID { return g.push(Param, ID(k), 0) }

// Unary returns op(a), folded if a is constant.
func (g *Graph) Unary(op Op, a ID) ID {
	if v, ok := g.Value(a); ok {
		return g.Const(op.Apply(v, 0))
	}
	return g.push(op, a, 0)
}

// Binary returns a op b, folded if both are constant or one is neutral.
func (g *Graph) Binary(op Op, a, b ID) ID {
	u, constA := g.Value(a)
	v, constB := g.Value(b)
	switch {
	case constA && constB:
		return g.Const(op.Apply(u, v))
	case b == Zero && (op == Add || op == Sub), v == 1 && (op == Mul || op == Div || op == Pow):
		return a
	case a == Zero && op == Add, u == 1 && op == Mul:
		return b
	case op == Pow && v == 0.5:
		g.ops |= 1 << Sqrt
	}
	return g.push(op, a, b)
}

// Sum returns the sum of any number of terms, folded if all are constant.
func (g *Graph) Sum(terms ...ID) ID {
	switch len(terms) {
	case 0:
		return Zero
	case 1:
		return terms[0]
	case 2:
		return g.Binary(Add, terms[0], terms[1])
	}
	sum := 0.0
	for _, id := range terms {
		v, ok := g.Value(id)
		if !ok {
			return g.pushList(Sum, terms)
		}
		sum += v
	}
	return g.Const(sum)
}

// If returns then where condition is nonzero, and otherwise elsewhere.
func (g *Graph) If(condition, then, otherwise ID) ID {
	if v, ok := g.Value(condition); ok {
		if v != 0 {
			return then
		}
		return otherwise
	}
	return g.pushList(If, []ID{condition, then, otherwise})
}

// Like returns the operation of a node of another graph, or of g, on new operands.
func (g *Graph) Like(source *Graph, id ID, operands ...ID) ID {
	if op := source.nodes[id].Op; op != Call {
		return g.Apply(op, operands...)
	}
	return g.Call(source.Function(id), operands...)
}

// Apply returns a node of any kind that has operands, but for a Call: to copy nodes, use Like.
func (g *Graph) Apply(op Op, operands ...ID) ID {
	switch {
	case op.IsUnary():
		return g.Unary(op, operands[0])
	case op.IsBinary():
		return g.Binary(op, operands[0], operands[1])
	case op == If:
		return g.If(operands[0], operands[1], operands[2])
	case op == Call:
		panic("expr: Apply does not know the function of a Call")
	}
	return g.Sum(operands...)
}
