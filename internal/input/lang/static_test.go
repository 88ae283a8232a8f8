package lang

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

func TestExpressions(t *testing.T) {
	const prelude = "var x guess 2, v[i in 1..4] guess i\ndata obs = \"obs.csv\"\ndata A = 'matrix.txt'\nparam c = [10, 20, 30]\nminimize "
	for text, want := range map[string]float64{
		"1 + x * 3 - 4 / x": 5, "10 - x - 3 - x": 3, "12 / x / 3 * x": 4, "(1 + x) * (3 - x)": 3,
		"-x^2": -4, "x^3^2": 512, "x**-1": 0.5, "-x^-x": -0.25, "3 * -x": -6, "- - +x": 2, "x^2 * 3": 12,
		"1e2 + .5 + 2. + 1.5E-1": 102.65, "x +\n # note\n\n 1": 3, "(x\n + 1\n)": 3,
		"pi": math.Pi, "sqrt(x)": math.Sqrt2, "exp(x)": math.E * math.E, "log(x)": math.Ln2, "log10(50 * x)": 2,
		"sin(pi / x) + cos(pi * x) + tan(pi / x^2)": 3, "asin(1 / x) + acos(1 / x) + atan(x - 1)": 0.75 * math.Pi,
		"sinh(log(x))": 0.75, "cosh(log(x))": 1.25, "tanh(log(x))": 0.6,
		"asinh(1.5 / x) + acosh(2.5 / x) + atanh(1.2 / x)": 3 * math.Ln2,
		"atan2(x, -2)": 0.75 * math.Pi, "abs(1 - x)": 1, "min(3, x, 5) + max(x, 7)": 9, "min(x, inf) + exp(-inf)": 2,
		"floor(-1.5) + ceil(1.2) * 10": 18, "mod(-1, 4) + mod(9, 4)": 4,
		"if(x <= 2, 1, 0) + if(x < 2, 10, 0) + if(x >= 2, 100, 0) + if(x > 2, 1000, 0)":                   101,
		"if(x == 2, 1, 0) + if(x != 2, 10, 0) + if(1 < x < 3, 100, 0) + if(3 < x < 9, 1000, 0)":           101,
		"if(x > 3 or x > 1 and x < 3, 1, 0) + if(not(x > 1), 10, 0) + if((x > 1 or 1) and x > 3, 100, 0)": 1,
		"sum(i in 1..4, v[i]^2)": 30, "sum(i in 1..0, v[i])": 0, "sum(i in 1..4, j in 1..i, v[j])": 20,
		"sum(i in 1..4 by 2, v[i])": 4, "sum(i in 4..1 by -3, v[i])": 5, "sum(i in 1..4, j in 1..4 if i != j, 1)": 12,
		"sum(i in 1..4, v[i] + sum(i in 1..2, i) * i)": 40, "sum(x in 1..3, x) * x": 12, "sum(i in 1..0.3/0.1, i)": 6,
		"sum(i in 1..4, if(i > 1, v[i-1], 0))": 6, "sum(i in 1..3 if i > 1 and c[i-1] > 10, c[i])": 30,
		"prod(i in 1..4, v[i])": 24, "prod(i in 1..0, v[i])": 1, "max(i in 1..4, v[i]) - min(i in 2..4, v[i])": 2,
		"rows(obs) + 10 * columns(obs) + 100 * rows(c)": 343, "obs.y[2] + obs.T[3]": 23, "A[2, 1] * columns(A)": 12,
		`obs.flow_rate[1] + obs.flow_rate_l_s[2] + obs."Flow rate (l/s)"[3]`: 7,
		"obs.y(0.5)": 15, "obs.y(x)": 10, "obs.y(-x) + obs.y(10 * x)": 10,
	} {
		if got := objectiveAtStart(mustLoad(t, prelude+text)); !near(got, want) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestStatements(t *testing.T) {
	for _, tc := range []struct{ text, want string }{
		{"var p, q", "p=0 q=0"},
		{"var a >= 1, b guess 2 <= 3, k in [0, 10] guess 0.5", "a=1(1,inf) b=2(-inf,3) k=0.5(0,10)"},
		{"var a, b >= 1, c, d guess 2, e", "a=1(1,inf) b=1(1,inf) c=2 d=2 e=0"},
		{"var a >= 1, <= 2; var b in [-inf, inf]", "a=1(1,2) b=0"},
		{"var x[1..2, 0..1]", "x[1,0]=0 x[1,1]=0 x[2,0]=0 x[2,1]=0"},
		{"var x[i in 1..2, j in 1..i] guess 10*i + j; x[2, 1] = 0", "x[1,1]=11 x[2,1]=21 x[2,2]=22 line 1:21(0,0)"},
		{"var x[i in 1..3 if i != 2, j in 1..2 if j != i] guess i + j; x[3, 2] = 0", "x[1,2]=3 x[3,1]=4 x[3,2]=5 line 1:5(0,0)"},
		{"var x[1..2] in [[0, 1], 5] guess [3, 4,]", "x[1]=3(0,5) x[2]=4(1,5)"},
		{"param A = [[1, 2], [3, 4]], c[0..1] = [5, 6]; var x guess A[2, 1] * c[0]", "x=15"},
		{"param f[i in 0..5] = if(i < 2, i, f[i-1] + f[i-2]); var x guess f[5]", "x=5"},
		{"var x guess 2; let p[i in 3..1 by -1] = if(i = 3, x, p[i+1]^2); c: p[1] <= 0", "x=2 c:16(-inf,0)"},
		{"var x guess 2\nx <= 3; 3 <= x; 1 == x\n\nx >= 2 * x", "x=2 line 2:2(-inf,3) line 2 (2):2(3,inf) line 2 (3):2(1,1) line 4:-2(0,inf)"},
		{"var x guess 2; a: 0 <= x <= 4; b: 4 >= x >= -inf; c: inf >= 1", "x=2 a:2(0,4) b:2(-inf,4) c:1"},
		{"var x, y guess 2; c: 0 <= x <= y; d: x = y = 1", "x=2 y=2 c.1:2(0,inf) c.2:0(-inf,0) d.1:0(0,0) d.2:2(1,1)"},
		{"var x; c[i in 1..2]:\n x =\n i omega i / 10", "x=0 c[1]:0(1,1)~0.1 c[2]:0(2,2)~0.2"},
		{"var x; [i in 1..3 if i != 2]: x <= i", "x=0 line 1[1]:0(-inf,1) line 1[3]:0(-inf,3)"},
		{"var x; x: x = 1; 1 <= 2", "x=0 x:0(1,1) line 1:1(-inf,2)"},
		{`data d = "sub\de.csv" decimal ","; var x guess d.y[1]`, "x=1.25"},

		// Keywords and built-in names count only in their place.
		{"var omega guess 2; omega = 3 * omega omega 0.5", "omega=2 line 1:-4(0,0)~0.5"},
		{"var time in [1, 2]; var data, var; time + data <= var; data: data = 1", "time=1(1,2) data=0 var=0 line 1:1(-inf,0) data:0(1,1)"},
		{"var guess guess 1, in in [2, 3], state; state - in = guess", "guess=1 in=2(2,3) state=0 line 1:-3(0,0)"},
		{"param pi = 3; var max guess pi, sum; max(max, 1) = sum(i in 1..2, sum)", "max=3 sum=0 line 1:3(0,0)"},
		{"var minimize; minimize = 2; minimize minimize", "minimize=0 line 1:0(2,2)"},
	} {
		if got := describe(mustLoad(t, tc.text).Static); got != tc.want {
			t.Errorf("%s\n got %s\nwant %s", tc.text, got, tc.want)
		}
	}
}

func TestSense(t *testing.T) {
	for keyword, want := range map[string]bool{"minimize": false, "minimise": false, "maximize": true, "maximise\n": true} {
		if p := mustLoad(t, "var x guess 2; "+keyword+" -x"); p.Static.Maximize != want || objectiveAtStart(p) != -2 {
			t.Errorf("%s: Maximize is %v and the objective %v", keyword, p.Static.Maximize, objectiveAtStart(p))
		}
	}
}

func TestSets(t *testing.T) {
	const text = "param n = 2, m = 2 * n\nparam c = [1, 2]\ndata obs = \"missing.csv\"\nvar x[i in 1..rows(c)] guess c[i] * m + obs.y[1]"
	file := Set{"obs", "obs.csv"}
	for _, tc := range []struct {
		sets []Set
		want string
	}{
		{[]Set{file}, "x[1]=14 x[2]=18"},
		{[]Set{file, {"n", "9"}, {"n", "−1e0"}}, "x[1]=8 x[2]=6"},
		{[]Set{file, {"m", "n^3"}, {"c[ 2 ]", "0"}}, "x[1]=18 x[2]=10"},
		{[]Set{file, {"c", "[0, 1, 2]"}}, "x[1]=10 x[2]=14 x[3]=18"},
		{[]Set{file, {"c", "1"}}, "x[1]=14 x[2]=14"},
	} {
		if got := describe(mustLoad(t, text, tc.sets...).Static); got != tc.want {
			t.Errorf("%v: got %s, want %s", tc.sets, got, tc.want)
		}
	}
	p := mustLoad(t, text, file, Set{"n", "3"})
	if !slices.Equal(p.Params, []Param{{"n", 3}, {"m", 6}}) || !slices.Equal(p.Files, []string{"m.malm", "obs.csv"}) {
		t.Errorf("got params %v and files %v", p.Params, p.Files)
	}
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	const clean = "data d = \"obs.csv\" # été\nvar é in [-1e-2, inf] guess 3, x1 guess d.y[1]\nc: 2*é^2 - x1/4 <= 5\nx1 >= -pi\n"
	want := describe(mustLoad(t, clean).Static)
	var little, big []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + clean)) {
		little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
	}
	variants := []string{"\uFEFF" + clean, string(little), string(big), string(little[2:]), strings.Replace(clean, "/4", "/4\u200b", 1)}
	for _, change := range [][]string{
		{"\n", "\r\n"}, {"\n", "\r"}, {" ", "\u00a0"}, {" ", "\u202f\t"}, {"-", "−"}, {"-", "–"}, {"é", "\xe9"}, {"é", "e\u0301"},
		{"<=", "≤", ">=", "≥"}, {"*", "×", "/", "÷"}, {"*", "·"}, {`"obs`, "“obs", `v"`, "v”"}, {`"obs`, "‘obs", `v"`, "v’"},
		{"^2", "²"}, {" in ", " ∈ ", "inf", "∞", "pi", "π"}, {"x1/", "x₁/"}, {"5", "５", "[", "［", "]", "］"},
	} {
		variants = append(variants, strings.NewReplacer(change...).Replace(clean))
	}
	for _, text := range variants {
		if got := describe(mustLoad(t, text).Static); got != want {
			t.Errorf("%q\n got %s\nwant %s", text, got, want)
		}
	}
}

// formula draws an expression of x = 0.5, written with no more brackets than it needs,
// with its value and how tightly it binds: sum 0, product 1, sign 2, power 3, atom 4.
func formula(t *rapid.T, depth int) (text string, value float64, binding int) {
	operand := func(atLeast int) (string, float64) {
		text, value, binding := formula(t, depth-1)
		return pick(binding < atLeast, "("+text+")", text), value
	}
	switch op := rapid.IntRange(0, pick(depth > 0, 7, 1)).Draw(t, "op"); op {
	case 0:
		return "x", 0.5, 4
	case 1:
		n := rapid.IntRange(1, 4).Draw(t, "number")
		return fmt.Sprint(n), float64(n), 4
	case 2:
		a, u := operand(2)
		return "-" + a, -u, 2
	case 3:
		a, u := operand(4)
		return a + "^2", u * u, 3
	case 4:
		a, u := operand(1)
		b, v := operand(2)
		return a + "*" + b, u * v, 1
	case 5:
		a, u := operand(1)
		return a + "/x", u * 2, 1
	default:
		a, u := operand(0)
		b, v := operand(1)
		return a + pick(op == 6, " + ", " - ") + b, u + pick(op == 6, v, -v), 0
	}
}

func TestPrecedence(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		text, want, _ := formula(r, 4)
		p, err := load("var x guess 0.5; minimize " + text)
		if err != nil {
			r.Fatal(err)
		}
		if got := objectiveAtStart(p); !near(got, want) {
			r.Fatalf("%s is %v, want %v", text, got, want)
		}
	})
}
