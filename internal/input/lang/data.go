package lang

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/table"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// dataset is a table, with what the model has used of it.
type dataset struct {
	*table.Table
	width   int
	columns map[string]*column // by the name that the model gives
	asked   map[int]string     // the first such name of each
	axis    []float64          // the first column, once another is interpolated
}

// column is a column that the model names.
type column struct {
	name     string // such as "obs.y"
	number   int
	values   []float64 // once it is interpolated
	overTime expr.ID   // once it is interpolated in time
	series   int       // its place in Program.Data, from then on
}

func (b *builder) declareData(d *dataStatement) {
	s := b.define(d.name, dataSymbol)
	path := filepath.FromSlash(strings.ReplaceAll(d.file.text, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(b.Files[0]), path)
	}
	o := b.sets.find(d.name.word, "")
	if o != nil {
		path = o.Value
	}
	raw, err := b.read(path, table.MaxBytes)
	if e, ok := errors.AsType[*source.Error](err); ok && o == nil {
		fail(d.file.at, e.File+": "+e.Msg, e.Hint)
	}
	check(err)
	if b.tableBytes += int64(len(raw)); b.tableBytes > table.MaxBytes {
		fail(d.file.at, fmt.Sprintf("the data files together are larger than the limit of %d MiB", table.MaxBytes>>20), "")
	}
	b.steps.take(tableSteps, d.file.at)
	t, err := table.Parse(path, raw, table.Options{Names: b.columns[key(d.name.text)], Decimal: d.decimal})
	check(err)
	s.data = &dataset{Table: t, width: t.Columns(), columns: map[string]*column{}, asked: map[int]string{}}
	if !slices.Contains(b.Files, path) {
		b.Files = append(b.Files, path)
	}
}

// check ends the build with an error in a data file.
func check(err error) {
	if err != nil {
		panic(abort{err})
	}
}

// dataset returns the table that a name or a column refers to.
func (b *builder) dataset(n *node) *dataset {
	switch s := n.word.symbol; {
	case s == nil:
		b.unknownName(n, "table")
	case s.kind != dataSymbol:
		fail(n.at, fmt.Sprintf("%v is %s, not a table, so it has no columns", n.word, s.kind.noun()), "a product needs *")
	}
	return n.word.symbol.data
}

func (b *builder) column(n *node) *column {
	d, heading := b.dataset(n), &n.args[0]
	name := heading.word.text
	b.steps.used += functionSteps + len(name)/maxNameLength
	if c := d.columns[name]; c != nil {
		return c
	}
	number, err := d.Find(name)
	if err != nil {
		fail(heading.at, err.Msg, err.Hint)
	}
	if other := d.asked[number]; strings.EqualFold(other, name) {
		fail(heading.at, fmt.Sprintf("%q and %q are the same column of %v", other, name, n.word),
			"if they are meant to be, spell them alike; if not, the file lacks one of them")
	}
	d.asked[number] = name
	d.columns[name] = &column{name: n.word.text + "." + name, number: number}
	return d.columns[name]
}

func (b *builder) wholeColumn(n *node) {
	name := b.column(n).name
	fail(n.at, name+" is a whole column", fmt.Sprintf("write %s[i] for a row, or %[1]s(t) to interpolate", name))
}

// cell expands obs.y[i] or obs[i, j].
func (b *builder) cell(name *node, subscripts []node) value {
	d := b.dataset(name)
	var column int
	switch {
	case name.kind == columnNode && len(subscripts) == 1:
		column = b.column(name).number
	case name.kind == nameNode && len(subscripts) == 2:
		column = b.position(span{first: 1, step: 1, count: int64(d.width)}, &subscripts[1], name.word)
	default:
		fail(name.at, "this is not a cell of "+name.word.String(), fmt.Sprintf("write %s.y[row] or %[1]s[row, column]", name.word.text))
	}
	row := b.position(span{first: 1, step: 1, count: int64(d.Rows())}, &subscripts[0], name.word)
	number, err := d.Value(row, column)
	check(err)
	return constant(number)
}

// interpolate expands obs.y(x).
func (b *builder) interpolate(n *node, in place) value {
	d, c := b.dataset(&n.args[0]), b.column(&n.args[0])
	x := b.eval(&arguments(n, 1, c.name+"(t)")[0], in)
	var err error
	if d.axis == nil {
		d.axis, err = d.Axis()
		check(err)
	}
	if c.values == nil {
		c.values, err = d.Column(c.number)
		check(err)
	}
	curve := problem.Table{X: d.axis, Y: c.values}
	switch {
	case x.isConstant():
		b.steps.used += 2 * functionSteps
		return b.fold(expr.Add, curve.At(x.number), 0, n.at)
	case !b.hasTime:
		const termsPerRow = 13 // of the search for the piece, and of the line through it
		b.terms.expect(float64(b.graph.Len()+termsPerRow*d.Rows()), n.at)
		return value{id: curve.Expr(b.graph, x.id), uses: x.uses}
	case x.id != b.Control.Time():
		return value{id: b.lookup(curve, x, n.at), uses: x.uses}
	case c.overTime == expr.Zero:
		c.overTime = b.lookup(curve, x, n.at)
		b.noteCurve(c, d.axis)
	}
	return value{id: c.overTime, uses: x.uses}
}

func (b *builder) lookup(curve problem.Table, x value, at offset) expr.ID {
	b.terms.take(len(curve.X)+elementSteps, at)
	id, err := b.Control.Lookup(curve, x.id)
	if err != nil {
		b.fail(at, err.Error(), "")
	}
	return id
}
