package ad

import (
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
)

// splitter writes functions into a sheet, one after another.
type splitter struct {
	*analysis
	*sheet
	grouper
	inner *sheet // the intermediates; it may be the sheet being written

	entries, linked rowBuilder // of the sheet's pattern and links
	level           int32      // of the present function

	pending []summand

	stop     func() bool
	summands int // so far
	stopped  bool
}

// scale is a factor: a number, times a node of derived unless that is expr.Zero.
type scale struct {
	weight float64
	factor expr.ID
}

// summand is a scaled node that is still to be split. Of a Sum, the first done operands have been.
type summand struct {
	scale
	id   expr.ID
	done int32
}

func newSplitter(a *analysis, inner *sheet, functions, entries int, o Options) *splitter {
	s := &splitter{analysis: a, inner: inner, stop: o.Stop, grouper: grouper{noHessian: o.NoHessian, shapes: map[string]*shape{}}}
	s.sheet = &sheet{offsets: make([]float64, functions)}
	if !a.budget.allows(entries) {
		entries = surelyFit
	}
	s.entries = newRowBuilder(&s.pattern, functions, a.vars, entries)
	s.linear = memory.Make[float64](cap(s.pattern.Index))[:0]
	if len(a.cuts) > 0 {
		s.linked = newRowBuilder(&s.links, functions, len(a.cuts), functions)
	}
	if inner == nil {
		s.inner, s.levels = s.sheet, make([]int32, 0, functions)
	}
	return s
}

func (s *splitter) finish() *sheet {
	s.blocks = s.flush()
	if s.sheet == s.inner {
		slices.SortStableFunc(s.blocks, func(a, b *block) int { return int(a.level - b.level) })
	}
	s.slopes = make([]float64, len(s.links.Index))
	return s.sheet
}

func (s *splitter) addFunction(f model.Function, sign float64) {
	for _, t := range f.Linear {
		k := s.entry(t.Var)
		s.linear[k] += sign * t.Coef
	}
	if f.Expr != expr.Zero {
		s.addSum(summand{scale: scale{weight: sign}, id: f.Expr})
	}
	s.endFunction()
}

func (s *splitter) addIntermediate(id expr.ID) {
	s.level = 0
	if next, ok := s.open(summand{scale: scale{weight: 1}, id: id}); ok {
		s.addSum(next)
	}
	s.levels = append(s.levels, s.level)
	s.endFunction()
}

// endFunction completes the gradient's pattern with those of the intermediates used.
func (s *splitter) endFunction() {
	if s.links.Start != nil {
		for _, u := range s.links.Index[s.linked.first:] {
			for _, j := range s.inner.pattern.Row(int(u)) {
				s.entry(j)
			}
		}
		s.linked.endRow()
	}
	s.entries.endRow()
}

// function returns the number of the present function.
func (s *splitter) function() int { return len(s.pattern.Start) - 1 }

// entry returns the position in pattern of the present function's derivative by variable j.
func (s *splitter) entry(j int32) int32 {
	k := s.entries.add(j)
	if int(k) == len(s.linear) {
		s.linear = push(s.linear, 0)
	}
	return k
}

// listAll gives the first function a dense gradient, with the variables in order.
func (s *splitter) listAll() {
	for j := range int32(s.vars) {
		s.entries.add(j)
	}
	s.linear = append(s.linear, make([]float64, s.vars)...)
}

// addSum adds a summand and all that are pending, from left to right.
func (s *splitter) addSum(t summand) {
	for {
		if s.summands++; s.summands%stopWork == 0 && s.stop() {
			s.stopped = true
			return
		}
		if s.isInput(t.id) {
			s.addInput(t)
		} else if first, ok := s.open(t); ok {
			t = first
			continue
		}
		var ok bool
		if t, ok = s.next(); !ok {
			return
		}
	}
}

// next returns the next summand that is pending, if there is one.
func (s *splitter) next() (summand, bool) {
	for len(s.pending) > 0 {
		top := &s.pending[len(s.pending)-1]
		t := *top
		if t.done == 0 {
			s.pending = s.pending[:len(s.pending)-1]
			return t, true
		}
		operands := s.graph.Operands(t.id)[t.done:]
		run := s.addRun(operands, t.scale)
		if top.done += int32(max(run, 1)); max(run, 1) == len(operands) {
			s.pending = s.pending[:len(s.pending)-1]
		}
		if run == 0 {
			return summand{scale: t.scale, id: operands[0]}, true
		}
	}
	return summand{}, false
}

// open returns the first operand of a linear node, with its scale, and leaves the others
// pending. Any other node it adds as a term, and then it returns false.
func (s *splitter) open(t summand) (summand, bool) {
	switch n := s.nodes[t.id]; {
	case n.Op == expr.Mul && s.facts[n.A].degree == constant:
		return summand{scale: s.rescale(t.scale, expr.Mul, n.A), id: n.B}, true
	case (n.Op == expr.Mul || n.Op == expr.Div) && s.facts[n.B].degree == constant:
		return summand{scale: s.rescale(t.scale, n.Op, n.B), id: n.A}, true
	case n.Op == expr.Add:
		s.pending = append(s.pending, summand{scale: t.scale, id: n.B})
		t.id = n.A
	case n.Op == expr.Sub:
		s.pending = append(s.pending, summand{scale: scale{-t.weight, t.factor}, id: n.B})
		t.id = n.A
	case n.Op == expr.Neg:
		t.id, t.weight = n.A, -t.weight
	case n.Op == expr.Sum:
		s.pending = append(s.pending, summand{t.scale, t.id, 1})
		t.id = s.graph.Operands(t.id)[0]
	default:
		s.startTerm()
		s.spellOperation(t.id)
		s.endTerm(t.scale)
		return t, false
	}
	return t, true
}

// rescale multiplies or divides a scale by a node that depends on no variable.
func (s *splitter) rescale(by scale, op expr.Op, id expr.ID) scale {
	switch n := s.nodes[id]; {
	case n.Op == expr.Const && op == expr.Mul:
		by.weight *= n.Value()
	case n.Op == expr.Const:
		by.weight /= n.Value()
	default:
		if by.factor == expr.Zero {
			by.factor = s.one
		}
		if by.factor = s.derived.Binary(op, by.factor, expr.ID(s.place[id])); by.factor == expr.Zero {
			by.weight = 0
		}
	}
	return by
}

// addInput adds a scaled input: to the constant or linear part if it can, else as a term.
func (s *splitter) addInput(t summand) {
	switch n := s.nodes[t.id]; {
	case t.factor != expr.Zero:
	case n.Op == expr.Const:
		s.offsets[s.function()] += t.weight * n.Value()
		return
	case n.Op == expr.Var:
		k := s.entry(int32(n.A))
		s.linear[k] += t.weight
		return
	case s.facts[t.id].degree == affine && s.inner.levels[s.place[t.id]] == 0:
		s.addLinear(int(s.place[t.id]), t.weight)
		return
	}
	s.startTerm()
	s.spell(t.id)
	s.endTerm(t.scale)
}

// addLinear adds a multiple of an intermediate that has no terms.
func (s *splitter) addLinear(u int, weight float64) {
	s.offsets[s.function()] += weight * s.inner.offsets[u]
	for from := s.inner.pattern.Start[u]; from < s.inner.pattern.Start[u+1]; from++ {
		k := s.entry(s.inner.pattern.Index[from])
		s.linear[k] += weight * s.inner.linear[from]
	}
}
