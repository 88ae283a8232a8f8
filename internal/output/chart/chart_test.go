package chart

import (
	"encoding/xml"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

type picture struct {
	Paths []struct {
		Class string `xml:"class,attr"`
		D     string `xml:"d,attr"`
	} `xml:"path"`
	Texts []string `xml:"text"`
	Cells []struct {
		Class string `xml:"class,attr"`
		Fill  string `xml:"fill,attr"`
		Tip   string `xml:"title"`
	} `xml:"rect"`
}

func parse(t rapid.TB, plot Plot) (p picture) {
	t.Helper()
	if err := xml.Unmarshal([]byte(plot.SVG()), &p); err != nil {
		t.Fatalf("%v in\n%s", err, plot.SVG())
	}
	return p
}

// points returns the points of the paths of a class.
func (p picture) points(class string) (points []point) {
	for _, path := range p.Paths {
		if strings.HasPrefix(path.Class, class) {
			for _, m := range regexp.MustCompile(`[ML]([^ ]+) ([^A-Za-z]+)`).FindAllStringSubmatch(path.D, -1) {
				x, _ := strconv.ParseFloat(m[1], 64)
				y, _ := strconv.ParseFloat(m[2], 64)
				points = append(points, point{x, y})
			}
		}
	}
	return points
}

func TestTicksAreRoundAndDistinct(t *testing.T) {
	for want, a := range map[string]axis{
		"0 0.2 0.4 0.6 0.8 1.0":               {low: 0, high: 1},
		"−10 −5 0 5 10":                       {low: -12, high: 13},
		"1.000 1.002 1.004 1.006 1.008 1.010": {low: 1, high: 1.01},
		"0 1e−9 2e−9 3e−9 4e−9":               {low: 0, high: 4e-9},
		"0 1 2":                               {low: 0, high: 2, whole: true},
		"1e−8 1e−6 1e−4 0.01 1":               {low: -9, high: 0.5, log: true},
		"a.csv …ng_name.csv":                  {categories: []string{"a.csv", "a_very_long_name.csv"}},
		"0 2e5 4e5 6e5 8e5 1.0e6":             {low: 0, high: 1e6},
	} {
		var labels []string
		for _, tick := range a.ticks() {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}

func TestLineIsDrawnToScale(t *testing.T) {
	got := parse(t, &XY{Series: []Series{{Mark: Line, X: []float64{0, 1, 4}, Y: []float64{0, 3, 1}}}}).points("line")
	if len(got) != 3 {
		t.Fatalf("got %v; want 3 points", got)
	}
	across, up := (got[1].x-got[0].x)/(got[2].x-got[0].x), (got[2].y-got[0].y)/(got[1].y-got[0].y)
	if math.Abs(across-1./4) > 1e-3 || math.Abs(up-1./3) > 1e-3 || got[1].y > got[0].y {
		t.Errorf("got %v; want the middle point a quarter across, and the last a third as high", got)
	}
}

func TestLongSeriesStaysSmallAndKeepsItsSpike(t *testing.T) {
	s := Series{Mark: Line, X: make([]float64, 1_000_000), Y: make([]float64, 1_000_000)}
	for i := range s.X {
		s.X[i], s.Y[i] = float64(i), math.Sin(float64(i))
	}
	s.Y[654_321] = 100
	plot := &XY{Series: []Series{s}}
	spike := slices.DeleteFunc(parse(t, plot).points("line"), func(p point) bool { return p.y > height/2 })
	if size := len(plot.SVG()); size > 25_000 || len(spike) != 1 {
		t.Errorf("got %d bytes and the spike %v; want at most 25,000 and one point", size, spike)
	}
}

func TestOnlyNearLimitsAreDrawn(t *testing.T) {
	plot := &XY{Series: []Series{{Mark: Line, X: []float64{0, 1}, Y: []float64{0, 1}}}, Limits: []float64{-0.5, 1000, math.Inf(1)}}
	if got := parse(t, plot).points("limit"); len(got) != 1 {
		t.Errorf("got limits at %v; want one", got)
	}
}

func TestAnyDataStaysInsideTheFrame(t *testing.T) {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{0, 1, 1 + 1e-15, 1e17, math.NaN(), math.Inf(-1), math.MaxFloat64, 5e-324}))
	seeded.Check(t, func(t *rapid.T) {
		s := Series{Mark: rapid.SampledFrom([]Mark{Line, Dots, Joined, Steps}).Draw(t, "mark"), X: rapid.SliceOfN(value, 1, 6).Draw(t, "x")}
		if s.Y = rapid.SliceOfN(value, len(s.X), len(s.X)).Draw(t, "y"); s.Mark == Steps {
			s.Y = s.Y[1:]
		}
		plot := &XY{
			Series: []Series{s}, Limits: []float64{value.Draw(t, "limit")},
			LogX: rapid.Bool().Draw(t, "log x"), LogY: rapid.Bool().Draw(t, "log y"), WholeX: rapid.Bool().Draw(t, "whole"),
		}
		for _, p := range parse(t, plot).points("") {
			if !(p.x >= 0 && p.x <= width && p.y >= 0 && p.y <= height) || strings.Contains(plot.SVG(), "NaN") {
				t.Fatalf("%v is outside, or a number is NaN, in\n%s", p, plot.SVG())
			}
		}
	})
}

func TestHeatmap(t *testing.T) {
	const name = `<a href="x">`
	p := parse(t, &Heatmap{
		Title: name, XLabel: name, YLabel: name, X: []string{name, "2", "3"}, Y: []string{"4"},
		Value: func(i, _ int) float64 { return []float64{5, math.NaN(), 7}[i] },
	})
	low, gap, high := p.Cells[0], p.Cells[1], p.Cells[2]
	if low.Fill != "#262a6e" || gap.Class != "missing" || high.Fill != "#f8e45a" {
		t.Errorf("got %v; want the darkest colour, a gap and the lightest", p.Cells[:3])
	}
	if !strings.HasSuffix(high.Tip, "= 4: 7") || !slices.Contains(p.Texts, name) {
		t.Errorf("got the tip %q and the texts %q", high.Tip, p.Texts)
	}
}
