package ampl

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
)

func TestRoundTrip(t *testing.T) {
	for seed := range uint64(300) {
		m := exprtest.Random(seed)
		var text strings.Builder
		w := newWriter(m)
		if err := w.model(&text); err != nil {
			t.Fatal(err)
		}
		f, err := Parse("", []byte(text.String()))
		if err != nil {
			t.Fatal(err)
		}
		// Constants may move to the bounds, so rows are compared by their distance from one.
		before, got := values(m, m.Start), values(f.Model, f.Model.Start)
		want := []float64{before[0]}
		for k, name := range w.rowNames[:len(m.Rows)] {
			for i := range m.Rows {
				if m.Names.Row(i) == name {
					want = append(want, before[1+i]-m.RowUpper[i]+f.Model.RowUpper[k])
				}
			}
		}
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-12, 1e-12)); diff != "" || f.Model.Maximize != m.Maximize {
			t.Fatalf("seed %d: %s", seed, diff)
		}
	}
}

func TestWrittenOrderAndCounts(t *testing.T) {
	m, inf := model.New(), math.Inf(1)
	g := m.Graph
	linear, goal := m.AddVar("linear", 0, inf, 0), m.AddVar("goal", -inf, inf, 0)
	row, both := m.AddVar("row", -inf, 1, 0), m.AddVar("both\nsides", 0, 1, 0)
	shared := both
	for range maxRepeated {
		shared = g.Unary(expr.Sin, shared)
	}
	m.Objective.Expr = g.Binary(expr.Mul, goal, shared)
	m.AddRow("straight", model.Function{Expr: g.Sum(linear, row, m.AddParam(4))}, 5, 5, 0)
	m.AddRow("curved", model.Function{Expr: g.Binary(expr.Mul, row, shared)}, 0, 1, 0)
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := WriteNL(path, m); err != nil {
		t.Fatal(err)
	}
	f := mustRead(t, path)
	if err := f.ReadNames(); err != nil {
		t.Fatal(err)
	}
	raw, _ := os.ReadFile(path)
	var counts []string
	for _, line := range strings.Split(string(raw), "\n")[1:10] {
		numbers, _, _ := strings.Cut(line, "#")
		counts = append(counts, strings.TrimSpace(numbers))
	}
	want := [][]string{
		{"both sides", "row", "goal", "linear"}, {"curved", "straight"},
		{"4 2 1 1 1", "1 1 0 0 0 0", "0 0", "2 3 1", "0 0 0 1", "0 0 0 0 0", "4 2", "9 10", "1 0 0 0 0"},
	}
	if diff := cmp.Diff(want, [][]string{f.Model.Names.Vars, f.Model.Names.Rows, counts}); diff != "" {
		t.Error(diff)
	}
	if !slices.Equal(f.Model.RowLower, []float64{0, 1}) {
		t.Errorf("the rows' lower bounds are %v, want [0 1]", f.Model.RowLower)
	}
}

func TestDeepAndDoublingChainsAreWrittenInLinearSize(t *testing.T) {
	const links = 5000
	m := model.New()
	g, x := m.Graph, m.AddVar("", 0, 1, 0.5)
	deep, doubling := x, x
	for range links {
		deep, doubling = g.Unary(expr.Sin, deep), g.Binary(expr.Mul, doubling, g.Unary(expr.Cos, doubling))
	}
	m.Objective.Expr = g.Binary(expr.Add, deep, doubling)
	var text strings.Builder
	if err := newWriter(m).model(&text); err != nil {
		t.Fatal(err)
	}
	f, err := Parse("", []byte(text.String()))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := values(f.Model, m.Start), values(m, m.Start); !slices.Equal(got, want) || text.Len() > 200*links {
		t.Errorf("got %v from %d bytes, want %v", got, text.Len(), want)
	}
}

func TestSoftRowKeepsItsPenalty(t *testing.T) {
	const omega = 0.25
	m := model.New()
	m.AddRow("", model.Function{Expr: m.AddVar("", 0, 9, 0)}, 1, 2, omega)
	m.Maximize = true
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := WriteNL(path, m); err != nil {
		t.Fatal(err)
	}
	// The slack, which is nonlinear and so comes first, takes x = 5 back to the bound 2.
	got := values(mustRead(t, path).Model, []float64{-3 / math.Sqrt(omega), 5})
	if want := []float64{-9 / (2 * omega), 2}; !slices.Equal(got, want) || len(m.Lower) != 1 {
		t.Errorf("objective and row are %v, want %v and the model unchanged", got, want)
	}
}

func TestWriteSol(t *testing.T) {
	sol := Sol{
		Message: "\nOptions: none\n", Code: 200, X: []float64{0.1, -2e-9},
		Suffixes: []Suffix{
			{Kind: OnVars, Name: "z", Values: []float64{0, 3}},
			{Kind: OnRows, Name: "all", Values: []float64{0}, Listed: func(int) bool { return true }},
		},
	}
	const message, x = " \n Options: none\n\n", "0.1\n-2e-09\n"
	const tail = "objno 0 200\nsuffix 4 1 2 0 0\nz\n1 3\nsuffix 5 1 4 0 0\nall\n0 0\n"
	for _, tc := range []struct{ old, replacement, want string }{
		{"", "", message + "Options\n3\n1\n1\n0\n0\n0\n2\n2\n" + x + tail},
		{"0 0 0 1", "0 0 0 0", message + "Options\n3\n1\n1\n0\n0\n0\n2\n2\n" + x},
		{"g3 1 1 0", "g3 1 3 0 1e-06", message + "Options\n5\n1\n3\n0\n0\n0\n2\n2\n1e-06\n" + x + tail},
		{"g3 1 1 0", "g", message + x + tail},
	} {
		f, err := Parse("", []byte(strings.Replace(withObjective("v0"), tc.old, tc.replacement, 1)))
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if err := f.WriteSol(&out, sol); err != nil || out.String() != tc.want {
			t.Errorf("with %q: %v\n%s", tc.replacement, err, cmp.Diff(tc.want, out.String()))
		}
	}
}
