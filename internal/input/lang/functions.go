package lang

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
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
	names := []string{
		"sum", "prod", "min", "max", "if", "atan2", "mod", "rows", "columns", "integral",
		"dot", "cross", "norm", "transpose", "sign", "interp", "spline", "has",
	}
	for op := expr.Abs; op.IsUnary(); op++ {
		names = append(names, op.String())
	}
	return names
}

func isFunction(name string) bool { return slices.Contains(functionNames(), name) }

// isBuiltIn reports whether a name means something without a declaration.
func isBuiltIn(name string) bool {
	return isFunction(name) || name == "pi" || name == "π" || name == "inf"
}

// call expands anything with round brackets after it: a function, a value at a time,
// or a column between its rows.
func (b *builder) call(n *node, in place) shaped {
	b.steps.used += functionSteps
	callee := &n.args[0]
	switch s := callee.root().symbol; {
	case callee.kind == columnNode:
		return b.interpolate(n, in)
	case callee.kind == nameNode && s != nil && s.kind == functionSymbol:
		return b.apply(s.macro, n, in)
	case callee.kind != nameNode, s != nil && (s.varies() || !isFunction(callee.word.text)):
		return b.permit(b.pointValue(n), n, in)
	}
	switch callee.word.text {
	case "sum":
		return b.sum(n, in)
	case "prod":
		return single(b.reduce(expr.Mul, 1, n, in))
	case "min":
		return b.extreme(expr.Min, math.Inf(1), n, in)
	case "max":
		return b.extreme(expr.Max, math.Inf(-1), n, in)
	case "if":
		return b.choose(arguments(n, 3, "if(condition, then, else)"), in)
	case "dot":
		return b.dot(n, in)
	case "cross":
		return b.cross(n, in)
	case "norm":
		return b.norm(n, in)
	case "transpose":
		return b.transpose(n, in)
	case "interp":
		return b.interp(n, in)
	case "spline":
		return b.spline(n, in)
	case "has":
		return b.has(n)
	case "rows":
		return single(b.size(&arguments(n, 1, "rows(table)")[0], 0))
	case "columns":
		return single(b.size(&arguments(n, 1, "columns(table)")[0], 1))
	case "integral":
		return b.permit(b.integral(n), n, in)
	}
	return b.callOnElements(n, in)
}

// callOnElements expands a function of numbers, which an array gets element by element.
func (b *builder) callOnElements(n *node, in place) shaped {
	callee := &n.args[0]
	switch callee.word.text {
	case "atan2":
		args := arguments(n, 2, "atan2(y, x)")
		return b.pairwise(b.expand(&args[0], in), b.expand(&args[1], in), n.at, func(y, x value) value { return b.binary(expr.Atan2, y, x, n.at) })
	case "mod":
		return b.mod(arguments(n, 2, "mod(a, b)"))
	case "sign":
		return b.each(b.expand(&arguments(n, 1, "")[0], in), n.at, func(x value) value {
			return b.binary(expr.Sub, b.binary(expr.Less, constant(0), x, n.at), b.binary(expr.Less, x, constant(0), n.at), n.at)
		})
	case "not":
		notNumber(n)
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
	return b.elementwise(op, b.expand(&arguments(n, 1, "")[0], in), n.at)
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

// overElements returns the array in a call such as sum(x), or nil if the call has another form.
func (b *builder) overElements(n *node, in place) *array {
	if len(n.args) != 2 || n.args[1].kind == rangeNode {
		return nil
	}
	return b.expand(&n.args[1], in).array
}

func (b *builder) sum(n *node, in place) shaped {
	if a := b.overElements(n, in); a != nil {
		return single(b.sumOf(len(a.items), n.at, func(k int) value { return a.items[k] }))
	}
	ranges, body := overRanges(n)
	s, numbers := b.newSum(), 0
	var arrays []shaped
	b.forEach(ranges, nil, nil, func() {
		x := b.expand(body, in)
		if arrays != nil {
			b.checkSummand(arrays[0], x, body)
		} else if numbers > 0 {
			b.checkSummand(shaped{}, x, body)
		}
		if x.array != nil {
			b.terms.take(len(x.array.items), body.at)
			arrays = append(arrays, x)
		} else {
			numbers++
			b.add(&s, x.value, body.at)
		}
	})
	if arrays != nil {
		return b.sumArrays(arrays, n.at)
	}
	return single(b.total(&s, n.at))
}

// reduce joins the elements of an array, or the values over some ranges, by op. Over none it gives neutral.
func (b *builder) reduce(op expr.Op, neutral float64, n *node, in place) value {
	all := constant(neutral)
	if a := b.overElements(n, in); a != nil {
		b.steps.take(len(a.items), n.at)
		for _, v := range a.items {
			all = b.join(op, neutral, all, v, n.at)
		}
		return all
	}
	if op != expr.Mul && n.args[1].kind != rangeNode {
		fail(n.at, fmt.Sprintf("%q takes two or more arguments, an array, or a range", op), fmt.Sprintf("write %v(a, b) or %[1]v(i in 1..n, x[i])", op))
	}
	ranges, body := overRanges(n)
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

// extreme expands min or max: over ranges, over one array, or over its arguments.
func (b *builder) extreme(op expr.Op, neutral float64, n *node, in place) shaped {
	if n.args[1].kind == rangeNode || len(n.args) == 2 {
		return single(b.reduce(op, neutral, n, in))
	}
	all := single(constant(neutral))
	for i := 1; i < len(n.args); i++ {
		at := n.args[i].at
		all = b.pairwise(all, b.expand(&n.args[i], in), at, func(x, y value) value { return b.join(op, neutral, x, y, at) })
	}
	return all
}

// choose expands if. Under a constant condition it leaves the other branch alone,
// which may then hold an index that is out of range.
func (b *builder) choose(args []node, in place) shaped {
	c := b.condition(&args[0], in)
	if c.isConstant() {
		defer b.loops.unsure()()
		return b.expand(&args[pick(c.number != 0, 1, 2)], in)
	}
	x, y := b.expand(&args[1], in), b.expand(&args[2], in)
	return b.pairwise(x, y, args[2].at, func(x, y value) value {
		return b.branch(c, x, y, args[pick(vec.IsFinite(x.number), 2, 1)].at)
	})
}

// branch returns x where a condition that is not constant holds, and y elsewhere.
func (b *builder) branch(c, x, y value, at offset) value {
	uses := c.uses | x.uses | y.uses
	if uses&gaps != 0 {
		return absence(c, x, y)
	}
	b.terms.used += 3
	return value{id: b.graph.If(c.id, b.operand(x, at), b.operand(y, at)), uses: uses}
}

// mod returns the remainder that has the sign of the divisor, which wraps an index round.
func (b *builder) mod(args []node) shaped {
	return b.pairwise(b.expand(&args[0], aRounding), b.expand(&args[1], aRounding), args[1].at, func(x, y value) value {
		quotient := b.unary(expr.Floor, b.binary(expr.Div, x, y, args[1].at), args[0].at)
		return b.binary(expr.Sub, x, b.binary(expr.Mul, y, quotient, args[0].at), args[0].at)
	})
}

// size returns the number of rows (level 0) or columns (level 1) of a table, or of
// values of the first or second index of an array.
func (b *builder) size(n *node, level int) value {
	if n.kind == nameNode && n.word.symbol != nil {
		switch s := n.word.symbol; {
		case s.kind == dataSymbol:
			return constant(float64(pick(level == 0, s.data.Rows(), s.data.width)))
		case level >= s.rank():
			fail(n.at, fmt.Sprintf("%v has %s", n.word, counted(s.rank(), "index", "indices")), "")
		case level >= len(s.levels):
			return constant(float64(s.arrays[len(s.arrays)-1].shape[level-len(s.levels)]))
		case len(s.levels[level]) == 0:
			return constant(0)
		default:
			return constant(float64(s.levels[level][0].count))
		}
	}
	if n.kind == columnNode && level == 0 {
		return constant(float64(b.column(n).table.Rows()))
	}
	x := b.expand(n, anywhere)
	if level >= x.rank() {
		fail(n.at, fmt.Sprintf("expected the name of a table or of something indexed, but this is %v", x), "write rows(obs)")
	}
	return constant(float64(x.array.shape[level]))
}
