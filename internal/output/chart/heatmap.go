package chart

import (
	"fmt"
	"html"
	"math"
)

// Heatmap shows a value over a grid by colour.
type Heatmap struct {
	Title, Note    string
	XLabel, YLabel string
	X, Y           []string               // the names of the columns, and of the rows from the bottom up
	Value          func(i, j int) float64 // in column i and row j; NaN leaves the cell grey
}

const (
	// mostCells is how many cells are drawn along a side; a larger grid is sampled.
	mostCells = 50
	// The colour scale, at the right.
	scaleWidth, scaleGap, scaleSteps = 10.0, 10.0, 32
)

// Caption implements Plot.
func (h *Heatmap) Caption() Caption { return Caption{Title: h.Title, Note: h.Note} }

// SVG implements Plot.
func (h *Heatmap) SVG() string {
	columns, rows := min(len(h.X), mostCells), min(len(h.Y), mostCells)
	z := newAxis(false, false)
	for i := range h.X {
		for j := range h.Y {
			z.include(h.Value(i, j))
		}
	}
	z.widen()
	z.from, z.to = bottom, top
	yTicks, zTicks := spacedTicks(h.Y, linesDown), z.ticks()
	left, end := marginFor(yTicks)+2*baseline, width-marginFor(zTicks)-scaleWidth-scaleGap
	x := &axis{low: -0.5, high: float64(len(h.X)) - 0.5, from: left, to: end}
	y := &axis{low: -0.5, high: float64(len(h.Y)) - 0.5, from: bottom, to: top}

	var s svg
	s.open(h.Title)
	w, tall := (end-left)/float64(columns), (bottom-top)/float64(rows)
	for column := range columns {
		for row := range rows {
			i, j := column*len(h.X)/columns, row*len(h.Y)/rows
			v := h.Value(i, j)
			look := `class="missing"`
			if _, ok := z.place(v); ok {
				look = fill((v - z.low) / (z.high - z.low))
			}
			tip := fmt.Sprintf("%s = %s, %s = %s: %.7g", h.XLabel, h.X[i], h.YLabel, h.Y[j], v)
			s.cell(left+float64(column)*w, bottom-float64(row+1)*tall, w, tall, look, tip)
		}
	}
	for _, t := range categoryTicks(h.X, int((end-left)/letterWidth)) {
		s.xTick(x.position(t.scaled), t.label)
	}
	for _, t := range yTicks {
		s.yTick(left, y.position(t.scaled), t.label)
	}
	s.xLabel(x, h.XLabel)
	s.printf(`<text class="x name" transform="translate(12 %g) rotate(-90)">%s</text>`, (top+bottom)/2, html.EscapeString(h.YLabel))
	s.colourScale(end+scaleGap, z)
	return s.close()
}

// cell overlaps its neighbours a little, so that no seam shows between them.
func (s *svg) cell(x, y, w, h float64, look, tip string) {
	s.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" %s><title>%s</title></rect>`, x, y, w+0.5, h+0.5, look, html.EscapeString(tip))
}

func (s *svg) colourScale(left float64, z *axis) {
	const step = (bottom - top) / scaleSteps
	for k := range scaleSteps {
		s.cell(left, bottom-float64(k+1)*step, scaleWidth, step, fill((float64(k)+0.5)/scaleSteps), "")
	}
	for _, t := range z.ticks() {
		s.text("z", left+scaleWidth+labelGap, z.position(t.scaled)+baseline, t.label)
	}
}

// fill returns the colour for a level from 0 to 1. It runs from dark blue through teal
// to yellow and grows lighter all the way, so it reads in grey and to the colour-blind.
func fill(level float64) string {
	stops := [...][3]float64{{38, 42, 110}, {37, 99, 175}, {32, 155, 150}, {125, 200, 100}, {248, 228, 90}}
	at := level * float64(len(stops)-1)
	k := min(int(at), len(stops)-2)
	mix := func(channel int) int {
		return int(math.Round(stops[k][channel] + (at-float64(k))*(stops[k+1][channel]-stops[k][channel])))
	}
	return fmt.Sprintf(`fill="#%02x%02x%02x"`, mix(0), mix(1), mix(2))
}
