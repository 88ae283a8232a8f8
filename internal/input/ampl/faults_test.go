package ampl

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/lift"
	"github.com/malm-solver/malm/internal/system/source"
)

func before(text, mark string) string {
	head, _, _ := strings.Cut(text, mark)
	return head
}

func TestFaults(t *testing.T) {
	good, calling := withObjective("o2 v0 v1"), sample(t, "external_fn.nl")
	change := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	for want, text := range map[string]string{
		"m.nl: the file is empty":       "",
		"m.nl:1: this is not a .nl":     "goal: minimise x\n",
		"m.nl:1: the first line":        change("g3", "g30"),
		"m.nl:2: the count -2":          change("2 0 1", "-2 0 1"),
		"m.nl:2: the integer":           change("2 0 1", "99999999999999999999 0 1"),
		"m.nl:2: the file ends too":     change("2 0 1", "20000 0 1"),
		"m.nl:3: the file ends within":  good[:23],
		"m.nl:12: there is no operator": change("o2", "o9"),
		"m.nl:13: the file ends too":    withObjective("o54 1000000000 v0"),
		"m.nl:13: operator o11 needs":   withObjective("o11 0"),
		"m.nl:13: the file ends in the": before(good, "v1"),
		"m.nl:14: a number is NaN":      change("v1", "nNaN"),

		"m.nl:2: the header declares 2000000000 variables; the limit is": change("2 0 1", "2000000000 0 1"),
		"m.nl: logical constraints are not supported":                    change("2 0 1 0 0", "2 0 1 0 0 1"),
		`m.nl: the model calls the external function "lookup"`:           calling,
		"m.nl:16: function 0 is called before":                           strings.Replace(calling, "F0 1 -1 lookup\n", "", 1),
		"m.nl:18: expected the length of a string":                       strings.Replace(calling, "h9:", "h9", 1),
		"m.nl:18: the string is longer":                                  strings.Replace(calling, "h9:", "h99999999:", 1),
		"m.nl:14: a string can only be":                                  change("v1", "h1:a"),
		`m.nl: a call of "lookup" has 101 numbers`:                       strings.Replace(calling, "f0 2\n", "f0 102\n"+strings.Repeat("v0\n", 100), 1),
		`m.nl:12: the logical operator "alldiff"`:                        change("o2", "o74"),
		"m.nl:14: variable 2 is out of range":                            change("v1", "v2"),
		"m.nl:14: variable -1 is out of range":                           change("v1", "v-1"),
		`m.nl:14: expected a number, found "1,5"`:                        change("v1", "n1,5"),
		`m.nl:14: expected the end of the line, found "7"`:               change("v1", "v1 7"),
		"m.nl:14: the line is longer":                                    change("v1", "v1 #"+strings.Repeat("-", windowSize)),
		"m.nl:14: defined variable 2 is used before":                     strings.Replace(change("v1", "v2"), "0 0 0 0 0\nO", "1 0 0 0 0\nO", 1),
		"m.nl:14: the file ends without the bounds":                      before(good, "b\n"),
		"m.nl:16: variable 0 has crossed bounds":                         change("b\n3", "b\n0 2 1"),
		"m.nl:18: objective 0 has a second O segment":                    good + "O0 0\nn1\n",
		"m.nl:18: row 0 is out of range":                                 good + "J0 1\n0 1\n",
		"m.nl:19: the number given for variable 1 is infinite":           good + "x1\n1 inf\n",
		"m.nl:2000012: operators are nested deeper":                      withObjective(strings.Repeat("o16 ", 3_000_000) + "v0"),
		"m.nl: near byte":                                                sample(t, "maximise_b.nl")[:600],
	} {
		dir := t.TempDir()
		_, err := Read(save(t, dir, "m.nl", text))
		if _, ok := errors.AsType[*source.Error](err); !ok || !strings.HasPrefix(err.Error(), filepath.Join(dir, want)) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestPathsThatAreNoFile(t *testing.T) {
	for path, want := range map[string]string{"testdata": "folder", "testdata/absent.nl": "no such file"} {
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func TestStaleNames(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "m.col", "a\nb\nc\n")
	err := mustRead(t, save(t, dir, "m.nl", withObjective("v0"))).ReadNames()
	if err == nil || !strings.Contains(err.Error(), "3 names for the model's 2 variables") {
		t.Errorf("got %v", err)
	}
}

func TestEveryTruncationIsNoticed(t *testing.T) {
	for _, name := range []string{"named_exprs.nl", "named_exprs_b.nl"} {
		whole := sample(t, name)
		for n := range len(whole) - 1 {
			if _, err := Parse(name, []byte(whole[:n])); err == nil {
				t.Errorf("the first %d bytes of %s passed", n, name)
			}
		}
	}
}

// FuzzRead holds that whatever is read can be compiled, evaluated, explained and written.
func FuzzRead(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*.nl")
	for _, path := range paths {
		f.Add([]byte(sample(f, filepath.Base(path))))
	}
	f.Add([]byte(withObjective("o35 o22 v0 n1 o64 2 n1 n0 n2 v0 o56 o48 v0 v1 o12 2 n1 v1")))
	f.Add(fmt.Appendf(nil, casADiLayout, 0, 1, 2, 3))
	f.Fuzz(func(t *testing.T, raw []byte) {
		file, err := Parse("", raw)
		if err != nil {
			return
		}
		c, x, err := lift.Compile(file.Model, ad.Options{}, file.Model.Start)
		if err != nil {
			t.Fatal(err)
		}
		rows := make([]float64, len(c.RowLower))
		c.Values(rows, x)
		c.FirstDerivatives(make([]float64, len(x)), make([]float64, len(c.Jacobian.Index)), x)
		c.SecondDerivatives(make([]float64, len(c.Hessian.Index)), x, 1, rows)
		c.Evaluator.(nlp.Explainer).Explain(len(rows)-1, x)
		if err := newWriter(file.Model).model(io.Discard); err != nil && !strings.Contains(err.Error(), "NaN") {
			t.Fatal(err)
		}
	})
}
