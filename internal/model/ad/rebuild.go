package ad

import (
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// rebuilder turns the terms of compiled functions back into expressions, so that an
// evaluator need not keep the model's graph, which may be larger than all that it holds.
type rebuilder struct {
	*evaluator
	graph *expr.Graph
	terms map[int32][]term  // of each intermediate that is needed
	nodes map[int32]expr.ID // of each of those, by its place in the point
}

// term is one column of a block.
type term struct {
	*block
	index int
}

func (b *block) function(index int) int32 { return b.functions[min(index, len(b.functions)-1)] }

func (t term) input(k int) int32 { return t.column(t.inputs, k)[t.index] }

func (t term) number(k int) float64 {
	return t.numbers[min(t.starts[k]+int32(t.index), t.starts[k+1]-1)]
}

// rebuild returns a graph with one function of a sheet. Its variables are the model's,
// and its parameters the whole point.
func (e *evaluator) rebuild(s *sheet, function int32) (*expr.Graph, expr.ID) {
	r := rebuilder{e, expr.NewGraph(), map[int32][]term{}, map[int32]expr.ID{}}
	var own []term
	for _, b := range s.blocks {
		for index := range int(b.terms) {
			if b.function(index) == function {
				own = append(own, r.need(term{b, index}))
			}
		}
	}
	for _, b := range slices.Backward(e.inner.blocks) {
		for index := range int(b.terms) {
			if terms, needed := r.terms[b.function(index)]; needed {
				r.terms[b.function(index)] = append(terms, r.need(term{b, index}))
			}
		}
	}
	for u := range int32(len(e.inner.offsets)) {
		if terms, needed := r.terms[u]; needed {
			r.nodes[int32(e.vars)+u] = r.sum(e.inner, u, terms)
		}
	}
	return r.graph, r.sum(s, function, own)
}

// need marks the intermediates that a term reads, and returns the term.
func (r *rebuilder) need(t term) term {
	for k, kind := range t.shape.kinds {
		if u := t.input(k) - int32(r.vars); kind == spellInner && r.terms[u] == nil {
			r.terms[u] = []term{}
		}
	}
	return t
}

func (r *rebuilder) sum(s *sheet, function int32, terms []term) expr.ID {
	g := r.graph
	parts := []expr.ID{g.Const(s.offsets[function])}
	for k := s.pattern.Start[function]; k < s.pattern.Start[function+1]; k++ {
		if s.linear[k] != 0 {
			parts = append(parts, g.Binary(expr.Mul, g.Const(s.linear[k]), g.Var(int(s.pattern.Index[k]))))
		}
	}
	for _, t := range terms {
		parts = append(parts, g.Binary(expr.Mul, g.Const(t.number(0)), r.expression(t)))
	}
	return g.Sum(parts...)
}

func (r *rebuilder) expression(t term) expr.ID {
	g, numbers := r.graph, 0
	var stack []expr.ID
	apply := func(op expr.Op, operands int) {
		first := len(stack) - operands
		stack = append(stack[:first], g.Apply(op, stack[first:]...))
	}
	for op, n := range letters(t.shape.spelling) {
		switch op {
		case expr.Const:
			numbers++
			stack = append(stack, g.Const(t.number(numbers)))
		case expr.Var:
			stack = append(stack, g.Var(int(t.input(n))))
		case expr.Param:
			stack = append(stack, g.Param(int(t.input(n))))
		case spellInner:
			stack = append(stack, r.nodes[t.input(n)])
		case expr.Call:
			first := len(stack) - n
			stack = append(stack[:first-1], g.Call(r.functions[int(g.Node(stack[first-1]).Value())], stack[first:]...))
		case spellPower:
			stack = append(stack, g.Const(float64(n)/2))
			apply(expr.Pow, 2)
		default:
			apply(op, n)
		}
	}
	return stack[0]
}
