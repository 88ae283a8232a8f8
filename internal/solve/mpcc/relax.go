package mpcc

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// relax returns m with each pair written as products, which follow m's own rows. For a
// row g and a variable l ≤ x ≤ u they are
//
//	g = a − b,   a, b ≥ 0,   (x − l)·a/t ≤ 1,   (u − x)·b/t ≤ 1,
//
// without a or b where that bound is infinite. Divided by t, the products still
// count once t is below the tolerance. The last parameter is 1/t. The new variables
// follow m's own, and start from the values of the rows at x.
func relax(m *model.Model, x, rows []float64) *model.Model {
	r := *m
	r.Lower, r.Upper, r.Start = slices.Clone(m.Lower), slices.Clone(m.Upper), slices.Clone(x)
	r.Rows, r.Omega = slices.Clone(m.Rows), slices.Clone(m.Omega)
	r.RowLower, r.RowUpper = slices.Clone(m.RowLower), slices.Clone(m.RowUpper)
	r.Names.Vars, r.Names.Rows = slices.Clip(m.Names.Vars), slices.Clip(m.Names.Rows)
	r.Params, r.Complements = slices.Clone(m.Params), nil

	g, weight := r.Graph, r.AddParam(1)
	for _, pair := range m.Complements {
		r.RowLower[pair.Row], r.RowUpper[pair.Row] = 0, 0
		addPart := func(sign float64, gap expr.ID) {
			start := sign * rows[pair.Row]
			if !(start > 0) || math.IsInf(start, 0) {
				start = 0
			}
			row := &r.Rows[pair.Row]
			row.Linear = append(slices.Clip(row.Linear), model.Term{Var: int32(len(r.Lower)), Coef: -sign})
			part := r.AddVar("", 0, math.Inf(1), start)
			r.AddRow("", model.Function{Expr: g.Binary(expr.Mul, weight, g.Binary(expr.Mul, gap, part))}, math.Inf(-1), 1, 0)
		}
		if lower := m.Lower[pair.Var]; !math.IsInf(lower, 0) {
			addPart(1, g.Binary(expr.Sub, g.Var(pair.Var), g.Const(lower)))
		}
		if upper := m.Upper[pair.Var]; !math.IsInf(upper, 0) {
			addPart(-1, g.Binary(expr.Sub, g.Const(upper), g.Var(pair.Var)))
		}
	}
	return &r
}
