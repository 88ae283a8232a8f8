package lang

import (
	"fmt"
	"slices"
	"strings"
)

// macro is a function that a model defines. Each call expands its body anew.
type macro struct {
	parameters []*word
	body       *node
	scope      []binding // what the other names in the body meant where it was written
	nesting    int       // of the body
}

type binding struct {
	word   *word
	symbol *symbol
}

// calls measures the calls that are being expanded.
type calls struct{ depth, nesting int }

func (b *builder) declareFunction(d *declaration) {
	m := &macro{body: d.value}
	for _, p := range d.parameters {
		m.parameters = append(m.parameters, p.word)
	}
	seen, local := map[*word]bool{}, map[*word]bool{}
	var references []*node
	m.nesting = d.value.walk(func(n *node) {
		switch {
		case n.word == nil || slices.Contains(m.parameters, n.word):
		case n.kind == rangeNode:
			local[n.word] = true
		case !seen[n.word]:
			seen[n.word], references = true, append(references, n)
		}
	})
	for _, n := range references {
		switch w := n.word; {
		case local[w] || w.symbol != nil:
		case w == d.name.word:
			fail(n.at, fmt.Sprintf("%v cannot call itself", w), "a recurrence is an indexed let, which can use its own earlier elements")
		case !isBuiltIn(w.text):
			b.unknownName(n, "name")
		}
		m.scope = append(m.scope, binding{n.word, n.word.symbol})
	}
	b.define(d.name, functionSymbol).macro = m
}

// form returns how the named function is called.
func (m *macro) form(name *word) string {
	var names []string
	for _, w := range m.parameters {
		names = append(names, w.text)
	}
	return name.text + "(" + strings.Join(names, ", ") + ")"
}

func (b *builder) failUncalled(name *node) {
	fail(name.at, name.word.String()+" is a function", "its arguments go in round brackets: "+name.word.symbol.macro.form(name.word))
}

// apply expands a call of a function that the model defines.
func (b *builder) apply(m *macro, n *node, in place) shaped {
	if len(n.args)-1 != len(m.parameters) {
		arguments(n, len(m.parameters), m.form(n.root()))
	}
	bindings := append(make([]binding, 0, len(m.scope)+len(m.parameters)), m.scope...)
	for k, w := range m.parameters {
		s := &symbol{kind: argumentSymbol, at: n.args[k+1].at}
		s.append(b.expand(&n.args[k+1], anywhere))
		bindings = append(bindings, binding{w, s})
	}
	b.steps.used += arraySteps*len(m.parameters) + len(bindings)
	b.checkSize(n.at)
	outer := b.calls
	if b.calls = (calls{outer.depth + 1, outer.nesting + m.nesting}); b.calls.depth > maxCallDepth {
		fail(n.at, fmt.Sprintf("functions call each other deeper than the limit of %d", maxCallDepth), "")
	} else if b.calls.nesting > maxNesting {
		failNesting(n.at)
	}
	exchange(bindings)
	defer func() {
		exchange(bindings)
		if b.calls = outer; outer.depth == 0 {
			b.blameCall(n, recover())
		}
	}()
	return b.expand(m.body, in)
}

// exchange gives words other meanings, and keeps the present ones in their place.
func exchange(bindings []binding) {
	for k := range bindings {
		e := &bindings[k]
		e.word.symbol, e.symbol = e.symbol, e.word.symbol
	}
}

// blameCall raises again what was recovered, if anything, and makes a mistake in the body of a
// function name the call that led to it.
func (b *builder) blameCall(call *node, recovered any) {
	m, isMistake := recovered.(*mistake)
	switch {
	case recovered == nil:
		return
	case isMistake && b.outsideText:
		m.at = call.at
	case isMistake:
		m.msg += fmt.Sprintf(", in the call of %v on line %d", call.root(), b.lineOf(call.at))
	}
	panic(recovered)
}
