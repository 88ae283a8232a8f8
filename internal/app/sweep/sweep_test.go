package sweep

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/output/result"
)

// projection has the solution x = min(a, b), with the objective max(0, a − b)².
const projection = "param a = 0; param b = 0; var x; minimize (x - a)^2; cap: x <= b"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o666))
}

// inFolderWith moves to a new folder that has the model m.malm.
func inFolderWith(t *testing.T, model string) {
	t.Helper()
	t.Chdir(t.TempDir())
	save(t, "m.malm", model)
}

// plan returns the sweep of m.malm over axes written as "name=list", on one core.
func plan(t *testing.T, starts int, axes ...string) *Sweep {
	t.Helper()
	grid, spec := Grid{Starts: starts}, modelfile.Spec{File: "m.malm"}
	spec.Options.Settings.Threads = 1
	for _, text := range axes {
		name, list, _ := strings.Cut(text, "=")
		axis, err := NewAxis(name, list)
		must(t, err)
		grid.Axes = append(grid.Axes, axis)
	}
	s, err := New(spec, grid)
	must(t, err)
	return s
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out strings.Builder
	must(t, write(&out))
	return out.String()
}

// column returns a column of the CSV, its cells joined by spaces.
func column(t *testing.T, s *Sweep, name string) string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(written(t, s.WriteCSV))).ReadAll()
	must(t, err)
	k := slices.Index(records[0], name)
	if k < 0 {
		t.Fatalf("no column %q in %q", name, records[0])
	}
	var cells []string
	for _, record := range records[1:] {
		cells = append(cells, record[k])
	}
	return strings.Join(cells, " ")
}

func expectText(t *testing.T, s *Sweep, name, want string) {
	t.Helper()
	if got := column(t, s, name); got != want {
		t.Errorf("%s: got %q; want %q", name, got, want)
	}
}

func expectNumbers(t *testing.T, s *Sweep, name string, want ...float64) {
	t.Helper()
	near := func(cell string, v float64) bool {
		got, ok := number(cell)
		return ok && math.Abs(got-v) < 1e-5 || cell == "" && math.IsNaN(v)
	}
	if got := column(t, s, name); !slices.EqualFunc(strings.Split(got, " "), want, near) {
		t.Errorf("%s: got %s; want %v", name, got, want)
	}
}

// before makes s call f ahead of each solve.
func before(s *Sweep, f func(modelfile.Spec)) {
	s.solve = func(ctx context.Context, spec modelfile.Spec, run modelfile.Run) (*result.Result, error) {
		f(spec)
		return loadAndSolve(ctx, spec, run)
	}
}

func TestGrid(t *testing.T) {
	inFolderWith(t, projection)
	s := plan(t, 1, "a=1,3", "b=0:2:4")
	s.base.Options.Settings.Threads = 4
	must(t, s.Run(t.Context(), nil))
	expectText(t, s, "a", "1 1 1 3 3 3")
	expectText(t, s, "b", "0 2 4 0 2 4")
	expectNumbers(t, s, "x", 0, 1, 1, 0, 2, 3)
	expectNumbers(t, s, "objective", 1, 0, 0, 9, 1, 0)
	if page := written(t, s.WriteHTML); strings.Count(page, "<svg") != 4 || !strings.Contains(page, "<title>b = 0, a = 3: 9</title>") {
		t.Errorf("want a map of the objective and three sets of curves; got\n%s", page)
	}
}

func TestOmegaIsAnAxis(t *testing.T) {
	// x² + (x − 1)²/(2ω) is least at x = 1/(1 + 2ω).
	inFolderWith(t, "param omega = 1; var status; minimize status^2; status = omega")
	s := plan(t, 1, "omega=1", "--omega=0,0.5,2")
	must(t, s.Run(t.Context(), nil))
	expectText(t, s, "omega", "0 0.5 2")
	expectText(t, s, "model.omega", "1 1 1")
	expectNumbers(t, s, "model.status", 1, 0.5, 0.2)
}

func TestFailuresAreRows(t *testing.T) {
	inFolderWith(t, "param n = 1; var x[1..n]; minimize sum(i in 1..n, (x[i] - i)^2); x[1] <= 4; x[1] >= n")
	s := plan(t, 1, "n=0,2,3,5")
	before(s, func(spec modelfile.Spec) {
		if spec.Sets[0].Value == "3" {
			panic("a bug")
		}
	})
	must(t, s.Run(t.Context(), nil))
	expectText(t, s, "status", "failed solved failed inconsistent")
	expectNumbers(t, s, "x[1]", math.NaN(), 2, math.NaN(), 4.5)
	expectNumbers(t, s, "x[5]", math.NaN(), math.NaN(), math.NaN(), 5)
	if text := written(t, s.WriteText); !strings.Contains(text, "internal error: a bug") || !strings.Contains(text, "m.malm:1:") || s.Done() != 4 {
		t.Errorf("want all cases done, and the causes; got\n%s", text)
	}
}

func TestStartsFindEachLocalSolution(t *testing.T) {
	// The slope is −12x(x + 1)(x − 2): maxima of 32 at x = 2 and of 5 at x = −1.
	inFolderWith(t, "var x in [-3, 3] guess -1.2; maximize -3*x^4 + 4*x^3 + 12*x^2")
	s, again := plan(t, 20), plan(t, 20)
	must(t, s.Run(t.Context(), nil))
	must(t, again.Run(t.Context(), nil))
	found := s.solutions(0)
	if len(found) != 2 || !agree(s.rows[found[0][0]].objective, 32, 1e-7) || !agree(s.rows[found[1][0]].objective, 5, 1e-7) {
		t.Fatalf("want the maxima 32 and 5; got\n%s", written(t, s.WriteText))
	}
	if !strings.HasPrefix(column(t, s, "solution"), "2 ") || written(t, s.WriteCSV) != written(t, again.WriteCSV) {
		t.Errorf("want the guess to reach the second best, and the same rows each time; got\n%s", written(t, s.WriteCSV))
	}
}

func TestFitsAreRankedWithTheirPenalty(t *testing.T) {
	// There is no objective. x = 2 meets both rows, and the guess leads to a poor fit near −2.
	inFolderWith(t, "var x in [-3, 3] guess -2; x^2 = 4 omega 0.01; x = 2 omega 1")
	s := plan(t, 8)
	must(t, s.Run(t.Context(), nil))
	if best := s.rows[s.best(0, s.Cases())]; !agree(best.values[0], 2, 1e-6) || !strings.HasPrefix(column(t, s, "solution"), "2 ") {
		t.Errorf("want x = 2 first and the guess second; got\n%s", written(t, s.WriteText))
	}
}

func TestPenaltyIsAColumn(t *testing.T) {
	// x = a/2 misses each row by a/2, which costs 2·(a/2)²/(2·0.25) = a².
	inFolderWith(t, "param a = 1; var x; x = 0 omega 0.25; x = a omega 0.25")
	s := plan(t, 1, "a=3,2")
	must(t, s.Run(t.Context(), nil))
	expectNumbers(t, s, "objective", 0, 0)
	expectNumbers(t, s, "penalty", 9, 4)
	if text := written(t, s.WriteText); !strings.Contains(text, "Best objective with penalty  4  (case 2") {
		t.Errorf("got\n%s", text)
	}
}

func TestEqualObjectivesCanBeDistinctSolutions(t *testing.T) {
	inFolderWith(t, "var x, y; minimize (x^2 + y - 11)^2 + (x + y^2 - 7)^2") // Himmelblau's function has four zeros
	s := plan(t, 40)
	must(t, s.Run(t.Context(), nil))
	if text := written(t, s.WriteText); !strings.Contains(text, "(4 distinct") {
		t.Errorf("got\n%s", text)
	}
}

func TestScatterStaysInsideTheBounds(t *testing.T) {
	inf := math.Inf(1)
	lower, upper := []float64{2, -inf, 100, -inf, -math.MaxFloat64}, []float64{2, inf, inf, -100, math.MaxFloat64}
	for k := 1; k < 100; k++ {
		x := make([]float64, len(lower))
		scatter(k)(x, lower, upper)
		for j, v := range x {
			if !(lower[j] <= v && v <= upper[j] && vec.IsFinite(v) && v != 0) {
				t.Fatalf("start %d is %v", k, x)
			}
		}
	}
}

func TestPlansThatAreRefused(t *testing.T) {
	inFolderWith(t, projection)
	a := Axis{"a", []string{"1", "2"}}
	for want, grid := range map[string]Grid{
		"given twice":            {Axes: []Axis{a, a}, Starts: 1},
		"at least 1":             {},
		"the limit is 1,000,000": {Axes: []Axis{a}, Starts: math.MaxInt},
		"aa":                     {Axes: []Axis{{"aa", a.Values}}, Starts: 1},
	} {
		if _, err := New(modelfile.Spec{File: "m.malm"}, grid); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestValuesStayText(t *testing.T) {
	inFolderWith(t, projection)
	s := plan(t, 1, "a=-1,<script>,=cmd(),a b'$(x)", "b=1,2")
	must(t, s.Run(t.Context(), nil))
	expectText(t, s, "a", "-1 -1 <script> <script> '=cmd() '=cmd() a b'$(x) a b'$(x)")
	if page := written(t, s.WriteHTML); strings.Contains(page, "<script") || !strings.Contains(page, "&lt;script&gt;") {
		t.Errorf("got\n%s", page)
	}
}
