package sweep

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/output/chart"
	"github.com/malm-solver/malm/internal/output/render"
)

// mostQuantities is how many quantities are plotted: the objective, the iterations and some variables.
const mostQuantities = 8

// quantity is a figure at each point of the grid; NaN where nothing was solved.
type quantity struct {
	name   string
	values []float64
}

// plotSection plots the best solution at each point against the longest axis.
func (s *Sweep) plotSection() render.Section {
	section := render.Section{Title: "Overview"}
	axes := s.varying()
	if s.best(0, s.Cases()) < 0 {
		return section
	}
	if len(axes) == 0 {
		if s.Starts > 1 {
			section.Plots = []chart.Plot{s.startsPlot()}
		}
		return section
	}
	if section.Note = "solved cases only"; s.Starts > 1 {
		section.Note = "the best solution at each point"
	}
	along := slices.MaxFunc(axes, func(a, b int) int { return len(s.Axes[a].Values) - len(s.Axes[b].Values) })
	others := slices.DeleteFunc(axes, func(k int) bool { return k == along })
	fewLines := s.points()/len(s.Axes[along].Values) <= chart.Colours
	for i, q := range s.quantities() {
		if len(others) == 1 && (i == 0 || !fewLines) {
			section.Plots = append(section.Plots, s.heatmap(q, along, others[0]))
		}
		if len(others) != 1 || fewLines {
			section.Plots = append(section.Plots, s.curves(q, along, others, fewLines))
		}
	}
	return section
}

func (s *Sweep) quantities() []quantity {
	variables := columnsOf(s.rows)
	shown := variables.names[:min(len(variables.names), mostQuantities-2)]
	var all []quantity
	for _, name := range slices.Concat([]string{s.rankedBy()}, shown, []string{"Iterations"}) {
		all = append(all, quantity{name, unknowns(s.points())})
	}
	for point := range s.points() {
		if c := s.best(point*s.Starts, (point+1)*s.Starts); c >= 0 {
			r := s.rows[c]
			for i, v := range slices.Concat([]float64{r.penalised}, variables.values(r)[:len(shown)], []float64{float64(r.iterations)}) {
				all[i].values[point] = v
			}
		}
	}
	return all
}

func (s *Sweep) heatmap(q quantity, across, up int) chart.Plot {
	return &chart.Heatmap{
		Title: q.name, XLabel: s.Axes[across].label(), YLabel: s.Axes[up].label(), X: s.Axes[across].Values, Y: s.Axes[up].Values,
		Value: func(i, j int) float64 { return q.values[i*s.stride(across)+j*s.stride(up)] },
	}
}

// curves plots q along one axis: a line for each combination of the others, or only
// dots if lines would be too many to tell apart.
func (s *Sweep) curves(q quantity, along int, others []int, lines bool) chart.Plot {
	plot := &chart.XY{Title: q.name, XLabel: s.Axes[along].label()}
	x := layOut(plot, s.Axes[along].Values)
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(x[a], x[b]) })
	name := func(point int) string { return s.describe(point, others) }
	if len(others) == 1 {
		plot.Note = "by " + s.Axes[others[0]].label()
		name = func(point int) string { return s.value(point, others[0]) }
	}
	if !lines {
		plot.Series = []chart.Series{{Mark: chart.Dots}}
	}
	for first := range s.points() {
		if s.index(first, along) != 0 {
			continue
		}
		if lines {
			plot.Series = append(plot.Series, chart.Series{Name: name(first), Mark: chart.Joined, Colour: len(plot.Series)})
		}
		series := &plot.Series[len(plot.Series)-1]
		for _, i := range order {
			series.X, series.Y = append(series.X, x[i]), append(series.Y, q.values[first+i*s.stride(along)])
		}
	}
	return plot
}

// layOut chooses the scale that spreads an axis's values out, and returns their places
// on it: linear, logarithmic, or side by side in the order given.
func layOut(plot *chart.XY, values []string) []float64 {
	const decades, crowded = 100, 0.2
	x, numbers := make([]float64, len(values)), true
	plot.WholeX = true
	for i, value := range values {
		v, ok := number(value)
		x[i], numbers, plot.WholeX = v, numbers && ok, plot.WholeX && v == math.Trunc(v)
	}
	sorted := slices.Sorted(slices.Values(x))
	low, median, high := sorted[0], sorted[(len(x)-1)/2], sorted[len(x)-1]
	switch {
	case numbers && (median-low >= crowded*(high-low) || len(x) == 2):
	case numbers && low > 0 && high >= decades*low:
		plot.LogX = true
	default:
		plot.Categories = values
		for i := range x {
			x[i] = float64(i)
		}
	}
	return x
}

// startsPlot shows which solution each start reached.
func (s *Sweep) startsPlot() chart.Plot {
	plot := &chart.XY{Title: s.rankedBy(), Note: "coloured by solution", XLabel: "start", WholeX: true}
	for k, cases := range s.solutions(0) {
		if k < chart.Colours { // the rest share the last colour
			plot.Series = append(plot.Series, chart.Series{Mark: chart.Dots, Colour: k})
		}
		series := &plot.Series[len(plot.Series)-1]
		for _, c := range cases {
			series.X, series.Y = append(series.X, float64(c+1)), append(series.Y, s.rows[c].penalised)
		}
	}
	return plot
}
