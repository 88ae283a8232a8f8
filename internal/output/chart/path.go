package chart

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	// mostJoinedDots is how many dots fit on a line before they hide it.
	mostJoinedDots = 40
	// dotCell is the side of the square in which only one dot is drawn: the rest would lie under it.
	dotCell = 3.0
)

type point struct{ x, y float64 }

// polyline draws a line through points that move from left to right. Of those in one
// column of pixels it keeps the first, the lowest, the highest and the last, which
// gives the same picture (Jugel and others, "M4: a visualization-oriented time series
// data aggregation"), spikes included.
type polyline struct {
	d                      strings.Builder
	first, low, high, last point // of the current column
	pending                bool  // the column has points
	broken                 bool  // the next column starts a new piece
	start, pen             point
}

func (p *polyline) add(q point, visible bool) {
	if !visible {
		p.broken = true
		return
	}
	if p.pending && math.Floor(q.x) == math.Floor(p.first.x) {
		if q.y < p.low.y {
			p.low = q
		}
		if q.y > p.high.y {
			p.high = q
		}
		p.last, p.broken = q, false
		return
	}
	p.flush()
	if p.d.Len() == 0 {
		p.start = q
	}
	if p.broken || p.d.Len() == 0 {
		p.draw('M', q)
		p.d.WriteString("h0") // so that a lone point shows
	}
	p.first, p.low, p.high, p.last, p.pending, p.broken = q, q, q, q, true, false
}

func (p *polyline) flush() {
	if !p.pending {
		return
	}
	column := []point{p.first, p.low, p.high, p.last}
	if p.high.x < p.low.x || p.high == p.first {
		column[1], column[2] = p.high, p.low
	}
	for _, q := range column {
		if math.Abs(q.x-p.pen.x)+math.Abs(q.y-p.pen.y) > 0.3 {
			p.draw('L', q)
		}
	}
	p.pending = false
}

func (p *polyline) draw(command byte, q point) {
	fmt.Fprintf(&p.d, "%c%.1f %.1f", command, q.x, q.y)
	p.pen = q
}

// shaded returns the area between an unbroken line and the x axis.
func (p *polyline) shaded() string {
	if p.d.Len() == 0 {
		return ""
	}
	return fmt.Sprintf("%sV%gH%.1fZ", p.d.String(), bottom, p.start.x)
}

func locate(x, y *axis, vx, vy float64) (point, bool) {
	px, okX := x.place(vx)
	py, okY := y.place(vy)
	return point{px, py}, okX && okY
}

func line(s Series, x, y *axis) string {
	var p polyline
	for i := range s.X {
		p.add(locate(x, y, s.X[i], s.Y[i]))
	}
	p.flush()
	return p.d.String()
}

// steps draws what is off the y axis, such as 0 on a logarithmic one, along the x axis.
func steps(s Series, x, y *axis) *polyline {
	var p polyline
	for i, v := range s.Y {
		level, ok := y.place(v)
		if !ok {
			level = bottom
		}
		for _, end := range s.X[i : i+2] {
			if at, ok := x.place(end); ok {
				p.add(point{at, level}, true)
			}
		}
	}
	p.flush()
	return &p
}

// band outlines each unbroken stretch of a band, by its extremes in each column of pixels.
func band(s Series, x, y *axis) string {
	var d strings.Builder
	var upper, lower []point
	flush := func() {
		slices.Reverse(lower)
		command := 'M'
		for _, q := range append(upper, lower...) {
			fmt.Fprintf(&d, "%c%.1f %.1f", command, q.x, q.y)
			command = 'L'
		}
		upper, lower = nil, nil
	}
	for i, spread := range s.Spread {
		high, okHigh := locate(x, y, s.X[i], s.Y[i]+spread)
		low, okLow := locate(x, y, s.X[i], s.Y[i]-spread)
		switch last := len(upper) - 1; {
		case !okHigh || !okLow:
			flush()
		case last >= 0 && math.Floor(high.x) == math.Floor(upper[last].x):
			upper[last].y, lower[last].y = min(upper[last].y, high.y), max(lower[last].y, low.y)
		default:
			upper, lower = append(upper, high), append(lower, low)
		}
	}
	flush()
	return d.String()
}

// dots draws lines of no length, whose round caps are the dots.
func dots(s Series, x, y *axis) string {
	var d strings.Builder
	taken := map[[2]int]bool{}
	for i := range s.X {
		q, ok := locate(x, y, s.X[i], s.Y[i])
		if cell := [2]int{int(q.x / dotCell), int(q.y / dotCell)}; ok && !taken[cell] {
			taken[cell] = true
			fmt.Fprintf(&d, "M%.1f %.1fh0", q.x, q.y)
		}
	}
	return d.String()
}

func rugPath(values []float64, x *axis) string {
	var d strings.Builder
	last := math.Inf(-1)
	for _, v := range values {
		if at, ok := x.place(v); ok && at-last >= 1 {
			fmt.Fprintf(&d, "M%.1f %gv-6", at, bottom)
			last = at
		}
	}
	return d.String()
}

// track returns a line through points in their order, without those that would not move it by a pixel.
func track(s Series, x, y *axis) string {
	var p polyline
	command := byte('M')
	for i := range s.X {
		across, inX := x.place(s.X[i])
		up, inY := y.place(s.Y[i])
		if !inX || !inY {
			command = 'M'
		} else if command == 'M' || math.Hypot(across-p.pen.x, up-p.pen.y) >= 1 || i == len(s.X)-1 {
			p.draw(command, point{across, up})
			command = 'L'
		}
	}
	return p.d.String()
}
