package ampl

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// largeFile returns a text file that is worth a second thread.
func largeFile(tb testing.TB, rows int) string {
	tb.Helper()
	m := model.New()
	last := m.AddVar("", 0, 1, 0)
	for i := range rows {
		x := m.AddVar("", 0, float64(i), 1/float64(i+1))
		linear := []model.Term{{Var: int32(i), Coef: 0.1 * float64(i)}, {Var: 0, Coef: -1}}
		m.AddRow("", model.Function{Expr: m.Graph.Binary(expr.Mul, last, x), Linear: linear}, 0, 0, 0)
		last = x
	}
	var text strings.Builder
	if err := newWriter(m).model(&text); err != nil {
		tb.Fatal(err)
	}
	return text.String()
}

func TestTwoThreadsReadAsOneDoes(t *testing.T) {
	const rows = 4000
	good := largeFile(t, rows)
	objective := good[strings.Index(good, "O0 0"):strings.Index(good, "x4001")]
	for name, text := range map[string]string{
		"plain":            good,
		"no last line end": strings.TrimSpace(good),
		"objective last":   strings.Replace(good, objective, "", 1) + objective,
		"late fault":       strings.Replace(good, "J3999 3", "J3999 x", 1),
		"early fault":      strings.Replace(good, "C7\n", "C6\n", 1),
		"cut short":        before(good, "J3990 "),
	} {
		var results [2]any
		for k := range results {
			f, err := parse(input{"", strings.NewReader(text), int64(len(text)), Options{Threads: k + 1}})
			if results[k] = fmt.Sprint(err); err == nil {
				results[k] = summary(f)
			}
		}
		if diff := cmp.Diff(results[0], results[1]); diff != "" || len(text) < parallelSize {
			t.Errorf("%s, of %d bytes: %s", name, len(text), diff)
		}
	}
}

func TestLongSol(t *testing.T) {
	x, want := make([]float64, 20_001), []byte{}
	for i := range x {
		x[i], want = float64(i), append(strconv.AppendInt(want, int64(i), 10), '\n')
	}
	var out strings.Builder
	if err := (&File{threads: 2}).WriteSol(&out, Sol{Message: "m", X: x}); err != nil || out.String() != "m\n\n"+string(want) {
		t.Errorf("the numbers are not in order, or %v", err)
	}
}

func BenchmarkRead(b *testing.B) {
	raw := []byte(largeFile(b, 100_000))
	b.SetBytes(int64(len(raw)))
	for b.Loop() {
		if _, err := Parse("", raw); err != nil {
			b.Fatal(err)
		}
	}
}
