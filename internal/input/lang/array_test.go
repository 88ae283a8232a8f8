package lang

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

// spelling is a vector of three, written whole and by its elements.
type spelling struct {
	whole    string
	elements [3]string
}

func spelt(whole string, element func(i int) string) spelling {
	return spelling{whole, [3]string{element(0), element(1), element(2)}}
}

func inner(a, b [3]string) string {
	return fmt.Sprintf("(%s*%s + %s*%s + %s*%s)", a[0], b[0], a[1], b[1], a[2], b[2])
}

func drawNumber(r *rapid.T, depth int) (whole, plain string) {
	if depth == 0 {
		leaf := rapid.SampledFrom([]string{"s", "2", "0", "x[2]"}).Draw(r, "number")
		return leaf, leaf
	}
	a, b := drawVector(r, depth-1), drawVector(r, depth-1)
	pair := rapid.SampledFrom([][2]string{
		{"dot(" + a.whole + ", " + b.whole + ")", inner(a.elements, b.elements)},
		{"(transpose(" + a.whole + ")*" + b.whole + ")", inner(a.elements, b.elements)},
		{"norm(" + a.whole + ")", "sqrt" + inner(a.elements, a.elements)},
		{"sum(" + a.whole + ")", "(" + strings.Join(a.elements[:], " + ") + ")"},
		{"prod(" + a.whole + ")", "(" + strings.Join(a.elements[:], "*") + ")"},
		{"max(" + a.whole + ")", "max(" + strings.Join(a.elements[:], ", ") + ")"},
		{"second(" + a.whole + ")", a.elements[1]},
	}).Draw(r, "reduction")
	return pair[0], pair[1]
}

func drawVector(r *rapid.T, depth int) spelling {
	f := fmt.Sprintf
	if depth == 0 {
		return rapid.SampledFrom([]spelling{
			spelt("x", func(i int) string { return f("x[%d]", i+1) }),
			spelt("c", func(i int) string { return f("c[%d]", i) }),
			spelt("A[2]", func(i int) string { return f("A[2, %d]", i+1) }),
			spelt("A[3..1 by -1, 1]", func(i int) string { return f("A[%d, 1]", 3-i) }),
			{"[s, 0, x[1]]", [3]string{"s", "0", "x[1]"}},
		}).Draw(r, "vector")
	}
	a, b := drawVector(r, depth-1), drawVector(r, depth-1)
	whole, plain := drawNumber(r, depth-1)
	u, v := a.elements, b.elements
	line := func(format string, i int) [3]string {
		return spelt("", func(j int) string { return f(format, i+1, j+1) }).elements
	}
	return rapid.SampledFrom([]spelling{
		spelt(f("(%s - %s)", a.whole, b.whole), func(i int) string { return f("(%s - %s)", u[i], v[i]) }),
		spelt(f("(-%s + %s - x)", a.whole, b.whole), func(i int) string { return f("(-%s + %s - x[%d])", u[i], v[i], i+1) }),
		spelt(f("(%s*%s/3)", whole, a.whole), func(i int) string { return f("(%s*%s/3)", plain, u[i]) }),
		spelt(f("(A*%s)", a.whole), func(i int) string { return inner(line("A[%d, %d]", i), u) }),
		spelt(f("(transpose(A)*%s)", a.whole), func(i int) string { return inner(line("A[%[2]d, %[1]d]", i), u) }),
		spelt(f("transpose(transpose(%s)*A)", a.whole), func(i int) string { return inner(line("A[%[2]d, %[1]d]", i), u) }),
		spelt(f("(%s*transpose(%s)*x)", a.whole, b.whole), func(i int) string { return f("(%s*%s)", u[i], inner(v, [3]string{"x[1]", "x[2]", "x[3]"})) }),
		spelt(f("cross(%s, %s)", a.whole, b.whole), func(i int) string { return f("(%s*%s - %s*%s)", u[(i+1)%3], v[(i+2)%3], u[(i+2)%3], v[(i+1)%3]) }),
		spelt(f("(sin(%s)^2)", a.whole), func(i int) string { return f("(sin(%s)^2)", u[i]) }),
		spelt(f("min(%s, %s)", a.whole, whole), func(i int) string { return f("min(%s, %s)", u[i], plain) }),
		spelt(f("if(s > x[1], %s, %s)", a.whole, b.whole), func(i int) string { return f("if(s > x[1], %s, %s)", u[i], v[i]) }),
		spelt(f("sum(k in 1..2, k*%s)", a.whole), func(i int) string { return f("(3*%s)", u[i]) }),
		spelt(f("mix(%s, %s, %s)", a.whole, b.whole, whole), func(i int) string { return f("(%s + %s*s*%s)", u[i], plain, v[i]) }),
	}).Draw(r, "operation")
}

func TestArraysEqualTheirElements(t *testing.T) {
	const head = `var x[1..3] guess [0.3, -0.7, 1.1], s guess %g, A[i in 1..3, j in 1..3] guess sin(i + 3*j*j)
		param c[i in 0..2] = 0.5 - i
		let second(v) = v[2], mix(a, x, c) = a + c*s*x
		`
	seeded.Check(t, func(r *rapid.T) {
		v, text := drawVector(r, rapid.IntRange(1, 3).Draw(r, "depth")), fmt.Sprintf(head, rapid.Float64Range(-1, 1).Draw(r, "s"))
		text += "let v = " + v.whole + "\nwhole: v = 0\n"
		for i, element := range v.elements {
			text += fmt.Sprintf("e%d: %s = 0\n", i, element)
		}
		m := mustLoad(t, text).Static
		at := values(m)
		for i := range 3 {
			got, want := at[m.Rows[i].Expr], at[m.Rows[3+i].Expr]
			if name := m.Names.Row(i); !(math.Abs(got-want) <= 1e-9*(1+math.Abs(want))) || name != fmt.Sprintf("whole[%d]", i+1) {
				r.Fatalf("%s of %s is %g, want %g", name, v.whole, got, want)
			}
		}
	})
}

func TestArraysInDeclarationsAndConstraints(t *testing.T) {
	for text, want := range map[string]string{
		"param v = 2*[1, 2]; var x[0..1] in [-v, inf] guess v":                             "x[0]=2(-2,inf) x[1]=4(-4,inf)",
		"var p[i in 1..2, 1..2] guess [i, 10*i]":                                           "p[1,1]=1 p[1,2]=10 p[2,1]=2 p[2,2]=20",
		"param a = [1, 2]; var p[1..2, 1..2] guess [a, 3*a]":                               "p[1,1]=1 p[1,2]=2 p[2,1]=3 p[2,2]=6",
		"var x[1..2] guess [1, 2]; c: 0 <= x <= [3, 4] omega [1, 2]":                       "x[1]=1 x[2]=2 c[1]:1(0,3)~1 c[2]:2(0,4)~2",
		"var x[1..2] guess [1, 2]; c[i in 5..5]: i*x = 0":                                  "x[1]=1 x[2]=2 c[5,1]:5(0,0) c[5,2]:10(0,0)",
		"var x guess 3; c: [[1, 2], [3, 4]]*[[x], [1]] = 0":                                "x=3 c[1,1]:5(0,0) c[2,1]:13(0,0)",
		"let z[k in 0..2] = if(k = 0, [1, 3], 2*z[k-1]); var x guess z[2, 2] + columns(z)": "x=14",
		"param c = [1, 2*c[1], 2*c[2]]; var x guess sum(c) + rows(c[2..3])":                "x=9",
		"param n = 5; let f(a) = n*a; var x guess sum(n in 1..2, f(n))":                    "x=15",
		"let f(v) = sum(i in 1..2, i*v[i]); var x guess sum(i in 3..3, f([i, 1]))":         "x=5",
		"let f(a, b) = a - b, g(a, b) = f(b, a); var x guess g(1, 5)":                      "x=4",
		"var x[1..3] guess sign([-2, 0, 5]), y[1..0]; c: sum(y) + norm(y) = 0":             "x[1]=-1 x[2]=0 x[3]=1 c:0(0,0)",
		"param norm = 2, dot = 3, has = 4; var sign guess norm([dot, has])*norm":           "sign=10",
		"var x guess 0.5; c: spline([0, 1, 2], [0, 1, 0], [x, 3]) = 0":                     "x=0.5 c[1]:0.6875(0,0) c[2]:-1.5(0,0)",
		"var x guess 0.5; c: spline([0, 1], [0, 2], [[0, 0], [0, 2]], x, 3) = 0":           "x=0.5 c:1.5(0,0)",
		"var x guess 2; c: interp([0, x, 4], [1, 2*x, 0], [-1, 1, 3, 5]) = 0":              "x=2 c[1]:1(0,0) c[2]:2.5(0,0) c[3]:2(0,0) c[4]:0(0,0)",
		"var x guess 1; c: interp([0, 1, 1, 2], [0, 1, 5, 7], [x, x/2]) = 0":               "x=1 c[1]:5(0,0) c[2]:0.5(0,0)",
	} {
		if got := describe(mustLoad(t, text).Static); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestSettingComputedArrays(t *testing.T) {
	const text = "let f(a) = 1/a; param k = 1, v = f(k)*[1, 2]; var x[1..2] guess v"
	for want, sets := range map[string][]Set{
		"x[1]=0.5 x[2]=1": {{"k", "2"}},
		"x[1]=1 x[2]=7":   {{"v[2]", "7"}},
		"x[1]=3 x[2]=3":   {{"v", "3"}},
		"x[1]=4 x[2]=5":   {{"v", "[4, 5]"}},
		"x[1]=2 x[2]=0":   {{"v", "2*[1, 9]"}, {"v[2]", "0"}},
		"x[1]=6 x[2]=6":   {{"v", "6"}, {"k", "0"}},
	} {
		if got := describe(mustLoad(t, text, sets...).Static); got != want {
			t.Errorf("%v: got %s, want %s", sets, got, want)
		}
	}
	if _, err := load(text, Set{"k", "f(0)"}); err == nil || !strings.Contains(err.Error(), "--set k=f(0): division by zero") {
		t.Errorf("got %v", err)
	}
}

// The rows of gaps.csv are (t, y, s) = (0, 1, 1), (1, -, 1), (2, 5, -), (-, 6, 1) and (4, 9, 2).
func TestMissingCellsAreLeftOut(t *testing.T) {
	const head = `data d = "gaps.csv"; var a guess 2; `
	for objective, want := range map[string]float64{
		"sum(i in 1..5, (a*d.t[i] - d.y[i])^2)":                      1 + 1 + 1,
		"sum((a*d.t - d.y)^2)/2 + a":                                 1.5 + 2,
		"dot(a*d.t - d.y, a*d.t - d.y) + norm(a*d.t - d.y)^2":        3 + 3,
		"sum(i in 1..5, (a - d.y[i])^2/d.s[i]^2)":                    1 + 16 + 49.0/4,
		"sum(i in 1..5, d.s[i]*(a - d.y[i])^2)":                      1 + 16 + 2*49,
		"sum(i in 1..5, (d.y[i] - 3*(d.t[i] - a)^2)^2)":              121 + 25 + 9,
		"sum(i in 1..5 if has(d.y[i]), a*d.y[i])":                    2 * 21,
		"interp(d.t, d.y, a + 1) + d.y(a/2) + spline(d.t, d.y, 1)":   7 + 3 + 3,
		"sum(i in 1..5, if(has(d.t[i]) and has(d.s[i]), d.s[i], 0))": 4,
	} {
		if got := objectiveAtStart(mustLoad(t, head+"minimize "+objective)); !near(got, want) {
			t.Errorf("%s is %g, want %g", objective, got, want)
		}
	}
	p := mustLoad(t, head+"fit: a*d.t = d.y omega d.s^2")
	if got, want := describe(p.Static), "a=2 fit[1]:0(1,1)~1 fit[5]:8(9,9)~4"; got != want || len(p.Warnings) != 3 {
		t.Errorf("got %s with warnings %q, want %s with three", got, p.Warnings, want)
	}
}

func TestRemarksOnData(t *testing.T) {
	const control = `data d = "log.csv"; state x; `
	for text, want := range map[string][]string{
		`data d = "gaps.csv"; var a; [i in 1..5]: a = d.y[i] omega 1`:          {"d.y has 1 missing value; what reads it is left out"},
		`data d = "gaps.csv"; var a; [i in 1..5 if has(d.y[i])]: a = d.y[i]`:   nil,
		`data d = "obs.csv" in days; var a guess d.t[2]`:                       {`"in days" has no effect: the model reads no dates or clock times from d, and plain numbers stay as they are`},
		`data d = "obs.csv"; time t in [0, d.t[3]]; state x; x' = d.y(t)`:      nil,
		`data d = "log.csv" in hours; var a guess d.time[3]`:                   {"d.time is the time since 23:30:00, in hours, past midnight where the clock goes back."},
		control + `time t in [0, 1]; x' = d.y(t)`:                              {`d.y(t) runs over the first column, "Scan", but the times seem to be in column "Time"; write interp(d."Time", d.y, t)`},
		control + `time t in [0, d.at[3]]; x' = d.y(t)`:                        {`d.y(t) runs over the first column, "Scan", but the times seem to be in column "at"; write interp(d.at, d.y, t)`},
		control + `time t in [0, d.at[3]]; x' = interp(d.at, d.y, t) + d.y(2)`: nil,
	} {
		if p := mustLoad(t, text); !slices.Equal(append(p.Warnings, p.Notes...), want) {
			t.Errorf("%s\n got %q %q\nwant %q", text, p.Warnings, p.Notes, want)
		}
	}
}

// fill replaces each ? of a form by a random expression of any shape.
func fill(r *rapid.T, form string, depth int) string {
	forms := strings.Fields(`s u t x r A E c 0 2 inf i d.y d.t d.y[2] d[1..2,1..2] A[1] x[2..1] r' r(1) u(d.t) q g`)
	if depth > 0 {
		forms = append(forms[:4], strings.Fields(`(?+?) (?-?-?) ?*? ?/? (?)^2 (?)^(?) -? [?,?] [?] dot(?,?) cross(?,?) norm(?) transpose(?)
			sum(?) max(?) min(?,?) sign(?) floor(?) if(?>?,?,?) has(?) rows(?) integral(?) g(?) h(?,?) u(?) x[?] d.y(?) sqrt(?)
			interp(?,?,?) interp(d.t,d.y,?) interp([0,?],[?,1],?) spline(c,?,?) spline(c,c,A,?,?)`)...)
		forms = append(forms, "sum(i in 1..2, ?)")
	}
	parts := strings.Split(form, "?")
	for k := range len(parts) - 1 {
		parts[k] += fill(r, rapid.SampledFrom(forms).Draw(r, "form"), rapid.IntRange(0, max(depth-1, 0)).Draw(r, "depth"))
	}
	return strings.Join(parts, "")
}

func TestAnyMixOfShapesGivesAModelOrAnError(t *testing.T) {
	const head = `data d = "gaps.csv"; param c = [1, 2, 4], A = c*transpose(c); var s, x[1..3], E[1..0]; time t in [0, 4]
		state r[1..3]; control u; let q = r - x, g(a) = a'(1), h(a, b) = a[1]*b
		`
	seeded.Check(t, func(r *rapid.T) {
		for range 20 {
			statement := rapid.SampledFrom([]string{
				"minimize ?", "? = ?", "? <= ? omega 1", "s = ? omega ?", "let z[i in 1..3] = ?; z = 0", "param z = ?", "state z[i in 1..3] >= ? guess ?",
			}).Draw(r, "statement")
			p, err := load(head + fill(r, statement, 3))
			if err == nil {
				checkWellFormed(t, p)
			} else if !strings.HasPrefix(err.Error(), "m.malm:") && !strings.HasPrefix(err.Error(), "gaps.csv:") {
				r.Fatalf("the error has no place: %v", err)
			}
		}
	})
}
