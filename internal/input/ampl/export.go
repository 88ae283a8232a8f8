package ampl

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

const (
	// maxInline is the depth beyond which an expression is continued in a defined variable,
	// because other readers recurse.
	maxInline = 500
	// maxRepeated is the size up to which a shared expression is written out at each use. The
	// AMPL Solver Library of 2019 gets the derivatives of some nests of defined variables wrong.
	maxRepeated = 48
	// maxExpanded is the most nodes that writing out splines may lead to: about 200 MB of text.
	maxExpanded = 30_000_000
)

// side says where a node or a variable occurs nonlinearly.
type side uint8

const (
	inRows side = 1 << iota
	inObjective
)

// rank orders variables, and defined variables, as the AMPL Solver Library demands:
// those in both rows and objective, in rows only, in the objective only, and in neither.
func (s side) rank() int { return [...]int{3, 1, 2, 0}[s] }

// export is a model in the form that a .nl file needs: without parameters or soft rows,
// with its linear parts apart, and with its variables and rows in order.
type export struct {
	*model.Model

	uses    []uint8 // of each node, up to 2; 1 if it is small enough to repeat
	sides   []side  // of each node
	defined []expr.ID
	number  map[expr.ID]int // of each defined variable in the file

	varOrder, rowOrder []int // the model's number for each position in the file
	position           []int // of each variable in the file
	varCounts          [4]int
	definedCounts      [4]int // both by rank
	nonlinearRows      int
}

func newExport(m *model.Model) *export {
	e := &export{Model: withoutParams(m)}
	e.hardenRows()
	e.countUses()
	e.Objective = e.separate(e.Objective)
	for i, row := range e.Rows {
		e.Rows[i] = e.separate(row)
	}
	e.countUses()
	e.orderVariables()
	e.defineShared()
	e.orderRows()
	e.listVariables()
	return e
}

// withoutParams returns a copy of a model, with each parameter replaced by its value.
func withoutParams(m *model.Model) *model.Model {
	c := *m
	c.Graph, c.Params, c.Rows = expr.NewGraph(), nil, slices.Clone(m.Rows)
	copies := make([]expr.ID, m.Graph.Len())
	var operands []expr.ID
	for id, n := range m.Graph.Nodes() {
		switch n.Op {
		case expr.Const:
			copies[id] = c.Graph.Const(n.Value())
		case expr.Param:
			copies[id] = c.Graph.Const(m.Params[n.A])
		case expr.Var:
			copies[id] = c.Graph.Var(int(n.A))
		default:
			operands = m.Graph.AppendOperands(operands[:0], expr.ID(id))
			for k, a := range operands {
				operands[k] = copies[a]
			}
			copies[id] = expanded(c.Graph, c.Graph.Like(m.Graph, expr.ID(id), operands...))
		}
	}
	c.Objective.Expr = copies[m.Objective.Expr]
	for i, row := range m.Rows {
		c.Rows[i].Expr = copies[row.Expr]
	}
	return &c
}

// expanded writes a call of a spline out as its pieces, if there is room. Any other node it returns as it is.
func expanded(g *expr.Graph, id expr.ID) expr.ID {
	if g.Node(id).Op == expr.Call {
		if f, ok := g.Function(id).(expr.Expander); ok && g.Len()+f.ExpandedSize() <= maxExpanded {
			return f.Expand(g, g.AppendOperands(nil, id))
		}
	}
	return id
}

// hardenRows replaces each soft row lo ≤ c ≤ hi by the hard row lo ≤ c + √ω·s ≤ hi with a
// new variable s and the penalty s²/2. Its least value is dist(c, [lo, hi])²/(2ω).
func (e *export) hardenRows() {
	e.Lower, e.Upper, e.Start = slices.Clip(e.Lower), slices.Clip(e.Upper), slices.Clip(e.Start)
	e.Names.Vars = slices.Clip(e.Names.Vars[:min(len(e.Names.Vars), len(e.Lower))])
	g := e.Graph
	two, half := g.Const(2), g.Const(0.5)
	if e.Maximize {
		half = g.Const(-0.5)
	}
	var squares []expr.ID
	for i, omega := range e.Omega {
		if omega > 0 {
			s := e.AddVar("slack of "+e.Names.Row(i), math.Inf(-1), math.Inf(1), 0)
			e.Rows[i].Linear = append(slices.Clip(e.Rows[i].Linear), model.Term{Var: int32(g.Index(s)), Coef: math.Sqrt(omega)})
			squares = append(squares, g.Binary(expr.Pow, s, two))
		}
	}
	e.Objective.Expr = g.Binary(expr.Add, e.Objective.Expr, g.Binary(expr.Mul, half, g.Sum(squares...)))
}

// countUses finds how often each node is used, and on which sides.
func (e *export) countUses() {
	e.uses, e.sides = make([]uint8, e.Graph.Len()), make([]side, e.Graph.Len())
	use := func(id expr.ID, s side) { e.uses[id], e.sides[id] = min(e.uses[id]+1, 2), e.sides[id]|s }
	use(e.Objective.Expr, inObjective)
	for _, row := range e.Rows {
		use(row.Expr, inRows)
	}
	var operands []expr.ID
	for id := expr.ID(e.Graph.Len() - 1); id > 0; id-- {
		if e.uses[id] > 0 {
			operands = e.Graph.AppendOperands(operands[:0], id)
			for _, a := range operands {
				use(a, e.sides[id])
			}
		}
	}
	sizes := make([]uint8, e.Graph.Len())
	for id := range expr.ID(e.Graph.Len()) {
		size := 1
		operands = e.Graph.AppendOperands(operands[:0], id)
		for _, a := range operands {
			size += int(sizes[a])
		}
		if size <= maxRepeated {
			e.uses[id] = min(e.uses[id], 1)
		} else if e.uses[id] > 1 {
			size = 1
		}
		sizes[id] = uint8(min(size, maxRepeated+1))
	}
}

// separate moves the linear terms of a function's expression to its linear part, so that
// a solver sees which rows and variables are linear. Shared nodes stay as they are.
func (e *export) separate(f model.Function) model.Function {
	type scaled struct {
		id     expr.ID
		weight float64
	}
	g, linear := e.Graph, slices.Clone(f.Linear)
	var rest []expr.ID
	for todo := []scaled{{f.Expr, 1}}; len(todo) > 0; {
		t := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		n := g.Node(t.id)
		own := e.uses[t.id] == 1
		switch {
		case n.Op == expr.Var:
			linear = append(linear, model.Term{Var: int32(n.A), Coef: t.weight})
		case own && (n.Op == expr.Add || n.Op == expr.Sum):
			for _, a := range slices.Backward(g.AppendOperands(nil, t.id)) {
				todo = append(todo, scaled{a, t.weight})
			}
		case own && n.Op == expr.Sub:
			todo = append(todo, scaled{n.B, -t.weight}, scaled{n.A, t.weight})
		case own && n.Op == expr.Neg:
			todo = append(todo, scaled{n.A, -t.weight})
		case own && n.Op == expr.Mul && g.Node(n.A).Op == expr.Const:
			todo = append(todo, scaled{n.B, t.weight * g.Node(n.A).Value()})
		case own && (n.Op == expr.Mul || n.Op == expr.Div) && g.Node(n.B).Op == expr.Const:
			todo = append(todo, scaled{n.A, n.Op.Apply(t.weight, g.Node(n.B).Value())})
		default:
			rest = append(rest, g.Binary(expr.Mul, g.Const(t.weight), t.id))
		}
	}
	return model.Function{Expr: g.Sum(rest...), Linear: linear}
}

func (e *export) orderVariables() {
	sides := make([]side, len(e.Lower))
	for id, n := range e.Graph.Nodes() {
		if n.Op == expr.Var && e.uses[id] > 0 {
			sides[n.A] |= e.sides[id]
		}
	}
	e.varOrder = orderBy(len(sides), func(j int) int { return sides[j].rank() })
	e.position = make([]int, len(sides))
	for k, j := range e.varOrder {
		e.position[j] = k
		e.varCounts[sides[j].rank()]++
	}
}

// defineShared chooses the defined variables. Within their order each comes after those it uses.
func (e *export) defineShared() {
	depth := make([]uint16, e.Graph.Len())
	var operands []expr.ID
	for id := range expr.ID(e.Graph.Len()) {
		operands = e.Graph.AppendOperands(operands[:0], id)
		if e.uses[id] == 0 || len(operands) == 0 {
			continue
		}
		for _, a := range operands {
			depth[id] = max(depth[id], depth[a]+1)
		}
		if e.uses[id] > 1 || depth[id] > maxInline {
			e.defined, depth[id] = append(e.defined, id), 0
			e.definedCounts[e.sides[id].rank()]++
		}
	}
	slices.SortStableFunc(e.defined, func(a, b expr.ID) int { return e.sides[a].rank() - e.sides[b].rank() })
	e.number = make(map[expr.ID]int, len(e.defined))
	for k, id := range e.defined {
		e.number[id] = len(e.Lower) + k
	}
}

func (e *export) isLinear(f model.Function) bool { return e.Graph.Node(f.Expr).Op == expr.Const }

func (e *export) orderRows() {
	e.rowOrder = orderBy(len(e.Rows), func(i int) int {
		if e.isLinear(e.Rows[i]) {
			return 1
		}
		return 0
	})
	for _, row := range e.Rows {
		if !e.isLinear(row) {
			e.nonlinearRows++
		}
	}
}

func orderBy(n int, rank func(i int) int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return rank(a) - rank(b) })
	return order
}

// listVariables makes each linear part what a J or G segment holds: every variable of
// the function once, by its position in the file, and in order.
func (e *export) listVariables() {
	ofDefined := make([][]model.Term, len(e.defined))
	complete := func(terms []model.Term, todo ...expr.ID) []model.Term {
		for k := range terms {
			terms[k].Var = int32(e.position[terms[k].Var])
		}
		for len(todo) > 0 {
			id := todo[len(todo)-1]
			todo = todo[:len(todo)-1]
			if number, ok := e.number[id]; ok {
				terms = append(terms, ofDefined[number-len(e.Lower)]...)
			} else if e.Graph.Node(id).Op == expr.Var {
				terms = append(terms, model.Term{Var: int32(e.position[e.Graph.Index(id)])})
			} else {
				todo = e.Graph.AppendOperands(todo, id)
			}
		}
		return mergeTerms(terms)
	}
	for k, id := range e.defined {
		ofDefined[k] = complete(nil, e.Graph.AppendOperands(nil, id)...)
	}
	e.Objective.Linear = complete(e.Objective.Linear, e.Objective.Expr)
	for i, row := range e.Rows {
		e.Rows[i].Linear = complete(row.Linear, row.Expr)
	}
}

func mergeTerms(terms []model.Term) []model.Term {
	slices.SortStableFunc(terms, func(a, b model.Term) int { return cmp.Compare(a.Var, b.Var) })
	merged := terms[:0]
	for _, t := range terms {
		if last := len(merged) - 1; last >= 0 && merged[last].Var == t.Var {
			merged[last].Coef += t.Coef
		} else {
			merged = append(merged, t)
		}
	}
	return merged
}
