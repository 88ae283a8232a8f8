package result

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// frozen is a file of format 1. It must never change, and must always read as format1().
const frozen = "testdata/format1.json"

func format1() *Result {
	inf := math.Inf(1)
	return &Result{
		Status: nlp.Inconsistent, Message: `a "quoted" ω`, Objective: 1.25, Maximize: true, Iterations: 9,
		Violation: 1e-12, Residual: math.NaN(),
		Names:     nlp.Names{Vars: []string{"z", "T", "x[1]"}, Rows: []string{"budget"}},
		Variables: Values{Value: []float64{2, 1000000.5, math.NaN()}, Multiplier: []float64{0, 3, 0}},
		Rows:      Values{Multiplier: []float64{-0.67}},
		Conflicts: []nlp.Conflict{{Name: "budget", Amount: 0.5}, {Name: "T", Amount: 0.25, Bound: true}},
		Control: &Control{
			TimeName: "s", Time: []float64{0, 0.5, 1},
			Series: []Series{
				{Name: "y", State: true, Value: []float64{1, 2, 3}, Costate: []float64{4, 5, 6}, Lower: -inf, Upper: inf},
				{Name: "u", Value: []float64{-1, 0, 1}, Lower: -inf, Upper: inf},
			},
			Mesh: []float64{0, 1}, MeshResidual: []float64{0.001}, Degree: 3, Omega: 1e-8, CostError: 2e-7,
		},
		Run: Run{Version: "0.1.0"},
	}
}

func frozenText(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile(frozen)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func readBytes(t *testing.T, data []byte) (*Result, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.json")
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return ReadFile(path)
}

func TestWritesFormat1(t *testing.T) {
	var got strings.Builder
	if err := format1().WriteJSON(&got); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(frozenText(t), got.String()); diff != "" {
		t.Error(diff)
	}
}

func TestReadsFormat1HoweverItWasSaved(t *testing.T) {
	text := frozenText(t)
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	powerShell, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+windows)))
	if err != nil {
		t.Fatal(err)
	}
	for name, data := range map[string][]byte{
		"as written":     []byte(text),
		"PowerShell 5":   powerShell,
		"UTF-8 with BOM": []byte("\ufeff" + windows),
		"rewritten":      []byte(strings.NewReplacer(": 1,", ": 1.0,", ": 9,", ": 9.0,", "inconsistent", "Inconsistent").Replace(text)),
		"a later field":  []byte(strings.Replace(text, "{", `{"later": [{}],`, 1)),
	} {
		got, err := readBytes(t, data)
		if diff := cmp.Diff(format1(), got, cmpopts.EquateNaNs()); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestReadSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		`{"format": 2, "variables": [1]}`:                         "has format 2, and this malm reads formats up to 1",
		`{"format": "1"}`:                                         `"format" cannot be a JSON string`,
		"{\n  \"variables\": {\"x\": 1,}\n}":                      "saved.json:2:24: not JSON",
		`{"variables": {"x": 1`:                                   "unexpected end",
		"Solved: in 9 iterations":                                 "saved.json:1:1: not JSON",
		`[1, 2]`:                                                  "it is a JSON array",
		`{"name": "package"}`:                                     "neither",
		`{"variables": [1]}`:                                      "want values by name",
		`{"variables": {"x": "1,5"}}`:                             `the value of "x": "1,5" is not a finite number`,
		`{"variables": {"x": 1e999}}`:                             "1e999 is not a finite number",
		`{"variables": {}, "status": "fine"}`:                     `unknown status "fine"`,
		`{"trajectory": {"x": [1]}}`:                              `no times "t"`,
		`{"trajectory": {"t": 1}}`:                                `the value of "t": want a list`,
		`{"trajectory": {"t": [1, 0]}}`:                           "must not decrease",
		`{"trajectory": {"t": [0, 1], "x": [1]}}`:                 `not as many values or costates of "x"`,
		`{"trajectory": {"t":[0],"x":[1]}, "costates": {"x":[]}}`: `not as many values or costates of "x"`,
	} {
		if _, err := readBytes(t, []byte(text)); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "saved.json") {
			t.Errorf("%s: got %v; want the file's name and %q", text, err, want)
		}
	}
}

func TestAnyNameAndNumberSurvives(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfDistinct(rapid.StringN(1, -1, -1), rapid.ID).Draw(t, "names")
		values := rapid.SliceOfN(rapid.Float64(), len(names), len(names)).Draw(t, "values")
		var out bytes.Buffer
		if err := (&Result{Names: nlp.Names{Vars: names}, Variables: Values{Value: values}}).WriteJSON(&out); err != nil {
			t.Fatal(err)
		}
		var independent struct{ Variables map[string]float64 }
		if err := json.Unmarshal(out.Bytes(), &independent); err != nil {
			t.Fatal(err)
		}
		ours, err := parse(out.String())
		if err != nil {
			t.Fatal(err)
		}
		for j, name := range names {
			if independent.Variables[name] != values[j] || ours.Names.Vars[j] != name || ours.Variables.Value[j] != values[j] {
				t.Fatalf("%q = %v is not in\n%s", name, values[j], &out)
			}
		}
	})
}

// FuzzParse checks that a text that is accepted gives a usable start, and can be saved and read again.
func FuzzParse(f *testing.F) {
	f.Add(frozenText(f))
	f.Add(`{"variables": {"x": 1, "y": null}, "bound_multipliers": {"y": 2}, "multipliers": {"c": 3}, "status": "limit"}`)
	f.Add(`{"trajectory": {"t": [0, 1], "x": [1, 2]}, "phases": [0, 1], "active": [{"name": "x", "bound": true, "from": 0}], "warnings": ["w"]}`)
	f.Add(`{"trajectory": {"t\"": [["]"]], "x": {"}": null}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := parse(text)
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := r.WriteJSON(&out); err != nil || !json.Valid(out.Bytes()) {
			t.Errorf("got %v and\n%s", err, &out)
		}
		if _, err := parse(out.String()); err != nil {
			t.Errorf("got %v from\n%s", err, &out)
		}
		p := &nlp.Problem{Lower: []float64{0, 0}, Upper: []float64{1, 1}, RowLower: []float64{0}, Names: nlp.Names{Vars: []string{"x", "y"}, Rows: []string{"c"}}}
		if start, _ := r.Start(p, []float64{0, 0}); !(min(start.X[0], start.X[1]) >= 0 && max(start.X[0], start.X[1]) <= 1) {
			t.Errorf("the start is %v", start.X)
		}
	})
}

func BenchmarkMillionVariables(b *testing.B) {
	r := &Result{Variables: Values{Value: make([]float64, 1_000_000)}}
	for j := range r.Variables.Value {
		r.Variables.Value[j] = math.Sin(float64(j))
	}
	var text strings.Builder
	if err := r.WriteJSON(&text); err != nil {
		b.Fatal(err)
	}
	b.Run("write", func(b *testing.B) {
		for b.Loop() {
			_ = r.WriteJSON(io.Discard)
		}
	})
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			_, _ = parse(text.String())
		}
	})
}
