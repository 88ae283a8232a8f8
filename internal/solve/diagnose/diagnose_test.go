package diagnose

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/seeded"
)

func compile(t rapid.TB, m *model.Model) *nlp.Problem {
	t.Helper()
	compiled, err := ad.Compile(m, ad.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	return &compiled.Problem
}

func parse(t *testing.T, text string) (*model.Model, *nlp.Problem) {
	t.Helper()
	m := langtest.Parse(t, text).Static
	return m, compile(t, m)
}

// solutionAt returns x as the outcome of a solve, so that no test depends on a method.
func solutionAt(p *nlp.Problem, status nlp.Status, x []float64) *nlp.Solution {
	n, m := p.Size()
	sol := &nlp.Solution{Status: status, Point: nlp.Point{X: x, Lambda: make([]float64, m), Z: make([]float64, n)}, Rows: make([]float64, m)}
	p.Values(sol.Rows, x)
	return sol
}

func same(t rapid.TB, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-6, 0), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestConflicts(t *testing.T) {
	for name, tc := range map[string]struct {
		model  string
		x      []float64
		want   []nlp.Conflict
		global bool
	}{
		"noise, soft rows and met rows are left out": {
			"var x, y; near: y^2 = 1; a: 2*x = 0; b: x = 5; soft: x = 9 omega 1; met: x <= 2", []float64{1, 1 + 1e-7},
			[]nlp.Conflict{{Name: "b", Index: 2, Amount: 4}, {Name: "a", Index: 1, Amount: 2}}, false,
		},
		"a small conflict beside a large one": {
			"var x, y; a: x = 0; b: x = 2e4; c: y <= 0; d: y >= 0.02", []float64{1e4, 0.01},
			[]nlp.Conflict{{Name: "a", Amount: 1e4}, {Name: "b", Index: 1, Amount: 1e4}, {Name: "c", Index: 2, Amount: 0.01}, {Name: "d", Index: 3, Amount: 0.01}}, true,
		},
		"a steep row that barely yields to a shallow one": {
			"var x, y; shallow: 1e-4*x = 1e-3; steep: x = 0; met: y = 0", []float64{1e-7, 1e-12},
			[]nlp.Conflict{{Name: "shallow", Amount: 1e-3}, {Name: "steep", Index: 1, Amount: 1e-7}}, true,
		},
		"rounding in a row of huge terms": {
			"var x, y; a: x^2 = -1; huge: y = 1e13", []float64{0, 1e13 + 0.004},
			[]nlp.Conflict{{Name: "a", Amount: 1}}, false,
		},
		"only the bounds that block": {
			"var x <= 1; var y in [2, 2]; var z >= 0; a: 2*x + 4*y >= 14; b: z <= 5", []float64{1 - 1e-9, 2, 0},
			[]nlp.Conflict{{Name: "a", Amount: 4}, {Name: "x", Bound: true, Amount: 2}, {Name: "y", Index: 1, Bound: true, Amount: 1}}, true,
		},
		"a bound at the bottom of the violation does not block": {
			"var x >= 0; a: x^2 = -1", []float64{3e-5},
			[]nlp.Conflict{{Name: "a", Amount: 1}}, false,
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, p := parse(t, tc.model)
			got := Conflicts(p, solutionAt(p, nlp.Inconsistent, tc.x), 0)
			same(t, got, tc.want)
			same(t, Global(p, got), tc.global)
			same(t, Conflicts(p, solutionAt(p, nlp.Limit, tc.x), 0), []nlp.Conflict{})
		})
	}
}

func TestCheck(t *testing.T) {
	m, p := parse(t, `
		var x guess -2; var y >= 0; var fixed in [0, 0]; var idle, tiny, z, w, late
		minimize z^2 + max(late - 100, 0)
		domain: log(x) + z <= 1
		edge: sqrt(y) + z >= 0
		safe: sqrt(fixed) + z = 0
		bend: w^1.5 + w = 1
		steep: 1e7 * z = 1
		faint: 1e-9 * tiny = 1 omega 1
		flat: z^2 = 1
		met: z^2 <= 1`)
	got := Check(m, p, m.Start)
	want := &Report{
		Size: Size{
			Variables: 8, Fixed: 1, Bounded: 1, Rows: 8, Equalities: 4, Inequalities: 3, Soft: 1, Nonlinear: 6,
			JacobianEntries: 11, HessianEntries: got.Size.HessianEntries, Freedom: 3,
		},
		Undefined:     []Undefined{{Name: "domain"}, {Name: "bend"}, {Name: "edge", OnBound: true}},
		Unused:        []string{"idle"},
		FlatRows:      []string{"flat"},
		ScaledRows:    []Scale{{"faint", 1e-9}, {"steep", 1e7}},
		ScaledColumns: []Scale{{"tiny", 1e-9}, {"z", 1e7}},
	}
	for k, u := range got.Undefined {
		if u.Cause == "" {
			t.Errorf("%s has no cause", u.Name)
		}
		got.Undefined[k].Cause = ""
	}
	same(t, got, want)
}

func TestRedundant(t *testing.T) {
	for name, tc := range map[string]struct {
		model   string
		x       []float64
		freedom int
		want    []Dependency
	}{
		"a total of balances": {
			"var a, b, c, d; p: a + b = 2; q: c - d = 0; other: a - c = 0; total: 1e6*(a + b + c - d) = 2e6", []float64{1, 1, 1, 1},
			1, []Dependency{{Name: "total", OnRows: []string{"p", "q"}}},
		},
		"the later of two copies": {
			"var x, y; first: x*y = 1; second: 3*x*y = 3; slack: x*y <= 2; soft: x*y = 1 omega 1", []float64{2, 0.5},
			1, []Dependency{{Name: "second", OnRows: []string{"first"}}},
		},
		"circles that touch, solved to 1e-8": {
			"var x, y; left: x^2 + y^2 = 1; right: (x - 2)^2 + y^2 = 1", []float64{1, 1e-8},
			1, []Dependency{{Name: "right", OnRows: []string{"left"}}},
		},
		"lines that are nearly parallel": {"var x, y; a: x + y = 0; b: x + 1.00000001*y = 0", []float64{0, 0}, 0, nil},
		"a row and a bound": {
			"var x >= 0; var y, z; a: x + y = 0; b: y >= 0; zero: z^2 = 0", []float64{1e-9, 0, 0},
			1, []Dependency{{Name: "b", OnRows: []string{"a"}, OnBounds: []string{"x"}}, {Name: "zero"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, p := parse(t, tc.model)
			got, err := Redundant(t.Context(), p, solutionAt(p, nlp.Solved, tc.x), nlp.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			same(t, got.Rows, tc.want)
			same(t, got.Freedom, tc.freedom)
		})
	}
}

// redundantRows returns the findings for the equations A·x = 0, whose rows are named by number.
func redundantRows(ctx context.Context, t rapid.TB, n int, rows [][]model.Term) (*Redundancy, error) {
	m := model.New()
	for range n {
		m.AddVar("", math.Inf(-1), math.Inf(1), 0)
	}
	for i, row := range rows {
		m.AddRow(strconv.Itoa(i), model.Function{Linear: row}, 0, 0, 0)
	}
	p := compile(t, m)
	return Redundant(ctx, p, solutionAt(p, nlp.Solved, m.Start), nlp.Settings{})
}

// rank returns the rank of some rows of a, which are named by number.
func rank(a [][]float64, names []string) int {
	var data []float64
	for _, name := range names {
		i, _ := strconv.Atoi(name)
		data = append(data, a[i]...)
	}
	var svd mat.SVD
	if len(names) == 0 || !svd.Factorize(mat.NewDense(len(names), len(a[0]), data), mat.SVDNone) {
		return 0
	}
	return svd.Rank(1e-12)
}

func TestRedundantAgreesWithSingularValues(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		n, a := rapid.IntRange(1, 30).Draw(t, "columns"), make([][]float64, rapid.IntRange(1, 40).Draw(t, "rows"))
		rows, names := make([][]model.Term, len(a)), make([]string, len(a))
		for i := range a {
			a[i], names[i] = make([]float64, n), strconv.Itoa(i)
			combine := i > 0 && random.IntN(3) == 0
			for range 1 + random.IntN(4) {
				weight := float64(random.IntN(7) - 3)
				if !combine {
					a[i][random.IntN(n)] += weight
					continue
				}
				for j, v := range a[random.IntN(i)] {
					a[i][j] += weight * v
				}
			}
			scale := math.Pow(10, 12*random.Float64()-6)
			for j, v := range a[i] {
				rows[i] = append(rows[i], model.Term{Var: int32(j), Coef: scale * v})
			}
		}
		got, err := redundantRows(t.Context(), t, n, rows)
		if err != nil {
			t.Fatal(err)
		}
		full := rank(a, names)
		for _, d := range got.Rows {
			if rank(a, append(d.OnRows, d.Name)) != len(d.OnRows) {
				t.Errorf("row %s does not depend on rows %v", d.Name, d.OnRows)
			}
			names = slices.DeleteFunc(names, func(name string) bool { return name == d.Name })
		}
		same(t, []int{len(names), rank(a, names), n - got.Freedom}, []int{full, full, full})
	})
}

// The flow balances of a connected network add up to zero, and no fewer of them do.
func TestRedundantBalanceOfALargeNetwork(t *testing.T) {
	const side = 60
	rows, arcs := make([][]model.Term, side*side), int32(0)
	for from := range rows {
		for _, to := range []int{from + 1, from + side} {
			if to < len(rows) {
				rows[from], rows[to] = append(rows[from], model.Term{Var: arcs, Coef: -1}), append(rows[to], model.Term{Var: arcs, Coef: 1})
				arcs++
			}
		}
	}
	got, err := redundantRows(t.Context(), t, int(arcs), rows)
	if err != nil || len(got.Rows) != 1 || len(got.Rows[0].OnRows) != len(rows)-1 {
		t.Errorf("got error %v and %d redundant rows; want one, which depends on all the others", err, len(got.Rows))
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := redundantRows(ctx, t, int(arcs), rows); !errors.Is(err, context.Canceled) {
		t.Errorf("with a cancelled context, got error %v", err)
	}
}
