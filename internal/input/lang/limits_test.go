package lang

import (
	"fmt"
	"strings"
	"testing"
)

// chain defines the functions f1 to fn, each with a body that names the one before.
func chain(n int, body string) (text string) {
	for k := range n {
		text += fmt.Sprintf("; let f%d(a) = ", k+1) + fmt.Sprintf(body, k)
	}
	return text
}

func TestRefusedAtOnce(t *testing.T) {
	for text, want := range map[string]string{
		"var x[1..10^12]":                                          "5000000 variables",
		"var x[1..10^4, 1..10^4]":                                  "5000000 variables",
		"time t in [0, 1]; state x[1..10^12]":                      "100000 states",
		"param c[1..10^5, 1..10^5] = 0":                            "10000000 entries",
		"var x; c[i in 1..10^9]: x >= i":                           "5000000 constraints",
		"param s[i in 0..10^6] = i; time t in s":                   "100000 phases",
		"state x[1..10^4]; param s[i in 0..10^4] = i; time t in s": "all its phases",
		"param s[i in 0..10^4] = i; time t in s; state x; for k in 1..10^4, t in [0, s[k]] { x <= k }":        "all its phases",
		"param s[i in 0..10^4] = i; time t in s; state x; minimize sum(k in 1..10^4, integral(k*x, 0, s[k]))": "all its phases",
		"param s[i in 0..10^4] = i; time t in s; state x; x' = sum(k in 1..9999, if(t < s[k], 1, 0))":         "all its phases",
		"let f(a) = f(a); var x guess f(1)":                                                    "cannot call itself",
		"var x; " + strings.Repeat("for i in 1..1 { ", 100_000):                                "nested deeper",
		"param a = " + strings.Repeat("[", 9000) + "1" + strings.Repeat("]", 9000):             "more indices",
		"var x; minimize sum(i in 1..10^7, sum(j in 1..10^7, x))":                              "operations",
		"var x; minimize sum(i in 1..10^14, j in 1..0, x)":                                     "operations",
		"var x; c[i in 1..10^14 if 0]: x = 0":                                                  "operations",
		"param c[1..10^4] = 1; let A = c*transpose(c)":                                         "10000000 elements",
		"param A[1..700, 1..700] = 1; let B = A*A":                                             "operations",
		"let f0(a) = a" + chain(200, "f%d(a)") + "; var x guess f200(1)":                       "deeper than the limit of 100",
		"let f0(a) = a" + chain(3, strings.Repeat("-", 4000)+"f%d(a)") + "; var x guess f3(1)": "nested deeper",
		"var x; minimize " + strings.Repeat("(", 3_000_000):                                    "nested deeper",
		"var x; minimize " + strings.Repeat("-", 20_000) + "x":                                 "nested deeper",
		"var x; minimize " + strings.Repeat("x^", 20_000) + "x":                                "nested deeper",
		"var " + strings.Repeat("x", 1000):                                                     "name is longer",
		"var x[" + strings.Repeat("1..1, ", 30) + "]":                                          "more indices",
		"time t in [0, 1]; state x; x" + strings.Repeat("'", 9) + " = 0":                       "order of the derivative",
	} {
		if _, err := load(text); err == nil || !strings.HasPrefix(err.Error(), "m.malm:1:") || !strings.Contains(err.Error(), want) || len(err.Error()) > 600 {
			t.Errorf("%.60s: got %.600v, want a short error about %s", text, err, want)
		}
	}
}

// These outgrow a limit in ways that cannot be foreseen from their ranges.
func TestRefusedOnTheWay(t *testing.T) {
	for text, want := range map[string]string{
		"var x[i in 1..100, j in 1..i]":                                                           "variables",
		"time t in [0, 1]; state x; c[i in 1..20]: x(1/i) = 0":                                    "values at a time",
		"var x" + strings.Repeat("; x = 1", 10):                                                   "statements",
		"var x[i in 1..5000 if i = 1]":                                                            "entries",
		"var x; c[i in 1..2000 if i > 1]: x = 0":                                                  "constraints",
		"var x; minimize sum(i in 1..1000, j in 1..i, x)":                                         "terms",
		"var x; minimize prod(i in 1..1000, j in 1..i, x)":                                        "terms",
		"let f0(a) = a" + chain(7, strings.Repeat("f%[1]d(a) + ", 9)+"1") + "; var x guess f7(1)": "operations",
		"var x; minimize sum(i in 1..1000, j in 1..i, 0)":                                         "operations",
		"var x; minimize x" + strings.Repeat(" + x", 1000):                                        "statement is longer",
		"var a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r":                                "names",
	} {
		l := inMemory(text)
		l.limits = limits{statements: 10, tokens: 1000, names: 15, variables: 1000, trajectories: 10, summaries: 10, phases: 10, phaseItems: 1000, rows: 1000, entries: 1000, elements: 1000, terms: 10_000, steps: 100_000}
		if _, err := l.load("m.malm", nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %v, want an error about %s", text, err, want)
		}
	}
}

func TestSparseModelIsNotRefused(t *testing.T) {
	for _, text := range []string{
		"var x; minimize sum(i in 1..10^5, if(i = 1, sum(j in 1..10^5, 1), 0))",
		"var x; minimize sum(i in 1..10^5 if i = 1, j in 1..10^5, 1)",
		"var x; minimize sum(i in 1..10^5, j in 1..if(i = 1, 10^5, 0), 1)",
	} {
		if got := objectiveAtStart(mustLoad(t, text)); got != 1e5 {
			t.Errorf("%s is %g, want 1e5", text, got)
		}
	}
}

func TestLetsAreShared(t *testing.T) {
	p := mustLoad(t, "var x guess 1; let a[i in 0..1000] = if(i = 0, x, a[i-1] + a[i-1]); minimize a[1000] / 2^1000")
	if got, nodes := objectiveAtStart(p), p.Static.Graph.Len(); got != 1 || nodes > 1100 {
		t.Errorf("the objective is %g in %d nodes, want 1 in about 1000", got, nodes)
	}
}

// largeModels have n terms, named expressions or rows.
var largeModels = []struct {
	name string
	text func(n int) string
}{
	{"additions", func(n int) string {
		return fmt.Sprintf("var x[1..%d]\nminimize 0", n) + repeat(n, " + x[%[2]d]^2")
	}},
	{"lets", func(n int) string {
		return "var x\nlet a0 = x\n" + repeat(n, "let a%[2]d = sin(a%[1]d) + x\n") + fmt.Sprintf("minimize a%d", n)
	}},
	{"rows", func(n int) string {
		return fmt.Sprintf("param n = %d\nvar x[i in 0..n+1] guess i/n\nc[i in 1..n]: x[i-1] - 2*x[i] + x[i+1] = exp(x[i])/n^2", n)
	}},
}

func repeat(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i, i+1)
	}
	return b.String()
}

func BenchmarkLoad(b *testing.B) {
	for _, m := range largeModels {
		for _, n := range []int{100_000, 1_000_000} {
			b.Run(fmt.Sprint(m.name, "/", n), func(b *testing.B) {
				text := m.text(n)
				b.ReportAllocs()
				for b.Loop() {
					mustLoad(b, text)
				}
			})
		}
	}
}

// No limit counts empty statements, so they must cost no more than spaces do.
func TestEmptyStatementsMakeNoTokens(t *testing.T) {
	l, tokens := lexer{text: ";;\n; x ;; ;\n# note\n; y"}, 0
	for l.next().kind != endOfFile {
		tokens++
	}
	if tokens != 3 {
		t.Errorf("got %d tokens, want two names and the end between them", tokens)
	}
}
