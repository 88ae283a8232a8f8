package lang

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// override is a Set on its way into the model.
type override struct {
	Set
	word *word
	body *node // Value, once it is parsed
	used bool
}

// overrides holds the Sets. Of two for one name, the later counts.
type overrides struct {
	list   []*override
	byName map[*word]map[string]*override // by indices such as "[1,2]", or ""
}

func (b *builder) newOverrides(sets []Set) overrides {
	all := overrides{byName: map[*word]map[string]*override{}}
	for _, set := range sets {
		name := strings.Join(strings.Fields(source.Plain(set.Name)), "")
		stem, _, _ := strings.Cut(name, "[")
		w, indices := b.intern(stem, 0), name[len(stem):]
		if all.byName[w] == nil {
			all.byName[w] = map[string]*override{}
		}
		if earlier := all.byName[w][indices]; earlier != nil {
			earlier.Set = set
			continue
		}
		all.byName[w][indices] = &override{Set: set, word: w}
		all.list = append(all.list, all.byName[w][indices])
	}
	return all
}

// find returns the override of a name with the given indices, or nil, and marks it used.
func (all *overrides) find(w *word, indices string) *override {
	o := all.byName[w][indices]
	if o != nil {
		o.used = true
	}
	return o
}

func (b *builder) overrideOfElement(w *word) *override {
	if b.sets.byName[w] == nil || b.loops.depth == 0 {
		return nil
	}
	return b.sets.find(w, b.elementName(""))
}

func (b *builder) parseOverride(o *override) *node {
	if o.body == nil {
		b.within(o, func() {
			p := newParser(o.Value, b.lexicon)
			if p.atEnd() {
				fail(0, "the value is missing", "")
			}
			if o.body = new(p.arithmetic()); p.token.kind != endOfFile {
				p.unexpected("one number", "")
			}
		})
	}
	return o.body
}

func (b *builder) evalOverride(o *override) (v shaped) {
	body := b.parseOverride(o)
	b.within(o, func() { v = b.entry(body, aParam) })
	return v
}

// keepShape makes a number that is set for a computed array stand for each of its elements.
func (b *builder) keepShape(d *declaration, set shaped) shaped {
	if set.array != nil || d.ranges != nil || d.value == nil || d.value.kind == numberNode {
		return set
	}
	var declared shaped
	stack := len(b.stack)
	if attempt("", b.text, func() { declared = b.expand(d.value, aParam) }) != nil { // what is replaced may be undefined
		b.stack = b.stack[:stack]
	}
	return b.each(declared, d.name.at, func(value) value { return set.value })
}

// overrideItems applies the Sets of single elements to a computed array.
func (b *builder) overrideItems(w *word, x shaped) shaped {
	if x.array == nil || b.sets.byName[w] == nil {
		return x
	}
	return b.newArray(x.array.shape, w.symbol.at, func(k int) value {
		v := x.item(k)
		if o := b.sets.find(w, b.elementName("", x.array.indices(k)...)); o != nil {
			body := b.parseOverride(o)
			b.within(o, func() { v = b.eval(body, aParam) })
			v = b.adjusted(o, single(v), x.array.indices(k)...).value
		}
		return v
	})
}

// within runs f, whose mistakes lie in the value of o and not in the model.
func (b *builder) within(o *override, f func()) {
	b.outsideText = true
	err := attempt("", o.Value, f)
	b.outsideText = false
	if e, ok := errors.AsType[*source.Error](err); ok && e.File == "" {
		b.refuse(o, e.Msg, cmp.Or(e.Hint, "give a number, or an expression such as 2*pi"))
	}
	check(err)
}

func (b *builder) refuse(o *override, msg, hint string) {
	check(&source.Error{File: b.Files[0], Msg: fmt.Sprintf(pick(b.fromGo, "Params[%q] = %s: %s", "--set %s=%s: %s"), source.Abridge(o.Name), source.Abridge(o.Value), msg), Hint: hint})
}

func (b *builder) checkOverridesUsed() {
	for _, o := range b.sets.list {
		switch s := o.word.symbol; {
		case o.used:
		case s == nil:
			b.refuse(o, "the model has no param "+o.word.String(), b.offerParams(o.word.text))
		case s.kind == paramSymbol || s.kind == dataSymbol:
			b.refuse(o, o.word.String()+" has no such element", "")
		default:
			b.refuse(o, fmt.Sprintf("%v is %s, not a param", o.word, s.kind.noun()), "only a param or the file of a table can be set")
		}
	}
}

func (b *builder) offerParams(name string) string {
	const mostListed = 12
	known := b.declared(func(s *symbol) bool { return s.kind == paramSymbol || s.kind == dataSymbol })
	switch hint := source.DidYouMean(name, known); {
	case hint != "":
		return hint
	case len(known) == 0:
		return "declare one in the model, as in param n = 3"
	case len(known) > mostListed:
		return ""
	}
	slices.Sort(known)
	return "it has " + strings.Join(known, ", ")
}
