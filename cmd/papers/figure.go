package main

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A figure is rows of panels under a title.
type figure struct {
	title  string
	panels []panel
	rows   int // 0 means 1
}

type panel struct {
	title          string
	xLabel, yLabel string
	logX, logY     bool
	curves         []curve
}

func (p *panel) add(c curve) { p.curves = append(p.curves, c) }

type curve struct {
	label  string // in the first panel, puts it in the legend
	points plotter.XYs
	colour int  // its place in the palette, or guide
	dots   bool // mark each point
	stairs bool
}

// guide is the colour of a curve that is there for orientation.
const guide = -1

// Sizes in points.
const (
	panelHeight = 280
	panelWidth  = 290
	leastWidth  = 560
	titleHeight = 52 // with the legend
	margin      = 12
)

// save writes the figure into a folder and returns its path.
func (f figure) save(folder string, number int) (string, error) {
	plots := make([]*plot.Plot, len(f.panels))
	for k, p := range f.panels {
		var err error
		if plots[k], err = p.plot(); err != nil {
			return "", fmt.Errorf("figure %d: %w", number, err)
		}
	}
	rows := max(1, f.rows)
	columns := len(plots) / rows
	svg := vgsvg.New(vg.Length(max(leastWidth, columns*panelWidth)), vg.Length(titleHeight+rows*panelHeight))
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())
	f.drawHeading(page, plots[0].Title.TextStyle)
	tiles := draw.Tiles{Rows: rows, Cols: columns, PadX: 2 * margin, PadY: margin, PadTop: titleHeight, PadBottom: margin, PadLeft: margin, PadRight: margin}
	for k, canvas := range slices.Concat(plot.Align(slices.Collect(slices.Chunk(plots, columns)), tiles, page)...) {
		plots[k].Draw(canvas)
	}
	var file bytes.Buffer
	if _, err := svg.WriteTo(&file); err != nil {
		return "", err
	}
	path := filepath.Join(folder, fmt.Sprintf("figure%d.svg", number))
	return path, os.WriteFile(path, file.Bytes(), 0o644)
}

// drawHeading writes the title, and under it one legend for all the panels.
func (f figure) drawHeading(page draw.Canvas, style text.Style) {
	const sample = 2 * margin // the length of a curve's line in the legend
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	at := vg.Point{X: margin, Y: page.Max.Y - margin}
	style.Font.Size = 13
	page.FillText(style, at, f.title)
	style.Font.Size, at.Y = 11, at.Y-titleHeight/2+margin/2
	for _, c := range f.panels[0].curves {
		if c.label != "" {
			page.StrokeLine2(c.style(), at.X, at.Y, at.X+sample, at.Y)
			at.X += sample + margin/2
			page.FillText(style, at, c.label)
			at.X += style.Width(c.label) + 2*margin
		}
	}
}

// roundTicks marks the multiples of 1, 2 or 5 times a power of ten, so that 0 is always among them.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const mostIntervals = 7
	step := math.Pow(10, math.Floor(math.Log10((high-low)/mostIntervals)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > mostIntervals {
			step *= factor
		}
	}
	for k := int(math.Ceil(low / step)); float64(k)*step <= high; k++ {
		ticks = append(ticks, plot.Tick{Value: float64(k) * step, Label: fmt.Sprintf("%.4g", float64(k)*step)})
	}
	return ticks
}

func (p panel) plot() (*plot.Plot, error) {
	out := plot.New()
	out.Title.Text, out.X.Label.Text, out.Y.Label.Text = p.title, p.xLabel, p.yLabel
	for style, size := range map[*text.Style]font.Length{
		&out.Title.TextStyle: 11, &out.X.Label.TextStyle: 11, &out.Y.Label.TextStyle: 11,
		&out.X.Tick.Label: 9, &out.Y.Tick.Label: 9,
	} {
		style.Font.Variant, style.Font.Size = "Sans", size
	}
	out.X.Tick.Marker, out.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	if p.logX {
		out.X.Scale, out.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 3}
	}
	if p.logY {
		out.Y.Scale, out.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 3}
	}
	for _, c := range p.curves {
		if err := c.addTo(out); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func (c curve) addTo(out *plot.Plot) error {
	line, dots, err := plotter.NewLinePoints(c.points)
	if err != nil {
		return err
	}
	line.LineStyle = c.style()
	if c.stairs {
		line.StepStyle = plotter.PostStep
	}
	out.Add(line)
	if c.dots {
		dots.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 1.8, Shape: draw.CircleGlyph{}}
		out.Add(dots)
	}
	return nil
}

func (c curve) style() draw.LineStyle {
	if c.colour == guide {
		return draw.LineStyle{Color: color.Gray{Y: 170}, Width: 0.75}
	}
	// Okabe and Ito's colours, which readers with any colour vision can tell apart.
	palette := [...]color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}}
	return draw.LineStyle{Color: palette[c.colour%len(palette)], Width: 1.4}
}
