package render

import (
	"cmp"
	"io"
	"slices"

	"github.com/malm-solver/malm/internal/output/result"
)

// pageRows is how many rows a table on the page has at most, however big the model.
const pageRows = 60

// HTML writes a result as one page that needs no script and no network.
func HTML(w io.Writer, r *result.Result) error {
	d := headline(r)
	fit := cmp.Or(r.Fit, &result.Fit{})
	if fit.Errors != nil && r.Objective == 0 { // soft constraints are all that it has
		d.Figures = nil
	}
	d.Figures = slices.Concat(d.Figures, fitFigures(fit.Errors), []Figure{sizeFigure(r)})
	effort := Figure{Label: "Iterations", Value: Grouped(r.Iterations)}
	if r.Run.Elapsed > 0 {
		effort.Note = "in " + Duration(r.Run.Elapsed)
	}
	d.Figures = append(d.Figures, effort)
	all := families(r)
	variables := Section{Title: "Variables", Plots: familyPlots(r, all)}
	if fit.Errors == nil {
		variables.Table = variableTable(r, all, pageRows, true)
	}
	d.Sections = slices.Concat([]Section{
		conflictSection(r, pageRows),
		fitSection(fit),
		estimateSection(r, fit.Errors, pageRows),
		correlationSection(r, fit.Errors, pageRows/6),
		seriesSection(r.Control),
		trackSection(r.Control),
		variables,
	}, sensitivitySections(r, pageRows), []Section{
		activeSection(r, pageRows/3),
	}, traceSections(r), []Section{
		constraintSection(r, pageRows/2),
		costateSection(r),
		meshSection(r.Control),
		convergenceSection(r),
		RunSection(r.Run),
	})
	return d.Quoting(r.Quotes).WriteHTML(w)
}

func sizeFigure(r *result.Result) Figure {
	if c := r.Control; c != nil {
		return Figure{"Elements", Grouped(max(0, len(c.Mesh)-1)), "of degree " + Grouped(c.Degree)}
	}
	return Figure{"Variables", Grouped(len(r.Variables.Value)), "and " + Count(len(r.Rows.Value), "constraint")}
}

// RunSection says what it takes to repeat a run.
func RunSection(run result.Run) Section {
	t := Table{Columns: []Column{{Title: "setting"}, {Title: "value"}}}
	t.Add("", "model", run.Model)
	for _, o := range run.Options {
		t.Add("", o.Name, o.Value)
	}
	t.Add("", "version", "malm "+run.Version)
	return Section{Title: "Run", Note: "options that are not listed had their defaults", Table: t}
}
