package lang

import (
	"cmp"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Comparison is a place where a static model sets a function of its variables against data: the two sides
// of a soft equation, or a difference. Only the model as a whole shows whether a difference is a residual.
type Comparison struct {
	Name    string // of the data, such as "obs.y"
	Against string // of the one other column that the function reads; if there is none, X counts the points
	X, Y    []float64
	Fitted  []expr.ID

	Residual expr.ID // the first difference, or the body of the first equation

	// The function on an even grid, unless it depends on more than X.
	CurveX []float64
	Curve  []expr.ID

	function node
	abscissa *node
}

// curvePoints is about one for every third pixel of a plot.
const curvePoints = 129

// Comparisons reads a static model again, with more nodes in its graph, and returns where it meets its data.
func (s *Source) Comparisons() (*Program, []*Comparison, error) {
	l := s.loader()
	l.comparing = true
	b, err := l.open(s.path, s.sets)
	if err != nil {
		return nil, nil, err
	}
	all := slices.DeleteFunc(b.meetings, func(c *Comparison) bool { return len(c.X) == 0 })
	b.comparing = false
	for _, c := range all {
		if attempt("", b.text, func() { b.drawCurve(c) }) != nil { // it is undefined between the data, or needs an index
			c.CurveX, c.Curve, b.stack = nil, nil, b.stack[:0]
		}
	}
	return new(b.Program), all, nil
}

// dataName returns the name of a column or an array of params that n reads whole or by a running index, or "".
func (b *builder) dataName(n *node) string {
	head, runs, known := n, true, true
	if n.kind == indexNode {
		head, runs = &n.args[0], false
		for k := range n.args[1:] {
			n.args[1+k].walk(func(part *node) {
				if part.kind == nameNode {
					known = known && part.word.symbol != nil
					runs = runs || known && part.word.symbol.kind == indexSymbol
				}
			})
		}
	}
	switch {
	case !runs || !known || head.kind != nameNode && head.kind != columnNode || head.word.symbol == nil:
	case head.kind == columnNode:
		return head.word.text + "." + head.args[0].word.text
	case head.word.symbol.kind == paramSymbol && head.word.symbol.rank() > 0:
		return head.word.text
	}
	return ""
}

// measuredName is dataName for data that may stand in a built-in function, as in log(obs.y[i]).
func (b *builder) measuredName(n *node) string {
	if n.kind != callNode || len(n.args) != 2 || n.args[0].kind != nameNode || n.args[0].word.symbol != nil {
		return b.dataName(n)
	}
	if inner := b.dataName(&n.args[1]); inner != "" {
		return n.args[0].word.text + "(" + inner + ")"
	}
	return ""
}

// noteDifference looks for data at either end of a sum, whose other terms they are subtracted from or subtract.
func (b *builder) noteDifference(n *node, sum shaped) shaped {
	if !b.comparing || b.hasTime || sum.uses&onVariable == 0 {
		return sum
	}
	terms, last := n.args, len(n.args)-1
	data, function := &terms[last], node{kind: sumNode, at: n.at, args: terms[:last]}
	if data.link != minus || b.measuredName(data) == "" {
		if terms[1].link != minus {
			return sum
		}
		data, function.args = &terms[0], slices.Clone(terms[1:])
		for k, term := range function.args {
			function.args[k].link = pick(term.link == minus, plus, minus)
		}
	}
	if last == 1 {
		function = function.args[0]
	}
	b.compare(data, function, sum)
	return sum
}

// noteEquation looks for data on either side of an equation, given their values.
func (b *builder) noteEquation(c *constraint, sides []shaped) {
	if b.comparing && !b.hasTime && len(c.sides) == 2 && c.sides[1].link == equal && !b.compare(&c.sides[1], c.sides[0], sides[0]) {
		b.compare(&c.sides[0], c.sides[1], sides[1])
	}
}

// compare adds the present values of some data and of a function to their comparison. It reports whether they are data.
func (b *builder) compare(data *node, function node, residual shaped) bool {
	name := b.measuredName(data)
	if name == "" {
		return false
	}
	c := b.compared[data]
	if c == nil {
		c = &Comparison{Name: name, function: function}
		b.findAbscissa(c)
		b.compared[data], b.meetings = c, append(b.meetings, c)
	}
	b.comparing = false // what is inside has been noted already
	defer func() { b.comparing = true }()
	y, fitted, x := b.expand(data, anywhere), b.expand(&function, anywhere), shaped{}
	if c.abscissa != nil {
		if x = b.expand(c.abscissa, anywhere); x.array != nil && !slices.Equal(x.shape(), y.shape()) {
			c.abscissa, c.Against = nil, ""
		}
	}
	for k, v := range y.items() {
		if f := fitted.item(k); v.isConstant() && f.uses == onVariable {
			at := float64(len(c.X) + 1)
			if c.abscissa != nil {
				at = x.item(k).number
			}
			c.Residual = cmp.Or(c.Residual, residual.item(k).id)
			c.X, c.Y, c.Fitted = append(c.X, at), append(c.Y, v.number), append(c.Fitted, f.id)
		}
	}
	return true
}

// findAbscissa looks for the one column that a function reads, or else the one index.
func (b *builder) findAbscissa(c *Comparison) {
	for _, nameOf := range []func(*node) string{b.dataName, indexName} {
		found := map[string]*node{}
		replaced(c.function, func(n *node) (node, bool) {
			name := nameOf(n)
			if name != "" {
				found[name] = n
			}
			return *n, name != "" || n.kind == indexNode
		})
		for name, n := range found {
			if len(found) == 1 {
				c.Against, c.abscissa = name, n
			}
		}
		if len(found) > 0 {
			return
		}
	}
}

func indexName(n *node) string {
	if n.kind == nameNode && n.word.symbol != nil && n.word.symbol.kind == indexSymbol {
		return n.word.text
	}
	return ""
}

// replaced returns a copy of n with what change makes of its parts, from the outside in. It stops where change says so.
func replaced(n node, change func(*node) (node, bool)) node {
	if other, done := change(&n); done {
		other.link = n.link
		return other
	}
	if n.kind != columnNode {
		n.args = slices.Clone(n.args)
		for k, part := range n.args {
			n.args[k] = replaced(part, change)
		}
	}
	return n
}

// drawCurve expands a function with numbers in place of its abscissa.
func (b *builder) drawCurve(c *Comparison) {
	if c.abscissa == nil {
		return
	}
	low, high := slices.Min(c.X), slices.Max(c.X)
	for k := range curvePoints {
		x := low + (high-low)*float64(k)/(curvePoints-1)
		at := replaced(c.function, func(n *node) (node, bool) { return literal(x, n.at), sameText(n, c.abscissa) })
		if v := b.eval(&at, anywhere); v.uses == onVariable {
			c.CurveX, c.Curve = append(c.CurveX, x), append(c.Curve, v.id)
		}
	}
}

// sameText reports whether two expressions are written alike, whatever operator stands before them.
func sameText(a, b *node) bool {
	return a.kind == b.kind && a.word == b.word && a.number == b.number &&
		slices.EqualFunc(a.args, b.args, func(p, q node) bool { return p.link == q.link && sameText(&p, &q) })
}
