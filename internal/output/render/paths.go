package render

import (
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/output/chart"
	"github.com/malm-solver/malm/internal/output/result"
)

const (
	// mostSpans is how many stretches of time are listed for one limit.
	mostSpans = 3
	// spanDigits is about as well as the end of an arc is known.
	spanDigits = 3
	// mostDividers is the number of phase boundaries beyond which they would hide a plot.
	mostDividers = 40
)

// constraintArcs returns a row for each limit of a path constraint that is active at some time.
func constraintArcs(c *result.Control) (arcs []arc) {
	for rest := c.Active; len(rest) > 0 && !rest[0].Bound; {
		first, spans := rest[0], []string(nil)
		total := 0.0
		for ; len(rest) > 0 && !rest[0].Bound && rest[0].Name == first.Name && rest[0].Upper == first.Upper; rest = rest[1:] {
			spans, total = append(spans, spanText(c, rest[0].From, rest[0].To)), total+rest[0].Multiplier
		}
		arcs = append(arcs, arc{first.Name, limit{first.Limit, first.Upper}.String(), multiplierText(total), whenText(c, spans)})
	}
	return arcs
}

func spanText(c *result.Control, start, end float64) string {
	from, to := Number(start, timeDigits(c, spanDigits)), Number(end, timeDigits(c, spanDigits))
	if from == to {
		return from
	}
	return from + " to " + to
}

func whenText(c *result.Control, spans []string) string {
	if len(spans) > mostSpans {
		spans = append(spans[:mostSpans:mostSpans], "and "+Grouped(len(spans)-mostSpans)+" more")
	}
	return c.TimeName + " = " + strings.Join(spans, ", ")
}

// multiplierText writes the multiplier of a limit in time, or nothing if it is not known.
func multiplierText(total float64) string {
	const digits = 4 // it is as good as the controls, not as the cost
	if math.IsNaN(total) {
		return ""
	}
	return Number(total, digits)
}

// boundMultiplier returns that of a bound on a state or a control, over all its arcs.
func boundMultiplier(c *result.Control, name string, upper bool) string {
	total, found := 0.0, false
	for _, a := range c.Active {
		if a.Bound && a.Upper == upper && a.Name == name {
			total, found = total+a.Multiplier, true
		}
	}
	if !found {
		return ""
	}
	return multiplierText(total)
}

// dividers returns the times at which phases meet, if they are few enough to draw.
func dividers(c *result.Control) []float64 {
	if len(c.Phases) < 3 || len(c.Phases) > mostDividers+2 {
		return nil
	}
	return c.Phases[1 : len(c.Phases)-1]
}

// trackSection plots one quantity against another.
func trackSection(c *result.Control) Section {
	if c == nil {
		return Section{}
	}
	tracks := Section{Title: "Plots"}
	for _, t := range c.Tracks {
		tracks.Plots = append(tracks.Plots, &chart.XY{
			Title: t.YName, Note: "against " + t.XName, XLabel: t.XName,
			Series: []chart.Series{{Mark: chart.Track, X: t.X, Y: t.Y}, {Name: "start", Mark: chart.Dots, Colour: controlColour, X: t.X[:1], Y: t.Y[:1]}},
		})
	}
	return tracks
}

// traceSections plots the path constraints against their limits, and the named expressions.
func traceSections(r *result.Result) []Section {
	c := r.Control
	if c == nil {
		return nil
	}
	plots := func(traces []result.Trace) (all []chart.Plot) {
		for _, t := range traces {
			note := ""
			if !math.IsInf(t.Lower, 0) || !math.IsInf(t.Upper, 0) {
				note = interval(t.Lower, t.Upper)
			}
			all = append(all, &chart.XY{
				Title: r.Quotes.Apply(t.Name), Note: note, XLabel: c.TimeName, Limits: []float64{t.Lower, t.Upper}, Dividers: dividers(c),
				Series: []chart.Series{{Mark: chart.Line, Colour: dataColour, X: t.Time, Y: t.Value}},
			})
		}
		return all
	}
	return []Section{{Title: "Path constraints", Plots: plots(c.Limits)}, {Title: "Named expressions", Plots: plots(c.Expressions)}}
}
