package render

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/output/chart"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// standardDigits is as many as a standard error, or the end of an interval, is worth.
const standardDigits = 4

// fitFigures sums up how well a model meets its data.
func fitFigures(e *tangent.Errors) []Figure {
	if e == nil {
		return nil
	}
	f := Figure{Label: "Chi-square", Value: Number(e.ChiSquare, ValueDigits)}
	if e.Estimated {
		f.Label = "Squares"
	}
	if e.Freedom >= 0 {
		f.Note = "with " + Count(int(e.Freedom), "degree") + " of freedom"
	}
	return []Figure{f}
}

// estimateSection lists the unknowns of a fit with their errors.
func estimateSection(r *result.Result, e *tangent.Errors, most int) Section {
	if e == nil {
		return Section{}
	}
	s := Section{Title: "Estimates", Note: "each omega is taken for a variance"}
	if e.Estimated {
		s.Note = "the variance is estimated from the residuals"
	}
	s.Table.Columns = []Column{{Title: "name"}, {"value", true}, {"standard error", true}, {Title: "95% interval"}}
	shown := min(len(e.Standard), most)
	for j, standard := range e.Standard[:shown] {
		name, value := r.Names.Var(j), r.Variables.Value[j]
		switch {
		case slices.Contains(e.OnBound, j):
			s.Table.Add(Warn, name, Number(value, ValueDigits), "", "on a bound")
		case math.IsNaN(standard):
			s.Table.Add(Warn, name, Number(value, ValueDigits), "", "not determined")
		default:
			half := e.Reach() * standard
			digits := 2 + int(min(max(math.Log10(math.Abs(value)/half), 0)+1, ObjectiveDigits))
			if half == 0 {
				digits = ValueDigits
			}
			s.Table.Add("", name, Number(value, ValueDigits), Number(standard, standardDigits), Number(value-half, digits)+" to "+Number(value+half, digits))
		}
	}
	s.Table.AddMore(len(e.Standard) - shown)
	return s
}

// correlationSection lists the pairs of unknowns that are most alike in their effects.
func correlationSection(r *result.Result, e *tangent.Errors, most int) Section {
	if e == nil {
		return Section{}
	}
	top := leaders[[2]int]{most: most}
	for j := range e.Standard {
		for k := j + 1; k < len(e.Standard); k++ {
			if c := e.Correlation(j, k); !math.IsNaN(c) {
				top.offer([2]int{j, k}, math.Abs(c))
			}
		}
	}
	t := Table{Columns: []Column{{Title: "pair"}, {"correlation", true}}}
	for _, pair := range top.items {
		t.Add("", r.Names.Var(pair[0])+", "+r.Names.Var(pair[1]), Number(e.Correlation(pair[0], pair[1]), standardDigits))
	}
	t.AddMore(top.seen - len(top.items))
	return Section{Title: "Correlations", Note: "strongest first", Table: t}
}

// sensitivitySections have a row for the objective and for each variable, and a column for each of a few params.
func sensitivitySections(r *result.Result, most int) (sections []Section) {
	const across, mostTables = 4, 6
	derivative := func(v float64) string {
		if math.IsNaN(v) {
			return "none"
		}
		return Number(v, ValueDigits)
	}
	for params := range slices.Chunk(r.Sensitivities[:min(len(r.Sensitivities), across*mostTables)], across) {
		t := Table{Columns: []Column{{Title: "of"}}, Headed: true}
		shown := min(len(params[0].X), most)
		t.Add("", "objective")
		for j := range shown {
			t.Add("", r.Names.Var(j))
		}
		for _, p := range params {
			t.Columns = append(t.Columns, Column{"by " + p.Param, true})
			for i, v := range append([]float64{p.Objective}, p.X[:shown]...) {
				t.Rows[i].Cells = append(t.Rows[i].Cells, derivative(v))
			}
		}
		t.AddMore(len(params[0].X) - shown)
		sections = append(sections, Section{Title: "Sensitivities", Note: "derivatives of the solution", Table: t})
	}
	if more := len(r.Sensitivities) - across*mostTables; more > 0 {
		sections[mostTables-1].Table.addRemark("... --json has " + Count(more, "more param"))
	}
	return sections
}

// fitSection plots each set of data with its curve, and beside it the residuals.
func fitSection(fit *result.Fit) Section {
	s := Section{Title: "Fit"}
	for _, c := range fit.Curves {
		plot := &chart.XY{Title: c.Name, XLabel: cmp.Or(c.Against, "point"), WholeX: c.Against == ""}
		if c.Band != nil {
			plot.Series = append(plot.Series, chart.Series{Name: "95% confidence", Mark: chart.Band, X: c.CurveX, Y: c.Curve, Spread: c.Band})
		}
		plot.Series = append(plot.Series,
			chart.Series{Name: "data", Mark: chart.Dots, Colour: dataColour, X: c.X, Y: c.Y},
			chart.Series{Name: "fit", Mark: chart.Line, X: c.CurveX, Y: c.Curve})
		residuals := floats.SubTo(make([]float64, len(c.Y)), c.Y, c.Fitted)
		s.Plots = append(s.Plots, plot, &chart.XY{
			Title: "Residuals", Note: c.Name + " less the fit", XLabel: plot.XLabel, WholeX: plot.WholeX, Limits: []float64{0},
			Series: []chart.Series{{Mark: chart.Dots, Colour: dataColour, X: c.X, Y: residuals}},
		})
	}
	if len(s.Plots) > mostPlots {
		s.Note, s.Plots = "the first "+Grouped(mostPlots/2)+" of "+Count(len(fit.Curves), "set")+" of data", s.Plots[:mostPlots]
	}
	return s
}
