package render

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

// headline returns a document with the verdict and the main figures of r.
func headline(r *result.Result) *Document {
	d := &Document{
		Title: filepath.Base(cmp.Or(r.Run.Model, "Result")), Version: r.Run.Version,
		Verdict: capital(r.Status.String()), Tone: ToneOf(r.Status),
		Message: r.Message,
	}
	var notes []string
	if r.Maximize {
		notes = append(notes, "maximised")
	}
	if r.Penalty != 0 {
		notes = append(notes, "without the penalty")
	}
	if r.Control != nil && vec.IsFinite(r.Control.CostError) {
		notes = append(notes, "estimated error "+Number(r.Control.CostError, ErrorDigits))
	}
	if r.Status == nlp.Inconsistent {
		notes = append(notes, "at the least violation")
	} else if !r.Status.OK() {
		notes = append(notes, "not an optimum")
	}
	d.Figures = []Figure{{"Objective", Number(r.Objective, ObjectiveDigits), strings.Join(notes, ", ")}}
	if r.Penalty != 0 {
		d.Figures = append(d.Figures, Figure{"Penalty", Number(r.Penalty, ObjectiveDigits),
			"of soft constraints; the objective with it is " + Number(r.Penalised(), ObjectiveDigits)})
	}
	if !r.Status.OK() && r.Violation != 0 {
		d.Figures = append(d.Figures, Figure{"Violation", Number(r.Violation, ValueDigits), "norm over hard constraints"})
	}
	if r.Control != nil {
		if r.Control.StateError > 0 {
			d.Figures = append(d.Figures, Figure{"State error", Number(r.Control.StateError, ErrorDigits), "estimated, relative to the size of each state"})
		}
		note := "of the path constraints over time"
		if slices.ContainsFunc(r.Rows.Omega, func(omega float64) bool { return omega > 0 }) {
			note += ", and of soft point conditions"
		}
		d.Figures = append(d.Figures, Figure{"Residual", Number(r.Residual, ErrorDigits), note})
	} else if r.Residual != 0 {
		d.Figures = append(d.Figures, Figure{"Residual", Number(r.Residual, ValueDigits), "norm over soft constraints"})
	}
	return d
}

// activeGap is how near a value must be to a limit, relative to its size, to count as
// on it. A barrier method stops about μ/|multiplier| short, with μ near 1e-9.
const activeGap = 1e-6

// reach returns the distance within which a value is on one of a pair of bounds.
func reach(bound, lower, upper float64) float64 {
	return activeGap * min(max(1, math.Abs(bound)), upper-lower)
}

// limit is one of a pair of bounds.
type limit struct {
	at    float64
	upper bool
}

func (l limit) String() string {
	if l.upper {
		return interval(math.Inf(-1), l.at)
	}
	return interval(l.at, math.Inf(1))
}

// entries gives one view of the variables and of the rows.
type entries struct {
	result.Values
	name func(int) string
	// priced is set if the multipliers are worth showing: only a solution's are.
	priced bool
}

func variablesOf(r *result.Result) entries {
	return entries{r.Variables, r.Names.Var, r.Status.OK() && r.Variables.Multiplier != nil}
}

func rowsOf(r *result.Result) entries {
	return entries{r.Rows, r.Names.Row, r.Status.OK() && r.Rows.Multiplier != nil}
}

func (e entries) bounds(i int) (lower, upper float64) {
	if e.Lower == nil {
		return math.Inf(-1), math.Inf(1)
	}
	return e.Lower[i], e.Upper[i]
}

// active returns the limit that entry i is on or beyond, if any. An equality is no limit.
func (e entries) active(i int) (limit, bool) {
	switch lower, upper := e.bounds(i); {
	case lower == upper:
	case e.priced && e.Multiplier[i] == 0 && lower == 0 && e.Value[i] > 0 && !vec.IsFinite(upper): // a trace amount, which nothing holds
	case vec.IsFinite(lower) && e.Value[i]-lower <= reach(lower, lower, upper):
		return limit{lower, false}, true
	case vec.IsFinite(upper) && upper-e.Value[i] <= reach(upper, lower, upper):
		return limit{upper, true}, true
	}
	return limit{}, false
}

func (e entries) soft(i int) bool { return e.Omega != nil && e.Omega[i] > 0 }

func (e entries) weight(i int) float64 {
	if !e.priced {
		return 0
	}
	return math.Abs(e.Multiplier[i])
}

func (e entries) multiplier(i int) string {
	if !e.priced {
		return ""
	}
	return Number(e.Multiplier[i], ValueDigits)
}

// leaders keeps the few heaviest of many items, heaviest first; of equals, the earliest.
type leaders[T any] struct {
	most, seen int
	items      []T
	weights    []float64
}

func (l *leaders[T]) offer(item T, weight float64) {
	l.seen++
	at := len(l.items)
	for at > 0 && l.weights[at-1] < weight {
		at--
	}
	if at < l.most {
		keep := min(len(l.items), l.most-1)
		l.items, l.weights = slices.Insert(l.items[:keep], at, item), slices.Insert(l.weights[:keep], at, weight)
	}
}

// activeSection lists the bounds and inequalities that hold the solution back.
func activeSection(r *result.Result, most int) Section {
	type held struct {
		of *entries
		i  int
		limit
	}
	top := leaders[held]{most: most}
	for _, e := range []entries{rowsOf(r), variablesOf(r)} {
		for i, v := range e.Value {
			l, active := e.active(i)
			// A hard row that is violated belongs among the conflicts.
			if active && (e.soft(i) || r.Status.OK() || math.Abs(v-l.at) <= activeGap*max(1, math.Abs(l.at))) {
				top.offer(held{&e, i, l}, e.weight(i))
			}
		}
	}
	t := Table{Columns: []Column{{Title: "name"}, {Title: "limit"}, {"multiplier", true}, {Title: "when"}}}
	for _, h := range top.items {
		t.Add("", h.of.name(h.i), h.String(), h.of.multiplier(h.i), "")
	}
	arcs := activeArcs(r.Control)
	shown := min(len(arcs), most)
	for _, a := range arcs[:shown] {
		t.Add("", a.name, a.limit, a.multiplier, a.when)
	}
	t.AddMore(top.seen - len(top.items) + len(arcs) - shown)
	return Section{Title: "Active limits", Table: t}
}

// conflictSection lists what cannot be met.
func conflictSection(r *result.Result, most int) Section {
	t := Table{Columns: []Column{{Title: "name"}, {"off by", true}, {Title: "value", Numeric: true}, {Title: "wanted"}}}
	shown := min(len(r.Conflicts), most)
	for _, c := range r.Conflicts[:shown] {
		value, wanted := conflictDetail(r, c)
		name := c.Name
		if c.Bound {
			name = "bound on " + name
		}
		t.Add(Warn, name, Number(c.Amount, ValueDigits), value, wanted)
	}
	t.AddMore(len(r.Conflicts) - shown)
	return Section{Title: "Conflicts", Note: "largest first", Table: t}
}

// conflictDetail returns the value and the limits of what is in conflict, if r has
// them: it has none for a path constraint.
func conflictDetail(r *result.Result, c nlp.Conflict) (value, wanted string) {
	e, i := rowsOf(r), c.Index
	if c.Bound {
		e = variablesOf(r)
	}
	if i < 0 || i >= len(e.Value) || e.name(i) != c.Name {
		return "", ""
	}
	return Number(e.Value[i], ValueDigits), interval(e.bounds(i))
}

// constraintSection lists the rows: all of a few, or else those that matter most.
func constraintSection(r *result.Result, most int) Section {
	e := rowsOf(r)
	s := Section{Title: "Constraints"}
	top := leaders[int]{most: most}
	for i, v := range e.Value {
		weight := e.weight(i)
		if lower, upper := e.bounds(i); !e.priced {
			weight = math.Abs(nlp.Excess(v, lower, upper))
		}
		top.offer(i, weight)
	}
	switch {
	case top.seen <= most:
		slices.Sort(top.items)
	case e.priced:
		s.Note = "those with the largest multipliers"
	default:
		s.Note = "the most violated"
	}
	s.Table.Columns = []Column{{Title: "name"}, {"value", true}, {Title: "limits"}, {"multiplier", true}, {"soft, with ω", true}}
	for _, i := range top.items {
		omega := ""
		if e.soft(i) {
			omega = Number(e.Omega[i], ValueDigits)
		}
		s.Table.Add("", e.name(i), Number(e.Value[i], ValueDigits), interval(e.bounds(i)), e.multiplier(i), omega)
	}
	s.Table.AddMore(top.seen - len(top.items))
	return s
}
