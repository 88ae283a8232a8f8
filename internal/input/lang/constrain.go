package lang

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// unlabelled names constraints by their line: "line 7", then "line 7 (2)".
type unlabelled struct {
	at              offset // of the last one
	newlines, count int    // before it, and on its line
}

func (u *unlabelled) name(text string, at offset) string {
	if passed := strings.Count(text[u.at:at], "\n"); passed > 0 {
		u.newlines, u.count = u.newlines+passed, 0
	}
	u.at = at
	name := "line " + strconv.Itoa(u.newlines+1)
	if u.count++; u.count > 1 {
		name += " (" + strconv.Itoa(u.count) + ")"
	}
	return name
}

func (b *builder) constraint(c *constraint) {
	var stem string
	if c.label == nil {
		stem = b.unlabelled.name(b.text, c.at)
	} else {
		if at, used := b.labels[c.label]; used {
			fail(c.at, fmt.Sprintf("the label %v is used already, on line %d", c.label, b.lineOf(at)), "give one of the two another label, or none")
		}
		b.labels[c.label], stem = c.at, c.label.text
	}
	b.countAhead(c.ranges, b.rows)
	var sides []value
	b.forEach(c.ranges, nil, &b.rows, func() {
		sides = sides[:0]
		for i := range c.sides {
			sides = append(sides, b.eval(&c.sides[i], anywhere))
		}
		b.relate(c, b.elementName(stem), sides)
	})
	b.checkSize(c.at)
}

// row is lower ≤ body ≤ upper.
type row struct {
	body         value
	lower, upper float64
}

// relate adds the rows of one constraint. An expression between two constants makes
// one row. Any other chain makes one for each link, named label.1, label.2 and so on.
func (b *builder) relate(c *constraint, name string, sides []value) {
	link, omega := c.sides[1].link, b.omega(c)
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

func (b *builder) omega(c *constraint) float64 {
	if c.omega == nil {
		return 0
	}
	omega := b.eval(c.omega, anOmega).number
	if omega < 0 || !vec.IsFinite(omega) {
		b.fail(c.omega.at, "omega must be positive and finite, but is "+show(omega), "the smaller it is, the more the constraint counts; 0 makes it hard")
	}
	return omega
}

func (b *builder) addRow(name string, r row, omega float64, at offset) {
	checkBounds(name, r.lower, r.upper, at)
	b.rows.take(1, at)
	id := b.operand(r.body, at)
	if b.hasTime {
		b.Control.Constrain(name, id, r.lower, r.upper, omega)
	} else {
		b.Static.AddRow(name, model.Function{Expr: id}, r.lower, r.upper, omega)
	}
}
