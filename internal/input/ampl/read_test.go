package ampl

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr/exprtest"
	"github.com/malm-solver/malm/internal/system/seeded"
)

func mustRead(t *testing.T, path string) *File {
	t.Helper()
	f, err := Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func sample(t testing.TB, name string) string {
	t.Helper()
	raw, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

func save(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// values returns the objective and the rows at x.
func values(m *model.Model, x []float64) (v []float64) {
	for _, f := range append([]model.Function{m.Objective}, m.Rows...) {
		v = append(v, exprtest.Value(m, f, x))
	}
	return v
}

// summary holds what two readings of one model must agree on.
func summary(f *File) []any {
	m := f.Model
	x := make([]float64, len(m.Start))
	for j := range x {
		x[j] = 0.3 + 0.5/float64(j+1)
	}
	return []any{
		m.Lower, m.Upper, m.Start, m.RowLower, m.RowUpper, m.Maximize, values(m, x),
		f.Duals, f.Suffix(OnVars, "ipopt_zL_in"), f.Suffix(OnVars, "ipopt_zU_in"),
	}
}

// withObjective returns a file of two free variables whose objective has the given lines.
func withObjective(lines string) string {
	return "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nO0 0\n" +
		strings.ReplaceAll(lines, " ", "\n") + "\nb\n3\n3\n"
}

func TestNamedExpressions(t *testing.T) {
	f := mustRead(t, "testdata/named_exprs.nl")
	if err := f.ReadNames(); err != nil {
		t.Fatal(err)
	}
	// With s = x² + y² + 2z = 11, the objective is s + (w − 3)².
	got := values(f.Model, []float64{1, 2, 3, 5})
	slices.Sort(got[1:])
	if want := []float64{15, 2, 7, math.Exp(3), 121}; !slices.Equal(got, want) {
		t.Errorf("values are %v, want %v", got, want)
	}
	if names := f.Model.Names; !slices.Equal(names.Vars, []string{"x", "y", "z", "w"}) || len(names.Rows) != 4 {
		t.Errorf("names are %v", names)
	}
}

func TestStartsAndCounts(t *testing.T) {
	f := mustRead(t, "testdata/warm_start.nl")
	got := [][]float64{f.Model.Start, f.Duals, f.Suffix(OnVars, "ipopt_zL_in"), f.Suffix(OnVars, "ipopt_zU_in"), f.Suffix(OnRows, "omega")}
	if diff := cmp.Diff([][]float64{{1, 1, 0, 2}, {2}, {0, 0, 2, 0}, {0, 0, 0, -2}, nil}, got); diff != "" {
		t.Error(diff)
	}
	if n := mustRead(t, "testdata/integer_vars.nl").Integers; n != 3 {
		t.Errorf("%d integer variables, want 3", n)
	}
	if c := mustRead(t, "testdata/mpec.nl").Model.Complements; len(c) != 2 || c[0].Var != 1 || c[1].Var != 4 {
		t.Errorf("complementarity pairs are %v, want variables 1 and 4", c)
	}
}

func TestFirstOfSeveralObjectives(t *testing.T) {
	text := strings.Replace(withObjective("v0"), "2 0 1", "2 0 2", 1) + "O1 1\nv1\nG1 1\n0 5\n"
	f, err := Parse("", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	if got := values(f.Model, []float64{3, 4})[0]; got != 3 || f.Model.Maximize || f.Objectives != 2 {
		t.Errorf("objective %g, maximised %t, of %d; want 3, false, 2", got, f.Model.Maximize, f.Objectives)
	}
}

func TestComposedOperators(t *testing.T) {
	for lines, want := range map[string]float64{ // at v0 = −7.46, v1 = 2
		"o4 v0 v1": -1.46, "o6 v1 v0": 9.46, "o6 v0 v1": 0, "o11 3 v1 v0 n1": -7.46, "o12 3 v0 n1 v1": 2,
		"o28 v1 n2": 1, "o29 v1 n2": 0, "o29 v1 v0": 1, "o30 v0 v1": 1, "o54 0": 0, "o54 1 v1": 2,
		"o55 v0 v1": -3, "o56 v0 n2": -7.5, "o56 o1 v1 n2 n3": 0, "o57 v0 n1": -7.5, "o57 v0 n-1": -10, "o58 v0 n1": -7.4,
		"o64 3 n1 n-5 n2 n1 n4 v0": -12.46, "o64 3 n1 n-5 n2 n1 n4 v1": 6,
		"o70 3 v0 v1 n0": 0, "o71 3 n0 n0 v1": 1, "o76 v1 n3": 8, "o77 v1": 4, "o78 n3 v1": 9, "o0 s3 l-70000": -69997,
		"o59 3 v0 n0 v1": 2, "o72 o22 v0 v1 n0 n1": 0, "o72 o22 v1 v0 n0 n1": 1, "o73 v0 v1": 1, "o73 v0 n0": 0, "o73 n0 n0": 1,
		"o79 v0": (1 + math.Tanh(-3.73)) / 2, "o79 v1": (1 + math.Tanh(1)) / 2, "o80 v0 v1": -7.46 * 7.46, "o80 n4 n1.5": 8,
	} {
		f, err := Parse("", []byte(withObjective(lines)))
		if err != nil {
			t.Errorf("%s: %v", lines, err)
		} else if got := values(f.Model, []float64{-7.46, 2})[0]; !(math.Abs(got-want) < 1e-13) {
			t.Errorf("%s = %g, want %g", lines, got, want)
		}
	}
}

func TestBinaryTwins(t *testing.T) {
	for _, name := range []string{"named_exprs", "warm_start", "intrinsics", "maximise"} {
		if diff := cmp.Diff(summary(mustRead(t, "testdata/"+name+".nl")), summary(mustRead(t, "testdata/"+name+"_b.nl"))); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestBinaryVariants(t *testing.T) {
	const terms = windowSize / 4 // so that items straddle the window's edge
	for _, format := range "bzh" {
		for arithmetic, order := range map[int]binary.ByteOrder{1: binary.LittleEndian, 2: binary.BigEndian} {
			integer := func(n int) any { return map[bool]any{false: int32(n), true: int64(n)}[format == 'h'] }
			code := func(n int) any { return map[bool]any{false: int16(n), true: int32(n)}[format == 'b'] }
			items := []any{
				[]byte("S"), integer(0), integer(1), integer(3), []byte("tag"), integer(0), integer(-9),
				[]byte("O"), integer(0), integer(0), []byte("o"), code(opSum), integer(terms + 3),
				[]byte("s"), int16(-3), []byte("l"), int32(70000), []byte("n"), 0.5,
			}
			for range terms {
				items = append(items, []byte("v"), integer(0))
			}
			raw := fmt.Appendf(nil, "%c3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 %d 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n", format, arithmetic)
			for _, item := range append(items, []byte("b2"), -1.25) {
				raw, _ = binary.Append(raw, order, item)
			}
			f, err := Parse("", raw)
			if err != nil {
				t.Fatalf("%c, %v: %v", format, order, err)
			}
			got := []float64{values(f.Model, []float64{2})[0], f.Model.Lower[0], f.Suffix(OnVars, "tag")[0]}
			if want := []float64{69997.5 + 2*terms, -1.25, -9}; !slices.Equal(got, want) {
				t.Errorf("%c, %v: got %v, want %v", format, order, got, want)
			}
		}
	}
}

func TestFilesSavedAgain(t *testing.T) {
	wide := func(order binary.ByteOrder) func(string) string {
		return func(s string) string {
			raw, _ := binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+s)))
			return string(raw)
		}
	}
	want := mustRead(t, "testdata/named_exprs.nl")
	if err := want.ReadNames(); err != nil {
		t.Fatal(err)
	}
	for name, change := range map[string]func(string) string{
		"CRLF":           strings.NewReplacer("\n", "\r\n").Replace,
		"CR":             strings.NewReplacer("\n", "\r").Replace,
		"blank lines":    strings.NewReplacer("\n", " \n\n").Replace,
		"BOM":            func(s string) string { return "\ufeff" + s },
		"no last end":    strings.TrimSpace,
		"UTF-16":         wide(binary.LittleEndian),
		"UTF-16, big":    wide(binary.BigEndian),
		"Unicode minus":  strings.NewReplacer("-", "−").Replace,
		"no-break space": strings.NewReplacer(" ", "\u00a0").Replace,
	} {
		dir := t.TempDir()
		for _, ext := range []string{".nl", ".row", ".col"} {
			save(t, dir, "m"+ext, change(sample(t, "named_exprs"+ext)))
		}
		got := mustRead(t, filepath.Join(dir, "m.nl"))
		if err := got.ReadNames(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if diff := cmp.Diff(append(summary(want), want.Model.Names), append(summary(got), got.Model.Names)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestNumbersAgreeWithStrconv(t *testing.T) {
	number := rapid.OneOf(
		rapid.StringMatching(`[-+]?([0-9]{1,22}\.?|[0-9]{0,3}\.0{0,9}[0-9]{1,20})([eE][-+]?[0-9]{1,4})?`),
		rapid.Map(rapid.Float64(), func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }),
	)
	seeded.Check(t, func(t *rapid.T) {
		words := rapid.SliceOfN(number, 20, 50).Draw(t, "words")
		words = append(words, words...)
		text := strings.Join(words, "\n")
		s := newScanner(input{"", strings.NewReader(text), int64(len(text)), Options{}})
		for _, word := range words {
			s.startLine()
			want, _ := strconv.ParseFloat(word, 64)
			if got := s.real(); math.Float64bits(got) != math.Float64bits(want) {
				t.Fatalf("%s was read as %v", word, got)
			}
			s.endLine()
		}
	})
}

func TestFunctionThatIsNeverCalledNeedsNoLibrary(t *testing.T) {
	text := strings.Replace(sample(t, "external_fn.nl"), "f0 2\nh9:two words\n", "", 1)
	f, err := Parse("", []byte(text))
	if err != nil || values(f.Model, []float64{3})[0] != 12 {
		t.Errorf("got %v; want x² + x", err)
	}
}
