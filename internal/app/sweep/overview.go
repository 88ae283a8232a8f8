package sweep

import (
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/version"
)

// size says how much of a sweep a document shows. The CSV has it all.
type size struct{ rows, variables int }

// WriteText writes an overview for the terminal.
func (s *Sweep) WriteText(w io.Writer) error {
	const mostUnsolved = 5
	d, shown := s.headline(), size{rows: 24, variables: 3}
	d.Figures = s.bestFigure()
	main := s.caseSection(shown)
	if s.Starts > 1 {
		main = s.solutionSection(shown)
	}
	d.Sections = []render.Section{main, s.unsolvedSection(mostUnsolved)}
	return d.WriteText(w)
}

// WriteHTML writes an overview as a page.
func (s *Sweep) WriteHTML(w io.Writer) error {
	const mostUnsolved = 50
	d, shown := s.headline(), size{rows: 500, variables: 8}
	solved := 0
	for _, r := range s.rows {
		if r.solved() {
			solved++
		}
	}
	d.Figures = append(s.bestFigure(),
		render.Figure{Label: "Cases", Value: render.Grouped(s.Cases()), Note: s.shape()},
		render.Figure{Label: "Solved", Value: render.Grouped(solved)},
		render.Figure{Label: "Not solved", Value: render.Grouped(s.Cases() - solved)})
	d.Sections = []render.Section{s.plotSection(), s.solutionSection(shown), s.unsolvedSection(mostUnsolved), s.caseSection(shown), s.runSection()}
	return d.WriteHTML(w)
}

func (s *Sweep) headline() *render.Document {
	d := &render.Document{Title: "Sweep of " + filepath.Base(s.base.File), Version: version.String(), Verdict: "Finished", Tone: render.Good}
	var verdicts []string
	count := map[string]int{}
	for _, r := range s.rows {
		if count[r.verdict()]++; count[r.verdict()] == 1 {
			verdicts = append(verdicts, r.verdict())
		}
		if !r.solved() {
			d.Tone = render.Warn
		}
	}
	slices.SortStableFunc(verdicts, func(a, b string) int { return count[b] - count[a] })
	for i, verdict := range verdicts {
		verdicts[i] = render.Grouped(count[verdict]) + " " + verdict
	}
	d.Message = "of " + render.Count(s.Cases(), "case") + ", " + strings.Join(verdicts, ", ")
	if s.Done() < s.Cases() {
		d.Verdict, d.Tone = "Unfinished", render.Bad
	}
	return d
}

// shape describes the grid: "3 of a × 11 of b × 5 starts".
func (s *Sweep) shape() string {
	var factors []string
	for _, k := range s.varying() {
		factors = append(factors, render.Grouped(len(s.Axes[k].Values))+" of "+s.Axes[k].label())
	}
	if s.Starts > 1 {
		factors = append(factors, render.Count(s.Starts, "start"))
	}
	return strings.Join(factors, " × ")
}

// rankedBy names the figure by which cases are compared.
func (s *Sweep) rankedBy() string {
	if s.soft() {
		return "Objective with penalty"
	}
	return "Objective"
}

func (s *Sweep) bestFigure() []render.Figure {
	c := s.best(0, s.Cases())
	if c < 0 {
		return nil
	}
	where := strings.TrimSuffix("case "+render.Grouped(c+1)+": "+s.describe(c/s.Starts, s.varying()), ": ")
	return []render.Figure{{Label: "Best " + strings.ToLower(s.rankedBy()), Value: render.Number(s.rows[c].penalised, render.ObjectiveDigits), Note: where}}
}

// caseTable is a table whose rows start with a point's values, and may end with a case's variables.
type caseTable struct {
	render.Table
	sweep     *Sweep
	variables columns
	shown     int // of the variables
	most      int // rows
	offered   int
}

func (s *Sweep) newTable(shown size, first render.Column, middle ...render.Column) *caseTable {
	t := &caseTable{sweep: s, variables: columnsOf(s.rows), most: shown.rows}
	t.shown = min(shown.variables, len(t.variables.names))
	t.Columns = []render.Column{first}
	for _, k := range s.varying() {
		_, numeric := number(s.Axes[k].Values[0])
		t.Columns = append(t.Columns, render.Column{Title: s.Axes[k].label(), Numeric: numeric})
	}
	t.Columns = append(t.Columns, middle...)
	for _, name := range t.variables.names[:t.shown] {
		t.Columns = append(t.Columns, numeric(name))
	}
	return t
}

func numeric(title string) render.Column { return render.Column{Title: title, Numeric: true} }

// add adds the row of case c, if there is room. Only then is middle called.
func (t *caseTable) add(c int, middle func(r *row) []string) {
	if t.offered++; t.offered > t.most {
		return
	}
	s, r := t.sweep, t.sweep.rows[c]
	cells := []string{render.Grouped(c + 1)}
	for _, k := range s.varying() {
		cells = append(cells, s.value(c/s.Starts, k))
	}
	cells = append(cells, middle(r)...)
	for _, v := range t.variables.values(r)[:t.shown] {
		cells = append(cells, known(v, render.ValueDigits))
	}
	var tone render.Tone
	if r != nil && !r.solved() {
		tone = render.ToneOf(r.status)
	}
	t.Add(tone, cells...)
}

func (t *caseTable) section(title, note string) render.Section {
	t.AddMore(t.offered - t.most)
	return render.Section{Title: title, Note: note, Table: t.Table}
}

func known(v float64, digits int) string {
	if !vec.IsFinite(v) {
		return ""
	}
	return render.Number(v, digits)
}

// shownPenalty is empty if there is none, so that a model without soft constraints has no such column.
func (r *row) shownPenalty() string {
	if r.penalty == 0 {
		return ""
	}
	return known(r.penalty, render.ValueDigits)
}

func (s *Sweep) caseSection(shown size) render.Section {
	t := s.newTable(shown, numeric("case"), render.Column{Title: "status"}, numeric("objective"), numeric("penalty"), numeric("iterations"))
	for c := range s.rows {
		t.add(c, func(r *row) []string {
			if r == nil || math.IsNaN(r.objective) && r.iterations == 0 {
				return []string{r.verdict(), "", "", ""}
			}
			return []string{r.verdict(), known(r.objective, render.ObjectiveDigits), r.shownPenalty(), render.Grouped(r.iterations)}
		})
	}
	return t.section("Cases", "")
}

func (s *Sweep) solutionSection(shown size) render.Section {
	if s.Starts == 1 {
		return render.Section{}
	}
	t := s.newTable(shown, numeric("case"), numeric("solution"), numeric("starts"), numeric("objective"), numeric("penalty"))
	for point := range s.points() {
		for k, cases := range s.solutions(point) {
			t.add(cases[0], func(r *row) []string {
				return []string{render.Grouped(k + 1), render.Grouped(len(cases)), known(r.objective, render.ObjectiveDigits), r.shownPenalty()}
			})
		}
	}
	return t.section("Local solutions", render.Grouped(t.offered)+" distinct, best first")
}

// unsolvedSection gives each cause once, with the first case that has it.
func (s *Sweep) unsolvedSection(most int) render.Section {
	var first []int
	alike := map[string]int{}
	for c, r := range s.rows {
		if r.finished() && !r.solved() {
			if alike[r.message]++; alike[r.message] == 1 {
				first = append(first, c)
			}
		}
	}
	t := s.newTable(size{rows: most}, numeric("case"), render.Column{Title: "why"})
	for _, c := range first {
		t.add(c, func(r *row) []string {
			if others := alike[r.message] - 1; others > 0 {
				return []string{r.message + " (and in " + render.Count(others, "other case") + ")"}
			}
			return []string{r.message}
		})
	}
	return t.section("Not solved", "")
}

func (s *Sweep) runSection() render.Section {
	run := result.Run{Model: s.base.File, Version: version.String()}
	for _, a := range s.Axes {
		run.Options = append(run.Options, result.Option{Name: a.flag(), Value: listed(a.Values)})
	}
	if s.Starts > 1 {
		run.Options = append(run.Options, result.Option{Name: "--starts", Value: render.Grouped(s.Starts)})
	}
	for _, given := range s.base.Options.Given() {
		run.Options = append(run.Options, result.Option{Name: given.Name, Value: given.Value})
	}
	return render.RunSection(run)
}

// listed writes out a few values, or the ends of many.
func listed(values []string) string {
	const most, leading = 12, 3
	if len(values) > most {
		values = append(values[:leading:leading], "...", values[len(values)-1])
	}
	return strings.Join(values, ", ")
}
