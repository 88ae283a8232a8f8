package mpcc

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// relaxation is the relaxed model, with the point that its next solve starts from.
type relaxation struct {
	*model.Model
	parts []part // one for each added variable
	next  nlp.Point
}

// part is the positive part of sign times a row.
type part struct {
	row  int
	sign float64
}

// relax returns m with each pair written as products, which follow m's own rows. For a
// row g and a variable l ≤ x ≤ u they are
//
//	g = a − b,   a, b ≥ 0,   (x − l)·a/t ≤ 1,   (u − x)·b/t ≤ 1,
//
// without a or b where that bound is infinite. Divided by t, the products still
// count once t is below the tolerance. The last parameter is 1/t. The new variables
// follow m's own.
func relax(m *model.Model) *relaxation {
	r := &relaxation{Model: m.Clone()}
	r.Rows, r.Complements = slices.Clone(m.Rows), nil
	g, weight := r.Graph, r.AddParam(1)
	for _, pair := range m.Complements {
		addPart := func(sign float64, gap expr.ID) {
			r.parts = append(r.parts, part{pair.Row, sign})
			row := &r.Rows[pair.Row]
			row.Linear = append(slices.Clip(row.Linear), model.Term{Var: int32(len(r.Lower)), Coef: -sign})
			part := r.AddVar("", 0, math.Inf(1), 0)
			r.AddRow("", model.Function{Expr: g.Binary(expr.Mul, weight, g.Binary(expr.Mul, gap, part))}, math.Inf(-1), 1, 0)
		}
		if lower := m.Lower[pair.Var]; !math.IsInf(lower, 0) {
			addPart(1, g.Binary(expr.Sub, g.Var(pair.Var), g.Const(lower)))
		}
		if upper := m.Upper[pair.Var]; !math.IsInf(upper, 0) {
			addPart(-1, g.Binary(expr.Sub, g.Const(upper), g.Var(pair.Var)))
		}
	}
	r.follow(m)
	return r
}

func (r *relaxation) follow(m *model.Model) {
	r.Follow(m)
	for _, pair := range m.Complements {
		r.RowLower[pair.Row], r.RowUpper[pair.Row] = 0, 0
	}
}

// begin starts the relaxation where m has been read, each part from the value of its row.
func (r *relaxation) begin(m *model.Model, at *rewrite.Reading) {
	r.follow(m)
	added := r.Start[copy(r.Start, at.X):]
	for k, p := range r.parts {
		if added[k] = p.sign * at.Value(m.Rows[p.row]); !(added[k] > 0) || math.IsInf(added[k], 0) {
			added[k] = 0
		}
	}
	r.next = nlp.Point{X: r.Start}
}
