package transcription

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
)

// builder turns formulas into expressions of a transcription's variables.
type builder struct {
	*Transcription
	plan *problem.Plan

	stop    func() bool
	steps   int // calls of mustStop
	stopped bool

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
	from, stretch  expr.ID // its start, and its length over its span in the start trajectory
	nominalFrom    float64 // its start in the start trajectory
	position, pace float64 // of its start; and its span there for each unit of position
}

// ownRow is a static row that the transcription needs, already built.
type ownRow struct {
	problem.Constraint
	size float64
}

// site is a point of a stencil on an element.
type site struct {
	element int
	stencil *trajectory.Stencil
	point   int
}

// basisKey names a variable or its derivative at a point of any element.
type basisKey struct {
	stencil       *trajectory.Stencil
	point, symbol int
}

func newBuilder(tr *Transcription, stop func() bool) *builder {
	pl := tr.From.Plan
	b := &builder{
		Transcription: tr, stop: stop, plan: pl, vars: make([]expr.ID, len(tr.Start)), ids: make([]expr.ID, len(pl.Symbols)),
		bases: map[basisKey][]expr.ID{}, cache: map[basisKey]expr.ID{},
	}
	b.reserve()
	for j := range b.vars {
		b.vars[j] = tr.Graph.Var(j)
	}
	return b
}

// mustStop is called for each element or point value, and asks stop now and then.
func (b *builder) mustStop() bool {
	const between = 64
	b.steps++
	b.stopped = b.stopped || b.steps%between == 0 && b.stop()
	return b.stopped
}

// reserve makes room for the rows and the graph. Growing them by steps would take most
// of the time on a large mesh, and room that stays unused costs no memory.
func (b *builder) reserve() {
	const bytesPerRow, bytesPerTerm = 80, 16
	var nodes, operands, linear int // at one point of every element
	count := func(f *problem.Formula, during problem.Window) {
		first, end := b.From.In(during)
		terms := len(f.Weights) + len(f.Linear) + 3
		nodes += (end - first) * (len(f.Nodes) + 2*terms + len(f.Symbols)*(b.Degree+2))
		operands += (end - first) * (terms + len(f.Symbols)*(b.Degree+1))
	}
	for _, r := range b.plan.Paths {
		count(r.Formula, r.During)
		first, end := b.From.In(r.During)
		linear += (end - first) * (len(r.Linear) + 1) * (b.Degree + 1)
	}
	for _, d := range b.plan.Derived {
		if d.When == nil {
			count(d.Arg, d.During)
		}
	}
	points := max(len(b.Sampling.Points), len(b.Limits.Points))
	b.Graph.Grow(len(b.vars)+points*nodes, points*operands)

	rows := b.staticRow(len(b.plan.Points) + len(b.plan.Derived) + len(b.plan.Knots))
	memory.Need(int64(bytesPerRow*rows + bytesPerTerm*points*linear))
	b.Rows, b.Names.Rows = make([]model.Function, 0, rows), make([]string, 0, rows)
	b.RowLower, b.RowUpper, b.Omega = make([]float64, 0, rows), make([]float64, 0, rows), make([]float64, 0, rows)
}

func (b *builder) scaled(factor float64, e expr.ID) expr.ID {
	if factor == 1 {
		return e
	}
	return b.Graph.Binary(expr.Mul, b.Graph.Const(factor), e)
}

// stretchOf returns the length of element e over its span in the start trajectory.
func (b *builder) stretchOf(e int) expr.ID {
	if b.phases == nil {
		return b.Graph.Const(1)
	}
	return b.phases[b.plan.KnotBefore(b.From.Nodes[e])].stretch
}

// load builds those of the symbols that vary in time, at a site.
func (b *builder) load(symbols []int, at site) {
	if at.element != b.cached {
		b.cached = at.element
		clear(b.cache)
	}
	for _, k := range symbols {
		if !b.plan.Symbols[k].Varies() {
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
	g, s, e := b.Graph, b.plan.Symbols[key.symbol], at.element
	if s.Kind == problem.PhaseSymbol {
		return g.Const(float64(b.plan.PhaseOf(b.From.Nodes, e)))
	}
	if s.Kind == problem.TimeSymbol {
		time := b.From.Times[e] + trajectory.Inside(at.stencil.Points[at.point])*b.From.Length(e)
		if b.phases == nil {
			return g.Const(time)
		}
		p := b.phases[b.plan.KnotBefore(b.From.Nodes[e])]
		elapsed := time - p.nominalFrom
		if b.From.Span(e) > b.From.Length(e) {
			elapsed = p.pace * (b.From.Nodes[e] + trajectory.Inside(at.stencil.Points[at.point])*b.From.Share(e) - p.position)
		}
		return g.Binary(expr.Add, p.from, b.scaled(elapsed, p.stretch))
	}
	basis, ok := b.bases[key]
	if !ok {
		for _, v := range b.basis(s, at) {
			basis = append(basis, g.Const(v*b.units[s.Index]))
		}
		b.bases[key] = basis
	}
	var stack [trajectory.MaxDegree + 1]expr.ID
	terms := stack[:0]
	for j, factor := range basis {
		if factor != expr.Zero {
			terms = append(terms, g.Binary(expr.Mul, factor, b.vars[b.coefficient(s.Index, e, j)]))
		}
	}
	if s.Kind == problem.RateSymbol {
		return g.Binary(expr.Div, b.scaled(1/b.From.Span(e), g.Sum(terms...)), b.stretchOf(e))
	}
	return g.Sum(terms...)
}

// basis returns the weights of the coefficients in a variable at a site, or in its
// derivative on an element of length 1.
func (b *builder) basis(s problem.Symbol, at site) []float64 {
	if s.Kind == problem.RateSymbol {
		return at.stencil.Slopes[at.point]
	}
	return at.stencil.Values[b.Fields[s.Index].Degree][at.point]
}

// build returns a formula as an expression. What varies in it must have been loaded.
func (b *builder) build(f *problem.Formula) expr.ID {
	terms := b.buildRest(f, f.Constant)
	for _, t := range f.Linear {
		terms = append(terms, b.scaled(t.Coef, b.ids[t.Symbol]))
	}
	return b.Graph.Sum(terms...)
}

// buildRest returns a constant and the nonlinear terms of a formula, and builds its lookups.
func (b *builder) buildRest(f *problem.Formula, constant float64) []expr.ID {
	for _, l := range f.Lookups {
		b.ids[l.Symbol] = l.Table.Expr(b.Graph, b.build(l.Arg))
	}
	terms := make([]expr.ID, 0, 1+len(f.Weights)+len(f.Linear))
	if constant != 0 {
		terms = append(terms, b.Graph.Const(constant))
	}
	if f.Rest != nil {
		f.Rest.CopyTo(b.Graph, f.Copies, b.ids, nil)
	}
	for k, w := range f.Weights {
		terms = append(terms, b.scaled(w, f.Copies[k]))
	}
	return terms
}

// sampleOf returns gain·(f − offset) at a site, times the stretch if stretched. The
// terms that are then linear in the coefficients bypass the graph.
func (b *builder) sampleOf(f *problem.Formula, at site, gain, offset float64, stretched bool) model.Function {
	spare := 0
	if at.stencil == &b.Limits {
		spare = 1 // for the slack
	}
	b.load(f.Rest.Vars(), at)
	for _, l := range f.Lookups {
		b.load(l.Arg.Symbols, at)
	}
	terms := b.buildRest(f, f.Constant-offset)
	linear := b.roomFor((len(f.Linear) + spare) * (b.Degree + 1))
	for _, t := range f.Linear {
		switch s := b.plan.Symbols[t.Symbol]; {
		case s.Kind == problem.VariableSymbol && !stretched:
			linear = b.appendTerms(linear, s.Index, at.element, b.basis(s, at), gain*t.Coef)
		case s.Kind == problem.RateSymbol && (stretched || b.phases == nil):
			linear = b.appendTerms(linear, s.Index, at.element, b.basis(s, at), gain*t.Coef/b.From.Span(at.element))
		default:
			b.load([]int{t.Symbol}, at)
			terms = append(terms, b.scaled(t.Coef, b.ids[t.Symbol]))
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
