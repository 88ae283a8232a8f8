package expr

import "slices"

// Fragment is a compact copy of some expressions, made once and then evaluated or
// copied many times at a cost that depends on its own size alone. It keeps scratch
// space, so it serves one goroutine at a time.
type Fragment struct {
	graph        *Graph
	roots        []ID
	vars, params []int

	values   []float64
	adjoints []float64
	copies   []ID
	operands []ID
}

// Extract returns the fragment that computes the given roots.
func (g *Graph) Extract(roots ...ID) *Fragment {
	f := &Fragment{graph: NewGraph(), roots: make([]ID, len(roots))}
	nodes := g.Reachable(roots...)
	local := func(id ID) ID {
		k, _ := slices.BinarySearch(nodes, id)
		return ID(k + 1)
	}
	for _, id := range nodes {
		n := g.nodes[id]
		switch {
		case n.Op == Var:
			f.vars = append(f.vars, int(n.A))
		case n.Op == Param:
			f.params = append(f.params, int(n.A))
		case n.Op.IsUnary():
			n.A = local(n.A)
		case n.Op.IsBinary():
			n.A, n.B = local(n.A), local(n.B)
		case n.Op != Const:
			if n.Op == Call {
				f.graph.lists = append(f.graph.lists, ID(len(f.graph.functions)))
				f.graph.functions = append(f.graph.functions, g.Function(id))
			}
			n.A = ID(len(f.graph.lists))
			for _, a := range g.Operands(id) {
				f.graph.lists = append(f.graph.lists, local(a))
			}
			n.B = ID(len(f.graph.lists))
		}
		f.graph.push(n.Op, n.A, n.B)
	}
	for k, id := range roots {
		f.roots[k] = local(id)
	}
	slices.Sort(f.vars)
	slices.Sort(f.params)
	f.vars, f.params = slices.Compact(f.vars), slices.Compact(f.params)
	return f
}

// Reachable returns the roots and all that they depend on, operands before their users.
func (g *Graph) Reachable(roots ...ID) []ID {
	var nodes []ID
	seen := map[ID]bool{}
	for todo := slices.Clone(roots); len(todo) > 0; {
		id := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if !seen[id] {
			seen[id] = true
			nodes = append(nodes, id)
			todo = g.AppendOperands(todo, id)
		}
	}
	slices.Sort(nodes)
	return nodes
}

// Eval returns the value of one node. To evaluate it often, Extract it.
func (g *Graph) Eval(id ID, x, params []float64) float64 {
	if v, ok := g.Value(id); ok {
		return v
	}
	var value [1]float64
	g.Extract(id).Eval(value[:], x, params)
	return value[0]
}

// EvalAll stores the value of every node in values, which has length g.Len().
func (g *Graph) EvalAll(values, x, params []float64) {
	for id := range g.nodes {
		values[id] = g.evalNode(ID(id), values, x, params)
	}
}

func (g *Graph) evalNode(id ID, values, x, params []float64) float64 {
	switch n := g.nodes[id]; n.Op {
	case Const:
		return n.Value()
	case Var:
		return x[n.A]
	case Param:
		return params[n.A]
	case Sum:
		sum := 0.0
		for _, a := range g.Operands(id) {
			sum += values[a]
		}
		return sum
	case If:
		operands := g.Operands(id)
		if values[operands[0]] != 0 {
			return values[operands[1]]
		}
		return values[operands[2]]
	case Call:
		return g.EvalCall(id, values, nil)
	default:
		return n.Op.Apply(values[n.A], values[n.B])
	}
}

// Vars returns the variables that the roots depend on, in increasing order. A nil fragment has none.
func (f *Fragment) Vars() []int {
	if f == nil {
		return nil
	}
	return f.vars
}

// Params returns the parameters that the roots depend on, in increasing order.
func (f *Fragment) Params() []int { return f.params }

// Eval stores the value of each root in dst. Only the first call allocates.
func (f *Fragment) Eval(dst, x, params []float64) {
	if f.values == nil {
		f.values = make([]float64, f.graph.Len())
	}
	f.graph.EvalAll(f.values, x, params)
	for k, id := range f.roots {
		dst[k] = f.values[id]
	}
}

// CopyTo builds the roots in g, folding constants, and stores their IDs in dst.
// Variable j becomes the node vars[j] of g, and parameter k the node params[k]; where
// either slice is nil, the variables or the parameters keep their numbers.
func (f *Fragment) CopyTo(g *Graph, dst, vars, params []ID) {
	if f.copies == nil {
		f.copies = make([]ID, f.graph.Len())
	}
	for id, n := range f.graph.nodes {
		switch {
		case n.Op == Const:
			f.copies[id] = g.Const(n.Value())
		case n.Op == Var && vars != nil:
			f.copies[id] = vars[n.A]
		case n.Op == Param && params != nil:
			f.copies[id] = params[n.A]
		case n.Op.IsLeaf():
			f.copies[id] = g.push(n.Op, n.A, 0)
		case n.Op.IsUnary():
			f.copies[id] = g.Unary(n.Op, f.copies[n.A])
		case n.Op.IsBinary():
			f.copies[id] = g.Binary(n.Op, f.copies[n.A], f.copies[n.B])
		default:
			f.copies[id] = f.copyList(g, ID(id))
		}
	}
	for k, id := range f.roots {
		dst[k] = f.copies[id]
	}
}

func (f *Fragment) copyList(g *Graph, id ID) ID {
	f.operands = f.operands[:0]
	for _, a := range f.graph.Operands(id) {
		f.operands = append(f.operands, f.copies[a])
	}
	return g.Like(f.graph, id, f.operands...)
}
