package lang

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/input/table"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/source"
)

// dataset is a table, with what the model has used of it.
type dataset struct {
	*table.Table
	name    string
	unit    table.Unit // as declared, or empty
	width   int
	columns map[string]*column // by the name that the model gives
	asked   map[int]string     // the first such name of each
	used    map[int]*column    // by number

	axis   *column // the first column, once another is interpolated
	inTime *column // the first that is interpolated in time
	times  *column // one that gives the horizon, or the times of values
}

// column is a column that the model reads.
type column struct {
	table    *dataset
	name     string // such as "obs.y"
	number   int
	whole    *array      // once it is used whole
	gaps     map[int]int // the place in builder.missing of each missing row that has been read
	overTime expr.ID     // once it is interpolated in time
	series   int         // its place in Program.Data, from then on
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
	memory.Need(bytesPerTableByte * int64(len(raw)))
	t, err := table.Parse(path, raw, table.Options{Names: b.columns[key(d.name.text)], Decimal: d.decimal, Sheet: d.sheet, Unit: d.unit})
	check(err)
	s.data = &dataset{
		Table: t, name: d.name.text, unit: d.unit, width: t.Columns(),
		columns: map[string]*column{}, asked: map[int]string{}, used: map[int]*column{},
	}
	b.datasets = append(b.datasets, s.data)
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
	c := d.numbered(number)
	d.columns[name], c.name = c, n.word.text+"."+name
	return c
}

// numbered returns a column by its place, from 0.
func (d *dataset) numbered(number int) *column {
	if d.used[number] == nil {
		d.used[number] = &column{table: d, name: d.name + "." + d.Label(number), number: number, gaps: map[int]int{}}
	}
	return d.used[number]
}

// cell returns the value in a row of a column.
func (b *builder) cell(c *column, row int) value {
	number, err := c.table.Value(row, c.number)
	if check(err); math.IsNaN(number) {
		return b.gap(c, row)
	}
	return constant(number)
}

func (b *builder) wholeColumn(c *column, at offset) *array {
	if c.whole == nil {
		c.whole = b.newArray([]int{c.table.Rows()}, at, func(row int) value { return b.cell(c, row) }).array
	}
	return c.whole
}

// cells expands obs.y[i] or obs[i, j], where an index may be a range.
func (b *builder) cells(name *node, subscripts []node, in place) shaped {
	d := b.dataset(name)
	switch {
	case name.kind == columnNode && len(subscripts) == 1:
		c := b.column(name)
		if in == theHorizon || in == aTime {
			d.times = pick(d.times == nil || c.number < d.times.number, c, d.times)
		}
		return b.selection(name, d.Rows(), subscripts, func(row int, _ []node) shaped { return single(b.cell(c, row)) })
	case name.kind != nameNode || len(subscripts) != 2:
		fail(name.at, "this is not a cell of "+name.word.String(), fmt.Sprintf("write %s.y[row] or %[1]s[row, column]", name.word.text))
	}
	return b.selection(name, d.Rows(), subscripts, func(row int, rest []node) shaped {
		return b.selection(name, d.width, rest, func(number int, _ []node) shaped { return single(b.cell(d.numbered(number), row)) })
	})
}

// interpolate expands obs.y(x).
func (b *builder) interpolate(n *node, in place) shaped {
	c := b.column(&n.args[0])
	d, x := c.table, b.expand(&arguments(n, 1, c.name+"(t)")[0], in)
	if d.axis == nil {
		number, err := d.Axis()
		check(err)
		d.axis = d.numbered(number)
	}
	xs, ys := b.wholeColumn(d.axis, n.at), b.wholeColumn(c, n.at)
	if len(c.gaps) == d.Rows() {
		b.refuseGap(ys.items[0])
	}
	curve := b.curve(false, xs, ys, n.at)
	return b.each(x, n.at, func(x value) value {
		if !b.hasTime || x.id != b.Control.Time() || x.uses != onTime {
			return b.linear(curve, x, n.at)
		}
		if c.overTime == expr.Zero {
			c.overTime, d.inTime = b.linear(curve, x, n.at).id, cmp.Or(d.inTime, c)
			b.noteCurve(c, curve.points)
		}
		return value{id: c.overTime, uses: onTime}
	})
}
