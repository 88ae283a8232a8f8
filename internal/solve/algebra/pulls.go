package algebra

import (
	"math"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Pull is the set of directions in which a model would like a node to move.
type Pull uint8

// The pulls. A node that nothing uses has none.
const (
	Down Pull = 1 << iota
	Up
	Both = Down | Up
)

// times returns the pull on a, given the pull on factor·a.
func (p Pull) times(factor float64) Pull {
	switch {
	case factor > 0:
		return p
	case factor < 0:
		return (p&Down)<<1 | (p&Up)>>1
	}
	return Both // nothing would hold a variable in its place
}

// Use is what its users say of a node.
type Use struct {
	Pull  Pull
	Count uint8 // up to 2
	Owner int32 // a row that uses it, or nlp.Objective
}

// IsConvex reports whether a corner or a norm is pulled against its operands, so that a
// variable that is only bounded by them can take its place.
func (u Use) IsConvex(op expr.Op) bool {
	if op == expr.Min {
		return u.Pull == Up
	}
	return u.Pull == Down
}

// Uses passes the wishes of the objective and the rows of m down the graph, as far as the
// nodes that are wanted. They pass through sums, constant factors, and convex min and max.
func (v *View) Uses(m *model.Model, wanted func(*expr.Graph, expr.ID) bool) []Use {
	leads, uses := v.containing(func(id expr.ID) bool { return wanted(v.Graph, id) }), memory.Make[Use](v.Len())
	use := func(id expr.ID, p Pull, owner int32) {
		if leads[id] {
			uses[id] = Use{uses[id].Pull | p, min(uses[id].Count+1, 2), owner}
		}
	}
	if m.Maximize {
		use(m.Objective.Expr, Up, nlp.Objective)
	} else {
		use(m.Objective.Expr, Down, nlp.Objective)
	}
	for i, row := range m.Rows {
		if !math.IsInf(m.RowUpper[i], 1) {
			use(row.Expr, Down, int32(i))
		}
		if !math.IsInf(m.RowLower[i], -1) {
			use(row.Expr, Up, int32(i))
		}
	}
	for _, pair := range m.Complements {
		use(m.Rows[pair.Row].Expr, Both, int32(pair.Row))
	}
	var operands []expr.ID
	for id := expr.ID(v.Len() - 1); id > 0; id-- {
		u := uses[id]
		if _, constant := v.Constant(id); constant {
			uses[id] = Use{}
			continue
		}
		if u.Pull == 0 || v.eachSummand(id, func(a expr.ID, sign float64) { use(a, u.Pull.times(sign), u.Owner) }) {
			continue
		}
		if a, factor, ok := v.scaling(id); ok && leads[a] && u.Pull != Both {
			use(a, u.Pull.times(v.signOf(factor)), u.Owner)
			continue
		}
		if n := v.Node(id); n.Op == expr.Div && IsRoot(v.Graph, n.B) && v.Node(n.A).Op == expr.Const {
			use(n.B, u.Pull.times(-v.signOf(n.A)), u.Owner) // a potential falls with the distance
			continue
		}
		if op := v.Node(id).Op; op != expr.Min && op != expr.Max || !u.IsConvex(op) {
			u.Pull = Both
		}
		operands = v.AppendOperands(operands[:0], id)
		for _, a := range operands {
			use(a, u.Pull, u.Owner)
		}
	}
	return uses
}
