package lang

import (
	"errors"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/source"
)

// mistakes returns the cases of testdata/mistakes.txt, each a model and what its error must say.
func mistakes(t testing.TB) (cases [][2]string) {
	t.Helper()
	raw, err := os.ReadFile("testdata/mistakes.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(raw)) {
		if text, want, ok := strings.Cut(line, " ⇒ "); ok {
			cases = append(cases, [2]string{strings.ReplaceAll(text, "⏎", "\n"), strings.TrimSpace(want)})
		}
	}
	return cases
}

func TestMistakes(t *testing.T) {
	for _, tc := range mistakes(t) {
		before, after, placed := strings.Cut(tc[0], "‸")
		_, err := load(before + after)
		e, ok := errors.AsType[*source.Error](err)
		if !ok || !strings.Contains(e.Error(), tc[1]) {
			t.Errorf("%s\n got %v\nwant %s", tc[0], err, tc[1])
			continue
		}
		lines := strings.Split(before, "\n")
		if line, col := len(lines), utf8.RuneCountInString(lines[len(lines)-1])+1; placed && (e.File != "m.malm" || e.Line != line || e.Col != col) {
			t.Errorf("%s\n got %v\nwant it at m.malm:%d:%d", tc[0], err, line, col)
		}
	}
}

func TestMistakenSets(t *testing.T) {
	for set, want := range map[Set]string{
		{"mas", "1"}:     `m.malm: --set mas=1: the model has no param "mas"` + "\n  hint: did you mean \"mass\"?",
		{"q", "1"}:       "it has c, mass, obs",
		{"x", "1"}:       `"x" is a variable, not a param`,
		{"c[3]", "1"}:    "no such element",
		{"mass", ""}:     "the value is missing",
		{"mass", "1,5"}:  "decimal mark",
		{"mass", "big"}:  `--set mass=big: unknown name "big"`,
		{"mass", "nan"}:  "NaN",
		{"mass", "1/0"}:  "division by zero",
		{"mass", "1; 2"}: "expected one number",
		{"obs", "a.csv"}: "a.csv: no such file",
	} {
		_, err := load("param mass = 1, c = [1, 2]; data obs = \"obs.csv\"; var x", set)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %s", set, err, want)
		}
	}
}

// FuzzLoad checks that any text gives a well-formed model or an error that names a file.
func FuzzLoad(f *testing.F) {
	for _, tc := range mistakes(f) {
		f.Add(strings.ReplaceAll(tc[0], "‸", ""), "", "")
	}
	f.Add("param n = 3, A = [[1, 2], [3, 4]]\nvar x[i in 1..n, j in i..1 by -1 if mod(j, 2) = 1] in [0, A[1,2]] guess i\n"+
		"let s[i in 1..n] = if(i > 1 and not(x[i,1] < 0), s[i-1], 0)\nc[i in 1..n]: 0 ≤ s[i]² <= prod(k in 1..2, x[k,1]) omega 1\nmaximize -s[n]", "n", "2")
	f.Add("data d = 'obs.csv' decimal '.'; var T >= 1; time t in [0, T]; state x[1..2] guess d.y(t); control u\n"+
		"x[1]'' = d.y(u); [i in 1..rows(d)]: x[2](d.t[i]) = d.y[i]; minimize integral((u - d.y(t))^2) + x[1]'(T) + d[1, 2]", "d", "back.csv")
	f.Add("var T1 guess 1, T guess 3; time t in [0, T1, T]; state h[1..2]; control u\nfor k in 1..2, t in [0, T1] { h[k]' = if(t < T1, u, 0) }\n"+
		"h(T1+) = h(T1-) - [1, 2]; minimize integral(u^2, T1, T)", "", "")
	f.Add("param xs = [1, 2, 4], A = [[1, 2, 3], [3, 4, 5], [0, 1, 0]]; let f(a, b) = dot(a, cross(b, xs))/norm(a[1..2])\n"+
		"var p[1..3] guess A[1]; c: A*p <= xs; minimize f(p, transpose(A)*p) + spline(xs, xs, A, p[1], p[2]) + sum(interp(xs, p, p))", "xs", "[0, 1, 2]")
	f.Fuzz(func(t *testing.T, text, name, value string) {
		l := inMemory(text)
		l.limits = limits{statements: 100, tokens: 5000, names: 100, variables: 200, trajectories: 50, summaries: 50, phases: 20, phaseItems: 400, rows: 200, entries: 400, elements: 400, terms: 5000, steps: 70_000}
		var sets []Set
		if name != "" {
			sets = []Set{{name, value}}
		}
		p, err := l.load("m.malm", sets)
		if err == nil {
			checkWellFormed(t, p)
		} else if e, ok := errors.AsType[*source.Error](err); !ok || e.Msg == "" || !utf8.ValidString(e.Error()) {
			t.Fatalf("got the error %#v", err)
		}
	})
}

func checkWellFormed(t *testing.T, p *Program) {
	t.Helper()
	if c := p.Control; c != nil {
		if c.Varies(c.Objective) || c.Varies(c.Start) || c.Varies(c.End) {
			t.Fatal("the objective or the horizon is not a number")
		}
		if m, err := control.Transcribe(c, control.Settings{Elements: 2, Degree: 1}); err == nil && len(m.Lower) == 0 {
			t.Fatal("the transcription has no variables")
		}
		return
	}
	m := p.Static
	for j, start := range m.Start {
		if !(m.Lower[j] <= start && start <= m.Upper[j] && vec.IsFinite(start)) {
			t.Fatalf("variable %d starts at %g in [%g, %g]", j, start, m.Lower[j], m.Upper[j])
		}
	}
	for i := range m.Rows {
		if !(m.RowLower[i] <= m.RowUpper[i] && m.Omega[i] >= 0) {
			t.Fatalf("row %d is in [%g, %g] with omega %g", i, m.RowLower[i], m.RowUpper[i], m.Omega[i])
		}
	}
	values(m) // every operand comes before its user
}

func TestBoundsInDoubtAreRefused(t *testing.T) {
	if _, err := load("var h >= 0, v, m >= 0.1"); err == nil || !strings.Contains(err.Error(), "1:13: it is unclear whether the bounds of m apply to v too") {
		t.Errorf("got %v", err)
	}
	mustLoad(t, "var a, b >= 0, c <= 1, d, e guess 1, f")
}
