package lang

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// This file words the syntax errors. Most come from the habits of paper, or of
// another language.

// unexpected fails at the current token. An empty hint is worked out from the tokens.
func (p *parser) unexpected(wanted, hint string) {
	t := p.token
	if len(p.open) > 0 {
		// An open bracket joins the next lines on, so the mistake shows far below its cause.
		open := p.open[len(p.open)-1]
		laterLine := strings.Contains(p.lexer.text[open.at:t.at], "\n")
		if t.kind == endOfFile || laterLine && p.staysOpen() {
			fail(open.at, fmt.Sprintf("this %v is never closed", open.kind), "")
		}
	}
	if t.kind == endOfFile && p.previous.kind.continuesLine() {
		fail(p.previous.at, fmt.Sprintf("nothing follows this %v", p.previous.kind), "")
	}
	fail(t.at, fmt.Sprintf("expected %s, found %v", wanted, t), cmp.Or(hint, p.guessAtCause()))
}

// staysOpen reports whether the rest of the file leaves a bracket open.
func (p *parser) staysOpen() bool {
	l := p.lexer
	for l.depth > 0 && l.last.kind != endOfFile {
		l.next()
	}
	return l.depth > 0
}

func (p *parser) guessAtCause() string {
	before, t, after := p.previous, p.token, p.peek
	afterValue := before.kind >= numberToken && before.kind <= closeSquare
	switch {
	case t.kind == over && (after.kind == over || after.kind == times || before.kind == over):
		return "a comment starts with #"
	case t.kind == comma && before.kind == numberToken && after.kind == numberToken,
		t.kind == numberToken && before.kind == comma:
		return "the decimal mark in a model is a point, and thousands have no separator"
	case t.kind == comma && after.is("omega"), t.kind == equal && before.is("omega"):
		return "a soft constraint is written x = 1 omega 0.01, with no comma or equals sign at omega"
	case t.kind == comma && len(p.open) == 0:
		return `statements are separated by ";" or a new line`
	case t.kind == colon && len(p.open) > 0:
		return "a range is written first..last, as in i in 1..n"
	case t.kind == colon && after.kind == equal:
		return "write = for :="
	case t.kind == openSquare && before.kind == closeSquare:
		return "several indices share one pair of brackets: x[i, j]"
	case t.kind == prime:
		return "only the name of a state takes a prime; expand the derivative, or declare another state; a matrix is turned by transpose(A)"
	case t.kind == openSquare && before.kind == closeRound:
		return "only a name takes an index; name the value with let"
	case t.kind == dot:
		return "a range has two dots, and the operators are * / ^ with no dot"
	case t.kind == closeRound && len(p.open) == 0, t.kind == closeSquare && len(p.open) == 0:
		return "no bracket is open here"
	case t.kind == endOfStatement && len(p.open) > 0:
		return "close the bracket first; a matrix is written [[1, 2], [3, 4]]"
	case before.kind <= endOfStatement && t.kind.continuesLine():
		return continuationHint
	case t.is("for"), t.is("forall"):
		return "the range comes first: sum(i in 1..n, x[i]), or label[i in 1..n]: x[i] >= 0"
	case t.is("and"):
		return "write each constraint on a line of its own"
	case t.is("subject"):
		return constraintHint
	case t.is("in") && len(p.open) == 0:
		return "an interval belongs in the declaration, var x in [0, 1]; as a constraint, write 0 <= x <= 1"
	case t.is("dt"):
		return "write integral(u^2), with no dt"
	case before.is("if"), t.is("if"), t.is("else"):
		return "write if(condition, then, else); a range takes a condition as in i in 1..n if i != j"
	case before.kind == nameToken && before.word.symbol == nil && isFunction(before.text):
		return "the argument of a function goes in round brackets"
	case afterValue && (t.kind == nameToken || t.kind == openRound):
		return "an operator is missing; a product needs *, as in 2*x"
	case afterValue && t.kind == numberToken && len(p.open) > 0 && p.open[len(p.open)-1].kind == openSquare:
		return "an operator or a comma is missing; a matrix is written [[1, 2], [3, 4]]"
	case afterValue && t.kind == numberToken:
		return "an operator or a comma is missing"
	}
	return ""
}

const (
	dottedOperatorHint = "no operator has a dot: write dot(x, y), x^2, or element by element let z[i in 1..n] = x[i]*y[i]"
	functionHint       = "a function is defined with let, as in let f(a, b) = a*b"
	continuationHint   = "to go on over several lines, end each line with the operator, or put the expression in brackets"
	constraintHint     = "constraints need no keyword: write each on a line of its own"
)

// noRelation fails for a statement that is only an expression.
func (p *parser) noRelation(start token) {
	if start.kind == nameToken && start.word.symbol == nil && !isFunction(start.text) || start.is("min") || start.is("max") {
		p.checkKeyword(start)
	}
	if !p.atEnd() {
		p.unexpected("=, <= or >=", "")
	}
	hint := "a constraint needs =, <= or >=, and the objective starts with minimize or maximize"
	if start.kind == plus || start.kind == minus || p.peek.kind.continuesLine() && p.peek.kind >= plus {
		hint = continuationHint
	}
	fail(start.at, "this expression is not a statement", hint)
}

// checkKeyword fails if the first word of a statement seems meant as a keyword.
func (p *parser) checkKeyword(t token) {
	var hint string
	switch text := strings.ToLower(t.text); text {
	case "min", "max":
		hint = fmt.Sprintf("did you mean %q?", text+"imize")
	case "subject", "subj", "st", "such", "constraint", "constraints", "con", "equation":
		hint = constraintHint
	case "s":
		hint = pick(strings.HasPrefix(p.lexer.text[t.at+1:], "."), constraintHint, "")
	case "variable", "variables", "vars", "real":
		hint = `did you mean "var"?`
	case "parameter", "parameters", "const", "constant", "set":
		hint = `did you mean "param"?`
	case "input", "algebraic":
		hint = `did you mean "control"?`
	case "int", "integer", "binary":
		hint = integerHint
	case "for", "forall":
		hint = "a family of constraints is written label[i in 1..n]: x[i] >= 0"
	case "function", "def", "func":
		hint = functionHint
	case "solve", "end":
		hint = "a model needs no closing statement"
	default:
		if isObjective(t.text) {
			fail(t.at, t.word.String()+" must be followed by the objective", "write "+text+" (x - 1)^2, with no colon, equals sign or square brackets")
		}
		hint = source.DidYouMean(t.text, []string{"param", "let", "var", "state", "control", "time", "data", "minimize", "maximize"})
	}
	if hint != "" && t.word.symbol == nil {
		fail(t.at, "a statement cannot start with "+t.word.String(), hint)
	}
}

const intervalHint = "an interval is written [lower, upper], with inf where there is no bound"

const integerHint = "there are no integer variables; every variable is continuous"

// attributeHint returns the hint for a token that does not belong in a declaration.
func attributeHint(d *declaration, t token) string {
	name := d.name.text
	switch {
	case t.kind == equal, t.kind == colon, t.is("start"), t.is("init"), t.is("initial"):
		if d.kind == stateSymbol {
			return fmt.Sprintf("an initial value is a statement of its own, %s(0) = 1; a starting guess is written guess 1", name)
		}
		return fmt.Sprintf("a starting value is written %v %s guess 1; a constant is a param", d.kind, name)
	case t.kind == less, t.kind == greater:
		return "a bound cannot be strict; write <= or >="
	case t.is("integer"), t.is("binary"):
		return integerHint
	case t.kind == openRound && d.lower == nil && d.upper == nil && d.guess == nil:
		return "declare the name alone; indices go in square brackets, as in x[1..n]"
	case t.kind == nameToken && d.lower == nil && d.upper == nil && d.guess == nil:
		return cmp.Or(source.DidYouMean(t.text, []string{"guess", "in"}), "names are separated by commas")
	case t.kind == nameToken:
		return source.DidYouMean(t.text, []string{"guess"})
	}
	return ""
}

func characterHint(c rune) string {
	switch c {
	case '{', '}':
		return "indices go in square brackets, as in x[1..n] and sum(i in 1..n, x[i])"
	case '%':
		return "a comment starts with #, and a remainder is mod(a, b)"
	case '&', '|':
		return "conditions are joined by and and or; an absolute value is abs(x)"
	case '!', '~':
		return "a condition is negated by not(...), and unequal is !="
	case '\\':
		return continuationHint
	case '`':
		return "a derivative is written with a prime, x'; leave out the ``` round copied text"
	case '…':
		return "a range has two dots: 1..n"
	case '°':
		return "angles are in radians: write 30 * pi/180"
	case '√':
		return "write sqrt(x)"
	case '∑', '∏':
		return "write sum(i in 1..n, x[i]) or prod(i in 1..n, x[i])"
	case '∫':
		return "write integral(u^2)"
	}
	return ""
}
