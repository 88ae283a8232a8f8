package main

import (
	"encoding/xml"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/plot/plotter"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

func output(t *testing.T, c command) string {
	t.Helper()
	var out strings.Builder
	if err := c.run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile(` +`).ReplaceAllString(out.String(), " ")
}

func TestTables(t *testing.T) {
	got := output(t, command{Only: "tables", MaxElements: 50})
	if n := strings.Count(got, "\nTable "); n != 8 {
		t.Errorf("%d tables, want 8", n)
	}
	for _, want := range []string{
		" 1.0e-1 6.5e-1 [6.5e-1] 1.1 [1.1] ", // a distance that agrees
		" 0 na [na] na [na] ",                // QPM without an ω
		" nc [nc] nc [nc] ",
		" 4.0e-4 2.0e-2 [2.0e-2]\n",  // δJ of singular control, for N = 16
		" 1.0e-2 4.6e-2 [9.2e-2]*\n", // a misprinted r
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in:\n%s", want, got)
		}
	}
}

// writeModel writes the problem of minimising x subject to x² = square.
func writeModel(t *testing.T, path string, square float64) {
	t.Helper()
	m := model.New()
	x := m.AddVar("x", math.Inf(-1), math.Inf(1), -2)
	m.Objective.Expr = x
	m.AddRow("square", model.Function{Expr: m.Graph.Binary(expr.Mul, x, x)}, square, square, 0)
	if err := ampl.WriteNL(path, m); err != nil {
		t.Fatal(err)
	}
}

func TestFigures(t *testing.T) {
	models, out := t.TempDir(), filepath.Join(t.TempDir(), "new")
	writeModel(t, filepath.Join(models, "real.nl"), 1)
	writeModel(t, filepath.Join(models, "imaginary.nl"), -1)
	if got, want := output(t, command{Only: "figures", Out: out, Models: models}), "Solved, of 2: haleqo 1 ncl 1 auto 1\n"; !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
	for number := 1; number <= 8; number++ {
		raw, err := os.ReadFile(filepath.Join(out, fmt.Sprintf("figure%d.svg", number)))
		if err != nil {
			t.Fatal(err)
		}
		var svg struct {
			Paths []struct{} `xml:"g>path"`
		}
		if err := xml.Unmarshal(raw, &svg); err != nil || len(svg.Paths) < 10 {
			t.Errorf("figure %d has %d paths, error %v", number, len(svg.Paths), err)
		}
	}
}

// The eigenvalues of CT are ((1 − γ) ± √((1 − γ)² − 4σy))/2. At γ = 0, those of DT have the
// modulus (1 − Δt + σy·Δt²)^(−1/2).
func TestEigenvalueFigures(t *testing.T) {
	tr := &tracer{ctx: t.Context()}
	continuous, discrete := tr.continuousEigenvalues().panels[0].curves[1:], tr.discreteEigenvalues().panels[0].curves[1:]
	for k := range 2 * len(sigmas) {
		sigma, sign := sigmas[k/2], float64(2*(k%2)-1)
		for _, p := range continuous[k].points {
			// Where the two meet, an error in the map shows as its square root.
			if want := (1 - p.X + sign*math.Sqrt(max(0, (1-p.X)*(1-p.X)-4*sigma))) / 2; !(math.Abs(p.Y-want) <= 1e-3) {
				t.Fatalf("CT with σy = %g and γ = %g: got %g; want %g", sigma, p.X, p.Y, want)
			}
		}
		for _, p := range discrete[k].points {
			if want := 1 / math.Sqrt(1-p.X+sigma*p.X*p.X); !(math.Abs(p.Y-want) <= 1e-7) {
				t.Fatalf("DT with σy = %g and Δt = %g: got %g; want %g", sigma, p.X, p.Y, want)
			}
		}
	}
}

func TestPerformanceProfile(t *testing.T) {
	var records []record
	for _, text := range []string{
		"name,verdict,seconds\na,solved,1\nb,solved,8\nc,failed,0.1\nd,failed,\n",
		"Seconds, Name ,Verdict\r\n3,a,Solved\r\n,,\r\n2,b,solved\r\n5,c,solved\r\n",
	} {
		seconds, err := parseRuns(text)
		if err != nil {
			t.Fatal(err)
		}
		records = append(records, record{"solver", seconds})
	}
	curves := profileFigures(records)[1].panels[0].curves
	want := []plotter.XYs{
		{{X: 1}, {X: 1, Y: 0.25}, {X: 4, Y: 0.5}, {X: 8, Y: 0.5}},
		{{X: 1}, {X: 1, Y: 0.25}, {X: 1, Y: 0.5}, {X: 3, Y: 0.75}, {X: 8, Y: 0.75}},
	}
	if diff := cmp.Diff(want, []plotter.XYs{curves[1].points, curves[2].points}); diff != "" {
		t.Error(diff)
	}
}

func TestBadRuns(t *testing.T) {
	for text, want := range map[string]string{
		"name,verdict,seconds\n":                           "no results",
		"name;verdict;seconds\na;solved;1\n":               "separated by commas",
		"Results\nname,verdict,seconds\na,solved,1\n":      "want a header",
		"name,verdict,seconds\na,solved,fast\n":            `"a" took "fast"`,
		"name,verdict,seconds\na,solved.,1\n":              `"a" has the verdict "solved."`,
		"name,verdict,seconds\na,solved,-1\n":              `"a" took "-1"`,
		"name,verdict,seconds\na,solved,1\na,solved,0.5\n": `"a" is listed twice`,
	} {
		if _, err := parseRuns(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got error %v, want one with %q", text, err, want)
		}
	}
}
