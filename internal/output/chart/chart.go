// Package chart draws small plots as inline SVG. A plot's size is bounded whatever the
// size of its data, and its colours are CSS classes, so that the page can have a dark
// and a printed look.
//
// It stands in for gonum.org/v1/plot, which adds 9 MB to the command and about 3 ms to
// every start (GODEBUG=inittrace=1), where a whole small solve takes about as long.
package chart

import (
	"fmt"
	"html"
	"slices"
	"strings"
	"unicode/utf8"
)

// Plot is a picture with a caption.
type Plot interface {
	// Caption returns a title and a remark, as plain text, and the legend.
	Caption() Caption
	// SVG returns an svg element, in which all text is escaped.
	SVG() string
}

// Caption is what stands above a plot.
type Caption struct {
	Title, Note string
	Legend      []Series
}

// Mark is the way in which a series is drawn.
type Mark string

// The marks.
const (
	Line   Mark = "line"
	Track  Mark = "track" // a line that may turn back
	Dots   Mark = "dots"
	Joined Mark = "joined" // dots on a line
	Steps  Mark = "steps"  // Y[i] from X[i] to X[i+1], shaded below
	Band   Mark = "band"   // shaded from Y[i] − Spread[i] to Y[i] + Spread[i]
)

// Colours is the number of colours that the style sheet defines, as classes c0, c1, ….
const Colours = 8

// Series is a set of points. Those that are not finite, or not positive on a
// logarithmic axis, leave a gap.
type Series struct {
	Name   string // for the legend; may be empty
	Mark   Mark
	Colour int
	X, Y   []float64
	Spread []float64 // of a Band
}

// XY is a plot of series against one variable.
type XY struct {
	Title, Note string
	XLabel      string
	LogX, LogY  bool
	WholeX      bool     // x counts something
	Categories  []string // if set, the names of x = 0, 1, …
	Series      []Series
	Limits      []float64 // levels drawn as dashed lines, if they are near the data
	Dividers    []float64 // values of x drawn as dotted lines
	Rug         []float64 // values of x marked along the axis
}

// The layout, in the units of the view box: about a pixel each.
const (
	width, height = 400.0, 210.0
	top, bottom   = 8.0, height - 38
	right         = width - 14
	letterWidth   = 6.6
	labelGap      = 7.0
	baseline      = 4.0 // from the middle of a line of text
	headroom      = 0.06
)

// Caption implements Plot.
func (c *XY) Caption() Caption {
	unnamed := func(s Series) bool { return s.Name == "" }
	return Caption{c.Title, c.Note, slices.DeleteFunc(slices.Clone(c.Series), unnamed)}
}

// SVG implements Plot.
func (c *XY) SVG() string {
	x, y := c.axes()
	var s svg
	s.open(c.Title)
	s.frame(x, y, c.XLabel)
	for _, limit := range c.Limits {
		if at, ok := y.place(limit); ok {
			s.path("limit", fmt.Sprintf("M%.1f %.1fH%.1f", x.from, at, x.to))
		}
	}
	for _, divider := range c.Dividers {
		if at, ok := x.place(divider); ok {
			s.path("divider", fmt.Sprintf("M%.1f %gV%g", at, top, bottom))
		}
	}
	for _, series := range c.Series {
		s.series(series, x, y)
	}
	s.path("rug", rugPath(c.Rug, x))
	return s.close()
}

func (c *XY) axes() (x, y *axis) {
	x, y = newAxis(c.LogX, c.WholeX), newAxis(c.LogY, false)
	for _, s := range c.Series {
		for _, v := range s.X {
			x.include(v)
		}
		for _, v := range s.Y {
			y.include(v)
		}
		for i, spread := range s.Spread {
			y.include(s.Y[i] - spread)
			y.include(s.Y[i] + spread)
		}
	}
	if x.categories = c.Categories; x.categories != nil {
		x.low, x.high = -0.5, float64(len(x.categories))-0.5
	}
	x.widen()
	y.widen()
	data := *y
	for _, limit := range c.Limits {
		if data.near(limit) {
			y.include(limit)
		}
	}
	y.pad(headroom)
	if slices.ContainsFunc(c.Series, func(s Series) bool { return s.Mark == Dots || s.Mark == Joined }) {
		x.pad(headroom / 2)
	}
	x.from, x.to, y.from, y.to = marginFor(y.ticks()), right, bottom, top
	return x, y
}

// marginFor returns the room that labels need beside an axis. Short ones all get the same,
// so that plots above one another line up.
func marginFor(ticks []tick) float64 {
	letters := 5
	for _, t := range ticks {
		letters = max(letters, utf8.RuneCountInString(t.label))
	}
	return float64(letters)*letterWidth + labelGap + 2
}

// svg builds an svg element.
type svg struct{ b strings.Builder }

func (s *svg) printf(format string, args ...any) { fmt.Fprintf(&s.b, format, args...) }

func (s *svg) open(title string) {
	s.printf(`<svg class="plot" viewBox="0 0 %g %g" role="img" aria-label="%s">`, width, height, html.EscapeString(title))
}

func (s *svg) close() string { return s.b.String() + "</svg>" }

func (s *svg) path(class, d string) {
	if d != "" {
		s.printf(`<path class="%s" d="%s"/>`, class, d)
	}
}

func (s *svg) text(class string, x, y float64, text string) {
	s.printf(`<text class="%s" x="%.1f" y="%.1f">%s</text>`, class, x, y, html.EscapeString(text))
}

func (s *svg) xTick(at float64, label string)       { s.text("x", at, bottom+17, label) }
func (s *svg) yTick(left, at float64, label string) { s.text("y", left-labelGap, at+baseline, label) }
func (s *svg) xLabel(x *axis, label string) {
	s.text("x name", (x.from+x.to)/2, height-baseline, label)
}

func (s *svg) frame(x, y *axis, xLabel string) {
	var grid strings.Builder
	for _, t := range y.ticks() {
		at := y.position(t.scaled)
		fmt.Fprintf(&grid, "M%.1f %.1fH%.1f", x.from, at, x.to)
		s.yTick(x.from, at, t.label)
	}
	for _, t := range x.ticks() {
		at := x.position(t.scaled)
		fmt.Fprintf(&grid, "M%.1f %gV%g", at, top, bottom)
		s.xTick(at, t.label)
	}
	s.path("grid", grid.String())
	s.path("axis", fmt.Sprintf("M%.1f %gH%.1f", x.from, bottom, x.to))
	s.xLabel(x, xLabel)
}

func (s *svg) series(series Series, x, y *axis) {
	colour := fmt.Sprintf(" c%d", series.Colour%Colours)
	switch series.Mark {
	case Steps:
		outline := steps(series, x, y)
		s.path("area"+colour, outline.shaded())
		s.path("line"+colour, outline.d.String())
	case Line, Joined:
		s.path("line"+colour, line(series, x, y))
	case Track:
		s.path("line"+colour, track(series, x, y))
	case Band:
		s.path("band"+colour, band(series, x, y))
	case Dots:
	}
	if series.Mark == Dots || series.Mark == Joined && len(series.X) <= mostJoinedDots {
		s.path("dots"+colour, dots(series, x, y))
	}
}
