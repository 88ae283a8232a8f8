package render

import (
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/output/chart"
	"github.com/malm-solver/malm/internal/output/result"
)

const (
	// mostPlots bounds the plots of a section, and so the size of the page.
	mostPlots = 24
	// shortestPlotted is the fewest members that make a family worth a plot.
	shortestPlotted = 5
)

// The colour of each kind of curve.
const (
	stateColour = iota
	controlColour
	costateColour
	dataColour
)

// seriesSection plots each state and control, with its bounds and its data.
func seriesSection(c *result.Control) Section {
	if c == nil {
		return Section{}
	}
	s := Section{Title: "Trajectories", Note: strings.Join(eventNotes(c), "; ")}
	plots := map[string]*chart.XY{}
	for _, series := range c.Series {
		kind, colour := "control", controlColour
		if series.State {
			kind, colour = "state", stateColour
		}
		plots[series.Name] = &chart.XY{
			Title: series.Name, Note: bounded(kind, series.Lower, series.Upper), XLabel: c.TimeName,
			Series: []chart.Series{{Mark: chart.Line, Colour: colour, X: c.Time, Y: series.Value}},
			Limits: []float64{series.Lower, series.Upper}, Dividers: dividers(c),
		}
		s.Plots = append(s.Plots, plots[series.Name])
	}
	for _, data := range c.Data {
		points := chart.Series{Mark: chart.Joined, Colour: dataColour, X: data.Time, Y: data.Value}
		if plot := plots[data.Series]; plot != nil {
			points.Name, points.Mark = data.Name, chart.Dots
			points.Colour += len(plot.Series) - 1
			plot.Series = slices.Insert(plot.Series, 0, points) // under the curve
		} else {
			s.Plots = append(s.Plots, &chart.XY{Title: data.Name, Note: "data", XLabel: c.TimeName, Series: []chart.Series{points}})
		}
	}
	return s.abridged()
}

// bounded describes a thing with its bounds: "state in [0, 1]" or "state >= 0".
func bounded(thing string, lower, upper float64) string {
	return thing + " " + strings.Replace(interval(lower, upper), "[", "in [", 1)
}

func (s Section) abridged() Section {
	if len(s.Plots) > mostPlots {
		s.Note = "the first " + Grouped(mostPlots) + " of " + Grouped(len(s.Plots)) + "; --csv writes them all"
		s.Plots = s.Plots[:mostPlots]
	}
	return s
}

func costateSection(r *result.Result) Section {
	s := Section{Title: "Costates"}
	if r.Control == nil || !r.Status.OK() {
		return s
	}
	for _, series := range r.Control.Series {
		if series.Costate != nil {
			s.Plots = append(s.Plots, &chart.XY{
				Title: series.Name, Note: "costate", XLabel: r.Control.TimeName, Dividers: dividers(r.Control),
				Series: []chart.Series{{Mark: chart.Line, Colour: costateColour, X: r.Control.Time, Y: series.Costate}},
			})
		}
	}
	return s.abridged()
}

// meshSection shows where the last mesh is fine, where its error is, and how it came about.
func meshSection(c *result.Control) Section {
	if c == nil || len(c.Mesh) < 2 {
		return Section{}
	}
	lengths := make([]float64, len(c.Mesh)-1)
	for i := range lengths {
		lengths[i] = c.Mesh[i+1] - c.Mesh[i]
	}
	s := Section{Title: "Mesh", Note: meshText(c)}
	plot := func(title, note string, colour int, values []float64) {
		s.Plots = append(s.Plots, &chart.XY{
			Title: title, Note: note, XLabel: c.TimeName, LogY: true, Rug: c.Mesh,
			Series: []chart.Series{{Mark: chart.Steps, Colour: colour, X: c.Mesh, Y: values}},
		})
	}
	plot("Element length", "ticks mark the nodes", stateColour, lengths)
	if len(c.MeshResidual) == len(lengths) {
		plot("Residual", "on each element", controlColour, c.MeshResidual)
	}
	s.Table.Columns = []Column{
		{"mesh", true}, {"by", false}, {"elements", true}, {"degree", true}, {"ω", true}, {"iterations", true},
		{"objective", true}, {"estimated error", true}, {"residual", true},
	}
	positive := func(v float64) string {
		if v > 0 {
			return Number(v, ErrorDigits)
		}
		return ""
	}
	for i, m := range c.Refinements {
		by := m.Transcription
		if m.Switches > 0 {
			by += ", " + Count(m.Switches, "moving node")
		}
		s.Table.Add("", Grouped(i+1), by, Grouped(m.Elements), Grouped(m.Degree), positive(m.Omega), Grouped(m.Iterations),
			Number(m.Objective, ObjectiveDigits), positive(m.CostError), Number(m.Residual, ErrorDigits))
	}
	return s
}

// familyPlots plots each indexed variable against its position.
func familyPlots(r *result.Result, all []family) (plots []chart.Plot) {
	e := variablesOf(r)
	for _, f := range all {
		if len(f.members) < shortestPlotted || len(plots) == mostPlots {
			continue
		}
		values := make([]float64, len(f.members))
		lower, upper := e.bounds(int(f.members[0]))
		for k, j := range f.members {
			values[k] = e.Value[j]
			// Only a bound that all the members share can be drawn as a level.
			lo, hi := e.bounds(int(j))
			if lo != lower {
				lower = math.Inf(-1)
			}
			if hi != upper {
				upper = math.Inf(1)
			}
		}
		plots = append(plots, &chart.XY{
			Title: f.name, Note: bounded(Count(len(values), "value"), lower, upper), XLabel: "position", WholeX: true,
			Series: []chart.Series{{Mark: chart.Joined, X: counting(1, len(values)), Y: values}},
			Limits: []float64{lower, upper},
		})
	}
	return plots
}

func convergenceSection(r *result.Result) Section {
	h, note := r.History, ""
	if len(h) < 2 {
		return Section{}
	}
	if r.Control != nil && len(r.Control.Refinements) > 1 {
		note = "over all the meshes; the errors jump as each new one starts"
	}
	x := counting(0, len(h))
	curve := func(name string, colour int, of func(result.Step) float64) chart.Series {
		y := make([]float64, len(h))
		for i, step := range h {
			y[i] = of(step)
		}
		return chart.Series{Name: name, Mark: chart.Joined, Colour: colour, X: x, Y: y}
	}
	errs := slices.DeleteFunc([]chart.Series{
		curve("optimality", 0, func(s result.Step) float64 { return s.Optimality }),
		curve("violation", 1, func(s result.Step) float64 { return s.Infeasibility }),
		curve("barrier μ", 2, func(s result.Step) float64 { return s.Mu }),
	}, func(s chart.Series) bool { return slices.Max(s.Y) == 0 })
	plots := []chart.Plot{&chart.XY{Title: "Errors", XLabel: "iterate", WholeX: true, LogY: true, Series: errs}}
	if objective := curve("", 0, func(s result.Step) float64 { return s.Objective }); slices.Min(objective.Y) != slices.Max(objective.Y) {
		plots = append(plots, &chart.XY{Title: "Objective", XLabel: "iterate", WholeX: true, Series: []chart.Series{objective}})
	}
	return Section{Title: "Convergence", Note: note, Plots: plots}
}

// counting returns n whole numbers from first on.
func counting(first, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(first + i)
	}
	return x
}
