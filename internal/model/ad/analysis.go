package ad

import (
	"math"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
)

// The sizes that decide what becomes an intermediate. They count the nodes, or the
// variables, of a subexpression written out as a tree.
const (
	// maxSize and maxWidth bound a term, so that a shape compiles in microseconds and its
	// registers stay in the cache.
	maxSize  = 120
	maxWidth = 24
	// A shared subexpression is cheaper to compute again than to chain in if it has at most
	// tinySize nodes, or if it is nonlinear, has at most smallSize, and its repeats come to
	// at most maxRepeats.
	tinySize   = 4
	smallSize  = 24
	maxRepeats = 100
	// maxAffineWidth is the longest linear combination that stays within a term. Longer
	// ones would store a position for each entry of a dense block of the Hessian.
	maxAffineWidth = 3
)

// degree is that of a polynomial in the variables.
type degree uint8

const (
	constant degree = iota // may depend on parameters
	affine
	quadratic
	general
)

// fact is what the analysis knows of a node. Counts stop at the largest uint8. To its
// users, a node that is cut out as an intermediate looks like a variable.
type fact struct {
	uses, size, width uint8
	degree            degree
}

// widths estimates how many variables some functions have, counting repeats.
type widths struct {
	total int
	long  bool // some were too many to count
}

func (w *widths) add(f fact) {
	w.total, w.long = w.total+int(f.width), w.long || f.width == math.MaxUint8
}

func (a *analysis) estimate(w widths) int {
	if w.long {
		return a.leaves
	}
	return w.total
}

// analysis finds the intermediates of a model, and what depends on parameters alone.
//
// Terms read their inputs from one array, the point: the variables, then the
// intermediates, then the nodes of derived.
type analysis struct {
	graph *expr.Graph
	nodes []expr.Node
	facts []fact

	vars      int
	leaves    int       // how often variables occur
	cuts      []expr.ID // the intermediates, each after those it uses
	cutCount  int
	cutWidths widths
	derived   *expr.Graph // of the parameters
	one       expr.ID     // the constant 1 in derived
	place     []int32     // of a node in cuts or in derived

	budget   budget
	operands []expr.ID
}

func analyse(m *model.Model) *analysis {
	a := &analysis{
		graph: m.Graph, nodes: m.Graph.Nodes(), facts: memory.Make[fact](m.Graph.Len()),
		vars: len(m.Lower), derived: expr.NewGraph(), budget: newBudget(),
	}
	a.one = a.derived.Const(1)
	a.use(m.Objective.Expr)
	for _, row := range m.Rows {
		a.use(row.Expr)
	}
	a.countUses()
	for id, n := range a.nodes {
		if a.facts[id].uses > 0 {
			a.measure(expr.ID(id), n)
		}
	}
	a.listCuts()
	return a
}

func (a *analysis) use(id expr.ID) {
	if f := &a.facts[id]; f.uses < math.MaxUint8 {
		f.uses++
	}
}

// countUses leaves 0 for the nodes that no function needs.
func (a *analysis) countUses() {
	for id := len(a.nodes) - 1; id > 0; id-- {
		switch n := a.nodes[id]; {
		case n.Op.IsLeaf() || a.facts[id].uses == 0:
		case n.Op.IsUnary():
			a.use(n.A)
		case n.Op.IsBinary():
			a.use(n.A)
			a.use(n.B)
		default:
			for _, operand := range a.graph.Operands(expr.ID(id)) {
				a.use(operand)
			}
		}
	}
}

// measure records the facts of a node, given those of its operands.
func (a *analysis) measure(id expr.ID, n expr.Node) {
	f := &a.facts[id]
	var size, width int
	linear := false
	switch {
	case n.Op == expr.Const:
		f.size = 1
		return
	case n.Op == expr.Var:
		f.size, f.width, f.degree = 1, 1, affine
		a.leaves += int(f.uses)
		return
	case n.Op == expr.Param:
	case n.Op.IsUnary():
		x := a.facts[n.A]
		size, width, f.degree, linear = int(x.size), int(x.width), x.degree, n.Op == expr.Neg
		if !linear && x.degree != constant {
			f.degree = general
		}
	case n.Op.IsBinary():
		x, y := a.facts[n.A], a.facts[n.B]
		size, width = int(x.size)+int(y.size), int(x.width)+int(y.width)
		f.degree, linear = a.binaryDegree(n, x.degree, y.degree)
	default:
		for _, operand := range a.graph.Operands(id) {
			x := a.facts[operand]
			size, width, f.degree = size+int(x.size), width+int(x.width), max(f.degree, x.degree)
		}
		if linear = n.Op == expr.Sum; !linear && f.degree != constant {
			f.degree = general
		}
	}
	if f.degree == constant {
		f.size = 1
		a.derive(id, n)
		return
	}
	if !linear && (size >= maxSize || width > maxAffineWidth) {
		size, width = a.cutOperands(id)
	}
	f.size, f.width = uint8(min(size+1, math.MaxUint8)), uint8(min(width, math.MaxUint8))
	if f.uses > 1 && (n.Op == expr.Call || !f.isWorthRepeating()) {
		a.cut(id)
	}
}

func (f fact) isWorthRepeating() bool {
	return f.size <= tinySize || f.degree > affine && f.size <= smallSize && int(f.uses-1)*int(f.size) <= maxRepeats
}

// binaryDegree returns the degree of a node, and whether it is linear in its operands.
func (a *analysis) binaryDegree(n expr.Node, x, y degree) (d degree, linear bool) {
	switch {
	case n.Op == expr.Add, n.Op == expr.Sub:
		return max(x, y), true
	case n.Op == expr.Mul:
		return min(x+y, general), x == constant || y == constant
	case n.Op == expr.Div && y == constant, x == constant && y == constant:
		return x, true
	case n.Op == expr.Pow && x == affine:
		if exponent, _ := a.graph.Value(n.B); exponent == 2 {
			return quadratic, false
		}
	}
	return general, false
}

// cutOperands cuts what keeps a nonlinear node from being a term, and returns the total
// size and width of its operands.
func (a *analysis) cutOperands(id expr.ID) (size, width int) {
	a.operands = a.graph.AppendOperands(a.operands[:0], id)
	for {
		size, width = 0, 0
		largest := a.operands[0]
		for _, operand := range a.operands {
			x := &a.facts[operand]
			if x.degree == affine && x.width > maxAffineWidth {
				a.cut(operand)
			}
			if x.size > a.facts[largest].size {
				largest = operand
			}
			size, width = size+int(x.size), width+int(x.width)
		}
		if size < maxSize && width <= maxWidth || a.isInput(largest) { // a Call may be wider
			return size, width
		}
		a.cut(largest)
	}
}

func (a *analysis) cut(id expr.ID) {
	a.cutWidths.add(a.facts[id])
	a.facts[id].size, a.facts[id].width = 1, 1
	a.cutCount++
}

// listCuts numbers the intermediates in the order of the graph.
func (a *analysis) listCuts() {
	a.cuts = make([]expr.ID, 0, a.cutCount)
	for id := expr.ID(0); len(a.cuts) < a.cutCount; id++ {
		if a.isInput(id) && a.facts[id].degree != constant && a.nodes[id].Op != expr.Var {
			a.setPlace(id, int32(len(a.cuts)))
			a.cuts = append(a.cuts, id)
		}
	}
}

// isInput reports whether terms take a node as it is: a leaf, an intermediate, or derived.
func (a *analysis) isInput(id expr.ID) bool { return a.facts[id].size == 1 }

// derive copies a node that depends on no variable.
func (a *analysis) derive(id expr.ID, n expr.Node) {
	if n.Op == expr.Param {
		a.setPlace(id, int32(a.derived.Param(int(n.A))))
		return
	}
	a.operands = a.graph.AppendOperands(a.operands[:0], id)
	for k, operand := range a.operands {
		if value, ok := a.graph.Value(operand); ok {
			a.operands[k] = a.derived.Const(value)
		} else {
			a.operands[k] = expr.ID(a.place[operand])
		}
	}
	a.setPlace(id, int32(a.derived.Like(a.graph, id, a.operands...)))
}

func (a *analysis) setPlace(id expr.ID, place int32) {
	if a.place == nil {
		a.place = memory.Make[int32](len(a.nodes))
	}
	a.place[id] = place
}

// hasParams reports whether any function depends on a parameter.
func (a *analysis) hasParams() bool { return a.derived.Len() > int(a.one)+1 }
