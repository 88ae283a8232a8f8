package lang

import (
	"cmp"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
)

// plots gathers the data that a report draws beside the trajectories: columns that
// are interpolated in time, and cells or params that are compared with a value at a fixed time.
type plots struct {
	points   map[expr.ID]sample    // the values taken at constant times
	measured map[[2]string][]point // by the names of the column and of the trajectory
}

// sample is a trajectory at a time. It has no name if it is a longer expression.
type sample struct {
	name string
	time float64
}

type point struct{ time, value float64 }

func (b *builder) notePoint(id expr.ID, of, time value) {
	if time.isConstant() {
		b.points[id] = sample{b.trajectories[of.id], time.number}
	}
}

// mostNamed is how many elements of lets are kept for plotting.
const mostNamed = 10_000

// noteNamed records an element of a let, or those of its array, if it can be drawn over time. It returns x.
func (b *builder) noteNamed(d *declaration, x shaped) shaped {
	if x.uses&varying == 0 {
		return x
	}
	for k, v := range x.items() {
		if v.uses&varying == 0 || v.uses&(onSummary|gaps|leftOut) != 0 || len(b.Named) >= mostNamed {
			continue
		}
		var indices []int
		if x.array != nil {
			indices = x.array.indices(k)
		}
		steps := b.steps.used // which naming must not use up
		b.Named = append(b.Named, Named{b.elementName(d.name.word.text, indices...), v.id})
		b.steps.used = steps
	}
	return x
}

// noteCurve records a column that is interpolated in time.
func (b *builder) noteCurve(c *column, points problem.Table) {
	c.series = len(b.Data)
	b.Data = append(b.Data, Series{Name: c.name, Time: points.X, Value: points.Y})
}

// noteComparison looks for data on one side of a difference or a relation, and a
// trajectory on the other.
func (b *builder) noteComparison(left, right *node, x, y value) {
	if b.hasTime {
		b.noteData(left, x, y)
		b.noteData(right, y, x)
	}
}

func (b *builder) noteData(n *node, data, other value) {
	if n.kind == indexNode && n.args[0].kind == nameNode && data.isConstant() {
		if s, ok := b.points[other.id]; ok && !other.isConstant() && b.dataName(n) != "" {
			key := [2]string{b.dataName(n), s.name}
			b.measured[key] = append(b.measured[key], point{s.time, data.number})
		}
		return
	}
	if n.kind == indexNode || n.kind == callNode {
		n = &n.args[0]
	}
	if other.isConstant() || n.kind != columnNode {
		return
	}
	c := b.column(n)
	if s, ok := b.points[other.id]; ok && data.isConstant() {
		key := [2]string{c.name, s.name}
		b.measured[key] = append(b.measured[key], point{s.time, data.number})
	} else if data.id == c.overTime && c.overTime != expr.Zero {
		series := &b.Data[c.series]
		series.Series = cmp.Or(series.Series, b.trajectories[other.id])
	}
}

func (b *builder) finishSeries() {
	for key, points := range b.measured {
		slices.SortStableFunc(points, func(p, q point) int { return cmp.Compare(p.time, q.time) })
		s := Series{Name: key[0], Series: key[1]}
		for _, p := range slices.Compact(points) {
			s.Time, s.Value = append(s.Time, p.time), append(s.Value, p.value)
		}
		// An array of params that is read at the ends alone holds conditions, not measurements.
		if isColumn := strings.Contains(s.Name, "."); isColumn || len(slices.Compact(slices.Clone(s.Time))) > 2 {
			b.Data = append(b.Data, s)
		}
	}
	slices.SortStableFunc(b.Data, func(p, q Series) int { return cmp.Or(cmp.Compare(p.Name, q.Name), cmp.Compare(p.Series, q.Series)) })
}
