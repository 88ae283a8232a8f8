package main

import (
	"bytes"
	"fmt"
	"image/color"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A figure is a row of panels under a title.
type figure struct {
	title  string
	panels []panel
}

type panel struct {
	xLabel, yLabel string
	logX, logY     bool
	legendTop      bool
	legendLeft     bool
	curves         []curve
}

type curve struct {
	label  string // empty keeps it out of the legend
	points plotter.XYs
	colour int // its place in the palette, or guide
	dashed bool
	dots   bool // mark each point
	stairs bool
}

// guide is the colour of a curve that is there for orientation.
const guide = -1

// Sizes in points.
const (
	panelHeight = 270
	panelWidth  = 290
	leastWidth  = 520
	titleHeight = 30
	margin      = 12
)

// save writes the figure into a folder and returns its path.
func (f figure) save(folder string, number int) (string, error) {
	row := make([]*plot.Plot, len(f.panels))
	for k, p := range f.panels {
		var err error
		if row[k], err = p.plot(); err != nil {
			return "", fmt.Errorf("figure %d: %w", number, err)
		}
	}
	svg := vgsvg.New(vg.Length(max(leastWidth, len(row)*panelWidth)), titleHeight+panelHeight)
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())
	style := row[0].Title.TextStyle
	style.XAlign = draw.XLeft
	page.FillText(style, vg.Point{X: margin, Y: page.Max.Y - margin/2}, f.title)
	tiles := draw.Tiles{Rows: 1, Cols: len(row), PadX: 2 * margin, PadTop: titleHeight, PadBottom: margin, PadLeft: margin, PadRight: margin}
	for k, canvas := range plot.Align([][]*plot.Plot{row}, tiles, page)[0] {
		row[k].Draw(canvas)
	}
	var file bytes.Buffer
	if _, err := svg.WriteTo(&file); err != nil {
		return "", err
	}
	path := filepath.Join(folder, fmt.Sprintf("figure%d.svg", number))
	return path, os.WriteFile(path, file.Bytes(), 0o600)
}

func (p panel) plot() (*plot.Plot, error) {
	out := plot.New()
	out.X.Label.Text, out.Y.Label.Text = p.xLabel, p.yLabel
	out.Legend.Top, out.Legend.Left = p.legendTop, p.legendLeft
	for style, size := range map[*text.Style]font.Length{
		&out.Title.TextStyle: 13, &out.X.Label.TextStyle: 11, &out.Y.Label.TextStyle: 11,
		&out.X.Tick.Label: 9, &out.Y.Tick.Label: 9, &out.Legend.TextStyle: 10,
	} {
		style.Font.Variant, style.Font.Size = "Sans", size
	}
	if p.logX {
		out.X.Scale, out.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	if p.logY {
		out.Y.Scale, out.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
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
	line.Color, line.Width = color.Gray{Y: 170}, 0.75
	if c.colour != guide {
		// Okabe and Ito's colours, which readers with any colour vision can tell apart.
		palette := [...]color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}}
		line.Color, line.Width = palette[c.colour%len(palette)], 1.4
	}
	if c.dashed {
		line.Dashes = []vg.Length{4, 3}
	}
	if c.stairs {
		line.StepStyle = plotter.PostStep
	}
	out.Add(line)
	if c.dots {
		dots.GlyphStyle = draw.GlyphStyle{Color: line.Color, Radius: 1.8, Shape: draw.CircleGlyph{}}
		out.Add(dots)
	}
	if c.label != "" {
		out.Legend.Add(c.label, line)
	}
	return nil
}
