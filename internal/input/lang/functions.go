package lang

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// elementary returns the function of one argument that has the given name.
func elementary(name string) (expr.Op, bool) {
	for op := expr.Abs; op.IsUnary(); op++ {
		if op != expr.Not && op.String() == name {
			return op, true
		}
	}
	return 0, false
}

func functionNames() []string {
	names := []string{"sum", "prod", "min", "max", "if", "atan2", "mod", "rows", "columns", "integral"}
	for op := expr.Abs; op.IsUnary(); op++ {
		names = append(names, op.String())
	}
	return names
}

func isFunction(name string) bool { return slices.Contains(functionNames(), name) }

// call expands anything with round brackets after it: a function, a value at a time,
// or a column between its rows.
func (b *builder) call(n *node, in place) value {
	b.steps.used += functionSteps
	callee := &n.args[0]
	switch s := callee.root().symbol; {
	case callee.kind == columnNode:
		return b.interpolate(n, in)
	case callee.kind != nameNode, s != nil && (s.varies() || !isFunction(callee.word.text)):
		return b.permit(b.pointValue(n), n, in)
	}
	switch callee.word.text {
	case "sum":
		return b.sum(n, in)
	case "prod":
		return b.reduce(expr.Mul, 1, n, in)
	case "min":
		return b.extreme(expr.Min, math.Inf(1), n, in)
	case "max":
		return b.extreme(expr.Max, math.Inf(-1), n, in)
	case "if":
		return b.choose(arguments(n, 3, "if(condition, then, else)"), in)
	case "atan2":
		args := arguments(n, 2, "atan2(y, x)")
		return b.binary(expr.Atan2, b.eval(&args[0], in), b.eval(&args[1], in), n.at)
	case "mod":
		return b.mod(arguments(n, 2, "mod(a, b)"))
	case "rows":
		return b.size(&arguments(n, 1, "rows(table)")[0], 0)
	case "columns":
		return b.size(&arguments(n, 1, "columns(table)")[0], 1)
	case "integral":
		return b.permit(b.integral(n), n, in)
	case "not":
		b.notNumber(n)
	case "pi", "π", "inf":
		fail(n.at, callee.word.String()+" is a number, not a function", "a product needs *")
	}
	op, ok := elementary(callee.word.text)
	if !ok {
		b.unknownName(callee, "function")
	}
	if op == expr.Floor || op == expr.Ceil {
		in = aRounding
	}
	return b.unary(op, b.eval(&arguments(n, 1, "")[0], in), n.at)
}

// arguments returns those of a call, which must be so many. An empty form stands for f(x).
func arguments(n *node, count int, form string) []node {
	if len(n.args)-1 != count {
		if form == "" {
			form = n.root().text + "(x)"
		}
		fail(n.at, fmt.Sprintf("%v takes %s, not %d", n.root(), counted(count, "argument", "arguments"), len(n.args)-1), "write "+form)
	}
	return n.args[1:]
}

func counted(n int, one, many string) string { return fmt.Sprintf("%d %s", n, pick(n == 1, one, many)) }

// overRanges splits the arguments of a call such as sum(i in 1..n, x[i]).
func overRanges(n *node) (ranges []node, body *node) {
	last := len(n.args) - 1
	if last < 2 || n.args[1].kind != rangeNode || n.args[last].kind == rangeNode {
		fail(n.at, n.root().String()+" takes ranges and then an expression", "write "+n.root().text+"(i in 1..n, x[i])")
	}
	return checkRanges(n.args[1:last]), &n.args[last]
}

func (b *builder) sum(n *node, in place) value {
	ranges, body := overRanges(n)
	s := b.newSum()
	b.forEach(ranges, nil, nil, func() { b.add(&s, b.eval(body, in), body.at) })
	return b.total(&s, n.at)
}

// reduce joins the values over some ranges by op. Over no values it gives neutral.
func (b *builder) reduce(op expr.Op, neutral float64, n *node, in place) value {
	ranges, body := overRanges(n)
	all := constant(neutral)
	b.forEach(ranges, nil, nil, func() { all = b.join(op, neutral, all, b.eval(body, in), body.at) })
	return all
}

func (b *builder) join(op expr.Op, neutral float64, x, y value, at offset) value {
	switch constant(neutral) {
	case x:
		return y
	case y:
		return x
	}
	return b.binary(op, x, y, at)
}

// extreme expands min or max, over ranges or over its arguments.
func (b *builder) extreme(op expr.Op, neutral float64, n *node, in place) value {
	if n.args[1].kind == rangeNode {
		return b.reduce(op, neutral, n, in)
	}
	if len(n.args) < 3 {
		fail(n.at, fmt.Sprintf("%q takes two or more arguments, or a range", op), fmt.Sprintf("write %v(a, b) or %[1]v(i in 1..n, x[i])", op))
	}
	all := constant(neutral)
	for i := 1; i < len(n.args); i++ {
		all = b.join(op, neutral, all, b.eval(&n.args[i], in), n.args[i].at)
	}
	return all
}

// choose expands if. Under a constant condition it leaves the other branch alone,
// which may then hold an index that is out of range.
func (b *builder) choose(args []node, in place) value {
	c := b.condition(&args[0], in)
	if c.isConstant() {
		defer b.loops.unsure()()
		return b.eval(&args[pick(c.number != 0, 1, 2)], in)
	}
	x, y := b.eval(&args[1], in), b.eval(&args[2], in)
	b.terms.used += len(args)
	return value{id: b.graph.If(c.id, b.operand(x, args[1].at), b.operand(y, args[2].at)), uses: c.uses | x.uses | y.uses}
}

// mod returns the remainder that has the sign of the divisor, which wraps an index round.
func (b *builder) mod(args []node) value {
	x, y := b.eval(&args[0], aRounding), b.eval(&args[1], aRounding)
	quotient := b.unary(expr.Floor, b.binary(expr.Div, x, y, args[1].at), args[0].at)
	return b.binary(expr.Sub, x, b.binary(expr.Mul, y, quotient, args[0].at), args[0].at)
}

// size returns the number of rows (level 0) or columns (level 1) of a table, or of
// values of the first or second index of an array.
func (b *builder) size(n *node, level int) value {
	if n.kind != nameNode {
		fail(n.at, "expected the name of a table or of something indexed", "write rows(obs)")
	}
	s := n.word.symbol
	switch {
	case s == nil:
		b.unknownName(n, "name")
	case s.kind == dataSymbol:
		return constant(float64(pick(level == 0, s.data.Rows(), s.data.width)))
	case level >= len(s.levels):
		fail(n.at, fmt.Sprintf("%v has %s", n.word, counted(len(s.levels), "index", "indices")), "")
	case len(s.levels[level]) == 0:
		return constant(0)
	}
	return constant(float64(s.levels[level][0].count))
}
