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

// part is the positive part of sign times the row of a pair.
type part struct {
	model.Complement
	sign float64
}

// relax returns m with each pair written as products, which follow m's own rows. For a
// row g and a variable l ≤ x ≤ u they are
//
//	g = a − b,   a, b ≥ 0,   w·(x − l)·a ≤ 1,   w·(u − x)·b ≤ 1,
//
// without a or b where that bound is infinite. Each weight w is a parameter, so the
// products still count once they are below the tolerance. All that is new follows m's own.
func relax(m *model.Model) *relaxation {
	r := &relaxation{Model: m.Clone()}
	r.Rows, r.Complements = slices.Clone(m.Rows), nil
	g := r.Graph
	for _, pair := range m.Complements {
		addPart := func(sign float64, gap expr.ID) {
			r.parts = append(r.parts, part{pair, sign})
			row := &r.Rows[pair.Row]
			row.Linear = append(slices.Clip(row.Linear), model.Term{Var: int32(len(r.Lower)), Coef: -sign})
			part := r.AddVar("", 0, math.Inf(1), 0)
			r.AddRow("", model.Function{Expr: g.Binary(expr.Mul, r.AddParam(1), g.Binary(expr.Mul, gap, part))}, math.Inf(-1), 1, 0)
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

// bound holds each product to t times the sizes of its members.
func (r *relaxation) bound(m *model.Model, t float64, sizes *rewrite.Sizes) {
	weights := r.Params[len(m.Params):]
	for k, p := range r.parts {
		varSize, rowSize := sizesOf(m, p.Complement, sizes)
		weight := 1 / (t * varSize * rowSize)
		if r.next.Lambda != nil {
			r.next.Lambda[len(m.Rows)+k] *= weights[k] / weight
		}
		weights[k] = weight
	}
}

// largestProduct returns the least t that would hold the products of a solution of m.
func (r *relaxation) largestProduct(m *model.Model, sol *nlp.Solution, sizes *rewrite.Sizes) (t float64) {
	for _, p := range r.parts {
		bound := m.Lower[p.Var]
		if p.sign < 0 {
			bound = m.Upper[p.Var]
		}
		varSize, rowSize := sizesOf(m, p.Complement, sizes)
		t = max(t, (sol.X[p.Var]-bound)*sol.Rows[p.Row]/(varSize*rowSize))
	}
	return t
}

// begin starts the relaxation where m has been read, each part from the value of its row.
func (r *relaxation) begin(m *model.Model, at *rewrite.Reading) {
	r.follow(m)
	added := r.Start[copy(r.Start, at.X):]
	for k, p := range r.parts {
		if added[k] = p.sign * at.Value(m.Rows[p.Row]); !(added[k] > 0) || math.IsInf(added[k], 0) {
			added[k] = 0
		}
	}
	r.next = nlp.Point{X: r.Start}
}
