package lang

import (
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// A missing cell gives a value that is absent, and so is all that is computed from it, until it
// reaches what can be left out: a soft constraint, a point of a table, or a square. A square
// counts as 0, and what is computed from it is marked as reduced, since only the objective may
// take that: a square inside a residual must take the whole residual with it.
//
// Such a value holds in its number the place of its first missing cell in builder.missing.

// missingCell is a cell that the model has read and found empty.
type missingCell struct {
	column *column
	row    int
}

// gap returns the value of a missing cell.
func (b *builder) gap(c *column, row int) value {
	place, known := c.gaps[row]
	if !known {
		place, b.missing = len(b.missing), append(b.missing, missingCell{c, row})
		c.gaps[row] = place
	}
	return value{number: float64(place), uses: absent}
}

// absence returns the value of a function of some operands, of which one has a gap.
func absence(operands ...value) value {
	v := value{uses: absent}
	for _, a := range slices.Backward(operands) {
		if v.uses |= a.uses &^ reduced; a.uses&gaps != 0 {
			v.number = a.number
		}
	}
	return v
}

// combineGaps returns x op y, where one of them has a gap. A unary operation has 0 for y.
func (b *builder) combineGaps(op expr.Op, x, y value, at offset) value {
	result := absence(x, y)
	isSquare := op == expr.Pow && y == constant(2) || op == expr.Mul && x == y // two residuals that lack one cell are equal
	switch {
	case isSquare && result.uses != absent && !b.isRoot(x),
		(op == expr.Mul || op == expr.Div) && b.isSquare(x) && y.uses&absent != 0,
		op == expr.Mul && b.isSquare(y) && x.uses&absent != 0:
		result.id = expr.Zero
	case (x.uses|y.uses)&absent != 0:
		return result
	case op == expr.Neg, op == expr.Sqrt:
		result.id = b.graph.Unary(op, x.id)
	case op == expr.Add, op == expr.Sub, op == expr.Mul, op == expr.Div && y.uses&gaps == 0, isSquare:
		result.id = b.node(b.binary(op, x.withoutGaps(), y.withoutGaps(), at))
	default:
		return result
	}
	result.uses ^= absent | reduced
	return result
}

// withoutGaps returns what is left of a reduced value. Any other stays as it is.
func (v value) withoutGaps() value {
	if v.uses&reduced == 0 {
		return v
	}
	return value{id: v.id, uses: v.uses &^ reduced}
}

// isSquare reports whether a value is a square, or one that has been left out.
func (b *builder) isSquare(v value) bool {
	if v.isConstant() || v.uses&absent != 0 {
		return false
	}
	n := b.graph.Node(v.id)
	return v.id == expr.Zero || n.Op == expr.Pow && b.graph.Node(n.B).Op == expr.Const && b.graph.Node(n.B).Value() == 2
}

// isRoot reports whether a value is a multiple of a norm that has lost some of its squares.
func (b *builder) isRoot(v value) bool {
	if v.uses&reduced == 0 {
		return false
	}
	n := b.graph.Node(v.id)
	return n.Op == expr.Sqrt || (n.Op == expr.Mul || n.Op == expr.Div) && (b.graph.Node(n.A).Op == expr.Sqrt || b.graph.Node(n.B).Op == expr.Sqrt)
}

// refuseGap fails, at the cell, if a value has a gap.
func (b *builder) refuseGap(v value) {
	if v.uses&gaps == 0 {
		return
	}
	cell := b.missing[int(v.number)]
	e := cell.column.table.MissingError(cell.row, cell.column.number)
	if !b.outsideText {
		e.Msg += fmt.Sprintf(", and line %d of the model cannot do without it", b.lineOf(b.statementAt))
	}
	e.Hint = fmt.Sprintf("fill it in, or guard its use with has(%s[i]); only soft constraints, squares in the objective and interpolation leave it out by themselves", cell.column.name)
	check(e)
}

// has expands has(obs.y[i]). A cell that the model asks about first needs no warning.
func (b *builder) has(n *node) shaped {
	arg := &arguments(n, 1, "has(obs.y[i])")[0]
	known := len(b.missing)
	v := b.eval(arg, anywhere)
	if len(b.missing) == known+1 && arg.kind == indexNode && arg.root().symbol.kind == dataSymbol {
		delete(b.missing[known].column.gaps, b.missing[known].row)
		b.missing = b.missing[:known]
	}
	return single(constant(pick(v.uses&gaps == 0, 1.0, 0)))
}

// warnOfGaps names each column that has cost the model some of its terms.
func (b *builder) warnOfGaps() {
	warned := map[*column]bool{}
	for _, cell := range b.missing {
		if c := cell.column; !warned[c] {
			warned[c] = true
			b.warn("%s has %s; what reads %s is left out",
				c.name, counted(len(c.gaps), "missing value", "missing values"), pick(len(c.gaps) == 1, "it", "them"))
		}
	}
}
