package lang

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// lineCounter finds the lines of offsets that only increase, in one pass over the text.
type lineCounter struct {
	at       offset
	newlines int // before it
}

func (l *lineCounter) lineOf(text string, at offset) int {
	l.at, l.newlines = at, l.newlines+strings.Count(text[l.at:at], "\n")
	return l.newlines + 1
}

func (b *builder) constraint(c *constraint) {
	var stem string
	if c.label == nil {
		stem = b.Quotes.Add(b.unlabelled.lineOf(b.text, c.at), b.text[c.at:c.end])
	} else {
		if at, used := b.labels[c.label]; used {
			fail(c.at, fmt.Sprintf("the label %v is used already, on line %d", c.label, b.lineOf(at)), "give one of the two another label, or none")
		}
		b.labels[c.label], stem = c.at, c.label.text
	}
	b.countAhead(c.ranges, b.rows)
	parts, sides := make([]shaped, len(c.sides)+1), make([]value, len(c.sides)) // the last part is omega
	b.forEach(c.ranges, nil, &b.rows, func() {
		if !b.enterWindows(c.windows) {
			return
		}
		shape := b.expandParts(c, parts)
		b.noteEquation(c, parts)
		relate := func(k int, name string) {
			for i := range sides {
				sides[i] = parts[i].item(k)
			}
			if omega, kept := b.omega(c, sides, parts[len(sides)].item(k)); kept {
				b.relate(c, name, sides, omega)
			}
		}
		if shape == nil {
			relate(0, b.elementName(stem))
			return
		}
		b.rows.expect(float64(len(shape.items)), c.at)
		for k := range shape.items {
			relate(k, b.elementName(stem, shape.indices(k)...))
		}
	})
	b.checkSize(c.at)
}

// expandParts stores the sides of a constraint and then its omega. It returns one of them that
// is an array, or nil. The others have its shape, or are numbers that stand for every element.
func (b *builder) expandParts(c *constraint, parts []shaped) (shape *array) {
	for i := range parts {
		n, in := c.omega, anOmega
		if i < len(c.sides) {
			n, in = &c.sides[i], anywhere
		} else if n == nil {
			break
		}
		switch parts[i] = b.expand(n, in); {
		case parts[i].array == nil:
		case shape == nil && in == anOmega:
			b.failArray(n, parts[i])
		case shape == nil:
			shape = parts[i].array
		case !slices.Equal(shape.shape, parts[i].array.shape):
			b.fail(n.at, fmt.Sprintf("this is %v, but the constraint is on %v", parts[i], whole(shape)), "its parts must have one shape, or be single numbers")
		}
	}
	return shape
}

// row is lower ≤ body ≤ upper.
type row struct {
	body         value
	lower, upper float64
}

// relate adds the rows of one constraint. An expression between two constants makes
// one row. Any other chain makes one for each link, named label.1, label.2 and so on.
func (b *builder) relate(c *constraint, name string, sides []value, omega float64) {
	link := c.sides[1].link
	if len(sides) == 3 && link != equal && sides[0].isConstant() && sides[2].isConstant() {
		r := row{sides[1], sides[0].number, sides[2].number}
		if link == atLeast {
			r.lower, r.upper = r.upper, r.lower
		}
		b.addRow(name, r, omega, c.sides[0].at)
		return
	}
	for i := 1; i < len(sides); i++ {
		part := name
		if len(sides) > 2 {
			part += "." + strconv.Itoa(i)
			b.steps.used += len(part) / bytesPerStep
		}
		b.noteComparison(&c.sides[i-1], &c.sides[i], sides[i-1], sides[i])
		b.addRow(part, b.newRow(sides[i-1], link, sides[i], c.sides[i].at), omega, c.sides[i-1].at)
	}
}

// newRow makes a constant side the bound, so that the multiplier is the rate at
// which the optimum changes with it. Otherwise the row is left minus right.
func (b *builder) newRow(left value, link tokenKind, right value, at offset) row {
	switch {
	case right.isConstant() && vec.IsFinite(left.number):
	case left.isConstant():
		left, right = right, left
		if link != equal {
			link = pick(link == atMost, atLeast, atMost)
		}
	default:
		left, right = b.binary(expr.Sub, left, right, at), constant(0)
	}
	return row{
		body:  left,
		lower: pick(link == atMost, math.Inf(-1), right.number),
		upper: pick(link == atLeast, math.Inf(1), right.number),
	}
}

// omega checks that of a constraint, and reports whether the constraint is kept: a soft one that
// reads a missing cell is not.
func (b *builder) omega(c *constraint, sides []value, omega value) (float64, bool) {
	if omega.uses&gaps != 0 || omega.number != 0 && slices.ContainsFunc(sides, func(v value) bool { return v.uses&gaps != 0 }) {
		return 0, false
	}
	if omega.number < 0 || !vec.IsFinite(omega.number) {
		b.fail(c.omega.at, "omega must be positive and finite, but is "+show(omega.number), "the smaller it is, the more the constraint counts; 0 makes it hard")
	}
	return omega.number, true
}

func (b *builder) addRow(name string, r row, omega float64, at offset) {
	checkBounds(name, r.lower, r.upper, at)
	b.rows.take(1, at)
	id := b.operand(r.body, at)
	if b.hasTime {
		if b.Control.Varies(id) {
			b.countInPhases(b.during, at)
		}
		b.Control.Constrain(name, id, r.lower, r.upper, omega)
		b.Control.Constraints[len(b.Control.Constraints)-1].During = b.during
	} else {
		b.Static.AddRow(name, model.Function{Expr: id}, r.lower, r.upper, omega)
	}
}
