package lang

import (
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/spline"
)

// This file expands the functions that a table defines: interp and spline.

// tableKey identifies a table by its arrays, so that its coefficients are found once.
type tableKey struct {
	cubic     bool
	xs, ys, z *array
}

// tabulated is a function of one or two numbers, with its points if it is linear.
type tabulated struct {
	function expr.Function
	points   problem.Table
}

// vector expands an argument that must be one. It may have gaps.
func (b *builder) vector(n *node, form string) *array {
	x := b.expand(n, anywhere)
	if x.rank() != 1 {
		b.fail(n.at, fmt.Sprintf("this is %v, where a vector must stand", x), "write "+form+", with lists or whole columns for xs and ys")
	}
	return x.array
}

// curvePoints expands the first two arguments of a call, which are the points of a curve.
func (b *builder) curvePoints(args []node, form string) (xs, ys *array) {
	xs, ys = b.vector(&args[0], form), b.vector(&args[1], form)
	if len(xs.items) != len(ys.items) {
		b.fail(args[1].at, fmt.Sprintf("there are %s for %s", counted(len(ys.items), "value", "values"), counted(len(xs.items), "point", "points")), "")
	}
	return xs, ys
}

// present returns the points of a curve that have no gap.
func present(xs, ys *array) (x, y []value) {
	for k := range xs.items {
		if (xs.items[k].uses|ys.items[k].uses)&gaps == 0 {
			x, y = append(x, xs.items[k]), append(y, ys.items[k])
		}
	}
	return x, y
}

// numbers returns some values of a spline's table, which must be constant.
func (b *builder) numbers(values []value, at offset) []float64 {
	b.steps.take(functionSteps*len(values), at)
	numbers := make([]float64, len(values))
	for k, v := range values {
		if b.refuseGap(v); !v.isConstant() {
			b.fail(at, "the table of a spline must be constant", "interp takes unknown points and values")
		}
		numbers[k] = v.number
	}
	return numbers
}

// curve returns the function through some constant points.
func (b *builder) curve(cubic bool, xs, ys *array, at offset) *tabulated {
	return b.tabulate(tableKey{cubic: cubic, xs: xs, ys: ys}, at, func() (t tabulated, err error) {
		x, y := present(xs, ys)
		t.points = problem.Table{X: b.numbers(x, at), Y: b.numbers(y, at)}
		t.function, err = pick(cubic, spline.Cubic, spline.Linear)(t.points.X, t.points.Y)
		return t, err
	})
}

func (b *builder) tabulate(key tableKey, at offset, build func() (tabulated, error)) *tabulated {
	if b.tables[key] == nil {
		t, err := build()
		if err != nil {
			b.fail(at, err.Error(), "")
		}
		b.terms.take(len(key.xs.items)*pick(key.z == nil, 1, len(key.ys.items)), at)
		b.tables[key] = &t
	}
	return b.tables[key]
}

// evaluate returns the value of a table's function.
func (b *builder) evaluate(f expr.Function, at offset, args ...value) value {
	b.steps.used += 2 * functionSteps
	var uses dependence
	for _, a := range args {
		uses |= a.uses
	}
	if uses&gaps != 0 {
		return absence(args...)
	}
	ids, numbers := make([]expr.ID, len(args)), make([]float64, len(args))
	for k, a := range args {
		if numbers[k] = a.number; uses != 0 {
			ids[k] = b.operand(a, at)
		}
	}
	if uses == 0 {
		return b.fold(expr.Add, expr.Evaluate(f, numbers, nil, nil), 0, at)
	}
	b.terms.used += len(ids)
	return value{id: b.graph.Call(f, ids...), uses: uses}
}

// linear returns the value of a linear table. In a control model the mesh can follow its corners.
func (b *builder) linear(t *tabulated, x value, at offset) value {
	switch {
	case x.isConstant():
		b.steps.used += 2 * functionSteps
		return b.fold(expr.Add, t.points.At(x.number), 0, at)
	case !b.hasTime || x.uses&gaps != 0:
		return b.evaluate(t.function, at, x)
	}
	b.terms.take(len(t.points.X)+elementSteps, at)
	id, err := b.Control.Lookup(t.points, x.id)
	if err != nil {
		b.fail(at, err.Error(), "")
	}
	return value{id: id, uses: x.uses}
}

func (b *builder) interp(n *node, in place) shaped {
	const form = "interp(xs, ys, x)"
	args := arguments(n, 3, form)
	xs, ys := b.curvePoints(args, form)
	if (xs.uses|ys.uses)&^gaps == 0 {
		t := b.curve(false, xs, ys, args[0].at)
		return b.each(b.expand(&args[2], in), n.at, func(x value) value { return b.linear(t, x, n.at) })
	}
	x, y := present(xs, ys)
	known := slices.DeleteFunc(slices.Clone(x), func(v value) bool { return !v.isConstant() })
	if len(known) > 0 || len(x) == 0 {
		if _, err := spline.Linear(b.numbers(known, n.at), make([]float64, len(known))); err != nil {
			b.fail(args[0].at, err.Error(), "")
		}
	}
	return b.permit(b.each(b.expand(&args[2], in), n.at, func(v value) value { return b.bisect(x, y, v, 0, len(x), n.at) }), n, in)
}

// bisect interpolates between points that depend on unknowns, by a tree of conditions. It looks
// for x among the pieces first to last; piece i ends at xs[i].
func (b *builder) bisect(xs, ys []value, x value, first, last int, at offset) value {
	b.steps.used += 2 * functionSteps
	switch {
	case first < last:
		middle := (first + last) / 2
		before := b.binary(expr.Less, x, xs[middle], at)
		switch before {
		case constant(1):
			return b.bisect(xs, ys, x, first, middle, at)
		case constant(0):
			return b.bisect(xs, ys, x, middle+1, last, at)
		}
		return b.branch(before, b.bisect(xs, ys, x, first, middle, at), b.bisect(xs, ys, x, middle+1, last, at), at)
	case first == 0:
		return ys[0]
	case first == len(xs) || xs[first] == xs[first-1]:
		return ys[first-1]
	}
	minus := func(u, v value) value { return b.binary(expr.Sub, u, v, at) }
	part := b.binary(expr.Div, minus(x, xs[first-1]), minus(xs[first], xs[first-1]), at)
	return b.binary(expr.Add, ys[first-1], b.binary(expr.Mul, part, minus(ys[first], ys[first-1]), at), at)
}

func (b *builder) spline(n *node, in place) shaped {
	const form, surfaceForm = "spline(xs, ys, x)", "spline(xs, ys, Z, x, y)"
	args := n.args[1:]
	if len(args) == 3 {
		xs, ys := b.curvePoints(args, form)
		f := b.curve(true, xs, ys, args[0].at).function
		return b.each(b.expand(&args[2], in), n.at, func(x value) value { return b.evaluate(f, n.at, x) })
	}
	if len(args) != 5 {
		fail(n.at, fmt.Sprintf(`"spline" takes 3 or 5 arguments, not %d`, len(args)), "write "+form+", or "+surfaceForm)
	}
	f := b.surface(b.vector(&args[0], surfaceForm), b.vector(&args[1], surfaceForm), &args[2], n.at)
	return b.pairwise(b.expand(&args[3], in), b.expand(&args[4], in), n.at, func(x, y value) value { return b.evaluate(f, n.at, x, y) })
}

func (b *builder) surface(xs, ys *array, matrix *node, at offset) expr.Function {
	z, shape := b.expand(matrix, anywhere), []int{len(xs.items), len(ys.items)}
	if !slices.Equal(z.shape(), shape) {
		b.fail(matrix.at, fmt.Sprintf("this is %v, but the points call for %s", z, describeShape(shape)),
			"Z[i, j] is the value at xs[i] and ys[j]; transpose(Z) exchanges rows and columns")
	}
	return b.tabulate(tableKey{true, xs, ys, z.array}, at, func() (t tabulated, err error) {
		rows := slices.Collect(slices.Chunk(b.numbers(z.array.items, matrix.at), max(shape[1], 1)))
		t.function, err = spline.NewSurface(b.numbers(xs.items, at), b.numbers(ys.items, at), rows)
		return t, err
	}).function
}
