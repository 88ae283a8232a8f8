package control

import (
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// builder turns formulas into expressions of a transcription's variables.
type builder struct {
	*transcription
	plan *plan

	vars    []expr.ID // the node of each coefficient
	ids     []expr.ID // the node of each symbol; for those that vary, at the site last loaded
	phases  []phase   // nil unless the horizon is free
	ownRows []ownRow

	bases  map[basisKey][]expr.ID // the constants that multiply an element's coefficients
	cache  map[basisKey]expr.ID   // the values built on the element cached
	cached int
	terms  []model.Term // spare room for linear parts
}

// phase is the time between two knots of a free horizon.
type phase struct {
	from, stretch expr.ID // its start, and its length over that in the start trajectory
	nominalFrom   float64 // its start in the start trajectory
}

// ownRow is a static row that the transcription needs, already built.
type ownRow struct {
	Constraint
	size float64
}

// site is a point of a stencil on an element.
type site struct {
	element int
	stencil *stencil
	point   int
}

// basisKey names a variable or its derivative at a point of any element.
type basisKey struct {
	stencil       *stencil
	point, symbol int
}

func newBuilder(tr *transcription) *builder {
	pl := tr.start.plan
	b := &builder{
		transcription: tr, plan: pl, vars: make([]expr.ID, len(tr.Start)), ids: make([]expr.ID, len(pl.symbols)),
		bases: map[basisKey][]expr.ID{}, cache: map[basisKey]expr.ID{},
	}
	b.reserve()
	for j := range b.vars {
		b.vars[j] = tr.Graph.Var(j)
	}
	return b
}

// reserve makes room for the rows and the graph. Growing them by steps would take most
// of the time on a large mesh, and room that stays unused costs no memory.
func (b *builder) reserve() {
	var nodes, operands int // at one point
	for _, f := range b.plan.functionsOfTime() {
		terms := len(f.weights) + len(f.linear) + 3
		nodes += len(f.nodes) + 2*terms + len(f.symbols)*(b.degree+2)
		operands += terms + len(f.symbols)*(b.degree+1)
	}
	points := b.elements * max(len(b.rows.Points), len(b.limits.Points))
	b.Graph.Grow(len(b.vars)+points*nodes, points*operands)

	rows := b.staticRow(len(b.plan.points) + len(b.plan.derived) + len(b.plan.knots))
	b.Rows, b.Names.Rows = make([]model.Function, 0, rows), make([]string, 0, rows)
	b.RowLower, b.RowUpper, b.Omega = make([]float64, 0, rows), make([]float64, 0, rows), make([]float64, 0, rows)
}

func (b *builder) scaled(factor float64, e expr.ID) expr.ID {
	if factor == 1 {
		return e
	}
	return b.Graph.Binary(expr.Mul, b.Graph.Const(factor), e)
}

// stretchOf returns the length of element e over its length in the start trajectory.
func (b *builder) stretchOf(e int) expr.ID {
	if b.phases == nil {
		return b.Graph.Const(1)
	}
	return b.phases[b.plan.phase(b.start.mesh[e])].stretch
}

// load builds those of the symbols that vary in time, at a site.
func (b *builder) load(symbols []int, at site) {
	if at.element != b.cached {
		b.cached = at.element
		clear(b.cache)
	}
	for _, k := range symbols {
		if !b.plan.symbols[k].varies() {
			continue
		}
		key := basisKey{at.stencil, at.point, k}
		id, ok := b.cache[key]
		if !ok {
			id = b.symbolAt(key, at)
			b.cache[key] = id
		}
		b.ids[k] = id
	}
}

func (b *builder) symbolAt(key basisKey, at site) expr.ID {
	g, s, e := b.Graph, b.plan.symbols[key.symbol], at.element
	if s.kind == timeSymbol {
		time := b.start.times[e] + inside(at.stencil.Points[at.point])*b.start.length(e)
		if b.phases == nil {
			return g.Const(time)
		}
		p := b.phases[b.plan.phase(b.start.mesh[e])]
		return g.Binary(expr.Add, p.from, b.scaled(time-p.nominalFrom, p.stretch))
	}
	basis, ok := b.bases[key]
	if !ok {
		for _, v := range b.basis(s, at) {
			basis = append(basis, g.Const(v*b.units[s.index]))
		}
		b.bases[key] = basis
	}
	var stack [MaxDegree + 1]expr.ID
	terms := stack[:0]
	for j, factor := range basis {
		if factor != expr.Zero {
			terms = append(terms, g.Binary(expr.Mul, factor, b.vars[b.coefficient(s.index, e, j)]))
		}
	}
	if s.kind == rateSymbol {
		return g.Binary(expr.Div, b.scaled(1/b.start.length(e), g.Sum(terms...)), b.stretchOf(e))
	}
	return g.Sum(terms...)
}

// basis returns the weights of the coefficients in a variable at a site, or in its
// derivative on an element of length 1.
func (b *builder) basis(s symbol, at site) []float64 {
	if s.kind == rateSymbol {
		return at.stencil.slopes[at.point]
	}
	return at.stencil.values[b.fields[s.index].degree][at.point]
}

// build returns a formula as an expression. What varies in it must have been loaded.
func (b *builder) build(f *formula) expr.ID {
	terms := b.buildRest(f, f.constant)
	for _, t := range f.linear {
		terms = append(terms, b.scaled(t.coef, b.ids[t.symbol]))
	}
	return b.Graph.Sum(terms...)
}

// buildRest returns a constant and the nonlinear terms of a formula, and builds its lookups.
func (b *builder) buildRest(f *formula, constant float64) []expr.ID {
	for _, l := range f.lookups {
		b.ids[l.symbol] = l.table.Expr(b.Graph, b.build(l.arg))
	}
	terms := make([]expr.ID, 0, 1+len(f.weights)+len(f.linear))
	if constant != 0 {
		terms = append(terms, b.Graph.Const(constant))
	}
	f.rest.CopyTo(b.Graph, f.copies, b.ids, nil)
	for k, w := range f.weights {
		terms = append(terms, b.scaled(w, f.copies[k]))
	}
	return terms
}

// sampleOf returns gain·(f − offset) at a site, times the stretch if stretched. The
// terms that are then linear in the coefficients bypass the graph.
func (b *builder) sampleOf(f *formula, at site, gain, offset float64, stretched bool) model.Function {
	spare := 0
	if at.stencil == &b.limits {
		spare = 1 // for the slack
	}
	b.load(f.rest.Vars(), at)
	for _, l := range f.lookups {
		b.load(l.arg.symbols, at)
	}
	terms := b.buildRest(f, f.constant-offset)
	linear := b.roomFor((len(f.linear) + spare) * (b.degree + 1))
	for _, t := range f.linear {
		switch s := b.plan.symbols[t.symbol]; {
		case s.kind == variableSymbol && !stretched:
			linear = b.appendTerms(linear, s.index, at.element, b.basis(s, at), gain*t.coef)
		case s.kind == rateSymbol && (stretched || b.phases == nil):
			linear = b.appendTerms(linear, s.index, at.element, b.basis(s, at), gain*t.coef/b.start.length(at.element))
		default:
			b.load([]int{t.symbol}, at)
			terms = append(terms, b.scaled(t.coef, b.ids[t.symbol]))
		}
	}
	sum := b.Graph.Sum(terms...)
	if stretched && sum != expr.Zero {
		sum = b.Graph.Binary(expr.Mul, b.stretchOf(at.element), sum)
	}
	return model.Function{Expr: b.scaled(gain, sum), Linear: linear}
}

// roomFor returns an empty slice with room for n terms, cut from a large block.
func (b *builder) roomFor(n int) []model.Term {
	const block = 1 << 12
	if len(b.terms) < n {
		b.terms = make([]model.Term, max(n, block))
	}
	room := b.terms[:0:n]
	b.terms = b.terms[n:]
	return room
}

// appendTerms adds factor times a combination of a field's coefficients on element e.
func (b *builder) appendTerms(terms []model.Term, field, e int, basis []float64, factor float64) []model.Term {
	for j, weight := range basis {
		t := model.Term{Var: int32(b.coefficient(field, e, j)), Coef: factor * weight * b.units[field]}
		if i := slices.IndexFunc(terms, func(u model.Term) bool { return u.Var == t.Var }); i >= 0 {
			terms[i].Coef += t.Coef
		} else if weight != 0 {
			terms = append(terms, t)
		}
	}
	return terms
}
