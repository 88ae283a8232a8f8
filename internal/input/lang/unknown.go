package lang

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// unknownName fails for a name that stands for nothing. what is the sort of thing
// that its place calls for.
func (b *builder) unknownName(n *node, what string) {
	name := n.word.text
	hint := cmp.Or(
		source.DidYouMean(name, b.declared(func(*symbol) bool { return true })),
		foreignNameHint(name),
		source.DidYouMean(name, append(functionNames(), "pi", "inf")))
	switch at := findDeclaration(lexer{text: b.text}, n.word); {
	case at >= 0 && !b.outsideText:
		fail(n.at, n.word.String()+" is used before it is declared", fmt.Sprintf("move its declaration, on line %d, above this use", b.lineOf(at)))
	case isFunction(name):
		fail(n.at, n.word.String()+" is a function", "its argument goes in round brackets: "+name+"(...)")
	case what == "function" && n.at == b.statementAt && !b.outsideText:
		hint = cmp.Or(hint, functionHint)
	case what == "name" && !b.outsideText:
		hint = cmp.Or(b.derivativeHint(name), hint, b.declarationHint(name))
	}
	fail(n.at, "unknown "+what+" "+n.word.String(), hint)
}

// declared returns the names whose symbols pass a test, in no order.
func (b *builder) declared(keep func(*symbol) bool) (names []string) {
	for _, w := range b.words {
		if w.symbol != nil && keep(w.symbol) {
			names = append(names, w.text)
		}
	}
	return names
}

// derivativeHint recognises dx, xdot and the like, where x is a state.
func (b *builder) derivativeHint(name string) string {
	stem := strings.TrimSuffix(strings.TrimSuffix(name, "dot"), "dt")
	for _, state := range []string{strings.TrimSuffix(stem, "_"), strings.TrimPrefix(stem, "d")} {
		if w := b.words[state]; w != nil && w.symbol != nil && w.symbol.kind == stateSymbol {
			return "the derivative of a state is written " + state + "'"
		}
	}
	return ""
}

func (b *builder) declarationHint(name string) string {
	switch strings.ToLower(name) {
	case "i", "j":
		return fmt.Sprintf("an index needs a range: label[%s in 1..n]: ..., var x[%[1]s in 1..n] or sum(%[1]s in 1..n, ...)", name)
	case "t", "tf", "t_f", "tend", "end", "final":
		if b.time != nil {
			return "give the final time as the time statement does, by its number or its name"
		}
		if name == "t" && !b.hasTime {
			return timeHint
		}
	}
	return fmt.Sprintf("declare it first: %svar %s for an unknown, param %[2]s = ... for a constant, let %[2]s = ... for an expression",
		pick(b.hasTime, "state, control or ", ""), name)
}

// foreignNameHint returns the hint for a name that other languages know.
func foreignNameHint(name string) string {
	switch name {
	case "ln":
		return "the natural logarithm is log"
	case "e":
		return "write exp(x) for a power of e"
	case "pow", "power", "sqr", "square":
		return "a power is written x^2"
	case "der", "diff", "dt", "d":
		return "the derivative of a state is written x'"
	case "arcsin", "arccos", "arctan", "arctan2":
		return fmt.Sprintf("did you mean %q?", "a"+name[3:])
	case "len", "length", "size":
		return "the size of a table or a list is rows(name)"
	case "interp1", "interp1d", "interpolate", "lookup":
		return "write interp(xs, ys, x) for straight lines, or spline(xs, ys, x) for a smooth curve"
	case "interp2", "interp2d", "spline2":
		return "write spline(xs, ys, Z, x, y)"
	case "inv", "inverse", "solve":
		return "there is no inverse; declare unknowns z, and state A*z = b"
	case "zeros", "ones", "eye":
		return "declare it with ranges, as in param z[1..n] = 0 or param I[i in 1..n, j in 1..n] = if(i = j, 1, 0)"
	case "mean", "average":
		return "write sum(x)/rows(x)"
	case "isnan", "ismissing":
		return "has(obs.y[i]) is true where a cell is not missing"
	case "int", "integrate":
		return `did you mean "integral"?`
	case "nan", "NaN":
		return "a model cannot hold NaN"
	case "infinity", "Infinity":
		return `did you mean "inf"?`
	}
	return ""
}
